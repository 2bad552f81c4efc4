"""Puts files into the store, each in one transaction. A bad file is reported, and the others are kept."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, field
from pathlib import Path

from ionledger.loaders.folders import Found, find_files
from ionledger.loaders.formats import Format, detect
from ionledger.loaders.read_ahead import ReadAhead, on_a_thread
from ionledger.loaders.registration import AlreadyThere, Registration
from ionledger.loaders.remove import remove_source
from ionledger.loaders.source import Options, Rows, Source, UnknownFormat
from ionledger.loaders.spectra.vendor import refuse_vendor_file
from ionledger.schema.errors import InputError, UserError, listed
from ionledger.schema.progress import Progress, log
from ionledger.schema.run_names import run_name_of_file
from ionledger.schema.store import Store


@dataclass(frozen=True)
class Ingested:
    """One file that is now in the store."""

    file: str
    format: str
    is_new: bool
    counts: dict[str, int] = field(default_factory=dict)
    acquisition: str | None = None


class IngestError(InputError):
    """Some files were refused. `ingested` lists the others, which were kept."""

    def __init__(self, refusals: Sequence[UserError], ingested: Sequence[Ingested]) -> None:
        super().__init__("\n".join(str(refusal) for refusal in refusals))
        self.refusals, self.ingested = list(refusals), list(ingested)


@dataclass
class Batch:
    """The files of one `ingest`, told apart before the store is touched."""

    files: list[tuple[Source, Format]] = field(default_factory=list)
    refusals: list[UserError] = field(default_factory=list)
    begun: dict[Path, Iterator[Rows]] = field(default_factory=dict)

    def begin_reading(self, processes: int) -> None:
        """Lets the first run be parsed while a new store is being made."""
        if processes > 1 and (runs := [(source, of) for source, of in self.files if of.kind == "spectra"]):
            source, of = runs[0]
            self.begun[source.path] = on_a_thread(of.loader.read(source))


def recognise_files(paths: Sequence[Path], options: Options) -> Batch:
    batch, passed_over = Batch(), []
    for found in find_files(paths):
        try:
            if of := _format_of(source := Source(found.path, options), found):
                batch.files.append((source, of))
            else:
                passed_over.append(found.path)
        except UserError as refusal:
            batch.refusals.append(refusal)
    if passed_over:
        log.warning("Passed over, as in no format that ionledger reads: %s. Name one to see why.", listed(passed_over))
    if not batch.files and not batch.refusals:
        raise InputError(f"There is no file to ingest in {listed(paths) or 'the call'}.", "Name files or a folder.")
    if options.run is not None:
        _check_run_option(options.run, batch)
    return batch


def ingest(
    store: Store, batch: Batch, processes: int, progress: Progress, before_commit: Callable[[Store], None]
) -> list[Ingested]:
    """Loads the batch. `before_commit` runs within each file's transaction."""
    # On several threads DuckDB writes part-filled row groups and merges them later: twice the work and the disk.
    store.execute("SET threads = 1")
    ingested, refusals, fresh = [], list(batch.refusals), []
    with ThreadPoolExecutor(processes) as threads:
        records = list(threads.map(lambda file: _record(*file), batch.files))
    for (source, of), record in zip(batch.files, records, strict=True):
        if known := _known_as(store, source, record):
            ingested.append(Ingested(known, of.name, is_new=False))
        else:
            fresh.append((source, of, record))
    with ReadAhead([(source, of) for source, of, _ in fresh], batch.begun, processes, store.path.parent) as reader:
        for source, of, record in fresh:
            try:
                rows = reader.rows(source, of)
                with store.transaction():
                    loaded = _load(store, source, record, _watched(rows, source, progress))
                    before_commit(store)
                ingested.append(loaded)
                for note in source.notes:
                    log.warning("%s: %s", loaded.file, note)
            except AlreadyThere as same:
                ingested.append(Ingested(same.file, of.name, is_new=False))
            except InputError as refusal:
                refusals.append(refusal)
            progress(source.path.name, 1, 1)
    if refusals:
        raise IngestError(refusals, ingested)
    return ingested


