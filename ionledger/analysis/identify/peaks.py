"""The peaks that a search uses: deisotoped, singly charged where the charge shows, and graded by rank."""

from typing import NamedTuple

import numpy as np

from ionledger.analysis.kernel import Bytes, Floats, Floats32, Ints, Ints32, helper, in_chunks, kernel
from ionledger.analysis.spectra import Spectra
from ionledger.schema.masses import ISOTOPE_SPACING, PROTON
from ionledger.schema.settings.section import Tolerance

# A peak's level is 1 for the three tallest, 2 for the next three, and so on. Level 0 stands for no peak.
LEVEL_ENDS = np.array([3, 6, 10, 16, 24, 36, 54, 90, 150])
N_LEVELS = len(LEVEL_ENDS) + 1
MAX_PEAKS = int(LEVEL_ENDS[-1])
_LEVEL_OF_RANK = (np.searchsorted(LEVEL_ENDS, np.arange(MAX_PEAKS), side="right") + 1).astype(np.uint8)
_MAX_FRAGMENT_CHARGE = 4


class Peaks(NamedTuple):
    """Tables by spectrum and peak. Each row is in order of m/z, and ends in at least one infinite m/z."""

    mz: Floats32
    level: Bytes
    share: Floats32  # of the intensity of the row
    charge: Bytes  # by which the m/z was multiplied
    source: Ints32  # the peak's place in the spectrum as it was read


def half_width(tolerance: Tolerance, mz: float) -> float:
    return tolerance.relative * mz + tolerance.absolute


def is_high_resolution(tolerance: Tolerance) -> bool:
    return half_width(tolerance, 1000) <= 0.1


def prepare_peaks(spectra: Spectra, tolerance: Tolerance) -> Peaks:
    shape = (len(spectra), MAX_PEAKS + 1)
    peaks = Peaks(
        np.full(shape, np.inf, np.float32),
        np.zeros(shape, np.uint8),
        np.zeros(shape, np.float32),
        np.zeros(shape, np.uint8),
        np.zeros(shape, np.int32),
    )
    precursor_mz = spectra.values("precursor_mz", 0).astype(np.float64)
    charges = spectra.values("precursor_charge", _MAX_FRAGMENT_CHARGE).astype(np.int64)
    max_charges = np.clip(charges, 1, _MAX_FRAGMENT_CHARGE) * is_high_resolution(tolerance)
    raw = (
        spectra.offsets,
        np.require(spectra.mz, np.float64, ["C", "W"]),
        np.require(spectra.intensity, np.float32, ["C", "W"]),
    )
    window = (tolerance.relative, tolerance.absolute)
    in_chunks(lambda a, b: _prepare(raw, precursor_mz, max_charges, window, peaks, a, b), len(spectra), 500)
    return peaks


@kernel
def _prepare(
    raw: tuple[Ints, Floats, Floats32],
    precursor_mz: Floats,
    max_charges: Ints,
    window: tuple[float, float],
    peaks: Peaks,
    first: int,
    stop: int,
) -> None:
    offsets, all_mz, all_intensity = raw
    for row in range(first, stop):
        n = offsets[row + 1] - offsets[row]
        mz, height, charge = np.zeros(n), np.zeros(n), np.zeros(n, np.int64)
        for i in range(n):
            mz[i], height[i] = all_mz[offsets[row] + i], all_intensity[offsets[row] + i]
        _deisotope(mz, height, charge, max_charges[row], window)
        for i in range(n):
            if abs(mz[i] - precursor_mz[row]) <= window[0] * mz[i] + window[1] or not height[i] > 0:
                height[i] = 0
            mz[i] = (mz[i] - PROTON) * charge[i] + PROTON
        by_mz = np.argsort(mz)
        _merge_charge_states(mz, height, charge, by_mz, window)
        by_height = np.argsort(height)
        level, total = np.zeros(n, np.int64), 0.0
        for rank in range(min(n, MAX_PEAKS)):
            i = by_height[n - 1 - rank]
            level[i] = _LEVEL_OF_RANK[rank] if height[i] > 0 else 0
            total += height[i]
        kept = 0
        for i in by_mz:
            if level[i]:
                peaks.mz[row, kept], peaks.level[row, kept], peaks.share[row, kept] = mz[i], level[i], height[i] / total
                peaks.charge[row, kept], peaks.source[row, kept] = charge[i], i
                kept += 1


@helper
def _deisotope(mz: Floats, height: Floats, charge: Ints, max_charge: int, window: tuple[float, float]) -> None:
    """Moves each isotope cluster's height onto its first peak, and notes its charge. A lone peak gets charge 1."""
    for i in range(len(mz)):
        charge[i] = 1
        reach = 0.6 * (window[0] * mz[i] + window[1])
        for z in range(max_charge, 0, -1):
            previous, isotope = height[i], 1
            for j in range(i + 1, len(mz)):
                error = mz[j] - mz[i] - isotope * ISOTOPE_SPACING / z
                if error > reach:
                    break
                # Averagine's ratio of one isotope peak to the last, with room for noise.
                if error >= -reach and 0 < height[j] < previous * (0.3 + mz[i] * z / (1000 * isotope)):
                    previous, isotope, charge[i] = height[j], isotope + 1, z
                    height[i], height[j] = height[i] + height[j], 0.0
            if isotope > 1:
                break


@helper
def _merge_charge_states(mz: Floats, height: Floats, charge: Ints, by_mz: Ints, window: tuple[float, float]) -> None:
    last = -1
    for i in by_mz:
        if height[i] == 0:
            continue
        if last >= 0 and charge[i] != charge[last] and mz[i] - mz[last] <= 0.6 * (window[0] * mz[i] + window[1]):
            taller, lower = (i, last) if height[i] > height[last] else (last, i)
            height[taller], height[lower] = height[i] + height[last], 0.0
            last = taller
        else:
            last = i
