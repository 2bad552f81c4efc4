"""ETISEQ's two filters on single peaks: the automatic exclusion list, and one peak for each isotope cluster."""

import numpy as np

from ionledger.analysis.kernel import Flags, Floats, Floats32, Ints, kernel
from ionledger.analysis.reconstruct.sics import first_at_least
from ionledger.analysis.spectra import Spectra
from ionledger.schema.masses import ISOTOPE_SPACING
from ionledger.schema.settings.section import Tolerance

_MOST_CHARGE = 4


def is_background(scans: Spectra, tolerance: Tolerance, share: float) -> Flags:
    """Whether each peak's m/z is present in more than `share` of the scans."""
    order = np.argsort(scans.mz, kind="stable")
    scan = np.repeat(np.arange(len(scans)), np.diff(scans.offsets))[order]
    is_common = np.empty(len(order), bool)
    present = _scans_present(scans.mz[order], scan, len(scans), tolerance.relative, tolerance.absolute)
    is_common[order] = present > share * len(scans)
    return is_common


def tallest_of_clusters(mz: Floats, intensity: Floats32, tolerance: Tolerance) -> tuple[Flags, Ints]:
    """Whether each peak of a scan is the tallest of its isotope cluster, and that cluster's charge or 0."""
    tallest_first = np.argsort(-intensity, kind="stable")
    return _clusters(mz, intensity, tallest_first, tolerance.relative * mz + tolerance.absolute)


@kernel
def _scans_present(mz: Floats, scan: Ints, scans: int, relative: float, absolute: float) -> Ints:
    """A window slides over the run's sorted m/z, and counts the distinct scans within it."""
    present, inside = np.empty(len(mz), np.int64), np.zeros(scans, np.int64)
    low, high, distinct = 0, 0, 0
    for peak in range(len(mz)):
        width = relative * mz[peak] + absolute
        while high < len(mz) and mz[high] <= mz[peak] + width:
            inside[scan[high]] += 1
            distinct += inside[scan[high]] == 1
            high += 1
        while mz[low] < mz[peak] - width:
            inside[scan[low]] -= 1
            distinct -= inside[scan[low]] == 0
            low += 1
        present[peak] = distinct
    return present


@kernel
def _clusters(mz: Floats, intensity: Floats32, tallest_first: Ints, width: Floats) -> tuple[Flags, Ints]:
    is_tallest, charges = np.ones(len(mz), np.bool_), np.zeros(len(mz), np.int64)
    members = np.empty(len(mz) + 1, np.int64)
    for seed in tallest_first:
        if not is_tallest[seed]:
            continue
        most = 0.0
        for charge in range(1, _MOST_CHARGE + 1):
            total = 0.0
            for index in range(_walk(mz, intensity, width, seed, charge, members)):
                total += intensity[members[index]]
            if total > most:
                most, charges[seed] = total, charge
        if charges[seed]:
            for index in range(_walk(mz, intensity, width, seed, charges[seed], members)):
                is_tallest[members[index]] = False
    return is_tallest, charges


@kernel
def _walk(mz: Floats, intensity: Floats32, width: Floats, seed: int, charge: int, members: Ints) -> int:
    """Fills `members` with the ever lower peaks at isotope spacing on either side of the seed, and counts them."""
    count = 0
    for step in (-ISOTOPE_SPACING / charge, ISOTOPE_SPACING / charge):
        last = seed
        while True:
            peak = first_at_least(mz, 0, len(mz), mz[last] + step - width[last])
            if peak == len(mz) or mz[peak] > mz[last] + step + width[last] or intensity[peak] >= intensity[last]:
                break
            if count < len(members):
                members[count], count = peak, count + 1
            last = peak
    return count
