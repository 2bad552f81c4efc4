"""Ion competition: how near each background species elutes to a spiked one, and whether it suffers for it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from scipy import ndimage, stats

from ionledger.analysis.compare.catalog import CONFIDENT
from ionledger.analysis.compare.groups import Groups
from ionledger.analysis.compare.quantities import ratio
from ionledger.analysis.kernel import Flags, Floats, Ints
from ionledger.schema.store import Store

_FEWEST_SPECIES = 20
_COMPETITION_P = 0.01


@dataclass(frozen=True)
class Features:
    """The features of one group's runs, in the order of the runs."""

    n_species: int
    species: Ints  # the place among the background species; -1 for a spiked one
    run: Ints
    apex_seconds: Floats
    sigma_seconds: Floats
    abundance: Floats

    @property
    def is_spiked(self) -> Flags:
        is_spiked: Flags = self.species < 0
        return is_spiked

    @property
    def extents(self) -> Floats:
        """Two rows: from 2 sigma before each apex, to 2 sigma after it."""
        extents: Floats = self.apex_seconds + np.array([[-2], [2]]) * self.sigma_seconds
        return extents

    def distances(self, combine: str) -> Floats:
        """Equation 4: each species' gap to the nearest spiked feature, over the runs that give one."""
        extents, gap = self.extents, np.full(len(self.run), np.nan)
        for background, spiked in self._by_run():
            gap[background] = gaps(extents[:, background], extents[:, spiked])
        if combine == "mean":
            return self.species_means(gap)
        largest = np.full(self.n_species, np.nan)
        np.fmax.at(largest, self.species[~self.is_spiked], gap[~self.is_spiked])
        return largest

    def spiked_currents(self) -> Floats:
        """For each species, the mean ion current of the spiked features whose extents cover its apex."""
        extents, current = self.extents, np.full(len(self.run), np.nan)
        for background, spiked in self._by_run():
            heights = self.abundance[spiked] / self.sigma_seconds[spiked]
            current[background] = _covering(self.apex_seconds[background], extents[:, spiked], heights)
        return self.species_means(current)

    def species_means(self, values: Floats) -> Floats:
        known = ~self.is_spiked & ~np.isnan(values)
        n_runs = np.bincount(self.species[known], minlength=self.n_species)
        return np.bincount(self.species[known], values[known], self.n_species) / np.where(n_runs, n_runs, np.nan)

    def _by_run(self) -> list[tuple[Ints, Ints]]:
        is_spiked = self.is_spiked
        runs = np.split(np.arange(len(self.run)), np.flatnonzero(np.diff(self.run)) + 1)
        return [(rows[~is_spiked[rows]], rows[is_spiked[rows]]) for rows in runs]


def read_features(store: Store, background: pa.Array, spiked: pa.Array, runs: list[str], width: float) -> Features:
    """Every spiked feature competes for ions, however rarely it was seen and whether or not it is tested."""
    places = np.r_[np.arange(len(background)), np.full(len(spiked), -1)]
    wanted = pa.table({"species": pa.concat_arrays([background, spiked]), "place": places})
    with store.visible(wanted=wanted, group_runs=pa.table({"run": runs, "run_index": np.arange(len(runs))})):
        columns = store.arrow(
            f"""
            SELECT place, run_index, apex_seconds, if(sigma_seconds > 0, sigma_seconds, ? / 4) AS sigma, abundance
            FROM {CONFIDENT} JOIN group_runs USING (run) JOIN wanted USING (species)
            WHERE abundance > 0 AND isfinite(apex_seconds)
            ORDER BY run_index, place, apex_seconds, sigma, abundance
            """,
            [width],
        ).columns
    return Features(len(background), *(column.to_numpy() for column in columns))


def gaps(extents: Floats, spiked: Floats) -> Floats:
    """Equation 5: the time from each extent to the nearest spiked one; 0 where they overlap, NaN if there is none."""
    if not spiked.size:
        return np.full(extents.shape[1], np.nan)
    starts, ends = spiked[:, np.argsort(spiked[0])]
    n_begun = np.searchsorted(starts, extents[1], side="right")
    latest_end, next_start = np.r_[-np.inf, np.maximum.accumulate(ends)][n_begun], np.r_[starts, np.inf][n_begun]
    nearest: Floats = np.maximum(np.minimum(extents[0] - latest_end, next_start - extents[1]), 0)
    return nearest


