import numpy as np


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
