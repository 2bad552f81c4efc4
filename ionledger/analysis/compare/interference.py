"""Ion competition: how near each background species elutes to a spiked one (equations 4 and 5 of Milac et al.)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from scipy.stats import spearmanr

from ionledger.analysis.compare.catalog import CONFIDENT
from ionledger.analysis.compare.design import Run
from ionledger.analysis.compare.quantities import numbered
from ionledger.analysis.kernel import Floats
from ionledger.schema.settings.compare import CompareSettings
from ionledger.schema.store import Store


@dataclass(frozen=True)
class Distances:
    """For each tested species, over the case runs that have it; NaN if none does."""

    seconds: Floats
    apex_seconds: Floats


def gaps(start: Floats, end: Floats, spiked_start: Floats, spiked_end: Floats) -> Floats:
    """The time from each extent to the nearest spiked extent: 0 where they overlap, NaN if there is none."""
    if not len(spiked_start):
        return np.full(len(start), np.nan)
    order = np.argsort(spiked_start)
    n_begun = np.searchsorted(spiked_start[order], end, side="right")
    latest_end = np.r_[-np.inf, np.maximum.accumulate(spiked_end[order])][n_begun]
    next_start = np.r_[spiked_start[order], np.inf][n_begun]
    nearest: Floats = np.maximum(np.minimum(start - latest_end, next_start - end), 0)
    return nearest


def read_distances(
    store: Store, species: pa.Array, spiked: pa.Array, runs: list[Run], settings: CompareSettings
) -> Distances | None:
    """The distances of `species` from the features of the `spiked` ones in these runs; None if those have no times."""
    features = _read_features(store, species, spiked, runs, settings.peak_width_seconds)
    row, run, apex, sigma = (features[name].to_numpy() for name in ("row", "run_index", "apex", "sigma"))
    is_spiked = features["is_spiked"].to_numpy()
    if not is_spiked.any():
        return None
    start, end, gap = apex - 2 * sigma, apex + 2 * sigma, np.empty(len(row))
    for of_run in np.split(np.arange(len(run)), np.flatnonzero(np.diff(run)) + 1):
        spikes = of_run[is_spiked[of_run]]
        gap[of_run] = gaps(start[of_run], end[of_run], start[spikes], end[spikes])

    known = (row >= 0) & ~np.isnan(gap)
    row, gap = row[known], gap[known]
    n_runs = np.bincount(row, minlength=len(species)).astype(np.float64)
    n_runs[n_runs == 0] = np.nan
    if settings.interference_distance == "max":
        seconds = np.full(len(species), np.nan)
        np.fmax.at(seconds, row, gap)
    else:
        seconds = np.bincount(row, gap, len(species)) / n_runs
    return Distances(seconds, np.bincount(row, apex[known], len(species)) / n_runs)


def _read_features(store: Store, species: pa.Array, spiked: pa.Array, runs: list[Run], width: float) -> pa.Table:
    """Every spiked feature competes for ions, however rarely it was seen and whether or not it is tested."""
    names = [run.name for run in runs]
    with store.visible(
        tested=pa.table({"species": species, "row": np.arange(len(species))}),
        spiked=pa.table({"species": spiked, "is_spiked": np.ones(len(spiked), dtype=np.bool_)}),
        case_runs=pa.table({"run": names, "run_index": numbered(names)}),
    ):
        return store.arrow(
            f"""
            SELECT run_index, coalesce("row", -1) AS "row", coalesce(is_spiked, false) AS is_spiked,
                apex_seconds AS apex, coalesce(sigma_seconds, ? / 4) AS sigma
            FROM {CONFIDENT} JOIN case_runs USING (run)
                LEFT JOIN tested USING (species) LEFT JOIN spiked USING (species)
            WHERE abundance > 0 AND isfinite(apex_seconds)
            ORDER BY ALL
            """,
            [width],
        )


def cohorts(distance: Floats) -> pa.Array:
    return pa.array(np.select([distance == 0, distance > 0], ["zero", "positive"], "missing"), pa.string())


def spearman_test(w: Floats, distance: Floats) -> dict[str, Any]:
    """The paper's look at the cohorts, as columns of `interference_tests`."""
    zero, positive = distance == 0, distance > 0
    result: dict[str, Any] = {"n_positive": int(positive.sum())}
    if positive.sum() > 2 and np.ptp(w[positive]) > 0 and np.ptp(distance[positive]) > 0:
        result["spearman_rho"], result["spearman_p_value"] = map(float, spearmanr(w[positive], distance[positive]))
    if zero.any() and positive.any():
        result["zero_less_positive_w"] = float(w[zero].mean() - w[positive].mean())
    return result
