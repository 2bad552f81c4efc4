import numpy as np
import pytest
from sklearn.tree import DecisionTreeClassifier

from ionledger.analysis.cterm.learning.trees import grow_tree, grow_trees
from ionledger.analysis.cterm.model_file import shipped
from ionledger.analysis.cterm.rkdecider import RKDecider, Tree, loss_shares, tree_charges

PAPERS_LOSSES = [16, 17, 32, 33, 34, 42, 43, 57, 128.1, 129, 156.1, 175]


def test_the_losses_are_those_of_the_paper(annotated):
    spectra = annotated["ion_trap"].spectra.take(np.arange(0, 1600, 8))
    expected = []
    for row, header in enumerate(spectra.table.to_pylist()):
        own = slice(*spectra.offsets[row : row + 2])
        mz, intensity = spectra.mz[own], spectra.intensity[own].astype(float)
        centres = [header["precursor_mz"] - loss / header["precursor_charge"] for loss in PAPERS_LOSSES]
        expected.append([intensity[abs(mz - centre) <= 0.3].sum() / intensity.sum() for centre in centres])
    assert np.count_nonzero(expected) > 200
    assert loss_shares(spectra) == pytest.approx(np.array(expected))


def test_the_rules_answer_as_scikit_learns_tree_does():
    random = np.random.default_rng(0)
    shares, unseen = random.integers(50, size=(2, 600, 12)) / 64
    is_yes = (shares[:, 0] + shares[:, 5] > 0.8) ^ (random.random(600) < 0.15)
    unseen += 0.001  # off the thresholds
    reference = DecisionTreeClassifier(criterion="entropy", min_samples_split=10, random_state=0).fit(shares, is_yes)
    yes, cases = reference.tree_.value[:, 0, 1], reference.tree_.n_node_samples
    expected = []
    for path in reference.decision_path(unseen).tolil().rows:
        stop = next((node for node in path if abs(yes[node] - 0.5) > 0.45 + 1e-9), path[-1])
        expected.append((yes[stop] * cases[stop] + 1) / (cases[stop] + 2))
    assert len(set(expected)) > 10
    assert Tree.parse(grow_tree(shares, is_yes)).probability(unseen) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("hits", "cases", "is_split"), [(96, 100, False), (95, 100, True), (4, 9, False), (4, 10, True)]
)
def test_a_node_is_split_unless_over_95_percent_pure_or_under_10_spectra(hits, cases, is_split):
    is_yes = np.arange(cases) < hits
    assert (len(grow_tree(np.tile(is_yes[:, None] * 0.5, 12), is_yes)) > 1) == is_split


def test_r_is_asked_before_k():
    r_tree, k_tree = (
        Tree.parse([f"if loss({loss}) <= 0.1:", " no (0 of 9)", "else:", " yes (9 of 9)"]) for loss in (16, 17)
    )
    shares = np.zeros((4, 12))
    shares[:, :2] = [[1, 1], [1, 0], [0, 1], [0, 0]]
    classes, _ = RKDecider({1: (r_tree, k_tree)}).decide(shares, np.ones(4, int))
    assert classes.tolist() == [0, 0, 1, 2]


@pytest.mark.parametrize(
    "rules",
    [
        [],
        ["else:"],
        ["yes (1 of 9)"],
        ["yes (9 of 9)"] * 2,
        ["if loss(18) <= 1:"],
        ["if loss(17) <= 1:", "no (0 of 1)"],
    ],
)
def test_broken_rules_are_refused(rules):
    with pytest.raises(ValueError, match="rule"):
        Tree.parse(rules)


@pytest.mark.parametrize(("name", "charges"), [("ion_trap", [1, 2, 3]), ("hcd", [2, 3])])
def test_the_shipped_trees_are_those_that_the_data_gives(annotated, name, charges):
    batch = annotated[name]
    trees = grow_trees(loss_shares(batch.spectra), tree_charges(batch.spectra), batch.classes)
    assert [each.charge for each in trees] == charges
    assert trees == shipped(batch.resolution).fit.rkdecider
