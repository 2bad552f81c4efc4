"""From matches to scores and q-values."""

from dataclasses import dataclass

import numpy as np

from ionledger.analysis.fdr import target_decoy_q_values
from ionledger.analysis.identify.candidates import shift_counts
from ionledger.analysis.identify.coverage import Coverage
from ionledger.analysis.identify.discriminant import discriminant_scores, folds_of
from ionledger.analysis.identify.features import Features
from ionledger.analysis.identify.matches import Matches
from ionledger.analysis.identify.retention import retention_deviations
from ionledger.analysis.kernel import Flags, Floats

_CONFIDENT_FDR = 0.01  # of the matches that others are judged by


@dataclass(frozen=True)
class Verdicts:
    """For each match."""

    score: Floats
    q_value: Floats
    is_trained: bool  # the score is the discriminant's, not the plain one

    @property
    def is_confident(self) -> Flags:
        """Decoys included, so that whatever is learned from these favours neither side."""
        return self.q_value <= _CONFIDENT_FDR


def first_verdicts(matches: Matches, features: Features, seed: int) -> Verdicts:
    """By each match's own features."""
    folds = folds_of(matches.best["sequence_key"], seed)
    learned = discriminant_scores(np.column_stack(list(features.values())), matches.is_decoy, folds)
    score = features["plain_score"].round(6) if learned is None else learned
    return Verdicts(
        score, q_values_by_kind(score, matches.is_decoy, shift_counts(matches.best) > 0), learned is not None
    )


def final_verdicts(matches: Matches, features: Features, first: Verdicts, seed: int, *, by_protein: bool) -> Verdicts:
    """Also by what the run's confident matches say of retention times and, if asked, of proteins."""
    if not first.is_trained:
        return first
    deviations = retention_deviations(
        [proposal.sequence for proposal in matches.proposals],
        matches.run.spectra.values("rt_seconds")[matches.best["spectrum"]],
        first.is_confident,
        folds_of(matches.best["sequence_key"], seed),
    )
    context = {"retention": np.log1p(deviations**2 / 4)}
    if by_protein:
        coverage = Coverage(matches.best[first.is_confident], matches.run.space.database)
        context["protein"] = coverage.priors_without_own(matches.best)
    return first_verdicts(matches, features | context, seed)


def q_values_by_kind(score: Floats, is_decoy: Flags, is_shifted: Flags) -> Floats:
    """The higher of each match's q-values in the whole list and among its kind, shifted or not.

    Otherwise the many sure matches of one kind would pay for the errors of the other. The decoy that is added for
    caution counts in the whole list only, or no kind with fewer than 100 matches could pass 1%.
    """
    q_values = target_decoy_q_values(score, is_decoy)
    for kind in (is_shifted, ~is_shifted):
        order = np.flatnonzero(kind)[np.argsort(-score[kind], kind="stable")]
        last_of_tie = np.searchsorted(-score[order], -score[order], side="right") - 1
        rate = (np.cumsum(is_decoy[order]) / np.maximum(np.cumsum(~is_decoy[order]), 1))[last_of_tie]
        q_values[order] = np.maximum(q_values[order], np.minimum.accumulate(rate[::-1])[::-1].clip(max=1))
    return q_values
