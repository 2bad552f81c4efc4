"""The cleavages that a spectrum's peaks suggest near the C-terminus, and the ions that speak for each.

A cleavage is named by its suffix: the mass of the residues between it and the C-terminus.
"""

from typing import NamedTuple

import numpy as np

from ionledger.analysis.cterm.peaks import KEPT_PEAKS, Peaks
from ionledger.analysis.cterm.resolution import Resolution
from ionledger.analysis.kernel import Floats, Floats32, Ints, kernel
from ionledger.schema.masses import AMMONIA, CARBON_MONOXIDE, ISOTOPE_SPACING, PROTON, WATER

_LIGHTEST_SUFFIX = 113.0  # GG; single residues are tried whether or not they have a peak
_HEAVIEST_SUFFIX = 900.0  # cleavages further in say little about the last residue

# Each ion's series (1 for y, -1 for b), its mass less that of the plain ion, and its charge.
_IONS = np.array(
    [
        (1, 0, 1),  # the first four also propose cleavages, and are described more fully
        (-1, 0, 1),
        (-1, 0, 2),
        (1, 0, 2),
        (1, -WATER, 1),
        (1, -AMMONIA, 1),
        (-1, -WATER, 1),
        (-1, -AMMONIA, 1),
        (-1, -CARBON_MONOXIDE, 1),
        (-1, -WATER, 2),
        (-1, WATER, 1),  # formed by rearrangement when the last residue leaves
        (-1, WATER, 2),
        (1, ISOTOPE_SPACING, 1),
        (-1, ISOTOPE_SPACING, 1),
        (-1, ISOTOPE_SPACING, 2),
        (1, -ISOTOPE_SPACING, 1),  # from here on, peaks that expose the ion as an isotope, a loss or an a ion
        (-1, -ISOTOPE_SPACING, 1),
        (1, WATER, 1),
        (1, CARBON_MONOXIDE, 1),
    ]
)
_MAIN_IONS = 4
_PROMINENCE, _ACCURACY, _IN_RANGE = (len(_IONS) + _MAIN_IONS * group for group in range(3))
_CHARGE = _IN_RANGE + _MAIN_IONS
N_ION_FEATURES = _CHARGE + 4
N_FEATURES = N_ION_FEATURES + 2  # the last two say where in the peptide the cleavage is


class Cleavages(NamedTuple):
    """Spectrum `i` has those from `offsets[i]` to `offsets[i + 1]`."""

    offsets: Ints
    suffix: Floats
    features: Floats32


def suggested_cleavages(peaks: Peaks, resolution: Resolution) -> Cleavages:
    """One for each peak that could be a y or b ion, in order of suffix."""
    suffixes = _suffixes(peaks, (resolution.absolute, resolution.relative))
    suffixes.sort(axis=1)
    is_used = np.isfinite(suffixes)
    return _described(peaks, is_used.sum(axis=1), suffixes[is_used], resolution)


def last_cleavages(peaks: Peaks, ending_masses: Floats, resolution: Resolution) -> Cleavages:
    """One for each spectrum and each residue that it may end in."""
    n_spectra = len(peaks.count)
    return _described(peaks, np.full(n_spectra, len(ending_masses)), np.tile(ending_masses, n_spectra), resolution)


def _described(peaks: Peaks, counts: Ints, suffix: Floats, resolution: Resolution) -> Cleavages:
    offsets = np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)
    cleavages = Cleavages(offsets, suffix, np.zeros((len(suffix), N_FEATURES), np.float32))
    _describe(peaks, cleavages, _IONS, (resolution.absolute, resolution.relative))
    return cleavages


@kernel
def _suffixes(peaks: Peaks, tolerance: tuple[float, float]) -> Floats:
    """Reads each peak as y, b and doubly charged b, in that order, unless an earlier reading gave that cleavage."""
    suffixes = np.full((len(peaks.count), 3 * KEPT_PEAKS), np.inf)
    for row in range(len(peaks.count)):
        found, residues = 0, peaks.mass[row] - WATER
        for reading in range(3 if peaks.charge[row] > 2 else 2):
            earlier = found
            for peak in range(peaks.count[row]):
                neutral = (peaks.mz[row, peak] - PROTON) * max(reading, 1)
                suffix = residues - neutral if reading else neutral - WATER
                if _LIGHTEST_SUFFIX < suffix < min(_HEAVIEST_SUFFIX, residues - 56):
                    reach, repeats = tolerance[0] + tolerance[1] * neutral, 0
                    for other in range(earlier):
                        repeats += abs(suffixes[row, other] - suffix) < reach
                    if not repeats:
                        suffixes[row, found] = suffix
                        found += 1
    return suffixes


@kernel
def _describe(peaks: Peaks, cleavages: Cleavages, ions: Floats, tolerance: tuple[float, float]) -> None:
    features, suffixes = cleavages.features, cleavages.suffix
    for row in range(len(peaks.count)):
        mz, strength, count, mass = peaks.mz[row], peaks.strength[row], peaks.count[row], peaks.mass[row]
        start, stop = cleavages.offsets[row], cleavages.offsets[row + 1]
        for ion in range(len(ions)):
            if ions[ion, 2] > peaks.charge[row] or count == 0:
                continue
            slope = ions[ion, 0] / ions[ion, 2]
            origin = ((WATER if slope > 0 else mass - WATER) + ions[ion, 1]) / ions[ion, 2] + PROTON
            first = 0  # the first peak within reach, which moves little from one cleavage to the next
            for cleavage in range(start, stop):
                expected = origin + slope * suffixes[cleavage]
                reach = tolerance[0] + tolerance[1] * expected
                while first < count and mz[first] < expected - reach:
                    first += 1
                while first > 0 and mz[first - 1] >= expected - reach:
                    first -= 1
                peak = first
                while peak < count and mz[peak] <= expected + reach:
                    if strength[peak] > features[cleavage, ion]:
                        features[cleavage, ion] = strength[peak]
                        if ion < _MAIN_IONS:
                            features[cleavage, _PROMINENCE + ion] = peaks.prominence[row, peak]
                            features[cleavage, _ACCURACY + ion] = 1 - abs(mz[peak] - expected) / reach
                    peak += 1
                if ion < _MAIN_IONS and not mz[0] - reach < expected < mz[count - 1] + reach:
                    features[cleavage, _IN_RANGE + ion] = 1
        for cleavage in range(start, stop):
            features[cleavage, _CHARGE + min(peaks.charge[row], 3) - 1] = 1
            features[cleavage, _CHARGE + 3] = min(mass, 4000.0) / 2000
            features[cleavage, N_ION_FEATURES] = suffixes[cleavage] / _HEAVIEST_SUFFIX
            features[cleavage, N_ION_FEATURES + 1] = suffixes[cleavage] / mass
