"""The Python interface: what each command does.

Each method imports what it needs, so that `info` and `sql` never wait for Numba or Arrow.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TextIO

from ionledger.schema.errors import UserError
from ionledger.schema.progress import Progress, log, no_progress

if TYPE_CHECKING:
    import pyarrow as pa

    from ionledger.analysis.pipeline import PassSummary
    from ionledger.loaders.ingest import Ingested
    from ionledger.loaders.source import Acquisition, Measure
    from ionledger.reports.query import OutputFormat
    from ionledger.schema.store import Store

PathText = str | os.PathLike[str]


class Study:
    """A study in its store. The file is open only during a call, so other programs can use it in between."""

    def __init__(self, path: PathText, progress: Progress = no_progress) -> None:
        self.path = Path(path)
        self.progress = progress

    def __repr__(self) -> str:
        return f"Study({str(self.path)!r})"

    def __enter__(self) -> Study:
        return self

    def __exit__(self, *error: object) -> None:
        """There is nothing to close."""

    def ingest(
        self,
        *files: PathText | Iterable[PathText],
        measure: Measure | None = None,
        run: str | None = None,
        acquisition: Acquisition | None = None,
        threads: int | None = None,
    ) -> list[Ingested]:
        """Loads files and folders, creating the store if needed.

        If some are refused, the others are kept, and an `IngestError` is raised at the end.
        """
        from ionledger.loaders.ingest import IngestError, ingest, recognise_files
        from ionledger.loaders.source import Options
        from ionledger.schema.machine import usable_cores
        from ionledger.schema.store import create_store, open_store

        batch = recognise_files(_paths(files), Options(run, measure, acquisition))
        if not batch.files:
            raise IngestError(batch.refusals, [])
        if is_new := not self.path.exists():
            batch.begin_reading(usable_cores(threads))
            create_store(self.path)
        try:
            with open_store(self.path, write=True) as store:
                return ingest(store, batch, usable_cores(threads), self.progress, _flag_stale)
        except IngestError as error:
            if is_new and not error.ingested:
                self.path.unlink()
            raise

    def analyze(
        self,
        config: PathText | None = None,
        settings: Mapping[str, Any] | Sequence[str] = (),
        *,
        only: Sequence[str] = (),
        unset: Sequence[str] = (),
        report: PathText | None = None,
        threads: int | None = None,
        scheduler: str | None = None,
    ) -> list[PassSummary]:
        """Runs every pass that is stale, or those in `only` and the ones that they need.

        `settings` is a mapping, nested or with dotted keys, or a list of `section.key=value`. It overrides the
        TOML file `config`, which overrides what the store has kept. `unset` returns settings to their defaults.
        """
        from ionledger.analysis.executors import executor_for
        from ionledger.analysis.pipeline import Analysis
        from ionledger.schema.files import check_destination
        from ionledger.schema.settings import check_key, stored_given
        from ionledger.schema.store import open_store

        changes = _settings_changes(config, settings)
        for key in (unset := _as_list(unset)):
            check_key(key)
        if report is not None:
            check_destination(self._output(report))
        with open_store(self.path, write=True) as store, executor_for(scheduler, threads) as executor:
            kept = {key: value for key, value in stored_given(store).items() if key not in unset}
            summaries = Analysis(store, kept | changes, executor, self.progress).run(_as_list(only))
        if report is not None:
            self.report(report)
        return summaries

    def report(self, output: PathText) -> Path:
        """Writes the HTML report."""
        from ionledger.reports.page import write_report

        with self._reading() as store:
            self.progress("report", 0, 1)
            write_report(store, self._output(output))
            self.progress("report", 1, 1)
        return Path(output)

    def plot(self, output: PathText, kind: Literal["spectrum", "feature", "sic"], id: int) -> Path:
        """Writes a page that shows one spectrum, feature or SIC."""
        from ionledger.reports.single import write_plot

        with self._reading() as store:
            write_plot(store, self._output(output), kind, id)
        return Path(output)

    def sql(self, query: str) -> pa.Table:
        """The result of a read-only query, as an Arrow table: `.to_pandas()` or `.to_pylist()` converts it."""
        from ionledger.reports.query import user_query

        with self._reading() as store, user_query(store, query) as result:
            return result.to_arrow_table()

    def write_sql(self, query: str, output: PathText | TextIO, format: OutputFormat | None = None) -> None:
        """Writes the result of a read-only query to a stream, or to a file whose extension may give the format."""
        from ionledger.reports.query import user_query, write_result

        with self._reading() as store, user_query(store, query) as result:
            write_result(result, format, self._output(output) if isinstance(output, str | os.PathLike) else output)

    def export(self, output: PathText, format: str, run: str | None = None) -> dict[str, int]:
        """Writes spectra, matches, quantities or sequences in a standard format, and counts what it wrote."""
        from ionledger.loaders.export import export

        with self._reading() as store:
            return export(store, self._output(output), format, run)

    def info(self) -> str:
        """The store's files, runs, settings and passes, as text."""
        from ionledger.reports.inventory import describe

        with self._reading() as store:
            return describe(store)

    def remove(self, *names: str) -> list[str]:
        """Removes runs or ingested files, with every result that depended on them."""
        from ionledger.analysis.pipeline import drop_stale
        from ionledger.loaders.remove import remove
        from ionledger.schema.settings import resolve, stored_given
        from ionledger.schema.store import open_store

        with open_store(self.path, write=True) as store, store.transaction():
            removed = remove(store, names)
            drop_stale(store, resolve(stored_given(store)))
        return removed

    @contextmanager
    def _reading(self) -> Iterator[Store]:
        from ionledger.reports.inventory import staleness_warning
        from ionledger.schema.store import open_store

        with open_store(self.path) as store:
            if warning := staleness_warning(store):
                log.warning("%s", warning)
            yield store

    def _output(self, output: PathText) -> Path:
        from ionledger.schema.store import is_database

        if Path(output).is_file() and is_database(Path(output)):
            raise UserError(f"{output} is a store, and writing there would destroy it.", "Name another file.")
        return Path(output)


