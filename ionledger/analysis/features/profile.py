"""The profile points of a feature, for the fit of the whole surface."""

import numpy as np

from ionledger.analysis.features.surface import Points
from ionledger.analysis.features.traces import first_from
from ionledger.analysis.kernel import Floats, Floats32, Ints, kernel
from ionledger.analysis.spectra import Spectra

_RHOS_FITTED = 2.5
_HALF_WIDTHS_PER_SIGMA = 1 / np.sqrt(2 * np.log(2))


def peak_sigmas(profiles: Spectra, scan: Ints, mz: Floats) -> Floats:
    """A first guess at rho for the peak at each scan and m/z, from its width at half height."""
    half_widths = np.zeros(len(scan))
    _half_widths(profiles.offsets, profiles.mz, profiles.intensity, scan, mz, half_widths)
    sigmas: Floats = np.maximum(half_widths * _HALF_WIDTHS_PER_SIGMA, 1e-7 * mz)
    return sigmas


def profile_points(profiles: Spectra, ridge: Points, scan: Ints, mz: Floats, rho: Floats, own: Floats) -> Points:
    """Replaces each centroid of `ridge` by the profile points around its `scan` and `mz`.

    `own` is the share of each centroid that is the feature's. Where the file holds no points, as between the peaks of
    a thresholded scan, one zero stands for them.
    """
    start, stop = np.zeros((2, len(scan)), np.int64)
    _locate(profiles.offsets, profiles.mz, scan, mz - _RHOS_FITTED * rho, start)
    _locate(profiles.offsets, profiles.mz, scan, mz + _RHOS_FITTED * rho, stop)
    counts = np.maximum(stop - start, 1)
    offsets = np.concatenate([[0], np.cumsum(counts)])
    centroid = np.repeat(np.arange(len(scan)), counts)
    is_real = (stop > start)[centroid]
    point = np.where(is_real, (start - offsets[:-1])[centroid] + np.arange(offsets[-1]), 0)
    return Points(
        offsets[ridge.offsets],
        ridge.seconds[centroid],
        ridge.isotope[centroid],
        (profiles.mz[point] - mz[centroid]) * is_real,
        profiles.intensity[point] * own[centroid] * is_real,
    )


@kernel
def _locate(offsets: Ints, mz: Floats, scans: Ints, values: Floats, places: Ints) -> None:
    for i in range(len(scans)):
        places[i] = first_from(mz, offsets[scans[i]], offsets[scans[i] + 1], values[i])


@kernel
def _half_widths(offsets: Ints, mz: Floats, intensity: Floats32, scans: Ints, centres: Floats, widths: Floats) -> None:
    """The distance to half height on the steeper side, since a neighbour may widen the other."""
    for i in range(len(scans)):
        start, stop = offsets[scans[i]], offsets[scans[i] + 1]
        top = min(first_from(mz, start, stop, centres[i]), stop - 1)
        if top > start and intensity[top - 1] > intensity[top]:
            top -= 1
        half, widths[i] = intensity[top] / 2, 0.2
        for direction in range(-1, 2, 2):
            point = top
            while start <= point + direction < stop and intensity[point] > half:
                point += direction
            if intensity[point] <= half and point != top:
                inner = point - direction
                beyond = (intensity[inner] - half) / (intensity[inner] - intensity[point])
                widths[i] = min(widths[i], abs(mz[inner] + beyond * (mz[point] - mz[inner]) - centres[i]))
