"""False discovery rates from target-decoy competition."""

import numpy as np

from ionledger.analysis.kernel import Flags, Floats


def target_decoy_q_values(score: Floats, is_decoy: Flags) -> Floats:
    """Each item's q-value: the least (decoys + 1) / targets among the score thresholds that accept it.

    Higher scores are better. Equal scores are accepted together, so the order of the input does not matter.
    """
    order = np.argsort(-score, kind="stable")
    descending = -score[order]
    last_of_tie = np.searchsorted(descending, descending, side="right") - 1
    decoys, targets = np.cumsum(is_decoy[order]), np.cumsum(~is_decoy[order])
    rate = ((decoys + 1) / np.maximum(targets, 1))[last_of_tie]
    q_values = np.empty(len(score))
    q_values[order] = np.minimum(np.minimum.accumulate(rate[::-1])[::-1], 1.0)
    return q_values
