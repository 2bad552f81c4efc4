import numpy as np
import pytest
from sklearn.metrics import mutual_info_score

from ionledger.analysis.cterm.learning.comparison import CLASSIFIERS, held_out_scores, rank_losses
from ionledger.analysis.cterm.learning.examples import folds_by_peptide
from ionledger.analysis.cterm.learning.text import surest_share

SHARES = np.random.default_rng(0).random((400, 12))
IS_YES = SHARES[:, 10] > 0.6


@pytest.mark.parametrize("name", [name for name in CLASSIFIERS if name != "Majority"])
def test_each_classifier_learns_a_planted_loss(name):
    assert np.mean((held_out_scores(CLASSIFIERS[name], SHARES, IS_YES, np.arange(400) % 2) > 0.5) == IS_YES) > 0.75


def test_each_measure_ranks_a_planted_loss_first():
    worth = rank_losses(SHARES, IS_YES)
    assert [values.argmax() for values in worth.values()] == [10] * 6
    quarters = SHARES[:, 10].argsort().argsort() // 100
    assert worth["Inf. gain"][10] == pytest.approx(mutual_info_score(quarters, IS_YES) / np.log(2))


def test_a_split_by_peptide_exposes_a_tree_that_only_knows_the_peptides():
    random, peptide = np.random.default_rng(0), np.arange(2000) // 20
    shares, is_yes = random.random((100, 12))[peptide], peptide % 2 == 0
    by_spectrum, by_peptide = (
        np.mean((held_out_scores(CLASSIFIERS["Classification tree"], shares, is_yes, folds) > 0.5) == is_yes)
        for folds in (np.arange(2000) % 5, folds_by_peptide([str(each) for each in peptide]))
    )
    assert by_spectrum > 0.95
    assert by_peptide < 0.65


def test_the_surest_share_is_the_longest_run_that_is_right_enough():
    is_right = np.array([True] * 19 + [False] * 21)
    assert surest_share(is_right, -np.arange(40.0)) == 0.5
    assert surest_share(is_right, np.arange(40.0)) == 0
