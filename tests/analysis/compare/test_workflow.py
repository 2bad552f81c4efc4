import numpy as np
import pytest

from ionledger.analysis.compare import PASS


def test_every_way_of_testing_finds_a_clear_change(make_study):
    study = make_study(sizes=(7, 7))
    study.count = np.random.default_rng(0).poisson(3, study.abundance.shape)
    study.abundance[study.cells("P4", "B")] *= 8
    study.count[study.cells("P4", "B")] += 12
    study.species["apex_seconds"] = np.arange(len(study.abundance)) * 7.0
    study.analyse(spiked="P4$")
    ways = study.store.rows("SELECT method, measure, level FROM protein_tests WHERE protein = 'P4' AND p_value < 0.02")
    assert len(set(ways)) == 3 * 2 * 3 + 2
    assert study.store.value("SELECT min(auc) FROM test_summaries") > 0.95
    assert study.store.rows("SELECT cohort, n_species FROM interference_cohorts ORDER BY 1")[1] == ("zero", 2)


def untidy(make_study):
    """Two measures, blocks, missing values, times, and more labelings than permutations."""
    study, random = make_study(sizes=(8, 8), n_proteins=120), np.random.default_rng(1)
    study.design["block"] = list("xy" * 8)
    study.abundance[study.cells("P4", "B")] *= 4
    study.abundance *= random.random(study.abundance.shape) > 0.3
    study.count = random.poisson(1, study.abundance.shape)
    study.species["apex_seconds"] = random.uniform(0, 600, len(study.abundance))
    return study


def test_the_spiked_pattern_changes_no_test(make_study):
    study = untidy(make_study)
    study.analyse()
    without = study.store.rows("FROM protein_tests")
    assert not study.store.value("SELECT count(*) FROM roc_points")
    study.analyse(spiked="P4")
    assert study.store.rows("FROM protein_tests") == without
    assert study.store.value("SELECT count(*) FROM roc_points")


def test_the_order_of_rows_and_runs_changes_nothing(make_study):
    def results():
        study.analyse(spiked="P4", contrasts=["B vs A"])
        return {table: study.store.rows(f"FROM {table} ORDER BY ALL") for table in PASS.tables}

    study, random = untidy(make_study), np.random.default_rng(2)
    before = results()
    rows, runs = (random.permutation(size) for size in study.abundance.shape)
    study.species = {name: np.array(values)[rows] for name, values in study.species.items()}
    study.design = {name: np.array(values)[runs] for name, values in study.design.items()}
    study.abundance, study.count = study.abundance[rows][:, runs], study.count[rows][:, runs]
    assert results() == before


def test_the_amount_loaded_in_a_run_changes_no_p_value(make_study):
    study = untidy(make_study)
    study.analyse()
    before = np.array(study.store.column("SELECT p_value FROM protein_tests"), float)
    study.abundance *= np.random.default_rng(3).lognormal(0, 1, 16)
    study.analyse()
    assert np.array(study.store.column("SELECT p_value FROM protein_tests"), float) == pytest.approx(
        before, nan_ok=True
    )
