"""Empirical Bayes shrinkage of variances (Smyth 2004). With equal degrees of freedom it is limma's squeezeVar."""

from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.optimize import brentq

from ionledger.analysis.kernel import Floats

LEAST_DF = 0.45  # below this a variance is rounding error, or rests on a sliver of one value
_FEWEST_FOR_TREND = 30
_TYPICAL_SPREAD = 0.3  # of true log variances; it only weights the fit, by how well each variance is known


class Shrunk(NamedTuple):
    """Variances with their degrees of freedom, and the prior that they were pulled towards."""

    variance: Floats
    df: Floats
    prior_variance: Floats
    prior_df: float


def shrink_variances(
    variance: Floats, df: Floats, covariate: Floats | None = None, rank: Floats | None = None
) -> Shrunk:
    """(d0 s0^2 + d s^2) / (d0 + d), where the prior s0^2 follows a smooth trend in the covariate.

    The prior is fitted by the moments of log s^2. With under three variances there is none, and nothing moves.
    Missing values make `df` a fraction of the `rank` of a sum of squares, yet its logarithm scatters by the rank.
    Going by `df` would put too much of the scatter down to chance, and trust the prior far too much in small studies.
    """
    is_known = df >= LEAST_DF
    if is_known.sum() < 3 or not (typical := np.median(variance[is_known])) > 0:
        own = np.where(is_known & (variance > 0), variance, np.nan)
        return Shrunk(own, df, np.full(len(df), np.nan), 0.0)
    half_df = (df if rank is None else np.maximum(df, rank))[is_known] / 2
    logs = np.log(np.maximum(variance[is_known], 1e-5 * typical)) - special.digamma(half_df) + np.log(half_df)
    noise = special.polygamma(1, half_df)
    weights = 1 / (noise + _TYPICAL_SPREAD)

    if covariate is None or len(logs) < _FEWEST_FOR_TREND:
        covariate = np.zeros(len(df))
    basis = _natural_spline(covariate, covariate[is_known])
    root = np.sqrt(weights)
    coefficients, _, n_fitted, _ = np.linalg.lstsq(basis[is_known] * root[:, None], logs * root)
    trend = basis @ coefficients
    excess = (logs - trend[is_known]) ** 2 * len(logs) / (len(logs) - n_fitted) - noise
    prior_df = _prior_df(float(np.average(excess, weights=weights**2)), most=float(2 * half_df.sum()))
    prior = np.exp(trend + special.digamma(prior_df / 2) - np.log(prior_df / 2))

    own_df, own = np.where(is_known, df, 0), np.where(is_known, variance, 0)
    return Shrunk((prior_df * prior + own_df * own) / (prior_df + own_df), prior_df + own_df, prior, prior_df)


def _prior_df(spread: float, most: float) -> float:
    """Solves trigamma(d0 / 2) = spread. The prior cannot be better known than all the variances together."""
    if spread <= special.polygamma(1, most / 2):
        return most
    return float(brentq(lambda df: special.polygamma(1, df / 2) - spread, 1e-6, most))


def _natural_spline(x: Floats, fitted: Floats) -> Floats:
    """A basis with knots at the ends and tertiles of the values `fitted`. It is flat beyond the ends."""
    knots = np.unique(np.quantile(fitted, [0, 1 / 3, 2 / 3, 1]).round(9))
    if len(knots) == 1:
        return np.ones((len(x), 1))
    x, knots = (np.interp(values, knots[[0, -1]], [0, 1]) for values in (np.nan_to_num(x), knots))
    cubes = [np.maximum(x - knot, 0) ** 3 / (1 - knot) for knot in knots[:-1]]
    return np.column_stack([np.ones(len(x)), x, *(cube - cubes[-1] for cube in cubes[:-1])])


def z_scores(t: Floats, df: Floats) -> Floats:
    """The normal scores with the same p-values as these t."""
    tail = np.maximum(special.stdtr(df, -np.abs(t)), np.finfo(np.float64).tiny)
    z: Floats = -np.sign(t) * special.ndtri(tail)
    return z
