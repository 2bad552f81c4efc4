"""ROC curves, and the two ways to give the truth."""

import numpy as np
import pyarrow as pa
import pytest
from sklearn.metrics import roc_auc_score

from ionledger.analysis.compare.design import Contrast
from ionledger.analysis.compare.truth import ExpectedChange, Knowledge, Truth, roc_curve


def verdicts(proteins, spiked="", expected=()):
    truth = Knowledge(spiked, [ExpectedChange(*each) for each in expected], Contrast("B", "A")).truth(proteins)
    return list(np.select([truth.is_changed, truth.is_background], ["changed", "background"], "unknown"))


def test_the_auc_is_scikit_learns_ties_included():
    random = np.random.default_rng(0)
    is_changed = random.random(300) < 0.2
    statistic = random.normal(is_changed * 1.5).round(1)
    curve = roc_curve(statistic, Truth(is_changed, ~is_changed, np.full(300, np.nan)))
    assert curve.auc == pytest.approx(roc_auc_score(is_changed, np.abs(statistic)))


def test_a_group_of_spiked_and_other_proteins_is_unknown():
    groups = ["Aups", "Y1", "Aups;Y1", "Aups;CON__A"]
    assert verdicts(groups, "ups") == ["changed", "background", "unknown", "changed"]


def test_a_table_is_complete_only_if_it_lists_unchanged_proteins():
    proteins = ["sp|P1|ONE", "P2", "P3"]
    assert verdicts(proteins, expected=[("P1", None, 1)]) == ["changed", "background", "background"]
    assert verdicts(proteins, expected=[("P1", None, 1), ("P2", None, 0)]) == ["changed", "background", "unknown"]


def test_expected_changes_give_curves_in_which_the_wrong_direction_is_no_success(make_study):
    study = make_study(sizes=(5, 5))
    for protein, fold in {"P4": 8, "P9": 1 / 8, "P14": 8, "P19": 8}.items():
        study.abundance[study.cells(protein, "B")] *= fold
    expected = {
        "protein": ["P4", "P9", "P14", "P19", "P24"],
        "contrast": [None, "B vs A", "A vs B", "B vs A", "C vs A"],
        "log2_fold_change": [3.0, -3, -3, -3, 3],
    }
    study.store.insert("expected_changes", pa.table(expected), source_id=3)
    study.analyse()
    truth = study.store.rows("SELECT protein, expected_log2_fold_change FROM protein_truth WHERE is_changed")
    assert dict(truth) == {"P4": 3, "P9": -3, "P14": 3, "P19": -3}
    assert study.store.value("SELECT auc FROM test_summaries WHERE method = 'moderated'") == 3 / 4
    assert study.store.rows(
        "SELECT n_tested, n_up, n_down FROM discovery_counts WHERE method = 'moderated' AND truth = 'changed'"
    ) == [(4, 3, 1)]
