"""From the ions that arrive to the centroids that an instrument reports."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ionledger.analysis.kernel import Floats, Ints

NOISE_LEVEL = 1000.0
_RESOLVED_PPM = 15.0


class Peaks(NamedTuple):
    scan: Ints
    mz: Floats
    intensity: Floats


def joined(parts: list[Peaks]) -> Peaks:
    scan, mz, intensity = (np.concatenate(column) for column in zip(*parts, strict=True))
    return Peaks(scan, mz, intensity)


@dataclass(frozen=True)
class Detector:
    """One kind of scan: its range, its noise, and the background ions that are always there."""

    low_mz: float
    high_mz: float
    noise_peaks: int
    background_mz: tuple[float, ...]
    error_ppm: float  # of a strong peak; a weak one errs more

    def record(self, ions: Peaks, scans: Ints, bias_ppm: float, random: np.random.Generator) -> Peaks:
        """The peaks of `scans`, in order of scan and m/z."""
        scan, mz, intensity = joined([ions, self._background(scans, random)])
        # Counting statistics: the weaker a peak, the less sure its height and its place.
        weakness = NOISE_LEVEL / np.maximum(intensity, 0.1 * NOISE_LEVEL)
        intensity = intensity * random.lognormal(0, np.sqrt(0.05**2 + 0.3**2 * np.minimum(weakness, 2)))
        mz = mz * (1 + 1e-6 * random.normal(bias_ppm, self.error_ppm * np.sqrt(1 + 4 * np.minimum(weakness, 2))))
        seen = (intensity > NOISE_LEVEL) & (mz >= self.low_mz) & (mz <= self.high_mz)
        return _resolved(joined([Peaks(scan[seen], mz[seen], intensity[seen]), self._noise(scans, random)]))

    def _background(self, scans: Ints, random: np.random.Generator) -> Peaks:
        scan = np.repeat(scans, len(self.background_mz))
        mz = np.tile(np.array(self.background_mz), len(scans))
        return Peaks(scan, mz, NOISE_LEVEL * random.lognormal(3, 0.2, len(scan)))

    def _noise(self, scans: Ints, random: np.random.Generator) -> Peaks:
        scan = np.repeat(scans, random.poisson(self.noise_peaks, len(scans)))
        mz = self.low_mz + (self.high_mz - self.low_mz) * random.beta(1.2, 2.2, len(scan))
        return Peaks(scan, mz, NOISE_LEVEL * (1 + random.lognormal(-0.7, 1.0, len(scan))))


def _resolved(peaks: Peaks) -> Peaks:
    """Peaks too close to tell apart become one."""
    order = np.argsort(peaks.scan * 4096.0 + peaks.mz, kind="stable")
    scan, mz, intensity = peaks.scan[order], peaks.mz[order], peaks.intensity[order]
    is_new = (np.diff(scan, prepend=-1) > 0) | (np.diff(mz, prepend=0) > mz * _RESOLVED_PPM * 1e-6)
    group = np.cumsum(is_new) - 1
    total = np.bincount(group, intensity).astype(float)
    return Peaks(scan[is_new], np.bincount(group, mz * intensity) / total, total)
