"""How much better a match explains its spectrum than peptides at large do.

With a few edits, almost any peptide can be bent to fit a good spectrum, so a high score alone says little. What
counts is the score less the log of the sum, over all sequences, of each one's probability times its likelihood.
"""

import numpy as np

from ionledger.analysis.identify.chemistry import RESIDUE, Masses
from ionledger.analysis.identify.costs import MISS_COST
from ionledger.analysis.identify.database import encode
from ionledger.analysis.identify.instrument import Instrument
from ionledger.analysis.identify.packets import Ladders
from ionledger.analysis.identify.positions import Positions, terminal_masses
from ionledger.analysis.identify.substitutions import FREQUENCIES, ORDER
from ionledger.analysis.kernel import Floats, Ints, in_chunks, kernel

_BINS_PER_DA, _LISTED_DA = 250, 700
_CHANCE_PER_DA = 0.03  # beyond the table: one cleavage in 110 Da, crowded into a third of each dalton
_LEAST_CHANCE = 1e-5  # a modification can give any mass


class Chances:
    """Gives the log of that sum, over the sequences' cleavages that lie at given masses."""

    def __init__(self, masses: Masses, instrument: Instrument) -> None:
        self._termini, self._table = terminal_masses(masses), _gap_chances(masses)
        self._reach = float(instrument.fragment_reach(np.array(1000.0), deviations=3))

    def of_positions(self, positions: Positions) -> Floats:
        """Over all of each spectrum's possible positions."""
        return self._sums(positions.rows["mass"].copy(), positions.rows["score"] + MISS_COST, positions.counts)

    def of_ladders(self, ladders: Ladders, gains: Floats) -> Floats:
        """Over each peptide's own cleavages alone, which another peptide in the same spectrum does not affect."""
        masses = ladders.masses.copy()
        masses[:, 0] = self._termini[0]
        masses[np.arange(len(masses)), ladders.length] -= self._termini[1]
        return self._sums(masses, gains, ladders.length + 1)

    def _sums(self, masses: Floats, gains: Floats, counts: Ints) -> Floats:
        parts = in_chunks(
            lambda a, b: _log_sums(masses[a:b], gains[a:b], counts[a:b], self._reach, self._table), len(counts), 1000
        )
        return np.concatenate([np.zeros(0), *parts])


def _gap_chances(masses: Masses) -> Floats:
    """Running sums, by bin of mass, of the chance that a random sequence has a prefix of that mass."""
    steps = np.rint(masses.fixed[RESIDUE, encode(ORDER)] * _BINS_PER_DA).astype(np.int64).clip(_BINS_PER_DA)
    size, stride = _BINS_PER_DA * _LISTED_DA, int(steps.min())
    chances = np.zeros(size + stride + steps.max())
    chances[0] = 1
    for first in range(0, size, stride):
        for step, frequency in zip(steps, FREQUENCIES, strict=True):
            chances[first + step : first + step + stride] += frequency * chances[first : first + stride]
    chances[0] = 0
    return np.cumsum(chances[:size])


@kernel
def _log_sums(masses: Floats, gains: Floats, counts: Ints, reach: float, chances: Floats) -> Floats:
    """For each row of cleavages, the log of the sum over all sequences of probability times exp(gains met).

    A row starts and ends with the termini. A cleavage's gain is what its ions add to the score of a bare one.
    """
    sums, paths = np.zeros(len(counts)), np.zeros(masses.shape[1])
    for row in range(len(counts)):
        paths[0], scale, last = 1.0, 0.0, counts[row] - 1
        for k in range(1, last + 1):
            paths[k] = 0.0
            if k < last and gains[row, k] <= 0:
                continue
            for earlier in range(k):
                gap = masses[row, k] - masses[row, earlier]
                chance = min(2 * reach, 0.3) * _CHANCE_PER_DA
                if (gap + reach) * _BINS_PER_DA < len(chances) - 2:
                    high, low = int((gap + reach) * _BINS_PER_DA) + 1, int((gap - reach) * _BINS_PER_DA) - 1
                    chance = chances[max(high, 0)] - chances[max(low, 0)]
                paths[k] += paths[earlier] * max(chance, _LEAST_CHANCE * (gap > 50))
            if k < last:
                paths[k] *= np.expm1(gains[row, k])
            if paths[k] > 1e100:
                paths[: k + 1] *= 1e-100
                scale += np.log(1e100)
        sums[row] = np.log(paths[last] + 1e-300) + scale
    return sums
