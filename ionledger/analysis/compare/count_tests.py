"""Moderated score tests on things counted: a protein's spectra, or how many of its species each sample detected."""

from typing import NamedTuple

import numpy as np
from scipy import special

from ionledger.analysis.compare.groups import Groups
from ionledger.analysis.compare.quantities import Elements, ratio
from ionledger.analysis.compare.shrinkage import z_scores
from ionledger.analysis.kernel import Flags, Floats, Ints

_PRIOR_DF = 10  # how many samples' worth of trust the typical dispersion gets
_PROTEINS_PER_BIN = 100
_RASCH_ROUNDS = 20


class Counts(NamedTuple):
    """Proteins by samples: what was counted less what no change would give, and that count's cumulants."""

    excess: Floats
    variance: Floats
    third_cumulant: Floats


class CountTest(NamedTuple):
    z: Floats  # NaN where there is nothing to compare
    information: Floats  # the inverse variance of the change, in natural log units of the rate or the odds
    dispersion: Floats
    df: Floats
    residuals: Floats  # standardised, by sample


def spectral_counts(counts: Floats, groups: Groups, depth: Floats) -> Counts:
    """Poisson counts about each block's rate times each sample's depth."""
    mean = groups.block_sums(counts) * depth / groups.block_sums(depth[None, :])
    return Counts(counts - mean, mean, mean)


def detections(species: Elements, groups: Groups, depths_differ: bool) -> Counts:
    """How many species were detected, given how often each is in the block and how deep each sample goes."""
    counts = Counts(*np.zeros((3, species.n_proteins, len(groups.is_case))))
    for samples in groups.blocks:
        is_seen, size = species.values[:, samples] > 0, len(samples)
        times_seen = is_seen.sum(axis=1)
        varies = (times_seen > 0) & (times_seen < size)
        if not varies.any():
            continue
        is_seen, times_seen, protein = is_seen[varies], times_seen[varies], species.protein[varies]
        chance = _detection_chances(is_seen, times_seen, depths_differ)
        tally = np.bincount(protein * (size - 1) + times_seen - 1, minlength=species.n_proteins * (size - 1))
        tally = tally.reshape(species.n_proteins, size - 1)
        observed = np.column_stack([np.bincount(protein, sample, species.n_proteins) for sample in is_seen.T])
        variance = chance * (1 - chance) * size / (size - 1)  # hypergeometric, as the times seen are given
        counts.excess[:, samples] = observed - np.einsum("pk,ks->ps", tally, chance)
        counts.variance[:, samples] = np.einsum("pk,ks->ps", tally, variance)
        counts.third_cumulant[:, samples] = np.einsum("pk,ks->ps", tally, variance * (1 - 2 * chance))
    return counts


def _detection_chances(is_seen: Flags, times_seen: Ints, depths_differ: bool) -> Floats:
    """Rasch's model, logit(chance) = species + sample: one row for the species seen once, one for twice, and so on."""
    size = is_seen.shape[1]
    times, n_species, n_detected = np.arange(1, size), np.bincount(times_seen, minlength=size)[1:], is_seen.sum(axis=0)
    ease, depth = special.logit(times / size), np.zeros(size)
    for _ in range(_RASCH_ROUNDS if depths_differ else 0):
        chance = special.expit(ease[:, None] + depth)
        # The slight pull towards 0 keeps a depth finite when a sample detects all the species or none.
        slope = n_detected - (n_species[:, None] * chance).sum(axis=0) - depth
        depth += np.clip(slope / ((n_species[:, None] * chance * (1 - chance)).sum(axis=0) + 1), -1, 1)
        chance = special.expit(ease[:, None] + depth)
        ease += np.clip((times - chance.sum(axis=1)) / (chance * (1 - chance)).sum(axis=1), -1, 1)
    chances: Floats = special.expit(ease[:, None] + depth)
    return chances


def score_test(counts: Counts, groups: Groups, least_dispersion: float = 1.0) -> CountTest:
    """The lesser of two z-scores: by the counting noise alone, and by the samples' own scatter, moderated.

    The counting noise is taken to be lower, down to `least_dispersion`, if the study as a whole shows that it is.
    """
    variance = counts.variance
    case = groups.is_case - ratio(groups.block_sums(variance * groups.is_case), groups.block_sums(variance))
    information = (variance * case**2).sum(axis=1).round(12)
    score = (counts.excess * case).sum(axis=1).round(12)
    residuals = ratio(counts.excess - variance * case * ratio(score, information)[:, None], np.sqrt(variance))
    df = np.maximum(((variance > 0) * (1 - 1 / groups.block_sizes)).sum(axis=1) - 1, 0).round(9)

    squares = (residuals**2).sum(axis=1)
    typical = _typical_dispersion(squares, df, information)
    dispersion = (squares + _PRIOR_DF * typical) / (df + _PRIOR_DF)
    skewness = ratio((counts.third_cumulant * case**3).sum(axis=1), information**1.5)
    z = ratio(score, np.sqrt(information))
    floor = np.clip(typical, least_dispersion, 1)
    by_counting = _allow_for_skew(z / np.sqrt(floor), skewness)
    by_scatter = z_scores(_allow_for_skew(z / np.sqrt(dispersion), skewness * np.sqrt(dispersion)), df + _PRIOR_DF)
    z = np.where(information > 0, np.sign(z) * np.minimum(np.abs(by_counting), np.abs(by_scatter)), np.nan)
    dispersion = np.maximum(dispersion, floor)
    return CountTest(z, information / dispersion, dispersion, df + _PRIOR_DF, residuals)


def _typical_dispersion(squares: Floats, df: Floats, information: Floats) -> Floats:
    """That of the proteins with about as much information: the more is counted, the more biology shows."""
    known = np.flatnonzero((df > 0) & (information > 0))
    if not len(known):
        return np.ones(len(df))
    edges = np.quantile(information[known], np.linspace(0, 1, min(len(known) // _PROTEINS_PER_BIN, 10) + 1)[1:-1])
    in_bin = np.searchsorted(edges, information)
    pooled = [np.bincount(in_bin[known], each[known], len(edges) + 1) + _PRIOR_DF for each in (squares, df)]
    return (pooled[0] / pooled[1])[in_bin]


def _allow_for_skew(z: Floats, skewness: Floats) -> Floats:
    """With unequal groups a few counts in the small one are less rare than z says.

    On the side of the long tail, this gives the signed root deviance of the Poisson count that is as skewed.
    """
    lean = np.maximum(z * skewness, 1e-4)
    corrected = z * np.sqrt(2 * ((1 + lean) * np.log1p(lean) - lean)) / lean
    return np.where(lean > 1e-4, corrected, z)
