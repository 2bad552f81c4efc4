"""Conditions, contrasts, blocks, fractions and technical replicates, through the whole pass."""

import numpy as np
import pytest

from ionledger.analysis.compare.design import Contrast, choose_contrasts
from ionledger.schema.errors import SettingsError


def called(study, contrast="B vs A"):
    return set(
        study.store.column("SELECT protein FROM differential WHERE q_value <= 0.01 AND contrast = ?", [contrast])
    )


def changes(study, protein):
    return dict(study.store.rows("SELECT contrast, log2_fold_change FROM differential WHERE protein = ?", [protein]))


def test_every_condition_is_compared_with_the_first_unless_contrasts_are_given(make_study):
    study = make_study(sizes=(4, 4, 4))
    study.abundance[study.cells("P4", "B")] *= 2
    study.abundance[study.cells("P4", "C")] *= 8
    study.analyse()
    assert changes(study, "P4") == pytest.approx({"B vs A": 1, "C vs A": 3}, abs=0.25)
    study.analyse(contrasts=["C vs B", "B vs C"])
    assert changes(study, "P4") == pytest.approx({"C vs B": 2, "B vs C": -2}, abs=0.25)
    assert called(study, "C vs B") == {"P4"}
    one, other = (
        np.array(study.store.rows(f"SELECT statistic, p_value FROM protein_tests WHERE contrast = '{name}'"))
        for name in ("C vs B", "B vs C")
    )
    assert one * [-1, 1] == pytest.approx(other)


def test_a_condition_may_have_vs_in_its_name():
    assert choose_contrasts(["a vs b vs c"], ["c", "a vs b"]) == [Contrast("a vs b", "c")]


@pytest.mark.parametrize(("text", "cause"), [("B-A", "Cannot read"), ("B vs a", "'a'"), ("A vs A", "itself")])
def test_a_bad_contrast_names_its_cause(text, cause):
    with pytest.raises(SettingsError, match=cause):
        choose_contrasts([text], ["A", "B"])


def test_blocks_keep_a_batch_from_passing_for_a_change(make_study):
    study = make_study(sizes=(8, 8))
    blocks = np.array(list("xxxxxxxy" + "xyyyyyyy"))
    study.abundance[np.ix_(study.rows_of("P9"), blocks == "y")] *= 16
    study.abundance[study.cells("P4", "B")] *= 4
    study.analyse()
    assert called(study) == {"P4", "P9"}
    study.design["block"] = blocks
    study.analyse()
    assert called(study) == {"P4"}
    assert changes(study, "P9")["B vs A"] == pytest.approx(0, abs=0.25)
    pooled = "SELECT max(n_labelings) FROM test_summaries WHERE method = 'wilcoxon_pooled' AND is_exact"
    assert study.store.value(pooled) == 8 * 8
    study.analyse(method="wilcoxon")
    assert "ignore the blocks" in study.store.value("SELECT caveat FROM contrasts")


def test_blocks_that_coincide_with_the_conditions_are_dropped_with_a_warning(make_study):
    study = make_study()
    study.abundance[study.cells("P4", "B")] *= 4
    study.design["block"] = study.design["condition"]
    study.analyse()
    assert called(study) == {"P4"}
    assert "No block holds both conditions" in study.warnings[0]


def test_technical_replicates_are_averaged_then_fractions_summed(make_study):
    study = make_study(sizes=(8, 8))
    study.design |= {"sample": np.repeat(["a1", "a2", "b1", "b2"], 4), "fraction": list("1122" * 4)}
    study.count = np.ones(study.abundance.shape)
    study.abundance[0] = [10, 30, 100, 0] * 2 + [240, 0, 200, 280] * 2
    study.count[0] = [1, 3, 4, 0] * 2 + [8, 8, 8, 8] * 2
    study.analyse(normalize=False)
    by_sample = "SELECT abundance, spectral_count FROM sample_quantities WHERE protein = 'P0' ORDER BY sample"
    assert study.store.rows(by_sample) == [(120, 4), (120, 4), (480, 16), (480, 16)]
    assert study.store.rows("SELECT n_case, n_control FROM contrasts") == [(2, 2)]
    assert study.store.column("SELECT log2_fold_change FROM protein_tests WHERE protein = 'P0'") == pytest.approx(
        [2] * 20
    )
    assert not study.warnings


def test_technical_replicates_add_no_certainty(make_study):
    study = make_study(sizes=(3, 3))
    study.analyse()
    once = study.store.column("SELECT p_value FROM protein_tests")
    study.abundance = np.repeat(study.abundance, 2, axis=1)
    study.design = {
        "run": [f"run{at:02}" for at in range(12)],
        "sample": np.repeat(study.design["run"], 2),
        "condition": np.repeat(study.design["condition"], 2),
    }
    study.analyse()
    assert study.store.column("SELECT p_value FROM protein_tests") == pytest.approx(once)


def test_runs_are_scaled_within_their_fraction_and_a_lost_fraction_is_reported(make_study):
    study = make_study(sizes=(6, 5), noise=0.01)
    study.design |= {"sample": list("aabbccddeef"), "fraction": list("12121212121")}
    study.abundance[:, 1::2] *= 100
    study.abundance[:, 0] *= 3
    study.analyse()
    scales = np.array(study.store.column("SELECT scale_factor FROM run_scales ORDER BY run"))
    assert scales[1::2] == pytest.approx(1, rel=0.01)
    assert scales[0] / scales[2] == pytest.approx(3, rel=0.01)
    assert "lack some of the 2 fractions" in study.warnings[0]


def test_three_against_three_is_enumerated_and_its_limit_stated(make_study):
    study = make_study(sizes=(3, 3))
    study.abundance[study.cells("P4", "B")] *= 8
    study.analyse(method="wilcoxon")
    assert study.store.rows("SELECT DISTINCT n_labelings, is_exact FROM test_summaries WHERE is_exact") == [(20, True)]
    assert study.differential()["P4"]["p_value"] == pytest.approx(2 / 20)
    assert study.store.value("SELECT min_samples FROM contrasts") == 2
    assert "only 20 ways, so no p-value can be below 0.1" in study.warnings[0]


def test_one_sample_per_group_gives_fold_changes_but_no_p_values(make_study):
    study = make_study(sizes=(1, 1))
    study.abundance[study.cells("P4", "B")] *= 8
    study.analyse()
    assert changes(study, "P4")["B vs A"] == pytest.approx(3, abs=0.4)
    assert study.store.value("SELECT count(p_value) + count(log2_fold_change_low) FROM protein_tests") == 0
    assert study.differential()["P4"]["untested_reason"] == "one sample per group"


@pytest.mark.parametrize(("asked", "is_tested"), [(8, True), (11, False)])
def test_a_strict_filter_is_applied_as_asked(make_study, asked, is_tested):
    study = make_study(sizes=(5, 5))
    study.abundance[study.rows_of("P4"), :3] = 0
    study.analyse(min_samples=asked)
    tests = study.differential()
    assert study.store.value("SELECT min_samples FROM contrasts") == asked
    assert (tests["P3"]["p_value"] is not None, tests["P4"]["p_value"]) == (is_tested, None)
    assert tests["P4"]["untested_reason"] == "seen in too few samples"


def test_scaling_on_a_few_proteins_is_warned_of(make_study):
    study = make_study(n_proteins=2)
    for normalize in (True, False):
        study.analyse(normalize=normalize)
        assert any("compare.normalize = false" in each for each in study.warnings) == normalize
