import numpy as np
import pytest
from scipy import stats
from sklearn.decomposition import PCA

from ionledger.analysis.summarize.similarity import pairwise_correlations, principal_components, share_between_groups


@pytest.fixture
def logs():
    random = np.random.default_rng(0)
    values = random.normal(20, 2, 200) + random.normal(0, 0.3, (8, 200))
    values[4:, :20] += 2
    return values


def test_correlations_are_scipys_over_the_shared_species(logs):
    logs[np.random.default_rng(1).random(logs.shape) < 0.3] = np.nan
    logs[6, 8:], logs[7] = np.nan, 20.0  # too few species, and no variance
    correlations, shared = pairwise_correlations(logs)
    for one, other in np.ndindex(6, 6):
        both = ~np.isnan(logs[one] + logs[other])
        assert shared[one, other] == both.sum()
        assert correlations[one, other] == pytest.approx(
            stats.pearsonr(logs[one, both], logs[other, both])[0], abs=1e-6
        )
    assert np.isnan(correlations[6:]).all()


def test_components_are_scikit_learns_whatever_the_loading(logs):
    reference = PCA(2).fit(level := logs - np.median(logs - logs.mean(axis=0), axis=1, keepdims=True))
    scores, shares = principal_components(logs + np.arange(8)[:, None])
    assert np.abs(scores[:, :2]) == pytest.approx(np.abs(reference.transform(level)), abs=0.02)
    assert shares[:2] == pytest.approx(reference.explained_variance_ratio_, abs=0.002)


def test_identical_or_too_few_runs_have_no_components(logs):
    assert principal_components(logs[:2])[0].shape == (2, 0)
    assert principal_components(logs[[0, 0, 0]])[0].shape == (3, 0)


def test_many_small_groups_explain_nothing_by_chance():
    values = np.random.default_rng(0).normal(size=400)
    assert share_between_groups(values, [str(n // 2) for n in range(400)]) < 0.15
    assert share_between_groups(values + np.repeat([0, 20], 200), ["a"] * 200 + ["b"] * 200) > 0.98
