"""Readies spectra for the extended model: the strongest peaks, scored by rank, and each peptide's charge and mass."""

from typing import NamedTuple

import numpy as np

from ionledger.analysis.cterm.resolution import Resolution
from ionledger.analysis.kernel import Floats, Floats32, Ints, kernel
from ionledger.analysis.spectra import Spectra
from ionledger.schema.masses import ISOTOPE_SPACING, PROTON

KEPT_PEAKS = 150
STRONG = 0.3  # the strength of about the 65th peak; weaker ones fit a mass mostly by chance
_NEIGHBOURHOOD_MZ = 56.0  # just under a residue, so that no ion hides the next of its own ladder
_HIGHEST_GUESSED_CHARGE = 3
_BEYOND_SINGLY_CHARGED = 0.05  # the share of the intensity that noise and isotopes put above a 1+ precursor
_REPORTER_MZ = (112.9, 135.3)  # of iTRAQ and TMT
_REPORTER_LOSS_DA = (153.5, 163.5)  # a TMT reporter ion with carbon monoxide

# Intensities differ by instrument and by processing, and ranks much less so.
_STRENGTH_BY_RANK = (np.log(2 * KEPT_PEAKS / np.arange(2, KEPT_PEAKS + 2)) / np.log(KEPT_PEAKS)).astype(np.float32)


class Peaks(NamedTuple):
    """Row `i` holds spectrum `i`'s peaks in order of m/z, and then infinities."""

    mz: Floats
    strength: Floats32  # from 1 for the tallest peak down to about 0.14
    prominence: Floats32  # the root of its intensity over that of the tallest peak nearby
    n_peaks: Ints
    charge: Ints
    mass: Floats  # of the neutral peptide


def prepare(spectra: Spectra, resolution: Resolution, is_isobaric: bool) -> Peaks:
    precursor_mz, charge = spectra.values("precursor_mz"), spectra.values("precursor_charge", 0).astype(np.int64)
    mz, intensity = _strongest(spectra, _without_tag_ions(spectra) if is_isobaric else spectra.intensity)
    strength = np.empty_like(intensity)
    np.put_along_axis(strength, np.argsort(-intensity, axis=1, kind="stable"), _STRENGTH_BY_RANK, axis=1)
    count = np.count_nonzero(intensity, axis=1).astype(np.int64)
    peaks = Peaks(mz, strength, _prominence(mz, intensity, count), count, charge, np.zeros(len(spectra)))

    beyond = np.sum(intensity * (mz > precursor_mz[:, None] + 5), axis=1)
    charge[(charge == 0) & (beyond < _BEYOND_SINGLY_CHARGED * intensity.sum(axis=1))] = 1
    tolerance = (resolution.absolute, resolution.relative)
    _settle_precursors(peaks, _pairing_weights(peaks, resolution), precursor_mz, resolution.mass_errors, tolerance)
    return peaks


def _without_tag_ions(spectra: Spectra) -> Floats32:
    """An isobaric tag's reporters, and the precursor that has lost one, mimic y1 and b(n-1) ions."""
    counts = np.diff(spectra.offsets)
    charge = np.maximum(spectra.values("precursor_charge", 0), 2)
    lost = np.repeat(spectra.values("precursor_mz") * charge, counts) - spectra.mz * np.repeat(charge - 1, counts)
    is_reporter = (spectra.mz > _REPORTER_MZ[0]) & (spectra.mz < _REPORTER_MZ[1])
    is_remainder = (lost > _REPORTER_LOSS_DA[0]) & (lost < _REPORTER_LOSS_DA[1])
    return np.where(is_reporter | is_remainder, np.float32(0), spectra.intensity)


def _strongest(spectra: Spectra, intensity: Floats32) -> tuple[Floats, Floats32]:
    kept_mz = np.full((len(spectra), KEPT_PEAKS), np.inf)
    kept_intensity = np.zeros(kept_mz.shape, np.float32)
    is_kept = intensity > 0
    for crowded in np.flatnonzero(np.diff(spectra.offsets) > KEPT_PEAKS):
        own = slice(spectra.offsets[crowded], spectra.offsets[crowded + 1])
        is_kept[own][intensity[own].argpartition(-KEPT_PEAKS)[:-KEPT_PEAKS]] = False
    kept = np.flatnonzero(is_kept)
    is_filled = np.arange(KEPT_PEAKS) < np.diff(np.searchsorted(kept, spectra.offsets))[:, None]
    kept_mz[is_filled], kept_intensity[is_filled] = spectra.mz[kept], intensity[kept]
    return kept_mz, kept_intensity


@kernel
def _prominence(mz: Floats, intensity: Floats32, count: Ints) -> Floats32:
    prominence = np.zeros(mz.shape, np.float32)
    for row in range(len(mz)):
        first = 0
        for peak in range(count[row]):
            while mz[row, first] < mz[row, peak] - _NEIGHBOURHOOD_MZ:
                first += 1
            tallest, other = intensity[row, peak], first
            while other < count[row] and mz[row, other] <= mz[row, peak] + _NEIGHBOURHOOD_MZ:
                tallest = max(tallest, intensity[row, other])
                other += 1
            prominence[row, peak] = np.sqrt(intensity[row, peak] / tallest)
    return prominence


def _pairing_weights(peaks: Peaks, resolution: Resolution) -> Floats32:
    """The strengths, with 0 for weak peaks, and for isotopes, whose pairs would make the peptide too heavy."""
    weights = np.where(peaks.strength > STRONG, peaks.strength, np.float32(0))
    mz = np.minimum(peaks.mz, 1e9)
    for back in (1, 2):
        is_next = np.abs(mz[:, back:] - mz[:, :-back] - ISOTOPE_SPACING) < 0.7 * resolution.absolute + 0.005
        weights[:, back:][is_next & (peaks.prominence[:, :-back] > 0.7 * peaks.prominence[:, back:])] = 0
    return weights


@kernel
def _settle_precursors(
    peaks: Peaks, weights: Floats32, precursor_mz: Floats, errors: Floats, tolerance: tuple[float, float]
) -> None:
    """Sets each mass, and each charge that is 0, so that the most b and y ions add up to the peptide."""
    support = np.zeros(len(errors))
    for row in range(len(precursor_mz)):
        stated, best = peaks.charge[row], -np.inf
        for charge in range(stated if stated else 2, (stated if stated else _HIGHEST_GUESSED_CHARGE) + 1):
            mass = (precursor_mz[row] - PROTON) * charge
            reach = 1.2 * tolerance[0] + tolerance[1] * mass
            for error in range(len(errors)):
                support[error] = -errors[error, 1]
            mz, weight = peaks.mz[row, : peaks.n_peaks[row]], weights[row]
            for second_charge in range(1, 3 if charge > 2 else 2):
                lightest = len(mz)  # the first partner heavy enough, which falls as the first peak rises
                for first in range(len(mz)):
                    if weight[first] == 0:
                        continue
                    while lightest and mz[first] - PROTON + (mz[lightest - 1] - PROTON) * second_charge - mass > -4:
                        lightest -= 1
                    for second in range(max(lightest, first + 1 if second_charge == 1 else 0), len(mz)):
                        excess = mz[first] - PROTON + (mz[second] - PROTON) * second_charge - mass
                        if excess > 2:
                            break
                        both = weight[first] * weight[second]
                        for error in range(len(errors)):
                            support[error] += both * max(0.0, 1 - ((excess - errors[error, 0]) / reach) ** 2)
            for error in range(len(errors)):
                if support[error] > best:
                    best, peaks.charge[row], peaks.mass[row] = support[error], charge, mass + errors[error, 0]
