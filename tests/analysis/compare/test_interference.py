import numpy as np
import pytest

import ionledger
from ionledger.analysis.compare.interference import Features, gaps


def test_gaps_are_equation_5_by_brute_force():
    random = np.random.default_rng(0)
    own, spiked = (np.cumsum(random.uniform(0, [[500], [15]], (2, size)), axis=0) for size in (200, 20))
    expected = [min(max(left - end, start - right, 0) for start, end in spiked.T) for left, right in own.T]
    assert gaps(own, spiked) == pytest.approx(expected)
    assert 0 < expected.count(0) < 200


@pytest.mark.parametrize(("combine", "first"), [("mean", 10), ("max", 20)])
def test_distances_come_from_the_runs_that_have_both_kinds_of_feature(combine, first):
    species, run, apex = np.transpose(
        [(-1, 0, 100), (0, 0, 104), (1, 0, 96), (-1, 1, 100), (0, 1, 128), (0, 2, 500), (2, 2, 100)]
    )
    features = Features(3, species, run, apex * 1.0, np.full(7, 2.0), np.ones(7))
    assert features.distances(combine) == pytest.approx([first, 0, np.nan], nan_ok=True)


def test_a_drift_along_the_gradient_is_not_taken_for_competition(make_study):
    study = make_study(n_proteins=300)
    is_spiked = np.char.endswith(study.species["proteins"], "9")
    seconds = np.random.default_rng(1).uniform(0, np.where(is_spiked, 600, 2000))
    study.species["apex_seconds"] = seconds
    study.abundance[:, study.runs_of("B")] *= np.where(is_spiked, 8, 2 ** (seconds / 2000))[:, None]
    study.analyse(spiked="9$")
    (test,) = study.store.records("FROM interference_tests")
    assert test["zero_less_positive_w"] < -0.3 and test["drift_rho"] > 0.5
    assert not test["is_competition"]


@pytest.mark.parametrize("strength", [0, 0.5])
def test_ion_competition_is_found_in_simulated_runs_only_when_it_is_on(tmp_path, strength):
    scenario = {"proteins": 100, "gradient_seconds": 500, "replicates": 3, "all_ion": False}
    study = ionledger.open(tmp_path / "study.duckdb")
    study.ingest(ionledger.simulate(tmp_path, ion_competition=strength, **scenario))
    study.analyze(tmp_path / "settings.toml", settings={"search.method": "closed"}, only=["compare"])
    assert study.sql("FROM interference_tests")["is_competition"].to_pylist() == [strength > 0]
