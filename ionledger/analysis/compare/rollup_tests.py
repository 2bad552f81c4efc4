"""The tests of Milac et al.: tau is the mean of a protein's element statistics, and relabeling gives its p-value."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.stats import rankdata

from ionledger.analysis.compare.groups import Groups, Labelings
from ionledger.analysis.compare.quantities import Elements
from ionledger.analysis.kernel import Floats

_TIE = 1e-9  # statistics that differ by rounding alone are equally extreme
_CELLS = 250_000  # the size of the temporary matrices of elements by labelings
_LEAST_VARIANCE = 1e-4  # keeps t finite where all values within each group are equal


@dataclass(frozen=True)
class Tests:
    """One statistic and p-value per protein, NaN where it is untested."""

    statistic: Floats
    p_value: Floats
    labelings: Labelings | None = None


def rank_scores(values: Floats, groups: Groups) -> Floats:
    """Ranks within blocks, centred and scaled so that their sum over the case samples is w.

    With one block this is equation 3: w = 2 (W - (W_max + W_min) / 2) / (W_max - W_min). Missing values, being 0,
    rank lowest and tie.
    """
    scores, pairs = np.zeros_like(values), 0
    for samples in groups.blocks:
        n_case = int(groups.is_case[samples].sum())
        # Single precision, so that rounding in sums and scale factors cannot break a tie.
        scores[:, samples] = rankdata(values[:, samples].astype(np.float32), axis=1) - (len(samples) + 1) / 2
        pairs += n_case * (len(samples) - n_case)
    return scores * (2 / pairs)


def case_sums(scores: Floats, groups: Groups) -> Floats:
    sums: Floats = np.round(scores[:, groups.is_case].sum(axis=1), 12)
    return sums + 0.0  # turns -0.0 into 0.0


def wilcoxon(elements: Elements, scores: Floats, groups: Groups, labelings: Labelings) -> Tests:
    """Each protein against its own null. tau is linear in the labels, so ranks are averaged once, not per labeling."""
    mean_scores = elements.protein_means(scores)
    tau = case_sums(mean_scores, groups)
    return Tests(tau, _own_p_values(tau, lambda is_case: mean_scores @ is_case, labelings, len(tau)), labelings)


def wilcoxon_pooled(elements: Elements, groups: Groups, labelings: Labelings, fewest: int) -> Tests:
    """One null for all proteins with equally many elements.

    A null with under `fewest` draws is topped up from the proteins with the next fewer elements. Their tau varies
    more, so this errs on the safe side.
    """
    mean_scores, sizes = elements.protein_means(rank_scores(elements.values, groups)), elements.per_protein
    tau, p_values = case_sums(mean_scores, groups), np.full(len(sizes), np.nan)
    ascending = np.sort(sizes[sizes > 0])
    n_needed = -(-fewest // len(labelings))
    for size in np.unique(ascending):
        smallest = ascending[max(np.searchsorted(ascending, size, side="right") - n_needed, 0)]
        pool, tested = mean_scores[(sizes >= smallest) & (sizes <= size)], sizes == size
        n_smaller = sum(
            np.searchsorted(np.sort(np.abs(pool @ is_case), axis=None), np.abs(tau[tested]) - _TIE)
            for is_case in _in_batches(labelings, len(pool))
        )
        p_values[tested] = 1 - n_smaller / (len(pool) * len(labelings))
    return Tests(tau, p_values, labelings)


def t_test(elements: Elements, groups: Groups, labelings: Labelings) -> Tests:
    """tau as the mean of Student's t, on the log abundances that were measured or on all counts."""
    if elements.measure == "abundance":
        has_value = elements.values > 0
        values = np.log2(elements.values, out=np.zeros_like(elements.values), where=has_value)
    else:
        has_value, values = np.ones(elements.values.shape, dtype=np.bool_), elements.values
    student = _StudentT(values, has_value.astype(np.float64))

    def tau_of(is_case: Floats) -> Floats:
        return elements.protein_means(student.t(is_case))

    tau = np.round(tau_of(groups.is_case[:, None].astype(np.float64))[:, 0], 10) + 0.0
    in_both = has_value[:, groups.is_case].any(axis=1) & has_value[:, ~groups.is_case].any(axis=1)
    has_t = in_both & (has_value.sum(axis=1) > 2)
    tau[np.bincount(elements.protein, has_t, elements.n_proteins) == 0] = np.nan
    return Tests(tau, _own_p_values(tau, tau_of, labelings, len(values)), labelings)


class _StudentT:
    """The pooled-variance t of every element under many labelings; 0 where a group has no value."""

    def __init__(self, values: Floats, has_value: Floats) -> None:
        self.has_value, self.n = has_value, has_value.sum(axis=1, keepdims=True)
        self.centred = (values - values.sum(axis=1, keepdims=True) / np.maximum(self.n, 1)) * has_value
        self.centred *= self.n > 2
        self.squares = (self.centred**2).sum(axis=1, keepdims=True)

    def t(self, is_case: Floats) -> Floats:
        n_case = self.has_value @ is_case
        balance = n_case * (self.n - n_case)
        effect = (self.centred @ is_case) * np.sqrt(self.n / np.where(balance, balance, np.inf))
        variance = (self.squares - effect**2) / np.maximum(self.n - 2, 1)
        t: Floats = effect / np.sqrt(np.maximum(variance, _LEAST_VARIANCE))
        return t


def _own_p_values(tau: Floats, tau_of: Callable[[Floats], Floats], labelings: Labelings, n_rows: int) -> Floats:
    threshold = np.abs(tau)[:, None] - _TIE
    n_extreme = sum((np.abs(tau_of(is_case)) >= threshold).sum(axis=1) for is_case in _in_batches(labelings, n_rows))
    return np.where(np.isnan(tau), np.nan, n_extreme / len(labelings))


def _in_batches(labelings: Labelings, n_rows: int) -> list[Floats]:
    # Each batch reads all the data once, so with many samples it must not be too narrow.
    width = max(_CELLS // max(n_rows, 1), min(len(labelings.is_case) // 4, 64), 8)
    return [labelings.is_case[:, start : start + width] for start in range(0, len(labelings), width)]
