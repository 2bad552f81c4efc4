"""Fits a network by gradient descent. scikit-learn's networks cannot share weights between alternatives."""

from dataclasses import dataclass

import numpy as np

from ionledger.analysis.cterm.network import Network, softmax
from ionledger.analysis.kernel import Floats32, Ints

_LEARNING_RATE = 0.02
_BATCH_ROWS = 1024


@dataclass(frozen=True)
class Schedule:
    units: int
    steps: int
    weight_decay: float


def fit_network(features: Floats32, chosen: Ints, schedule: Schedule, random: np.random.Generator) -> Network:
    """Maximises the likelihood of the `chosen` alternatives, by Adam, with features by case and alternative.

    The choice is a softmax of the scores. With a single alternative, `chosen` is 0 or 1 and the score is log odds.
    """
    hidden = random.normal(0, features.shape[2] ** -0.5, (features.shape[2] + 1, schedule.units)).astype(np.float32)
    network = Network(hidden, random.normal(0, 0.1, schedule.units + 1).astype(np.float32))
    weights = (network.hidden, network.output)
    means, squares = [np.zeros_like(each) for each in weights], [np.zeros_like(each) for each in weights]
    for step in range(1, schedule.steps + 1):
        batch = random.integers(len(features), size=_BATCH_ROWS // features.shape[1])
        rate = _LEARNING_RATE * (1 - step / schedule.steps) * np.sqrt(1 - 0.99**step) / (1 - 0.9**step)
        gradients = loss_gradients(network, features[batch], chosen[batch])
        for weight, gradient, mean, square in zip(weights, gradients, means, squares, strict=True):
            gradient[:-1] += schedule.weight_decay * weight[:-1]
            mean += 0.1 * (gradient - mean)
            square += 0.01 * (gradient**2 - square)
            weight -= np.float32(rate) * mean / (np.sqrt(square) + 1e-7)
    return network


def loss_gradients(network: Network, features: Floats32, chosen: Ints) -> tuple[Floats32, Floats32]:
    """The gradients of the mean negative log likelihood, for `hidden` and `output`."""
    rows = features.reshape(-1, features.shape[2])
    units = np.maximum(rows @ network.hidden[:-1] + network.hidden[-1], 0)
    scores = (units @ network.output[:-1] + network.output[-1]).reshape(features.shape[:2])
    if features.shape[1] == 1:
        excess = (1 + np.tanh(scores / 2)) / 2 - chosen[:, None]
    else:
        excess = softmax(scores)
        excess[np.arange(len(chosen)), chosen] -= 1
    by_row = (excess.ravel() / len(chosen)).astype(np.float32)
    by_unit = by_row[:, None] * network.output[:-1] * (units > 0)
    return np.vstack([rows.T @ by_unit, by_unit.sum(axis=0)]), np.append(by_row @ units, by_row.sum())
