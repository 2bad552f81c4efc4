"""The robust fit of each protein's species: log2 abundance = species in block + change x case + sample + noise."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ionledger.analysis.compare.groups import Groups
from ionledger.analysis.compare.quantities import Elements, ratio
from ionledger.analysis.compare.shrinkage import shrink_variances
from ionledger.analysis.kernel import Floats

_HUBER = 1.345
_ROUNDS = 5
_CELLS = 100_000  # species by samples, fitted at a time
_LEAST_NOISE = 1e-6


class ProteinFits(NamedTuple):
    """One row per protein. Weights are inverse variances, so a sum of squares is near its degrees of freedom."""

    change: Floats  # log2, case over control; 0 where there is no information
    information: Floats
    sample_effects: Floats  # by sample: the weighted mean residual of the species
    sample_weights: Floats  # by sample
    sample_df: Floats  # by sample: its share of the degrees of freedom of the sample effects
    sample_rank: Floats  # the degrees of freedom that they would have if each sample had every species
    sample_gain: Floats  # the variance that the change inherits from sample effects of variance 1
    noise_squares: Floats  # what neither the species' own change nor the sample explains
    noise_df: Floats
    discord_squares: Floats  # how far the species' own changes lie from the protein's
    discord_df: Floats


class _Fit:
    """Weighted least squares for some whole proteins. A weight of 0 marks a missing value."""

    def __init__(self, logs: Elements, weights: Floats, groups: Groups) -> None:
        self.logs, self.weights, self.groups = logs, weights, groups
        self.share_of_block = ratio(weights, groups.block_sums(weights))
        self.case = groups.is_case - groups.block_sums(self.share_of_block * groups.is_case)
        centred = logs.values - groups.block_sums(self.share_of_block * logs.values)
        self.species_information = (weights * self.case**2).sum(axis=1).round(12)
        self.information = logs.protein_sums(self.species_information)
        self.change = ratio(logs.protein_sums((weights * self.case * centred).sum(axis=1)), self.information)
        self.residuals = centred - self.change[logs.protein, None] * self.case
        self.sample_weights = logs.protein_sums(weights)
        self.sample_effects = ratio(logs.protein_sums(weights * self.residuals), self.sample_weights)
        self.noise = (self.residuals - self.sample_effects[logs.protein]) * (weights > 0)

    @property
    def noise_df(self) -> Floats:
        """Each value's share of the noise's degrees of freedom: nothing if it is alone in its sample or block."""
        share_of_sample = ratio(self.weights, self.sample_weights[self.logs.protein])
        df: Floats = (1 - self.share_of_block) * (1 - share_of_sample) * (self.weights > 0)
        return df

    def summary(self) -> ProteinFits:
        logs, weights = self.logs, self.weights
        pull = logs.protein_sums(weights * self.case)
        free = logs.protein_sums(weights * (1 - self.share_of_block)) - ratio(pull**2, self.information[:, None])
        discord = ratio((weights * self.case * self.residuals).sum(axis=1) ** 2, self.species_information)
        discord_df = np.maximum(logs.protein_sums((self.species_information > 0) * 1.0) - 1, 0)
        has_sample = (self.sample_weights > 0).astype(np.float64)
        n_means = ratio(has_sample, self.groups.block_sums(has_sample)).sum(axis=1) + (self.information > 0)
        return ProteinFits(
            change=self.change,
            information=self.information,
            sample_effects=self.sample_effects,
            sample_weights=self.sample_weights,
            sample_df=np.maximum(ratio(free, self.sample_weights), 0),
            sample_rank=has_sample.sum(axis=1) - n_means,
            sample_gain=(ratio(pull, self.information[:, None]) ** 2).sum(axis=1),
            noise_squares=np.maximum(logs.protein_sums((weights * self.noise**2).sum(axis=1) - discord), 0),
            noise_df=np.maximum(logs.protein_sums(self.noise_df.sum(axis=1)) - discord_df, 0),
            discord_squares=logs.protein_sums(discord),
            discord_df=discord_df,
        )


def fit_proteins(species: Elements, groups: Groups) -> ProteinFits:
    """Faint species and noisy samples weigh less, and so, by Huber's rule, does a value at odds with its protein."""
    species_noise, sample_noise = _noise_variances(species, groups)
    parts = []
    for rows, logs, is_usable in _in_chunks(species, groups):
        precision = is_usable / (species_noise[rows, None] * sample_noise)
        fit = _Fit(logs, precision, groups)
        limit = _HUBER * np.sqrt(ratio(np.maximum(fit.noise_df, 0.1), precision))
        for _ in range(_ROUNDS):
            fit = _Fit(logs, precision * ratio(limit, np.maximum(np.abs(fit.noise), limit)), groups)
        parts.append(fit.summary())
    return ProteinFits(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))


def _noise_variances(species: Elements, groups: Groups) -> tuple[Floats, Floats]:
    """The noise of each species, as a trend in its abundance, and a factor for each sample. From a plain fit."""
    has_peers = (species.per_protein > 1).any()  # if not, noise cannot be told from the samples' own variation
    squares, df, abundance = np.zeros((3, len(species.values)))
    sample_sizes, sample_expected = np.zeros((2, len(groups.is_case)))
    for rows, logs, is_usable in _in_chunks(species, groups):
        fit = _Fit(logs, is_usable, groups)
        if has_peers:
            noise, noise_df = fit.noise, fit.noise_df
        else:
            noise, noise_df = fit.residuals * is_usable, fit.summary().sample_df[logs.protein]
        squares[rows], df[rows] = (noise**2).sum(axis=1), noise_df.sum(axis=1)
        abundance[rows] = ratio((logs.values * is_usable).sum(axis=1), is_usable.sum(axis=1))
        sample_sizes += np.abs(noise).sum(axis=0)
        sample_expected += np.sqrt(noise_df * ratio(squares[rows], df[rows])[:, None] * 2 / np.pi).sum(axis=0)
    trend = shrink_variances(ratio(squares, df), df, abundance).prior_variance
    cushion = 0.02 * sample_expected.mean() + 1  # so that a few values cannot make a sample look good or bad
    sample_noise = ((sample_sizes + cushion) / (sample_expected + cushion)) ** (2 if has_peers else 0)
    return np.maximum(np.nan_to_num(trend, nan=1.0), _LEAST_NOISE), sample_noise / sample_noise.mean()


def _in_chunks(species: Elements, groups: Groups) -> Iterator[tuple[slice, Elements, Floats]]:
    """Whole proteins in order: their rows, their logs, and 1 where a value has another in its block to compare with."""
    first_row = np.r_[0, np.cumsum(species.per_protein)]
    chunk = first_row[:-1] * len(groups.is_case) // _CELLS
    starts = np.unique(chunk, return_index=True)[1]
    for start, stop in zip(starts, [*starts[1:], species.n_proteins], strict=True):
        rows = slice(first_row[start], first_row[stop])
        values = np.ascontiguousarray(species.values[rows])
        is_seen = (values > 0).astype(np.float64)
        logs = np.log2(values, out=np.zeros_like(values), where=values > 0)
        is_usable = is_seen * (groups.block_sums(is_seen) > 1)
        yield rows, Elements(species.measure, logs, species.protein[rows] - start, int(stop - start)), is_usable
