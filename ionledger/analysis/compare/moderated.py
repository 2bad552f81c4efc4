"""The default test: a moderated t on a protein's abundances, joined with a test of what was not detected.

The sample is the unit of replication. Many species make a protein's level in a sample better known, but they
never stand in for more samples.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from ionledger.analysis.compare.count_tests import CountTest, detections, score_test, spectral_counts
from ionledger.analysis.compare.groups import Groups
from ionledger.analysis.compare.quantities import Elements, ratio
from ionledger.analysis.compare.shrinkage import LEAST_DF, shrink_variances, z_scores
from ionledger.analysis.compare.species_model import ProteinFits, fit_proteins
from ionledger.analysis.kernel import Floats

_LOG_ODDS_PER_DOUBLING = 1.0  # what a doubling does to a species' odds of detection; it only weights the two tests
_DISCORD_PRIOR_DF = 4
_DISCORD_FACTOR = 2.0  # robust weights hide part of the discord, and species share part of what causes it
_CORRELATION_PRIOR_DF = 10
_FEWEST_TO_CENTRE = 100
_LEAST_COUNT_DISPERSION = 0.25  # dynamic exclusion makes spectral counts steadier than Poisson's


class Estimates(NamedTuple):
    """One entry per protein, NaN where it is unknown."""

    z: Floats
    log2_fold_change: Floats
    margin: Floats  # half the width of the 95% confidence interval
    offset: float = 0.0  # taken off every fold change, to centre them

    @property
    def p_value(self) -> Floats:
        p_values: Floats = 2 * special.ndtr(-np.abs(self.z))
        return p_values


class _Uncertainty(NamedTuple):
    standard_error: Floats
    df: Floats
    residuals: Floats  # standardised, by sample


def moderated_abundances(species: Elements, detected: Elements, groups: Groups, normalize: bool) -> Estimates:
    """`detected` has the same rows as `species`, with the values that count as detections."""
    fits = fit_proteins(species, groups)
    change = np.where(fits.information > 0, fits.change, np.nan)
    uncertainty = _uncertainty(fits)
    error = uncertainty.standard_error
    offset = _commonest_change(change, error) if normalize else 0.0
    z = z_scores((change - offset) / error, uncertainty.df)
    detection = score_test(detections(detected, groups, depths_differ=normalize), groups)
    margin = special.stdtrit(uncertainty.df, 0.975) * error
    return Estimates(_joined(z, uncertainty, detection), change - offset, margin, offset)


def moderated_counts(species: Elements, groups: Groups, depth: Floats) -> Estimates:
    """A quasi-Poisson score test on the protein's summed counts, and Mantel and Haenszel's rate ratio.

    It undoes the scaling and takes the depth as an exposure, since a shallow sample's scaled counts are the noisier.
    """
    counts = species.protein_sums(species.values) * depth
    test = score_test(spectral_counts(counts, groups, depth), groups, _LEAST_COUNT_DISPERSION)
    case_share = groups.block_sums((groups.is_case * depth)[None, :]) / groups.block_sums(depth[None, :])
    case = (counts * groups.is_case * (1 - case_share)).sum(axis=1)
    control = (counts * ~groups.is_case * case_share).sum(axis=1)
    product = np.where(case * control > 0, case * control, np.nan)
    variance = (counts * case_share * (1 - case_share)).sum(axis=1) / product * test.dispersion
    margin = special.stdtrit(test.df, 0.975) * np.sqrt(variance) / np.log(2)
    return Estimates(test.z, np.log2(case**2 / product), margin)


def _uncertainty(fits: ProteinFits) -> _Uncertainty:
    """The standard error of each change, from the scatter between samples and the discord between species.

    The study says how the scatter divides into noise, which averages out over species, and variation of the whole
    protein, which does not. Each protein then scales that by its own scatter, shrunk towards its peers'.
    """
    noise, variation = _variance_components(fits)
    expected = ratio(np.full_like(fits.sample_weights, noise), fits.sample_weights) + variation
    residuals = ratio(fits.sample_effects, np.sqrt(expected)) * (fits.sample_weights > 0)
    df = fits.sample_df.sum(axis=1)
    precision = ratio(fits.sample_weights.sum(axis=1), (fits.sample_weights > 0).sum(axis=1) * 1.0)
    own = ratio((residuals**2).sum(axis=1), df)
    scatter = shrink_variances(own, df, np.log(np.maximum(precision, 1e-9)), fits.sample_rank)
    information = np.where((fits.information > 0) & (df >= LEAST_DF), fits.information, np.nan)
    variance = scatter.variance * (noise / information + variation * fits.sample_gain) + _discord(fits) / information
    return _Uncertainty(np.sqrt(variance), scatter.df, residuals)


def _variance_components(fits: ProteinFits) -> tuple[float, float]:
    """The noise of a value of weight 1, and the typical variance of a whole protein from sample to sample."""
    df = fits.sample_df.sum(axis=1)
    known = df >= LEAST_DF
    if fits.noise_df.sum() < 1 or not known.any() or not fits.noise_squares.any():
        return 1.0, 0.0
    noise = float(fits.noise_squares.sum() / fits.noise_df.sum())
    squares = (fits.sample_weights * fits.sample_effects**2).sum(axis=1)[known]
    median_chi_square = special.chdtri(df[known], 0.5) / df[known]
    excess = (squares / median_chi_square - noise * df[known]) / (fits.sample_weights * fits.sample_df).sum(axis=1)[
        known
    ]
    return noise, max(float(np.median(excess)), 0.0)


def _discord(fits: ProteinFits) -> Floats:
    """How much more a protein's species disagree on the change than noise explains, for a value of weight 1.

    Digestion and ion competition can shift species in a whole group of samples, which replicates never reveal.
    True changes of proteins add nothing to this, however many there are.
    """
    if min(fits.discord_df.sum(), fits.noise_df.sum()) < 1:
        return np.zeros(len(fits.change))
    discord, noise = (
        (squares + _DISCORD_PRIOR_DF * squares.sum() / df.sum()) / (df + _DISCORD_PRIOR_DF)
        for squares, df in ((fits.discord_squares, fits.discord_df), (fits.noise_squares, fits.noise_df))
    )
    excess: Floats = _DISCORD_FACTOR * np.maximum(discord - noise, 0)
    return excess


def _commonest_change(change: Floats, error: Floats) -> float:
    """The mode nearest the median. Scaling by medians overshoots when many proteins change the same way."""
    known = np.isfinite(change) & (error > 0)
    if known.sum() < _FEWEST_TO_CENTRE:
        return 0.0
    change, error = change[known], np.maximum(error[known], np.quantile(error[known], 0.1))
    mode = float(np.median(change))
    for _ in range(30):
        mode = float(np.average(change, weights=np.exp(-0.5 * ((change - mode) / error) ** 2) / error + 1e-300))
    return mode


def _joined(z: Floats, uncertainty: _Uncertainty, detection: CountTest) -> Floats:
    """Stouffer's sum of the two z-scores, each weighted by its precision, allowing for their correlation."""
    one = np.where(np.isnan(z), 0, 1 / uncertainty.standard_error)
    other = _LOG_ODDS_PER_DOUBLING * np.sqrt(detection.information)
    correlation = _correlation(uncertainty.residuals, detection.residuals)
    spread = np.sqrt(one**2 + other**2 + 2 * correlation * one * other)
    joined: Floats = (one * np.nan_to_num(z) + other * np.nan_to_num(detection.z)) / np.where(spread, spread, np.nan)
    return joined


def _correlation(one: Floats, other: Floats) -> Floats:
    """Of each protein's residuals, shrunk to the study's: a sample rich in a protein also detects more of it."""
    sizes = np.sqrt((one**2).sum(axis=1) * (other**2).sum(axis=1)).round(9)
    own, n = ratio((one * other).sum(axis=1), sizes), ((one != 0) & (other != 0)).sum(axis=1) * (sizes > 0)
    typical = (own * n).sum() / max(n.sum(), 1)
    correlation: Floats = np.maximum((n * own + _CORRELATION_PRIOR_DF * typical) / (n + _CORRELATION_PRIOR_DF), 0)
    return correlation
