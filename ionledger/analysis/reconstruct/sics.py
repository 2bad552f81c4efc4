"""Selected ion chromatograms: how they are extracted and compared, and what they say about a run."""

from dataclasses import dataclass

import numpy as np

from ionledger.analysis.kernel import Flags, Floats, Floats32, Ints, kernel
from ionledger.analysis.spectra import Spectra
from ionledger.schema.settings.section import Tolerance

_NARROWEST_PPM, _WIDEST_PPM = 10, 1000
_WIDEST_PEAK_SCANS = 60
_NARROWEST_PEAK_SCANS = 2.0


@dataclass(frozen=True)
class Sics:
    """One chromatogram a row. A point beyond either end of the run has the time NaN."""

    mz: Floats
    seconds: Floats32
    intensity: Floats32

    def __getitem__(self, rows: Ints | Flags) -> "Sics":
        return Sics(self.mz[rows], self.seconds[rows], self.intensity[rows])

    @staticmethod
    def of(scans: Spectra, mz: Floats, first: Ints, intensity: Floats32) -> "Sics":
        """Row `i` of `intensity` begins at scan `first[i]`."""
        places = first[:, None] + np.arange(intensity.shape[1])
        times = np.append(scans.values("rt_seconds"), np.nan).astype(np.float32)
        return Sics(mz, times[np.where((places >= 0) & (places < len(scans)), places, -1)], intensity)


def extract(scans: Spectra, mz: Floats, first: Ints, length: int, tolerance: Tolerance) -> Floats32:
    """A row for each m/z: the intensity within tolerance of it, in `length` scans from its `first`."""
    widths = tolerance.relative * mz + tolerance.absolute
    return _extract(scans.offsets, scans.mz, scans.intensity, mz - widths, mz + widths, first, length)


def standardised(rows: Floats32) -> Floats32:
    """Rows of mean 0 and length 1, so that the dot product of two is Pearson's r. A flat row becomes zeros."""
    centred = rows - rows.mean(1, keepdims=True, dtype=np.float64)
    return np.asarray(centred / np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-30), dtype=np.float32)


def lags(precursors: Floats32, products: Floats32) -> Ints:
    """For each pair of rows, the scans by which the product trails at the top of their FFT cross-correlation."""
    length = precursors.shape[1]
    size = 1 << (2 * length - 1).bit_length()  # padded, so that nothing wraps around
    spectrum = np.fft.rfft(products, size) * np.fft.rfft(precursors, size).conj()
    top = np.fft.irfft(spectrum, size).argmax(1)
    return np.asarray(np.where(top < length, top, top - size))


def measure_tolerance(scans: Spectra) -> Tolerance:
    """Eight times the typical move of a strong peak from one scan to the next, since weak ones move more."""
    moves = []
    for scan, mz, _ in _strongest(scans):
        following = scans.mz[scans.offsets[scan + 1] : scans.offsets[scan + 2]]
        if len(following):
            moves.append(np.abs(following / mz[:, None] - 1).min(1) * 1e6)
    ppm = np.concatenate([[], *moves])
    ppm = ppm[ppm < _WIDEST_PPM]
    return Tolerance(float(np.clip(np.ceil(8 * np.median(ppm)) if len(ppm) else 0, _NARROWEST_PPM, _WIDEST_PPM)), "ppm")


def measure_peak_scans(scans: Spectra, tolerance: Tolerance) -> float:
    """The median width at half height of strong elution peaks. Background ions, which never fall, do not count."""
    reach, widths = _WIDEST_PEAK_SCANS, []
    for scan, mz, heights in _strongest(scans):
        rows = extract(scans, mz, np.full(len(mz), scan - reach), 2 * reach + 1, tolerance)
        for row, height in zip(rows, heights, strict=True):
            low = np.flatnonzero(row < row[reach] / 2)
            before, after = low[low < reach], low[low > reach]
            if len(before) and len(after):
                peak = row[before[-1] : after[0] + 1]
                # Area over height is close to the width, and needs no interpolation. A flank or a spike has none.
                if peak.max() < 1.25 * row[reach] and peak.sum() > peak.max():
                    widths.append((height, peak.sum() / peak.max()))
    strong = [width for _, width in sorted(widths, reverse=True)[: max(10, len(widths) // 2)]]
    return max(float(np.median(strong)), _NARROWEST_PEAK_SCANS) if strong else _NARROWEST_PEAK_SCANS


def _strongest(scans: Spectra) -> list[tuple[int, Floats, Floats32]]:
    """The five tallest peaks of up to 200 scans spread over the run, the last scan aside."""
    found = []
    for scan in range(0, len(scans) - 1, 1 + len(scans) // 200):
        start, stop = scans.offsets[scan : scan + 2]
        tallest = start + np.argsort(scans.intensity[start:stop], kind="stable")[-5:]
        found.append((scan, scans.mz[tallest], scans.intensity[tallest]))
    return found


@kernel
def first_at_least(values: Floats, start: int, stop: int, bound: float) -> int:
    """Binary search in `values[start:stop]`."""
    while start < stop:
        middle = (start + stop) // 2
        start, stop = (middle + 1, stop) if values[middle] < bound else (start, middle)
    return start


@kernel
def _extract(
    offsets: Ints, mz: Floats, intensity: Floats32, low: Floats, high: Floats, first: Ints, length: int
) -> Floats32:
    rows = np.zeros((len(low), length), np.float32)
    for row in range(len(low)):
        for scan in range(max(first[row], 0), min(first[row] + length, len(offsets) - 1)):
            peak = first_at_least(mz, offsets[scan], offsets[scan + 1], low[row])
            while peak < offsets[scan + 1] and mz[peak] <= high[row]:
                rows[row, scan - first[row]] += intensity[peak]
                peak += 1
    return rows
