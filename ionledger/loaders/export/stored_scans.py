"""Reads a run out of the store for the writers of spectra, a bounded number of peaks at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ionledger.loaders.export.scans import Scans
from ionledger.loaders.spectra.spectrum import Points
from ionledger.schema.errors import UserError, listed
from ionledger.schema.ids import all_ids, among
from ionledger.schema.store import Store

BATCH_PEAKS = 2_000_000

_ACQUIRED = "SELECT * FROM spectra WHERE {in_run} ORDER BY spectrum_id"

# Other programs need scan numbers that are distinct and rise with time, so the DDA-like run is numbered afresh.
# A survey that shares its time with reconstructed spectra comes before them, as it would in DDA.
# Its title starts as search engines expect, and holds the id by which their results find the spectrum in the store.
_DDA_LIKE = """
    SELECT * REPLACE (
        concat(run, '.', scan, '.', scan, '.', abs(precursor_charge), ' spectrum_id=', spectrum_id, ' scan=', scan)
        AS native_id
    )
    FROM (
        SELECT * REPLACE (row_number() OVER (ORDER BY rt_seconds, ms_level, spectrum_id) AS scan)
        FROM spectra WHERE {in_run} AND (role = 'survey' OR is_reconstructed)
    )
    ORDER BY scan
"""


def stored_scans(store: Store, run: str | None) -> Scans:
    """A DDA run as it was acquired. Of an all-ion or DIA run, its surveys and reconstructed spectra in time order."""
    run = _only_run(store) if run is None else run
    ((acquisition, instrument),) = store.rows("SELECT acquisition, instrument FROM runs WHERE run = ?", [run])
    if acquisition is None:
        raise UserError(f"The run '{run}' has no spectra.", "Ingest its mzML file first.")
    query = _ACQUIRED if acquisition == "dda" else _DDA_LIKE
    table = store.arrow(query.format(in_run=among("spectrum_id", all_ids(store.run_id(run)))))
    if acquisition != "dda" and not any(table["is_reconstructed"].to_pylist()):
        raise UserError(
            f"The {acquisition} run '{run}' has no reconstructed spectra to write.",
            f'First run: ionledger analyze "{store.path}" --only reconstruct',
        )
    return Scans(run, table, _StoredPoints(store, table), instrument)


def _only_run(store: Store) -> str:
    runs = store.column("SELECT run FROM runs WHERE acquisition IS NOT NULL ORDER BY run")
    if not runs:
        raise UserError("The store has no spectra to write.", "Ingest an mzML file first.")
    if len(runs) > 1:
        raise UserError("A file of spectra holds one run.", f"Choose one with --run: {listed(runs)}.")
    return str(runs[0])


@dataclass(frozen=True)
class _StoredPoints:
    store: Store
    table: pa.Table

    def __iter__(self) -> Iterator[tuple[Points, Points]]:
        ids, sizes = self.table["spectrum_id"].to_numpy(), self.table["n_peaks"].to_numpy()
        batch_of = np.cumsum(sizes, dtype=np.int64) // BATCH_PEAKS
        for batch in np.split(ids, np.flatnonzero(np.diff(batch_of)) + 1):
            yield from self._points(batch.tolist())

    def _points(self, ids: Sequence[int]) -> Iterator[tuple[Points, Points]]:
        peaks = self.store.connection.execute(
            f"SELECT spectrum_id, mz, intensity FROM peaks WHERE {among('spectrum_id', range(min(ids), max(ids) + 1))} "
            "AND spectrum_id IN (SELECT unnest(?)) ORDER BY spectrum_id, mz, rowid",
            [ids],
        ).fetchnumpy()
        owner, mz, intensity = (np.asarray(peaks[name]) for name in ("spectrum_id", "mz", "intensity"))
        for start, end in zip(np.searchsorted(owner, ids), np.searchsorted(owner, ids, "right"), strict=True):
            yield mz[start:end], intensity[start:end]
