"""What a pass is. Each pass's package defines one subclass, and imports its heavy modules only when it runs."""

from __future__ import annotations

import json
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

from ionledger.schema.progress import Progress
from ionledger.schema.settings import Settings
from ionledger.schema.store import Store

if TYPE_CHECKING:
    import pyarrow as pa

Inputs = TypeVar("Inputs")


@dataclass
class Outcome:
    """What a pass hands back. The pipeline writes it in one transaction."""

    tables: dict[str, pa.Table] = field(default_factory=dict)
    counts: dict[str, int] = field(default_factory=dict)  # shown to the user: {"accepted_matches": 2650}
    warnings: list[str] = field(default_factory=list)
    resolved: dict[str, Any] = field(default_factory=dict)  # what it read off the data, fit for JSON


class Pass(ABC):
    name: ClassVar[str]
    tables: ClassVar[tuple[str, ...]]  # whose rows it replaces
    sources: ClassVar[tuple[str, ...]] = ()  # the values of `sources.kind` that it reads

    def needs(self, settings: Settings) -> tuple[str, ...]:
        """The earlier passes whose tables it reads."""
        return ()

    @abstractmethod
    def settings_used(self, settings: Settings) -> dict[str, Any]:
        """Every setting that can change its result, fit for JSON. It is stale when one of them changes."""

    def recorded_settings(self, settings: Settings) -> str:
        """As the table `passes` has them."""
        return json.dumps(self.settings_used(settings), sort_keys=True)

    def has_current_result(self, store: Store, settings: Settings) -> bool:
        """Whether it has already run with these settings, on some run's present files."""
        query = "SELECT EXISTS (FROM passes WHERE pass = ? AND settings = ? AND NOT is_stale)"
        return bool(store.value(query, [self.name, self.recorded_settings(settings)]))

    def check(self, store: Store, settings: Settings) -> None:  # noqa: B027
        """Raises a UserError, before any pass has run, if the settings do not fit the store's inputs."""


class RunPass(Pass, Generic[Inputs]):
    """A pass that depends on its own run alone."""

    @abstractmethod
    def why_skipped(self, store: Store, settings: Settings, run: str) -> str | None:
        """The input that the run lacks, such as 'no FASTA file has been ingested', or None if it can run."""

    @abstractmethod
    def read(self, store: Store, settings: Settings, run: str) -> Inputs:
        """Everything that `compute` needs. It is pickled when the work goes to a cluster."""

    @abstractmethod
    def compute(self, inputs: Inputs, settings: Settings, progress: Progress) -> Outcome:
        """Knows no database and no file. The pipeline adds the column `run` to each table that lacks it."""

    def release(self) -> None:
        """Frees what it kept from one run to the next."""


class StudyPass(Pass):
    """A pass over all runs, which always runs in the main process."""

    @abstractmethod
    def why_skipped(self, store: Store, settings: Settings) -> str | None:
        """The input that the study lacks, or None if it can run."""

    @abstractmethod
    def execute(self, store: Store, settings: Settings, progress: Progress) -> Outcome:
        """Reads the store and computes, but writes nothing. Its own tables are empty meanwhile."""
