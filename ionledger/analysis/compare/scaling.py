"""Scale factors that make runs comparable. None of them looks at a run's condition.

Fractions hold different amounts by design, so a run is scaled only against the runs of the same fraction.
"""

import numpy as np

from ionledger.analysis.compare.quantities import RunQuantities, numbered
from ionledger.analysis.kernel import Floats, Ints

_POLISH_ROUNDS = 3
_FEWEST_RATIOS = 3


def published_scales(quantities: RunQuantities) -> Floats:
    """Each run's median abundance or total count, over the geometric mean of those of its fraction."""
    size = np.median if quantities.measure == "abundance" else np.sum
    sizes = np.array([size(run[run > 0]) if run.any() else np.nan for run in quantities.values.T])
    fraction = numbered([run.fraction for run in quantities.runs])
    return np.exp2(_centred(np.log2(sizes), fraction))


def ratio_scales(quantities: RunQuantities) -> Floats:
    """Each run's median ratio to the species' typical abundances; for counts, the published factor.

    A run's plain median rises when it misses faint species. Ratios compare like with like.
    """
    offsets = np.log2(published_scales(quantities))
    if quantities.measure == "abundance":
        fractions = [run.fraction for run in quantities.runs]
        # Instruments favour different species, so the last word goes to runs of the same block.
        for labels in dict.fromkeys(
            [tuple(fractions), tuple(repr((run.fraction, run.block)) for run in quantities.runs)]
        ):
            group = numbered(list(labels))
            for runs in (np.flatnonzero(group == number) for number in range(group.max() + 1)):
                offsets[runs] = _polished(quantities.values[:, runs], offsets[runs])
    return np.exp2(offsets)


def _polished(values: Floats, offsets: Floats) -> Floats:
    """Alternates between the species' means and the runs' median residuals. The mean offset stays as it was."""
    values = values[(values > 0).sum(axis=1) >= 2]
    seen = values > 0
    logs = np.log2(values, out=np.zeros_like(values), where=seen)
    for _ in range(_POLISH_ROUNDS):
        typical = (logs.sum(axis=1) - np.einsum("sr,r->s", seen, offsets)) / seen.sum(axis=1)
        ratios = ((run - typical)[is_seen] for run, is_seen in zip(logs.T, seen.T, strict=True))
        medians = np.array([np.median(each) if len(each) >= _FEWEST_RATIOS else np.nan for each in ratios])
        medians = np.where(np.isnan(medians), offsets, medians)
        offsets = medians - medians.mean() + offsets.mean()
    return offsets


def _centred(logs: Floats, group: Ints) -> Floats:
    is_known = ~np.isnan(logs)
    means = np.bincount(group, np.where(is_known, logs, 0)) / np.maximum(np.bincount(group, is_known), 1)
    return np.where(is_known, logs - means[group], 0.0)
