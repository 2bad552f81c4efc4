"""Takes runs and files out of the store. Call these within a transaction."""

from collections.abc import Sequence
from pathlib import Path

from ionledger.loaders.registration import merge_proteins
from ionledger.loaders.source import Source
from ionledger.schema.errors import UserError, suggest
from ionledger.schema.ids import all_ids, among
from ionledger.schema.run_names import run_name_of_file
from ionledger.schema.store import Store


def remove(store: Store, names: Sequence[str]) -> list[str]:
    """Removes each run or file named, and says what went. One unknown name stops them all."""
    runs, files = store.runs(), dict(store.rows("SELECT file, source_id FROM sources ORDER BY file"))
    removed = []
    for name in dict.fromkeys(names):
        parts = name.replace("\\", "/").split("/")
        file = next((each for each in (name, "/".join(parts[-2:]), parts[-1]) if each in files), None)
        if name in runs:
            _remove_run(store, name)
            removed.append(f"run {name}")
        elif file is not None:
            _check_is_same_file(store, name, file)
            remove_source(store, files[file])
            removed.append(f"file {file}")
        else:
            raise UserError(f"The store has no run or file '{name}'.", suggest(run_name_of_file(name), [*runs, *files]))
    return removed


def _check_is_same_file(store: Store, name: str, file: str) -> None:
    """Many folders hold a peptides.txt, so a path stands for a stored name only if the content agrees."""
    stored = store.value("SELECT sha256 FROM sources WHERE file = ?", [file])
    if name != file and stored and Path(name).is_file() and Source(Path(name)).sha256() != stored:
        raise UserError(f"{name} is not the file that the store has as '{file}'.", f"To remove that, name it '{file}'.")


def remove_source(store: Store, source_id: int) -> None:
    kind = store.value("SELECT kind FROM sources WHERE source_id = ?", [source_id])
    runs = store.column("SELECT DISTINCT run FROM run_sources WHERE source_id = ?", [source_id])
    for table in _tables_with("source_id"):
        store.execute(f'DELETE FROM "{table}" WHERE source_id = ?', [source_id])
    if kind == "fasta":
        merge_proteins(store)
    for run in runs if kind == "spectra" else []:
        _remove_spectra(store, run)
    _forget_runs(store, sorted(set(runs) - set(store.column("SELECT run FROM run_sources"))))


def _remove_run(store: Store, run: str) -> None:
    if run not in store.runs():  # it went with a file named earlier
        return
    source_ids = store.column("SELECT source_id FROM run_sources WHERE run = ?", [run])
    _remove_spectra(store, run)
    _forget_runs(store, [run])
    for source_id in source_ids:
        if store.value("SELECT count(*) FROM run_sources WHERE source_id = ?", [source_id]):
            store.execute("UPDATE sources SET is_whole = false WHERE source_id = ?", [source_id])
        else:
            remove_source(store, source_id)


def _remove_spectra(store: Store, run: str) -> None:
    in_run = among("spectrum_id", all_ids(store.run_id(run)))
    store.execute(f"DELETE FROM peaks WHERE {in_run}; DELETE FROM spectra WHERE {in_run}")
    store.execute(
        "UPDATE runs SET acquisition = NULL, acquisition_evidence = NULL, instrument = NULL WHERE run = ?", [run]
    )


def _forget_runs(store: Store, runs: list[str]) -> None:
    # The design stays as it was written, ready for the run's replacement.
    for table in _tables_with("run") if runs else []:
        if table != "design":
            store.execute(f'DELETE FROM "{table}" WHERE run IN (SELECT unnest(?))', [runs])


def _tables_with(column: str) -> list[str]:
    """From the declarations rather than the catalogue, which may also list tables that the user has added."""
    from ionledger.schema.tables.definition import metadata

    return [table.name for table in metadata.tables.values() if column in table.columns]