def _format_of(source: Source, found: Found) -> Format | None:
    if found.trouble:
        raise source.error(f"it cannot be read ({found.trouble})", "Check its name and owner.")
    if not source.path.exists():
        raise source.error("there is no such file", "Check its name.")
    if found.is_converted and not found.must_load:
        return None
    refuse_vendor_file(source.path)
    if not source.path.is_file():
        raise source.error("it is not an ordinary file", "Save it to disk first: it is read more than once.")
    try:
        return detect(source)
    except UnknownFormat:
        if found.must_load:
            raise
        return None


def _check_run_option(run: str, batch: Batch) -> None:
    if not run.strip():
        raise UserError("The run's name is empty.", "Give --run a name.")
    if len(spectra := [source.path for source, of in batch.files if of.kind == "spectra"]) > 1:
        raise UserError(
            f"--run names one run, but several files hold spectra: {listed(spectra)}.", "Give one at a time."
        )


def _record(source: Source, of: Format) -> dict[str, object]:
    """The file's row of `sources`, as far as it is known before reading."""
    applicable = {"spectra": ("run", "acquisition"), "matches": ("run",), "quantities": ("run", "measure")}
    options = {
        key: value for key, value in asdict(source.options).items() if value and key in applicable.get(of.kind, ())
    }
    return {
        "format": of.name,
        "kind": of.kind,
        "sha256": source.sha256(),
        "size_bytes": source.size_bytes,
        "options": json.dumps(options, sort_keys=True),
        "is_whole": True,
    }


def _known_as(store: Store, source: Source, record: dict[str, object]) -> str | None:
    """The name under which the store already has all that this file would give."""
    names_its_run = record["kind"] in ("spectra", "matches") and not source.options.run
    for file in store.column(
        "SELECT file FROM sources WHERE sha256 = ? AND options = ? AND is_whole", [record["sha256"], record["options"]]
    ):
        if not names_its_run or run_name_of_file(file) == run_name_of_file(source.path.name):
            return str(file)
    return None


def _load(store: Store, source: Source, record: dict[str, object], batches: Iterable[Rows]) -> Ingested:
    if known := _known_as(store, source, record):  # its twin came earlier in this batch
        raise AlreadyThere(known)
    for source_id, file, is_whole in store.rows(
        "SELECT source_id, file, is_whole FROM sources WHERE sha256 = ? ORDER BY source_id", [record["sha256"]]
    ):
        if not is_whole:  # ingesting a table again brings back the runs that were removed from it
            remove_source(store, source_id)
        elif record["kind"] == "spectra":
            source.note(f"Its content is the same as that of {file}, so the two are not independent runs.")
            break
    source_id = store.value("SELECT coalesce(max(source_id), 0) + 1 FROM sources")
    registration = Registration(store, source, source_id, record)
    registration.load(batches)
    file = _distinct_name(store, source.path)
    store.insert_record("sources", {"source_id": source_id, "file": file, "notes": source.notes, **record})
    registration.finish()
    return Ingested(file, str(record["format"]), True, dict(registration.counts), registration.acquisition)


def _distinct_name(store: Store, path: Path) -> str:
    """The file's name, with as little of its folder as is needed: a store is sent to other people."""
    taken, parts = set(store.column("SELECT file FROM sources")), path.absolute().parts[1:]
    names = ["/".join(parts[-length:]) for length in (1, 2)]
    names += [f"{number}/{path.name}" for number in range(2, len(taken) + 3)]
    return next(name for name in names if name not in taken)


def _watched(batches: Iterable[Rows], source: Source, progress: Progress) -> Iterator[Rows]:
    size = source.size_bytes
    progress(source.path.name, 0, size)
    for rows in batches:
        yield rows
        progress(source.path.name, min(source.bytes_read(), size - 1), size)
