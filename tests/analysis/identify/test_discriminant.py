import numpy as np
import pytest

from ionledger.analysis.fdr import target_decoy_q_values
from ionledger.analysis.identify.discriminant import discriminant_scores, folds_of
from ionledger.analysis.identify.retention import retention_deviations
from ionledger.analysis.identify.verdicts import q_values_by_kind


def mixture(seed, count=4000, n_useless=30):
    """Matches of which a third are right, with two telling features and many that tell nothing."""
    generator = np.random.default_rng(seed)
    is_right = generator.random(count) < 1 / 3
    features = generator.normal(size=(count, 2 + n_useless))
    features[:, :2] += is_right[:, None] * [2.5, 2.5]
    return features, is_right, ~is_right & (generator.random(count) < 0.5), folds_of(np.arange(count), seed)


def test_it_finds_more_than_the_plain_score_at_an_honest_error_rate():
    rates = []
    for seed in range(8):
        features, is_right, is_decoy, folds = mixture(seed)
        score = discriminant_scores(features, is_decoy, folds)
        accepted, plain = (
            ~is_decoy & (target_decoy_q_values(each, is_decoy) <= 0.02) for each in (score, features[:, 0])
        )
        assert accepted.sum() > 1.3 * plain.sum()
        rates.append(1 - is_right[accepted].mean())
    assert np.mean(rates) == pytest.approx(0.02, abs=0.005)


def test_its_score_is_the_log_odds_that_a_target_is_right():
    runs = [mixture(seed, count=20_000, n_useless=0) for seed in range(5)]
    scores = np.concatenate([discriminant_scores(features, is_decoy, folds) for features, _, is_decoy, folds in runs])
    _, is_right, is_decoy, _ = map(np.concatenate, zip(*runs, strict=True))
    probability = 1 / (1 + np.exp(-scores))
    for low in (0.1, 0.4, 0.7):
        band = ~is_decoy & (low < probability) & (probability < low + 0.2)
        assert is_right[band].mean() == pytest.approx(probability[band].mean(), abs=0.04)


def test_no_match_is_scored_by_a_model_that_saw_its_label():
    features, _, is_decoy, folds = mixture(0)
    flipped = is_decoy ^ ((folds == 0) & (features[:, 0] < 0))
    before, after = (discriminant_scores(features, labels, folds) for labels in (is_decoy, flipped))
    assert np.array_equal(before[folds == 0], after[folds == 0]) and not np.array_equal(before, after)


def test_too_few_matches_train_nothing():
    features, _, is_decoy, folds = mixture(0, count=150)
    assert discriminant_scores(features, is_decoy, folds) is None


def test_the_fdr_holds_within_each_kind_and_overall():
    generator = np.random.default_rng(0)
    is_shifted = generator.random(3000) < 0.5
    is_right = generator.random(3000) < np.where(is_shifted, 0.1, 0.9)
    is_decoy, score = ~is_right & (generator.random(3000) < 0.5), generator.normal(3.0 * is_right).round(1)
    passes = q_values_by_kind(score, is_decoy, is_shifted) <= 0.02
    for kind in (is_shifted, ~is_shifted):
        assert (passes & kind & is_decoy).sum() / (passes & kind & ~is_decoy).sum() <= 0.02
    pooled = (target_decoy_q_values(score, is_decoy) <= 0.02) & is_shifted
    assert (pooled & is_decoy).sum() > 0.05 * (pooled & ~is_decoy).sum()


def test_a_peptide_at_another_ones_time_deviates(made_up):
    peptides = made_up.peptides
    seconds = np.array([100.0 * sum(map(peptide.count, "FILVW")) / len(peptide) ** 0.5 for peptide in peptides])
    is_confident = np.arange(len(peptides)) >= 60
    seconds[:50], seconds[50] = seconds[:50][::-1], np.nan
    deviations = retention_deviations(peptides, seconds, is_confident, folds_of(np.arange(len(peptides)), 0))
    assert np.median(deviations[:50]) > 4 * np.median(deviations[is_confident]) and deviations[50] == 0
