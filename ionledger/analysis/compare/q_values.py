"""Storey's q-values, as R's package qvalue computes them by default."""

from functools import cache

import numpy as np
from scipy.optimize import brentq
from scipy.stats import false_discovery_control

from ionledger.analysis.kernel import Floats

_LAMBDAS = np.arange(1, 20) / 20
_SPLINE_DF = 3
_FEWEST_FOR_PI0 = 200  # with fewer, under ten p-values are expected above the last lambda


def storey_q_values(p_values: Floats) -> tuple[Floats, float]:
    """The q-values, pi0 times Benjamini and Hochberg's, and pi0. NaN stays NaN and does not count."""
    is_tested = ~np.isnan(p_values)
    q_values, pi0 = p_values.copy(), estimate_pi0(p_values[is_tested])
    if is_tested.any():
        q_values[is_tested] = pi0 * false_discovery_control(p_values[is_tested])
    return q_values, pi0


def estimate_pi0(p_values: Floats) -> float:
    """The share of true nulls: #{p >= lambda} / (m (1 - lambda)), smoothed over lambda and read at 0.95.

    That reading rests on the largest p-values. If they are too few to trust, or missing altogether, it is 1.
    """
    if len(p_values) < _FEWEST_FOR_PI0 or p_values.max() < _LAMBDAS[-1]:
        return 1.0
    estimates = (p_values >= _LAMBDAS[:, None]).mean(axis=1) / (1 - _LAMBDAS)
    smoothed, at_half = float(_spline_weights() @ estimates), float(estimates[_LAMBDAS == 0.5][0])
    return min(smoothed if smoothed > at_half / 2 else at_half, 1.0)


@cache
def _spline_weights() -> Floats:
    """The last row of the hat matrix of a cubic smoothing spline on evenly spaced points (Reinsch's form)."""
    n = len(_LAMBDAS)
    differences = np.diff(np.eye(n), 2, axis=0)
    band = (4 * np.eye(n - 2) + np.eye(n - 2, k=1) + np.eye(n - 2, k=-1)) / 6
    roughness = differences.T @ np.linalg.solve(band, differences)

    def hat(penalty: float) -> Floats:
        return np.linalg.inv(np.eye(n) + penalty * roughness).astype(np.float64)

    weights: Floats = hat(brentq(lambda penalty: np.trace(hat(penalty)) - _SPLINE_DF, 1e-3, 1e6))[-1]
    return weights
