"""A run's spectra as flat arrays, the form in which every kernel takes them."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ionledger.analysis.kernel import Floats, Floats32, Ints
from ionledger.schema.errors import StoreError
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
    chosen = f"{in_run} AND role = '{role}'" + (" AND rt_seconds IS NOT NULL" if by_time else "")
    table = store.arrow(f"FROM spectra WHERE {chosen} ORDER BY spectrum_id").combine_chunks()
    spectra = Spectra(table, *_read_peaks(store, table))
    if by_time and np.any(np.diff(times := spectra.values("rt_seconds")) < 0):
        return spectra.take(np.argsort(times, kind="stable"))
    return spectra


def _read_peaks(store: Store, spectra: pa.Table) -> tuple[Ints, Floats, Floats32]:
    """Streams the peaks as they are stored, by spectrum and m/z. A join or a sort would cost several times more."""
    ids = spectra["spectrum_id"].to_numpy()
    offsets = np.concatenate([[0], np.cumsum(spectra["n_peaks"].to_numpy(), dtype=np.int64)]).astype(np.int64)
    mz, intensity, filled = np.empty(offsets[-1]), np.empty(offsets[-1], np.float32), np.zeros(len(ids), np.int64)
    if len(ids):
        is_wanted = np.zeros(ids[-1] - ids[0] + 1, dtype=bool)
        is_wanted[ids - ids[0]] = True
        query = f"SELECT spectrum_id, mz, intensity FROM peaks WHERE {among('spectrum_id', range(ids[0], ids[-1] + 1))}"
        with store.streaming():
            for batch in store.connection.execute(query).arrow(1 << 17):
                owners = batch["spectrum_id"].to_numpy()
                batch_mz, batch_intensity = batch["mz"].to_numpy(), batch["intensity"].to_numpy()
                for start, stop in pairwise([0, *(np.flatnonzero(np.diff(owners)) + 1).tolist(), len(owners)]):
                    if is_wanted[owners[start] - ids[0]]:
                        spectrum = ids.searchsorted(owners[start])
                        place = offsets[spectrum] + filled[spectrum]
                        mz[place : place + stop - start] = batch_mz[start:stop]
                        intensity[place : place + stop - start] = batch_intensity[start:stop]
                        filled[spectrum] += stop - start
    falls = np.flatnonzero(mz[1:] < mz[:-1]) + 1
    if not np.array_equal(filled, np.diff(offsets)) or not np.isin(falls, offsets).all():
        raise StoreError(f"The peaks in {store.path} have been altered.", "Remove the run and ingest it again.")
    return offsets, mz, intensity
