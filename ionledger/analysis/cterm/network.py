"""A small neural network with one hidden layer, which scores the alternatives of a choice."""

from dataclasses import dataclass

import numpy as np

from ionledger.analysis.kernel import Floats, Floats32, kernel


@dataclass(frozen=True)
class Network:
    hidden: Floats32  # by feature and unit; the last row holds the biases
    output: Floats32  # by unit; the last is the bias

    def scores(self, features: Floats32) -> Floats:
        """One for each row of features."""
        rows = np.ascontiguousarray(features.reshape(-1, features.shape[-1]))
        return _scores(rows, self.hidden, self.output).reshape(features.shape[:-1])


@kernel
def _scores(rows: Floats32, hidden: Floats32, output: Floats32) -> Floats:
    # Not a matrix product: most features are 0, and a row's score must not depend on its neighbours or on threads.
    scores, units = np.zeros(len(rows)), np.zeros(hidden.shape[1], np.float32)
    for row in range(len(rows)):
        for unit in range(len(units)):
            units[unit] = hidden[-1, unit]
        for feature in range(rows.shape[1]):
            value = rows[row, feature]
            if value != 0:
                for unit in range(len(units)):
                    units[unit] += value * hidden[feature, unit]
        total = output[-1]
        for unit in range(len(units)):
            total += max(units[unit], np.float32(0)) * output[unit]
        scores[row] = total
    return scores


def softmax(scores: Floats) -> Floats:
    weights = np.exp(scores - scores.max(axis=-1, keepdims=True))
    shares: Floats = weights / weights.sum(axis=-1, keepdims=True)
    return shares
