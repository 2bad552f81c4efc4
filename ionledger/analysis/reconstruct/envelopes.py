"""Groups co-eluting traces into isotope envelopes, which give an ion's monoisotopic m/z and its charge."""

import numpy as np

from ionledger.analysis.kernel import Floats, Floats32, Ints, kernel
from ionledger.analysis.reconstruct.sics import first_at_least
from ionledger.analysis.reconstruct.traces import Traces
from ionledger.schema.settings.section import Tolerance

_SPACING = 1.0029  # between a peptide's isotope peaks, on average
_DALTONS_PER_NEUTRON = 1800.0  # an average peptide of this mass holds one heavy isotope
_LIGHTER, _HEAVIER = 3, 5  # how many isotope peaks are sought on either side of the tallest
_LEAST_COSINE = 0.8  # between the elution profiles of two isotope peaks
_LEAST_FIT = 0.8  # the cosine between an envelope and an average peptide's

TraceArrays = tuple[Floats, Ints, Ints, Floats32]


def find_envelopes(traces: Traces, tolerance: Tolerance, reach: int, most_charge: int) -> tuple[Ints, Ints]:
    """Each trace's monoisotopic trace and its charge; itself and 0 if it has no isotope partner.

    The tallest traces choose first. A partner's apex lies within `reach` scans.
    """
    scans = int(traces.apex.max(initial=0)) + 1
    return _find(
        (traces.mz, traces.first, traces.offsets, traces.intensity),
        traces.apex,
        np.searchsorted(traces.apex, np.arange(scans + 1)),
        np.argsort(-traces.height, kind="stable"),
        tolerance.relative * traces.mz + tolerance.absolute,
        reach,
        most_charge,
    )


@kernel
def _find(
    traces: TraceArrays, apex: Ints, by_apex: Ints, seeds: Ints, width: Floats, reach: int, most_charge: int
) -> tuple[Ints, Ints]:
    mz = traces[0]
    mono, charges = np.arange(len(mz)), np.zeros(len(mz), np.int64)
    size = _LIGHTER + 1 + _HEAVIER
    members, ratios, best = np.empty(size, np.int64), np.empty(size), np.empty(size, np.int64)
    for seed in seeds:
        if charges[seed]:
            continue
        near = by_apex[max(apex[seed] - reach, 0) : apex[seed] + reach + 2]
        best_score, best_charge, best_start, best_stop = 0.0, 0, 0, 0
        for charge in range(1, most_charge + 1):
            ratios[:] = 0.0
            members[_LIGHTER], ratios[_LIGHTER] = seed, 1.0
            for step in (-1, 1):
                place = _LIGHTER + step
                while 0 <= place < size:
                    target = mz[members[place - step]] + step * _SPACING / charge
                    members[place], ratios[place] = _partner(traces, near, charges, seed, target, width[seed])
                    place = place + step if members[place] >= 0 else -1
            for start in range(_LIGHTER + 1):
                score, stop = _fit(ratios, start, mz[seed] * charge)
                if score > best_score:
                    best_score, best_charge, best_start, best_stop = score, charge, start, stop
                    for place in range(size):
                        best[place] = members[place]
        for place in range(best_start, best_stop):
            mono[best[place]], charges[best[place]] = best[best_start], best_charge
    return mono, charges


@kernel
def _partner(
    traces: TraceArrays, near: Ints, charges: Ints, seed: int, target: float, width: float
) -> tuple[int, float]:
    """The free trace at `target` that elutes most like the seed, and its size relative to the seed."""
    mz, first, offsets, intensity = traces
    found, found_cosine, found_ratio = -1, _LEAST_COSINE, 0.0
    for scan in range(len(near) - 1):
        other = first_at_least(mz, near[scan], near[scan + 1], target - width)
        while other < near[scan + 1] and mz[other] <= target + width:
            both, seed_square, other_square = 0.0, 0.0, 0.0
            for point in range(offsets[seed], offsets[seed + 1]):
                twin = offsets[other] + point - offsets[seed] + first[seed] - first[other]
                value = float(intensity[twin]) if offsets[other] <= twin < offsets[other + 1] else 0.0
                both += value * intensity[point]
                seed_square += float(intensity[point]) ** 2
                other_square += value**2
            cosine = both / np.sqrt(seed_square * other_square)
            if cosine > found_cosine and other != seed and not charges[other]:
                found, found_cosine, found_ratio = other, cosine, both / seed_square
            other += 1
    return found, found_ratio


@kernel
def _fit(ratios: Floats, start: int, mass: float) -> tuple[float, int]:
    """How much signal a Poisson envelope from `start` explains, or 0 if it fits badly; and where it ends."""
    if ratios[start] == 0:
        return 0.0, 0
    expected, both, expected_square, stop = 1.0, 0.0, 0.0, start
    observed_square = ratios[start - 1] ** 2 if start else 0.0
    for place in range(start, len(ratios)):
        # A peak far above what the envelope predicts begins another ion.
        is_plausible = place <= _LIGHTER or ratios[place] < 3 * expected * both / expected_square + 0.1
        if place == stop and ratios[place] > 0 and is_plausible:
            both += expected * ratios[place]
            observed_square += ratios[place] ** 2
            stop += 1
        expected_square += expected**2
        expected *= mass / _DALTONS_PER_NEUTRON / (place - start + 1)
    cosine = both / np.sqrt(expected_square * observed_square)
    if cosine < _LEAST_FIT or stop - start < 2:
        return 0.0, 0
    return both / np.sqrt(expected_square) * cosine**2, stop
