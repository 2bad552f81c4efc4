"""Which runs stand apart. Each is judged against its replicates, since conditions and fractions may differ."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from ionledger.analysis.kernel import Floats

_LOWEST_DEPTH = 0.5  # of the replicates' median number of species
_MOST_DISAGREEMENT = 3.0  # times the typical 1 - r
_SMALLEST_DROP = 0.05  # in r, so that nothing is made of 0.99 against 0.998


@dataclass(frozen=True)
class Run:
    name: str
    condition: str | None
    block: str | None
    fraction: str | None
    acquisition: str | None
    n_species: int

    @property
    def kind(self) -> Hashable:
        """What its replicates share."""
        return self.condition, self.fraction, self.acquisition


def replicate_correlations(runs: Sequence[Run], correlations: Floats) -> Floats:
    """Each run's highest r with a replicate: unlike a median, one bad run among three cannot drag it down."""
    replicates = _others(runs, lambda run: run.kind)
    return np.array(
        [np.fmax.reduce(row[own], initial=np.nan) for row, own in zip(correlations, replicates, strict=True)]
    )


def outlier_reasons(runs: Sequence[Run], best_correlation: Floats) -> list[str | None]:
    """Why each run is an outlier, or None. Instruments differ, so its block sets the standard if that has enough."""
    depths = np.array([run.n_species for run in runs], dtype=np.float64)
    replicates = _others(runs, lambda run: run.kind)
    replicates_in_block = _others(runs, lambda run: (run.kind, run.block))
    study, block = _others(runs, lambda run: None), _others(runs, lambda run: run.block)
    reasons: list[str | None] = []
    for place, run in enumerate(runs):
        faults = []
        usual_depth = _typical(depths, 2, replicates_in_block[place], replicates[place])
        if run.n_species < _LOWEST_DEPTH * usual_depth:
            faults.append(f"has {run.n_species:,} species where its replicates have about {usual_depth:,.0f}")
        r, usual_r = best_correlation[place], _typical(best_correlation, 3, block[place], study[place])
        if 1 - r > _MOST_DISAGREEMENT * (1 - usual_r) and usual_r - r >= _SMALLEST_DROP:
            faults.append(f"reaches r = {r:.2f} with its replicates where other runs reach {usual_r:.2f}")
        reasons.append(" and ".join(faults) or None)
    return reasons


def _others(runs: Sequence[Run], key: Callable[[Run], Hashable]) -> list[list[int]]:
    """For each run, the places of the other runs with the same key."""
    groups = defaultdict(list)
    for place, run in enumerate(runs):
        groups[key(run)].append(place)
    return [[other for other in groups[key(run)] if other != place] for place, run in enumerate(runs)]


def _typical(values: Floats, fewest: int, *groups: list[int]) -> float:
    """The median in the first group that has enough values; NaN if none has."""
    for group in groups:
        if len(known := values[group][~np.isnan(values[group])]) >= fewest:
            return float(np.median(known))
    return np.nan
