"""A run as the writers of spectra take it. It needs no store."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ionledger.loaders.spectra.spectrum import Points, Spectrum

_COLUMNS = frozenset(Spectrum.__slots__)


@dataclass(frozen=True)
class Scans:
    """`table` has any of the columns of `spectra`, and `points` gives the m/z and intensities of each of its rows."""

    run: str
    table: pa.Table
    points: Iterable[tuple[Points, Points]]
    instrument: str | None = None

    @staticmethod
    def of_arrays(
        run: str, table: pa.Table, offsets: NDArray[np.integer[Any]], mz: Points, intensity: Points
    ) -> "Scans":
        """The peaks of row `i` lie from `offsets[i]` to `offsets[i + 1]`."""
        return Scans(run, table, [(mz[start:end], intensity[start:end]) for start, end in pairwise(offsets.tolist())])

    def __len__(self) -> int:
        return int(self.table.num_rows)

    def __iter__(self) -> Iterator[Spectrum]:
        """A NaN counts as NULL. Without a scan number a spectrum gets its place, and without an id `scan=N`."""
        rows = (row for batch in self.table.to_batches(4096) for row in batch.to_pylist())
        for place, (row, (mz, intensity)) in enumerate(zip(rows, self.points, strict=True), 1):
            stated = {key: value for key, value in row.items() if key in _COLUMNS and value == value}
            spectrum = Spectrum(**stated, mz=mz, intensity=intensity)
            spectrum.scan = place if spectrum.scan is None else spectrum.scan
            spectrum.native_id = spectrum.native_id or f"scan={spectrum.scan}"
            yield spectrum
