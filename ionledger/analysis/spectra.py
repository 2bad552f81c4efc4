"""A run's spectra as flat arrays, the form in which every kernel takes them."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ionledger.analysis.kernel import Floats, Floats32, Ints
from ionledger.schema.ids import all_ids, among
from ionledger.schema.store import Store

Role = Literal["survey", "product", "high_energy"]


@dataclass(frozen=True)
class Spectra:
    """Spectrum `i` is row `i` of `table`. Its peaks lie from `offsets[i]` to `offsets[i + 1]`, in order of m/z."""

    table: pa.Table  # the rows of `spectra`
    offsets: Ints
    mz: Floats
    intensity: Floats32

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def values(self, column: str, missing: float | None = None) -> NDArray[Any]:
        """A column of `spectra`. NULL becomes `missing`, or else NaN."""
        cells = self.table[column] if missing is None else self.table[column].fill_null(missing)
        return np.array(cells.to_numpy())

    def take(self, indices: Ints) -> "Spectra":
        counts = np.diff(self.offsets)[indices]
        offsets = np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)
        peaks = np.repeat(self.offsets[:-1][indices] - offsets[:-1], counts) + np.arange(offsets[-1])
        return Spectra(self.table.take(indices), offsets, self.mz[peaks], self.intensity[peaks])

    def centroided(self) -> "Spectra":
        """The same spectra with each profile peak reduced to one. `table` still says which were profiles."""
        is_profile = self.values("is_profile")
        if not is_profile.any():
            return self
        from ionledger.analysis.centroid import centroid

        return Spectra(self.table, *centroid(self.offsets, self.mz, self.intensity, is_profile))


def read_spectra(store: Store, run: str, role: Role, *, by_time: bool = False) -> Spectra:
    """The run's spectra of one role, reconstructed ones included, in order of id.

    With `by_time`, in order of retention time, and without those that have none.
    """
    in_run = among("spectrum_id", all_ids(store.run_id(run)))
    chosen = f"FROM spectra WHERE {in_run} AND role = '{role}'" + (" AND rt_seconds IS NOT NULL" if by_time else "")
    table = store.arrow(f"SELECT * {chosen} ORDER BY spectrum_id").combine_chunks()
    peaks = store.connection.execute(
        f"SELECT spectrum_id, mz, intensity FROM peaks WHERE {in_run} AND spectrum_id IN (SELECT spectrum_id {chosen})"
    ).fetchnumpy()
    ids, mz, intensity = (np.asarray(peaks[name]) for name in ("spectrum_id", "mz", "intensity"))
    # Peaks are stored in order, and checking that they came back so is far cheaper than ORDER BY.
    if not np.all((ids[1:] > ids[:-1]) | ((ids[1:] == ids[:-1]) & (mz[1:] >= mz[:-1]))):
        order = np.lexsort((intensity, mz, ids))
        ids, mz, intensity = ids[order], mz[order], intensity[order]
    offsets = np.append(np.searchsorted(ids, table["spectrum_id"].to_numpy()), len(ids)).astype(np.int64)
    spectra = Spectra(table, offsets, mz, intensity)
    if by_time and np.any(np.diff(times := spectra.values("rt_seconds")) < 0):
        return spectra.take(np.argsort(times, kind="stable"))
    return spectra
