"""A page for one spectrum, feature or SIC."""

from collections.abc import Callable
from pathlib import Path
from typing import Literal

from ionledger.reports.chromatogram import read_feature, read_sic
from ionledger.reports.reader import Reader
from ionledger.reports.render import write_page
from ionledger.reports.spectrum import read_spectrum
from ionledger.schema.errors import UserError, suggest
from ionledger.schema.store import Store

Kind = Literal["spectrum", "feature", "sic"]

_KINDS: dict[str, tuple[str, Callable[[Reader, int], object]]] = {
    "spectrum": ("spectra", read_spectrum),
    "feature": ("features", read_feature),
    "sic": ("sics", read_sic),
}


def write_plot(store: Store, path: Path, kind: Kind, id: int) -> None:
    if kind not in _KINDS:
        raise UserError(f"Cannot plot a '{kind}'.", suggest(kind, _KINDS))
    table, read = _KINDS[kind]
    if not (0 <= id < 2**63 and store.value(f"SELECT count(*) FROM {table} WHERE {kind}_id = ?", [int(id)])):
        raise UserError(f"The store has no {kind} with the id {id}.", _advice(store, kind, table, id))
    subject = read(Reader(store), int(id))
    write_page(store, path, "single.html", title=store.path.stem, kind=kind, id=id, subject=subject)


def _advice(store: Store, kind: Kind, table: str, id: int) -> str:
    low, high = store.rows(f"SELECT min({kind}_id), max({kind}_id) FROM {table}")[0]
    if low is None:
        return "Ingest a file of spectra first." if kind == "spectrum" else "It has none at all: `analyze` makes them."
    if kind == "spectrum" and 0 <= id < low:  # most likely a scan number
        found = store.rows("SELECT run, spectrum_id FROM spectra WHERE scan = ? ORDER BY spectrum_id LIMIT 1", [id])
        for run, spectrum_id in found:
            return f"An id is not a scan number: scan {id} of {run} has the id {spectrum_id}."
    return f"The ids in the column {kind}_id of `{table}` lie between {low} and {high}."
