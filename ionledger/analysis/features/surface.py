"""Equation 1 of Milac, Randolph and Wang (2012), and its fit by Levenberg-Marquardt.

    f(t, m) = A exp(-(t - mu)^2 / 2 sigma^2) sum_k lambda^k / k! exp(-lambda) exp(-(m - zeta_k)^2 / 2 rho^2)

Resolved isotope peaks do not touch, so a point needs only its own term of the sum. Its m/z is given as the offset from
where that isotope is expected, and `ZETA` is the offset of the whole envelope. Centroids are the same model on the
ridge of each peak: offsets of 0, with zeta and rho held.
"""

from typing import NamedTuple

import numpy as np

from ionledger.analysis.kernel import Floats, Ints, kernel

# The columns of a table of parameters.
AMPLITUDE, MU, SIGMA, LAMBDA, ZETA, RHO = range(6)
N_PARAMETERS = 6

_MAX_STEPS = 100
_CONVERGED = 1e-9  # a step that lowers the sum of squares by less than this share is the last
_MAX_DAMPING = 1e9


class Points(NamedTuple):
    """The data of many surfaces. Those of surface `i` lie from `offsets[i]` to `offsets[i + 1]`."""

    offsets: Ints
    seconds: Floats
    isotope: Ints
    mz_offset: Floats
    intensity: Floats


def poisson_shares(poisson_mean: Floats, count: int) -> Floats:
    """For each mean, the shares of the first `count` isotopes."""
    ratios = np.column_stack([np.exp(-poisson_mean), poisson_mean[:, None] / np.arange(1, count)])
    return np.cumprod(ratios, axis=1)


def fit_surfaces(points: Points, start: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Each surface's least-squares parameters within their bounds, and its R squared. Equal bounds hold a parameter."""
    parameters, squares = np.clip(start, lower, upper), np.zeros(len(start))
    _levenberg_marquardt(points, parameters, lower, upper, squares, np.zeros((4, N_PARAMETERS, N_PARAMETERS + 1)))
    counts = np.diff(points.offsets)
    surface = np.repeat(np.arange(len(start)), counts)
    mean = np.bincount(surface, points.intensity, len(start)) / np.maximum(counts, 1)
    total = np.bincount(surface, (points.intensity - mean[surface]) ** 2, len(start))
    return parameters, np.where(total > 0, 1 - squares / np.where(total > 0, total, 1), 0.0)


@kernel
def _levenberg_marquardt(
    points: Points, parameters: Floats, lower: Floats, upper: Floats, squares: Floats, work: Floats
) -> None:
    """Improves `parameters` in place. The caller lends the `work` space: allocating here would slow compilation."""
    for surface in range(len(parameters)):
        best, trial, derivatives = parameters[surface], work[0, 0], work[0, 1]
        system, trial_system, damped = work[1], work[2], work[3]
        squares[surface] = _normal_equations(points, surface, best, derivatives, system)
        damping = 1e-2
        for _ in range(_MAX_STEPS):
            _damp(system, damping, best, lower[surface], upper[surface], damped)
            _eliminate(damped)
            for i in range(N_PARAMETERS):
                trial[i] = min(max(best[i] + damped[i, -1] / damped[i, i], lower[surface, i]), upper[surface, i])
            trial_squares = _normal_equations(points, surface, trial, derivatives, trial_system)
            gain = squares[surface] - trial_squares
            if gain >= 0:
                for i in range(N_PARAMETERS):
                    best[i] = trial[i]
                system, trial_system, squares[surface] = trial_system, system, trial_squares
            damping *= 0.2 if gain >= 0 else 10.0
            if 0 <= gain <= _CONVERGED * trial_squares or damping > _MAX_DAMPING:
                break


@kernel
def _normal_equations(points: Points, surface: int, at: Floats, derivatives: Floats, system: Floats) -> float:
    """Fills the upper triangle of `system` with J'J and its last column with J'r, and returns r'r."""
    for i in range(N_PARAMETERS):
        for j in range(N_PARAMETERS + 1):
            system[i, j] = 0.0
    squares = 0.0
    for point in range(points.offsets[surface], points.offsets[surface + 1]):
        in_time = (points.seconds[point] - at[MU]) / at[SIGMA]
        in_mz = (points.mz_offset[point] - at[ZETA]) / at[RHO]
        shape = np.exp(-0.5 * (in_time * in_time + in_mz * in_mz) - at[LAMBDA])
        for k in range(points.isotope[point]):
            shape *= at[LAMBDA] / (k + 1)
        value = at[AMPLITUDE] * shape
        residual = points.intensity[point] - value
        derivatives[AMPLITUDE] = shape
        derivatives[MU] = value * in_time / at[SIGMA]
        derivatives[SIGMA] = derivatives[MU] * in_time
        derivatives[LAMBDA] = value * (points.isotope[point] / at[LAMBDA] - 1)
        derivatives[ZETA] = value * in_mz / at[RHO]
        derivatives[RHO] = derivatives[ZETA] * in_mz
        for i in range(N_PARAMETERS):
            for j in range(i, N_PARAMETERS):
                system[i, j] += derivatives[i] * derivatives[j]
            system[i, N_PARAMETERS] += derivatives[i] * residual
        squares += residual * residual
    return squares


@kernel
def _damp(system: Floats, damping: float, at: Floats, lower: Floats, upper: Floats, damped: Floats) -> None:
    """Marquardt's scaled damping. A parameter that presses against its bound gets the equation 'step = 0'."""
    for i in range(N_PARAMETERS):
        slope = system[i, N_PARAMETERS]
        is_free = system[i, i] > 0 and (at[i] < upper[i] if slope > 0 else at[i] > lower[i])
        for j in range(N_PARAMETERS + 1):
            damped[i, j] = system[min(i, j), max(i, j)] if is_free else 0.0
        damped[i, i] = system[i, i] * (1 + damping) if is_free else 1.0


@kernel
def _eliminate(system: Floats) -> None:
    """Gauss-Jordan elimination. The free parameters' block is positive definite, so it needs no pivoting."""
    for pivot in range(N_PARAMETERS):
        for row in range(N_PARAMETERS):
            if row != pivot:
                factor = system[row, pivot] / system[pivot, pivot]
                for column in range(pivot, N_PARAMETERS + 1):
                    system[row, column] -= factor * system[pivot, column]
