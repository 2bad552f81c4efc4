"""Where the per-run passes are computed: in this process, or on a cluster."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Protocol

from ionledger.analysis.passes import Outcome, RunPass
from ionledger.schema.machine import usable_cores
from ionledger.schema.progress import Progress
from ionledger.schema.settings import Settings
from ionledger.schema.store import Store


@dataclass(frozen=True)
class Computed:
    run: str | None
    outcome: Outcome
    read_seconds: float
    compute_seconds: float


class Executor(Protocol):
    threads: int  # for the work that stays in this process

    def compute(
        self, each: RunPass[Any], store: Store, settings: Settings, runs: Sequence[str], progress: Progress
    ) -> Iterator[Computed]:
        """Each run's result, in the order of `runs`, with only a few runs in memory at a time."""


class InProcess:
    """One run after another, each on all threads."""

    def __init__(self, threads: int) -> None:
        self.threads = threads

    def compute(
        self, each: RunPass[Any], store: Store, settings: Settings, runs: Sequence[str], progress: Progress
    ) -> Iterator[Computed]:
        try:
            for run in runs:
                start = time.perf_counter()
                inputs = each.read(store, settings, run)
                read = time.perf_counter()
                outcome = each.compute(inputs, settings, progress)
                del inputs
                yield Computed(run, outcome, read - start, time.perf_counter() - read)
        finally:
            each.release()


@contextmanager
def executor_for(scheduler: str | None, threads: int | None) -> Iterator[Executor]:
    if scheduler is None:
        yield InProcess(usable_cores(threads))
    else:
        from ionledger.analysis.cluster import on_cluster

        with on_cluster(scheduler, usable_cores(threads)) as executor:
            yield executor
