"""The cleavages that a spectrum's peaks suggest, and the ions that speak for each.

A cleavage is named by its suffix: the mass of the residues between it and the C-terminus.
"""

from typing import NamedTuple

import numpy as np

from ionledger.analysis.cterm.peaks import KEPT_PEAKS, STRONG, Peaks
from ionledger.analysis.cterm.resolution import Resolution
from ionledger.analysis.kernel import Bytes, Floats, Floats32, Ints, helper, kernel
from ionledger.schema.masses import AMMONIA, CARBON_MONOXIDE, ISOTOPE_SPACING, PROTON, WATER

_LIGHTEST_SUFFIX = 113.0  # GG; single residues are tried whether or not they have a peak
_NEAR_END_DA = 500.0  # any peak may suggest a cleavage this near the heaviest ending, and only a strong one further in
_HIGHEST_MZ = 4000.0
_NO_PEAK = KEPT_PEAKS

# Each ion's series (1 for y, -1 for b), its mass less that of the plain ion, and its charge.
_IONS = np.array(
    [
        (1, 0, 1),  # the first four are described more fully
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
_PROMINENCE, _ACCURACY, _OUT_OF_RANGE = (len(_IONS) + _MAIN_IONS * group for group in range(3))
_CHARGE = _OUT_OF_RANGE + _MAIN_IONS
N_ION_FEATURES = _CHARGE + 4
N_FEATURES = N_ION_FEATURES + 2  # the last two say where in the peptide the cleavage is


class Cleavages(NamedTuple):
    """Spectrum `i` has those from `offsets[i]` to `offsets[i + 1]`."""

    offsets: Ints
    suffix: Floats
    features: Floats32


def suggested_cleavages(peaks: Peaks, ending_masses: Floats, resolution: Resolution) -> Cleavages:
    """One for each peak that could be a y or b ion, in order of suffix.

    They span the whole peptide. A cut-off would leave a labelled, heavy K less room for its ladder than R.
    """
    suffixes = _suffixes(peaks, ending_masses.max() + _NEAR_END_DA, (resolution.absolute, resolution.relative))
    suffixes.sort(axis=1)
    is_used = np.isfinite(suffixes)
    return _described(peaks, is_used.sum(axis=1), suffixes[is_used], resolution)


def last_cleavages(peaks: Peaks, ending_masses: Floats, resolution: Resolution) -> Cleavages:
    """One for each spectrum and each residue that it may end in."""
    n_spectra = len(peaks.n_peaks)
    return _described(peaks, np.full(n_spectra, len(ending_masses)), np.tile(ending_masses, n_spectra), resolution)


def _described(peaks: Peaks, counts: Ints, suffix: Floats, resolution: Resolution) -> Cleavages:
    offsets = np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)
    cleavages = Cleavages(offsets, suffix, np.zeros((len(suffix), N_FEATURES), np.float32))
    _describe(peaks, cleavages, _IONS, (resolution.absolute, resolution.relative))
    return cleavages


@kernel
def _suffixes(peaks: Peaks, near_end: float, tolerance: tuple[float, float]) -> Floats:
    """Reads each peak as y, b and doubly charged b, in that order, unless an earlier reading gave that cleavage."""
    suffixes = np.full((len(peaks.n_peaks), 3 * KEPT_PEAKS), np.inf)
    for row in range(len(peaks.n_peaks)):
        found, residues = 0, peaks.mass[row] - WATER
        for reading in range(3 if peaks.charge[row] > 2 else 2):
            earlier = found
            for peak in range(peaks.n_peaks[row]):
                neutral = (peaks.mz[row, peak] - PROTON) * max(reading, 1)
                suffix = residues - neutral if reading else neutral - WATER
                is_telling = suffix < near_end or peaks.strength[row, peak] > STRONG
                if is_telling and _LIGHTEST_SUFFIX < suffix < residues - 56:
                    reach, repeats = tolerance[0] + tolerance[1] * neutral, 0
                    for other in range(earlier):
                        repeats += abs(suffixes[row, other] - suffix) < reach
                    if not repeats:
                        suffixes[row, found] = suffix
                        found += 1
    return suffixes


@kernel
def _describe(peaks: Peaks, cleavages: Cleavages, ions: Floats, tolerance: tuple[float, float]) -> None:
    bins_per_mz = 1 / (tolerance[0] + 1000 * tolerance[1])
    first_near = np.full(int(_HIGHEST_MZ * bins_per_mz) + 1, _NO_PEAK, np.uint8)
    for row in range(len(peaks.n_peaks)):
        mz, strength, count, mass = peaks.mz[row], peaks.strength[row], peaks.n_peaks[row], peaks.mass[row]
        start, stop = cleavages.offsets[row], cleavages.offsets[row + 1]
        features, suffixes = cleavages.features[start:stop], cleavages.suffix[start:stop]
        _index_peaks(mz[:count], first_near, bins_per_mz, tolerance, False)
        for ion in range(len(ions)):
            if ions[ion, 2] > peaks.charge[row] or count == 0:
                continue
            slope = ions[ion, 0] / ions[ion, 2]
            origin = ((WATER if slope > 0 else mass - WATER) + ions[ion, 1]) / ions[ion, 2] + PROTON
            for cleavage in range(len(suffixes)):
                expected = origin + slope * suffixes[cleavage]
                reach = tolerance[0] + tolerance[1] * expected
                if ion < _MAIN_IONS:
                    is_outside = (expected < mz[0] - reach) | (expected > mz[count - 1] + reach)
                    features[cleavage, _OUT_OF_RANGE + ion] = is_outside
                if not 0 < expected < _HIGHEST_MZ:
                    continue
                for peak in range(first_near[np.uint32(expected * bins_per_mz)], count):
                    if mz[peak] > expected + reach:
                        break
                    if mz[peak] >= expected - reach and strength[peak] > features[cleavage, ion]:
                        features[cleavage, ion] = strength[peak]
                        if ion < _MAIN_IONS:
                            features[cleavage, _PROMINENCE + ion] = peaks.prominence[row, peak]
                            features[cleavage, _ACCURACY + ion] = 1 - abs(mz[peak] - expected) / reach
        _index_peaks(mz[:count], first_near, bins_per_mz, tolerance, True)
        for cleavage in range(len(suffixes)):
            features[cleavage, _CHARGE + min(peaks.charge[row], 3) - 1] = 1
            features[cleavage, _CHARGE + 3] = min(mass, 4000.0) / 2000
            features[cleavage, N_ION_FEATURES] = min(suffixes[cleavage], 2000.0) / 1000
            features[cleavage, N_ION_FEATURES + 1] = suffixes[cleavage] / mass


@helper
def _index_peaks(
    mz: Floats, first_near: Bytes, bins_per_mz: float, tolerance: tuple[float, float], is_undoing: bool
) -> None:
    """Notes in each bin the first peak that may be within reach. Most bins have none, which spares the search."""
    for peak in range(len(mz) - 1, -1, -1):
        reach = 1.01 * (tolerance[0] + tolerance[1] * mz[peak])
        lowest, highest = max(mz[peak] - reach, 0.0), min(mz[peak] + reach, _HIGHEST_MZ)
        for place in range(int(min(lowest, _HIGHEST_MZ) * bins_per_mz), int(highest * bins_per_mz) + 1):
            first_near[place] = _NO_PEAK if is_undoing else peak
