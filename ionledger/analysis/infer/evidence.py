"""Puts the scores of different runs and engines on one scale: the log-odds that a match is right."""

import numpy as np

from ionledger.analysis.kernel import Flags, Floats

_RIDGE = 0.02  # keeps the slope finite where targets and decoys do not overlap
_FEW_DECOYS = 10


def log_odds(score: Floats, is_decoy: Flags) -> Floats:
    """A rising straight line in the score, fitted to the decoys by maximum likelihood.

    A wrong match is a decoy half the time, so P(decoy) = 1/2 * 1 / (1 + exp(line)). Ranking by each run's q-values
    instead would cheat: a decoy counts against its own q-value, and the wrong target beside it does not.
    """
    reference = score[is_decoy] if is_decoy.sum() >= _FEW_DECOYS else score
    terms = np.column_stack([np.ones(len(score)), (score - np.median(reference)) / (reference.std() or 1.0)])
    start = line = np.array([0.0, 1.0])
    for _ in range(100):
        right = 1 / (1 + np.exp(-np.clip(terms @ line, -30, 30)))
        decoy_share = (1 - right) / 2
        gradient = terms.T @ ((decoy_share - is_decoy) * right / (1 - decoy_share)) - _RIDGE * (line - start)
        information = (terms.T * (decoy_share * right**2 / (1 - decoy_share))) @ terms + _RIDGE * np.eye(2)
        step = np.linalg.solve(information, gradient)
        line = line + step / max(1.0, float(np.abs(step).max()))
        if np.abs(step).max() < 1e-8:
            break
    return np.asarray(line[0] + max(line[1], 0.01) * terms[:, 1])