def _covering(times: Floats, extents: Floats, heights: Floats) -> Floats:
    """At each time, the sum of the heights whose extents cover it."""
    order = np.argsort(extents.ravel(), kind="stable")
    steps = np.r_[heights, -heights][order]
    is_covered = np.cumsum(np.sign(steps)) > 0  # so that rounding leaves nothing behind in the gaps
    sums: Floats = np.r_[0, np.cumsum(steps) * is_covered][np.searchsorted(extents.ravel()[order], times)]
    return sums


def cohorts(distance: Floats) -> pa.Array:
    return pa.array(np.select([distance == 0, distance > 0], ["zero", "positive"], "missing"), pa.string())


def cohort_statistics(w: Floats, distance: Floats) -> dict[str, Any]:
    """The paper's look at the cohorts, as columns of `interference_tests`."""
    zero, positive = distance == 0, distance > 0
    result: dict[str, Any] = {"n_positive": int(positive.sum())}
    if positive.sum() > 2 and np.ptp(w[positive]) > 0 and np.ptp(distance[positive]) > 0:
        test = stats.spearmanr(w[positive], distance[positive])
        result["spearman_rho"], result["spearman_p_value"] = float(test.statistic), float(test.pvalue)
    if zero.any() and positive.any():
        result["zero_less_positive_w"] = float(w[zero].mean() - w[positive].mean())
    return result


def competition_test(values: Floats, groups: Groups, case: Features, control: Features) -> dict[str, Any]:
    """Whether background species fall where the spiked ion current rises, as columns of `interference_tests`.

    Unlike the cohorts, this uses only measured values, since a species that is often missing is more likely both to
    have a low w and to land in the zero cohort. Slow drift along the gradient is taken out, since spiked species
    crowd its middle. Neighbours in time share their fate, so they count as fewer.
    """
    change, exposure = _log_ratios(values, groups), case.spiked_currents() - control.spiked_currents()
    known = np.flatnonzero(np.isfinite(change) & np.isfinite(exposure))
    if len(known) < _FEWEST_SPECIES or np.ptp(change[known]) == 0 or np.ptp(exposure[known]) == 0:
        return {"is_competition": False}
    in_time = known[np.argsort(case.species_means(case.apex_seconds)[known], kind="stable")]
    ranks = stats.rankdata([change[in_time], exposure[in_time]], axis=1)
    local = stats.zscore(ranks - ndimage.uniform_filter1d(ranks, max(len(known) // 8, _FEWEST_SPECIES)), axis=1)
    rho = float(np.clip(local.prod(axis=0).mean(), -0.999999, 0.999999))
    df = max(_effective_size(local) - 2, 1)
    p_value = float(stats.t.cdf(rho * np.sqrt(df / (1 - rho**2)), df))
    return {
        "drift_rho": float(np.corrcoef(ranks[0], np.arange(len(known)))[0, 1]),
        "competition_rho": rho,
        "competition_p_value": p_value,
        "is_competition": p_value < _COMPETITION_P,
    }


def _log_ratios(values: Floats, groups: Groups) -> Floats:
    """Each row's log2 change within blocks; NaN where no block measured it in both groups."""
    is_seen = (values > 0).astype(np.float64)
    case = (groups.is_case - ratio(groups.block_sums(is_seen * groups.is_case), groups.block_sums(is_seen))) * is_seen
    information = (case**2).sum(axis=1)
    logs = np.log2(values, out=np.zeros_like(values), where=values > 0)
    changes: Floats = (case * logs).sum(axis=1) / np.where(information, information, np.nan)
    return changes


def _effective_size(series: Floats) -> float:
    """Bartlett's number of independent pairs in two standardised series: n over the sum of r1(lag) r2(lag)."""
    n = series.shape[1]
    autocorrelations = np.fft.irfft(np.abs(np.fft.rfft(series, 2 * n)) ** 2)[:, 1 : n // 4] / n
    return float(n / max(1 + 2 * autocorrelations.prod(axis=0).sum(), 1))
