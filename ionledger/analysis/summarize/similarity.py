"""How alike the runs are, from a matrix of log quantities with one row per run and NaN for what is missing."""

import numpy as np

from ionledger.analysis.kernel import Floats, Ints

_FEWEST_SHARED = 10
_MOST_COMPONENTS = 5
_DECIMALS = 6  # the last digits of a matrix product depend on the number of threads


def pairwise_correlations(logs: Floats) -> tuple[Floats, Ints]:
    """Pearson's r of each pair of runs over the species that both have, and the number of those."""
    seen = (~np.isnan(logs)).astype(np.float64)
    values = np.nan_to_num(logs - np.nanmean(logs))
    shared = seen @ seen.T
    with np.errstate(divide="ignore", invalid="ignore"):
        means = values @ seen.T / shared
        variances = values**2 @ seen.T / shared - means**2
        correlations = (values @ values.T / shared - means * means.T) / np.sqrt(variances * variances.T)
    is_defined = (shared >= _FEWEST_SHARED) & (np.minimum(variances, variances.T) > 1e-10)
    return np.where(is_defined, correlations.clip(-1, 1).round(_DECIMALS), np.nan), shared.astype(np.int64)


def principal_components(logs: Floats) -> tuple[Floats, Floats]:
    """The runs' scores on each component, and each component's share of the variance. There may be none.

    It uses the species that at least half of the runs have. Each species' mean and each run's median offset are
    removed, and a missing value counts as the species' mean, so it pulls a run to the centre and not to an edge.
    """
    logs = logs[:, (~np.isnan(logs)).sum(axis=0) >= max(len(logs) / 2, 2)]
    if len(logs) < 3 or logs.shape[1] < _FEWEST_SHARED:
        return np.empty((len(logs), 0)), np.empty(0)
    for _ in range(3):
        logs = logs - np.nanmean(logs, axis=0)
        logs = logs - np.array([[np.median(run[~np.isnan(run)])] if np.isfinite(run).any() else [0.0] for run in logs])
    centred = np.nan_to_num(logs - np.nanmean(logs, axis=0))
    variances, directions = np.linalg.eigh(centred @ centred.T)
    kept = np.flatnonzero(variances > 1e-9 * max(variances[-1], 1.0))[::-1][:_MOST_COMPONENTS]
    scores = (directions[:, kept] * np.sqrt(variances[kept])).round(_DECIMALS)
    scores *= np.sign(scores[np.abs(scores).argmax(axis=0), np.arange(len(kept))])  # the sign is otherwise arbitrary
    return scores, (variances[kept] / variances.sum()).round(_DECIMALS)


def share_between_groups(values: Floats, labels: list[str]) -> float:
    """The share of the values' variance that lies between the groups, adjusted for their number as R² is."""
    _, group = np.unique(labels, return_inverse=True)
    sizes = np.bincount(group)
    if len(sizes) in (1, len(values)) or not values.var():
        return 0.0
    within = ((values - (np.bincount(group, values) / sizes)[group]) ** 2).sum() / (len(values) - len(sizes))
    return max(0.0, float(1 - within / values.var(ddof=1)))
