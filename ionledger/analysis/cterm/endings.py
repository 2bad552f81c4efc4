"""The evidence for each residue that a peptide may end in: its own ions, and the ladders that start from it."""

from typing import NamedTuple

import numpy as np

from ionledger.analysis.cterm.chemistry import Labels, gap_odds
from ionledger.analysis.cterm.cleavages import N_ION_FEATURES, Cleavages, last_cleavages
from ionledger.analysis.cterm.peaks import Peaks
from ionledger.analysis.cterm.resolution import Resolution
from ionledger.analysis.kernel import Floats, Floats32, Ints, kernel
from ionledger.schema.masses import AMMONIA, PROTON, WATER

_SHORTEST_GAP = 56.0
_FIRST_STEPS_DA = 400.0
# Less likely cleavages only cost time. The first steps of a ladder tell its ending, so weak ones still count there.
_LEAST_LOG_ODDS, _LEAST_IN_FIRST_STEPS = -4.0, -6.0
_LADDER_FLOOR = 0.01  # the odds of a residue from which no ladder starts
_LADDER_RANGE = 12.0  # in log odds: any ladder that far behind the best is as bad as another

# Arginine's side chain, as neutral losses from the precursor and as low-mass ions. Water and ammonia come first.
_LOSSES = np.array([WATER, AMMONIA, WATER + AMMONIA, 42.0218, 59.0483, 60.0324])
_MARKER_MZ = np.array([112.0869, 116.0706, 115.0866])
N_FEATURES = N_ION_FEATURES + 2 * 4 + 5 + len(_LOSSES) + len(_MARKER_MZ)


class Rungs(NamedTuple):
    """The plausible cleavages, laid out like `Cleavages`, with their odds of being real."""

    offsets: Ints
    suffix: Floats
    odds: Floats


def describe_endings(
    peaks: Peaks, cleavages: Cleavages, log_odds: Floats, labels: Labels, resolution: Resolution
) -> Floats32:
    """Features by spectrum and ending, given each suggested cleavage's log odds of being real."""
    shape = (len(peaks.n_peaks), len(labels.ending_classes), -1)
    own_ions = last_cleavages(peaks, labels.ending_masses, resolution).features[:, :N_ION_FEATURES].reshape(shape)
    is_first_step = cleavages.suffix < labels.ending_masses.max() + _FIRST_STEPS_DA
    kept = np.flatnonzero(log_odds > np.where(is_first_step, _LEAST_IN_FIRST_STEPS, _LEAST_LOG_ODDS))
    rungs = Rungs(np.searchsorted(kept, cleavages.offsets), cleavages.suffix[kept], np.exp(log_odds[kept].clip(max=4)))
    spread = resolution.gap_spread_da
    sums = sum_ladders(rungs, labels.ending_masses, gap_odds(labels, spread), spread)
    ladders = np.log(_LADDER_FLOOR + sums)
    best = ladders.max(axis=1, keepdims=True)
    behind = np.maximum(ladders - best, -_LADDER_RANGE)
    is_tagged = np.full(len(best), labels.is_isobaric)
    of_spectrum = np.column_stack([np.tanh(best[:, 0, :2] / 20), is_tagged, _markers(peaks, resolution)])
    parts = [own_ions, behind / 4, np.exp(behind), np.eye(3, 2)[labels.ending_classes], of_spectrum[:, None, :]]
    features = np.zeros((*own_ions.shape[:2], N_FEATURES), np.float32)
    column = 0
    for part in parts:
        features[:, :, column : column + part.shape[-1]] = part
        column += part.shape[-1]
    return features


def _markers(peaks: Peaks, resolution: Resolution) -> Floats32:
    """The strengths of the precursor's losses and of arginine's low-mass ions."""
    after_loss = (peaks.mass[:, None] - _LOSSES) / peaks.charge[:, None] + PROTON
    expected = np.column_stack([after_loss, np.tile(_MARKER_MZ, (len(peaks.n_peaks), 1))])
    reach = resolution.absolute + resolution.relative * expected
    is_near_precursor = np.abs(peaks.mz - after_loss[:, :1]) < _LOSSES.max()
    row, peak = np.nonzero(is_near_precursor | (peaks.mz < _MARKER_MZ.max() + 1))  # the few worth comparing
    near, marker = np.nonzero(np.abs(peaks.mz[row, peak, None] - expected[row]) <= reach[row])
    strengths = np.zeros(expected.shape, np.float32)
    np.maximum.at(strengths, (row[near], marker), peaks.strength[row[near], peak[near]])
    return strengths


@kernel
def sum_ladders(rungs: Rungs, endings: Floats, gaps: Floats32, width: float) -> Floats:
    """For each spectrum and ending, the summed odds of all ladders of cleavages that start from that residue.

    A ladder's odds are the product of those of its cleavages and of the gaps between them. The four sums are of:
    all ladders; all ladders, with a doubting root on the odds; those whose first step is one residue; that step alone.
    """
    sums = np.zeros((len(rungs.offsets) - 1, len(endings), 4))
    single, any_gap = gaps[0], gaps[1]
    longest, bins_per_da = (len(single) - 1) * width, 1 / width
    for row in range(len(sums)):
        own = slice(rungs.offsets[row], rungs.offsets[row + 1])
        suffix, odds = rungs.suffix[own], rungs.odds[own]
        onward, doubted = np.zeros(len(suffix)), np.zeros(len(suffix))  # of the ladders that start with each cleavage
        first = last = len(suffix)  # the bounds of the next steps
        for origin in range(len(suffix) - 1, -1, -1):
            mass, every, every_doubted = suffix[origin], 0.0, 0.0
            while suffix[first - 1] - mass > _SHORTEST_GAP:
                first -= 1
            while suffix[last - 1] - mass > longest:
                last -= 1
            for step in range(np.uint64(first), np.uint64(last)):  # unsigned indices need no test for wrapping round
                gap = any_gap[np.uint32((suffix[step] - mass) * bins_per_da + 0.5)]
                every += gap * onward[step]
                every_doubted += gap * doubted[step]
            onward[origin] = odds[origin] * (1 + every)
            doubted[origin] = 0.25 * np.sqrt(odds[origin]) * (1 + every_doubted)
        for ending in range(len(endings)):
            mass, every, every_doubted, unbroken, one_step = endings[ending], 0.0, 0.0, 0.0, 0.0
            for step in range(len(suffix)):
                if suffix[step] - mass > longest:
                    break
                if suffix[step] - mass > _SHORTEST_GAP:
                    place = np.uint32((suffix[step] - mass) * bins_per_da + 0.5)
                    if any_gap[place]:
                        every += any_gap[place] * onward[step]
                        every_doubted += any_gap[place] * doubted[step]
                        unbroken += single[place] * onward[step]
                        one_step += single[place] * odds[step]
            found = sums[row, ending]
            found[0], found[1], found[2], found[3] = every, every_doubted, unbroken, one_step
    return sums