def simulate(folder: PathText, *, seed: int = 0, progress: Progress = no_progress, **scenario: Any) -> list[Path]:
    """Writes a simulated spike-in study, and returns the files to ingest. `scenario` sets fields of `Scenario`."""
    from ionledger.analysis import simulate as simulator
    from ionledger.loaders.export.simulated import write_simulation
    from ionledger.schema.files import make_folder

    make_folder(Path(folder))
    return write_simulation(Path(folder), simulator.simulate(simulator.Scenario(seed=seed, **scenario), progress))


def demo(folder: PathText = "ionledger-demo", progress: Progress = no_progress) -> tuple[list[PassSummary], Path]:
    """Simulates a study in `folder`, analyses it into demo.duckdb, and returns what was done and the report's path."""
    folder = Path(folder)
    study, page = Study(folder / "demo.duckdb", progress), folder / "report.html"
    study.ingest(simulate(folder, progress=progress))
    return study.analyze(folder / "settings.toml", report=page), page


def train_cterm(sources: PathText | Iterable[PathText], output: PathText, *, progress: Progress = no_progress) -> str:
    """Trains C-terminus models on annotated MGF files or analysed stores, and returns their evaluation as text."""
    from ionledger import training

    return training.train_cterm(_paths([sources]), output, progress=progress)


def _flag_stale(store: Store) -> None:
    if store.value("SELECT count(*) FROM passes"):
        from ionledger.analysis.pipeline import flag_stale

        flag_stale(store)


def _settings_changes(config: PathText | None, settings: Mapping[str, Any] | Sequence[str]) -> dict[str, Any]:
    from ionledger.schema.settings import flatten, parse_assignment, parse_toml

    changes: dict[str, Any] = {}
    if config is not None:
        from ionledger.loaders.source import Source
        from ionledger.loaders.text import read_text

        changes |= parse_toml(read_text(Source(Path(config))), str(config))
    if isinstance(settings, Mapping):
        return changes | flatten(settings)
    for assignment in _as_list(settings):
        changes |= parse_assignment(assignment)
    return changes


def _paths(files: Iterable[PathText | Iterable[PathText]]) -> list[Path]:
    return [Path(path) for each in files for path in ([each] if isinstance(each, str | os.PathLike) else each)]


def _as_list(names: Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)
