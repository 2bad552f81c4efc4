"""The two of the paper's learners that scikit-learn lacks: CN2 rules and ReliefF."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ionledger.analysis.kernel import Flags, Floats

_BEAM = 5
_LONGEST_RULE = 4
_FEWEST_COVERED = 10
_NEIGHBOURS = 5


@dataclass(frozen=True)
class _Rule:
    quality: float
    conditions: tuple[int, ...]


def cn2_probabilities(shares: Floats, is_yes: Flags, unseen: Floats) -> Floats:
    """Learns an ordered list of rules (Clark and Niblett 1989), and gives the probability of yes for `unseen`."""
    cuts = np.quantile(shares, np.linspace(0.1, 0.9, 9), axis=0)
    holds, holds_unseen = (_conditions(each, cuts) for each in (shares, unseen))
    probability, is_open = np.zeros(len(unseen)), np.ones(len(unseen), bool)
    while True:
        conditions = list(_best_rule(holds, is_yes).conditions)
        covered, covered_unseen = holds[:, conditions].all(axis=1), holds_unseen[:, conditions].all(axis=1)
        probability[is_open & covered_unseen] = (is_yes[covered].sum() + 1) / (covered.sum() + 2)
        if not conditions:  # the default rule, which covers all that is left
            return probability
        holds, is_yes, is_open = holds[~covered], is_yes[~covered], is_open & ~covered_unseen


def _conditions(shares: Floats, cuts: Floats) -> Flags:
    is_low = (shares[:, None, :] <= cuts).reshape(len(shares), -1)
    return np.hstack([is_low, ~is_low])


def _best_rule(holds: Flags, is_yes: Flags) -> _Rule:
    """Beam search for the conjunction with the best Laplace accuracy."""
    best = _Rule((max(is_yes.sum(), (~is_yes).sum()) + 1) / (len(is_yes) + 2), ())
    beam = [best]
    for _ in range(_LONGEST_RULE):
        longer = []
        for rule in beam:
            rows = holds[:, list(rule.conditions)].all(axis=1)
            cases, hits = holds[rows].sum(axis=0), holds[rows & is_yes].sum(axis=0)
            quality = (np.maximum(hits, cases - hits) + 1) / (cases + 2)
            narrowing = np.flatnonzero((cases >= _FEWEST_COVERED) & (cases < rows.sum()))
            chosen = narrowing[np.argsort(-quality[narrowing], kind="stable")[:_BEAM]]
            longer += [_Rule(quality[each], (*rule.conditions, each)) for each in chosen]
        beam = sorted(longer, key=lambda rule: -rule.quality)[:_BEAM]
        best = max([best, *beam], key=lambda rule: rule.quality)
    return best


def relieff(shares: Floats, is_yes: Flags) -> Floats:
    """By loss, how much more it differs from a case's nearest of the other class than from those of its own."""
    scaled = shares / np.where(np.ptp(shares, axis=0) > 0, np.ptp(shares, axis=0), 1)
    weights = np.zeros(shares.shape[1])
    for own, others in ((scaled[is_yes], scaled[~is_yes]), (scaled[~is_yes], scaled[is_yes])):
        hits = own[KDTree(own).query(own, _NEIGHBOURS + 1, p=1)[1][:, 1:]]
        misses = others[KDTree(others).query(own, _NEIGHBOURS, p=1)[1]]
        weights += (np.abs(misses - own[:, None]) - np.abs(hits - own[:, None])).mean(axis=1).sum(axis=0)
    return weights / len(shares)
