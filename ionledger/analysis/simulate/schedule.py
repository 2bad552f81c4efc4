"""Which scans the instrument takes after each survey scan."""

from dataclasses import dataclass

import numpy as np

from ionledger.analysis.kernel import Floats, Ints
from ionledger.analysis.simulate.elution import CYCLE_SECONDS, Elution
from ionledger.analysis.simulate.proteome import HIGHEST_MZ, LOWEST_MZ

_TOP_N = 3
_TRIGGER_CURRENT = 2.5e4
_EXCLUDED_SECONDS = 7.0
_HALF_WINDOW_MZ = 0.8


@dataclass(frozen=True)
class Schedule:
    """The fragmenting scans of a run, in order of time."""

    cycle: Ints
    seconds: Floats
    low_mz: Floats
    high_mz: Floats
    target: Ints  # the species that a DDA scan selects, or -1


def data_dependent(elution: Elution, mz: Floats, random: np.random.Generator) -> Schedule:
    """The most intense species that were not selected lately. Weak ones, and those in a crowd, are missed."""
    species, cycle = elution.present
    seen = elution.current(species, elution.cycle_seconds[cycle]) * random.lognormal(0, 0.4, len(cycle))
    order = np.lexsort((-seen, cycle))
    order = order[seen[order] > _TRIGGER_CURRENT]
    free_from = np.zeros(len(mz))
    taken = np.zeros(len(elution.cycle_seconds), int)
    chosen = []
    for candidate, at in zip(species[order].tolist(), cycle[order].tolist(), strict=True):
        if taken[at] < _TOP_N and at >= free_from[candidate]:
            taken[at] += 1
            free_from[candidate] = at + _EXCLUDED_SECONDS / CYCLE_SECONDS
            chosen.append((at, taken[at], candidate))
    cycles, slots, targets = np.array(chosen, dtype=np.int64).reshape(-1, 3).T
    seconds = elution.cycle_seconds[cycles] + CYCLE_SECONDS * slots / (_TOP_N + 1)
    return Schedule(cycles, seconds, mz[targets] - _HALF_WINDOW_MZ, mz[targets] + _HALF_WINDOW_MZ, targets)


def data_independent(elution: Elution, windows: int) -> Schedule:
    """Every window in every cycle. One window is all-ion fragmentation."""
    cycles, window = np.divmod(np.arange(len(elution.cycle_seconds) * windows), windows)
    seconds = elution.cycle_seconds[cycles] + CYCLE_SECONDS * (window + 1) / (windows + 1)
    edges = np.linspace(LOWEST_MZ, HIGHEST_MZ, windows + 1)
    return Schedule(cycles, seconds, edges[window], edges[window + 1], np.full(len(cycles), -1))
