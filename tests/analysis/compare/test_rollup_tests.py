import numpy as np
import pytest
from scipy import stats

from ionledger.analysis.compare.groups import Groups
from ionledger.analysis.compare.quantities import Elements
from ionledger.analysis.compare.rollup_tests import case_sums, rank_scores, t_test, wilcoxon, wilcoxon_pooled


def groups_of(labels, blocks=None):
    return Groups(np.array([label == "B" for label in labels]), np.array(blocks or [0] * len(labels)))


def scipy_w(values, is_case):
    u = stats.mannwhitneyu(values[:, is_case], values[:, ~is_case], axis=1).statistic
    return 2 * u / (is_case.sum() * (~is_case).sum()) - 1


def tied_values(n_rows, n_samples):
    return np.random.default_rng(1).integers(0, 5, (n_rows, n_samples)).astype(float)


@pytest.mark.parametrize("labels", ["AB", "AAABBB", "ABABBBBAB", "A" * 12 + "B" * 7])
def test_w_is_scipys_statistic_rescaled(labels):
    groups, values = groups_of(labels), tied_values(200, len(labels))
    assert case_sums(rank_scores(values, groups), groups) == pytest.approx(scipy_w(values, groups.is_case))


def test_w_within_blocks_ignores_what_the_blocks_add():
    groups = groups_of("AABBAABB", [0] * 4 + [1] * 4)
    values = np.array([[1, 2, 3, 4, 101, 102, 103, 104.0]])
    assert case_sums(rank_scores(values, groups), groups) == [1]


def test_small_groups_are_enumerated_within_their_blocks():
    groups = groups_of("AABABB", [0, 0, 0, 1, 1, 1])
    labelings = groups.labelings(1500, seed=0)
    assert labelings.is_exact and len(np.unique(labelings.is_case, axis=1).T) == len(labelings) == 9
    assert (labelings.is_case[:3].sum(axis=0) == 1).all() and (labelings.is_case[3:].sum(axis=0) == 2).all()


def test_random_labelings_start_with_the_true_one_and_keep_to_their_blocks():
    groups = groups_of("AAAAABBB" * 2, [0] * 8 + [1] * 8)
    labelings = groups.labelings(100, seed=0)
    assert not labelings.is_exact and len(labelings) == 101
    assert np.array_equal(labelings.is_case[:, 0], groups.is_case)
    assert (labelings.is_case[:8].sum(axis=0) == 3).all()


def test_one_element_gives_the_exact_mann_whitney_p_value():
    groups, values = groups_of("AAAABBBBB"), np.random.default_rng(2).random((50, 9))
    elements = Elements("abundance", values, np.arange(50), 50)
    tests = wilcoxon(elements, rank_scores(values, groups), groups, groups.labelings(1500, 0))
    assert tests.p_value == pytest.approx(stats.mannwhitneyu(values[:, 4:], values[:, :4], axis=1).pvalue)


def test_tau_and_both_nulls_equal_brute_force():
    groups, values, protein = groups_of("AAABBBB"), tied_values(9, 7), np.array([0, 1, 1, 2, 2, 4, 4, 4, 5])
    elements, labelings = Elements("count", values, protein, 6), groups.labelings(1500, 0)
    w = np.array([scipy_w(values, is_case > 0) for is_case in labelings.is_case.T])
    null = {each: np.abs(w[:, protein == each].mean(axis=1)) for each in set(protein)}
    own = wilcoxon(elements, rank_scores(values, groups), groups, labelings)
    pooled = wilcoxon_pooled(elements, groups, labelings, fewest=1)
    for each, pool in {0: [0, 5], 1: [1, 2], 2: [1, 2], 4: [4], 5: [0, 5]}.items():
        tau = scipy_w(values, groups.is_case)[protein == each].mean()
        assert own.statistic[each] == pytest.approx(tau) == pooled.statistic[each]
        assert own.p_value[each] == pytest.approx(np.mean(null[each] >= abs(tau) - 1e-9))
        assert pooled.p_value[each] == pytest.approx(np.mean([null[other] >= abs(tau) - 1e-9 for other in pool]))
    assert np.isnan([own.p_value[3], pooled.p_value[3]]).all()


def test_a_protein_of_unusual_size_borrows_a_null():
    groups, values = groups_of("AAABBB"), np.random.default_rng(3).random((420, 6))
    values[400:, 3:] += 1
    elements = Elements("abundance", values, np.minimum(np.arange(420) // 4, 100), 101)
    tests = wilcoxon_pooled(elements, groups, groups.labelings(1500, 0), fewest=1500)
    assert tests.p_value[100] < 0.002  # its own 20 labelings could give no less than 0.1


def test_t_is_students_on_the_measured_logs():
    groups, values = groups_of("AAAABBBB"), np.random.default_rng(4).lognormal(size=(30, 8))
    values[::2, 1] = values[::3, 6] = values[29, 4:] = 0
    tests = t_test(Elements("abundance", values, np.arange(30), 30), groups, groups.labelings(1500, 0))
    logs = np.log(np.where(values, values, np.nan))[:29]
    assert tests.statistic[:29] == pytest.approx(
        stats.ttest_ind(logs[:, 4:], logs[:, :4], axis=1, nan_policy="omit")[0]
    )
    assert np.isnan(tests.p_value[29])

    def size_of_t(case, control):
        return abs(stats.ttest_ind(case, control).statistic)

    exact = stats.permutation_test((logs[1, 4:], logs[1, :4]), size_of_t, alternative="greater")
    assert tests.p_value[1] == pytest.approx(exact.pvalue)
