"""Combines the features of matches into one score, learned from the run's targets and decoys by cross-validation."""

import numpy as np

from ionledger.analysis.fdr import target_decoy_q_values
from ionledger.analysis.kernel import Flags, Floats, Ints

N_FOLDS = 5
MIN_CONFIDENT, MIN_DECOYS = 100, 25  # to learn from
_RIDGE = 1.0
_MAX_STEPS = 25


def folds_of(keys: Ints, seed: int) -> Ints:
    """A fold for each key. Equal keys share one, so a peptide is never scored by a model that has seen it."""
    distinct, inverse = np.unique(keys, return_inverse=True)
    return np.random.default_rng(seed).permutation(len(distinct))[inverse] % N_FOLDS


def discriminant_scores(features: Floats, is_decoy: Flags, folds: Ints) -> Floats | None:
    """The log odds that each match is right, or None if there are too few matches to learn from.

    `features` has a row per match, and the plain score in its first column. A wrong match is as likely a decoy as
    a target, and a right one is a target, so P(decoy | x) = (1 - sigmoid(w . x)) / 2. Each fold is scored with the
    w that best fits the other folds.
    """
    is_confident = ~is_decoy & (target_decoy_q_values(features[:, 0], is_decoy) <= 0.05)
    if np.count_nonzero(is_confident) < MIN_CONFIDENT or np.count_nonzero(is_decoy) < MIN_DECOYS:
        return None
    spread = features.std(axis=0)
    standard = (features - features.mean(axis=0)) / np.where(spread > 1e-9, spread, 1)
    design = np.column_stack([standard, np.ones(len(features))])
    scores = np.zeros(len(features))
    for fold in range(N_FOLDS):
        held_out = folds == fold
        scores[held_out] = design[held_out] @ _fit(design[~held_out], is_decoy[~held_out])
    # Sums differ in their last bits with the library's threads; rounding keeps the tables the same.
    scores += np.log(2)
    return scores.round(6)


def _fit(design: Floats, is_decoy: Flags) -> Floats:
    """Fisher scoring with step halving, from the plain score. The ridge spares that score and the intercept."""
    ridge = np.full(design.shape[1], _RIDGE)
    ridge[[0, -1]] = 1e-2
    weights = np.zeros(design.shape[1])
    weights[0] = 4.0
    weights[-1] = -4.0 * np.quantile(design[is_decoy, 0], 0.95) if is_decoy.any() else 0.0
    loss = _loss(design @ weights, is_decoy) + ridge @ weights**2 / 2
    for _ in range(_MAX_STEPS):
        right = 0.5 + 0.5 * np.tanh(design @ weights / 2)
        gradient = design.T @ np.where(is_decoy, -right, right * (1 - right) / (1 + right)) - ridge * weights
        information = (design.T * (right**2 * (1 - right) / (1 + right))) @ design + np.diag(ridge)
        step, previous = np.linalg.solve(information, gradient), loss
        for size in 0.5 ** np.arange(10):
            tried = weights + size * step
            if (tried_loss := _loss(design @ tried, is_decoy) + ridge @ tried**2 / 2) < loss:
                weights, loss = tried, tried_loss
                break
        if previous - loss < 0.01:
            break
    return weights


def _loss(logits: Floats, is_decoy: Flags) -> float:
    """The negative log likelihood of the labels, up to a constant."""
    return float(np.logaddexp(0, logits).sum() - np.logaddexp(0, logits[~is_decoy] + np.log(2)).sum())
