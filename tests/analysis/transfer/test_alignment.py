import numpy as np
import pytest
from statsmodels.nonparametric.smoothers_lowess import lowess

from ionledger.analysis.transfer.alignment import Apexes, align, fit_warp


def bent(seconds, phase=0.0):
    return 100 + 1.3 * seconds + 60 * np.sin(seconds / 400 + phase)


def test_a_warp_is_as_close_to_the_truth_as_lowess_despite_wrong_anchors():
    random = np.random.default_rng(0)
    x = np.sort(random.uniform(0, 3000, 2000))
    y = np.where(random.random(2000) < 0.1, random.uniform(0, 4000, 2000), bent(x) + random.normal(0, 5, 2000))
    warp = fit_warp(x, y)
    ours, theirs = (np.abs(each - bent(x)).mean() for each in (warp.to_run(x), lowess(y, x, 0.03, return_sorted=False)))
    assert ours < min(2.0, 2 * theirs)
    assert np.median(warp.scatter_seconds) == pytest.approx(5.5, rel=0.2)
    beyond = np.linspace(-500, 4000, 50)
    assert warp.to_consensus(warp.to_run(beyond)) == pytest.approx(beyond)


@pytest.mark.parametrize("x", [np.arange(9.0), np.full(30, 5.0), np.full(30, np.nan)])
def test_too_few_anchors_give_no_warp(x):
    assert fit_warp(x, np.arange(len(x), dtype=float)) is None


@pytest.mark.parametrize("n_runs", [2, 3, 12])
def test_the_scatter_is_the_error_of_predicting_an_unseen_species(n_runs):
    random = np.random.default_rng(n_runs)
    true_seconds = random.uniform(0, 3000, 3000)
    seconds = {f"run {i}": bent(true_seconds, i) + random.normal(0, 4, 3000) for i in range(n_runs)}
    seen = {run: np.flatnonzero(random.random(3000) < 0.6) for run in seconds}
    alignment = align({run: Apexes(seen[run], seconds[run][seen[run]]) for run in seconds}, 3000)
    for run, warp in alignment.warps.items():
        errors = np.delete(warp.to_run(alignment.consensus_seconds) - seconds[run], seen[run])
        assert np.nanstd(errors) < 7
        assert np.median(warp.scatter_seconds) == pytest.approx(np.nanstd(errors), rel=0.2)
    assert len(alignment.warps) == n_runs


def test_runs_are_linked_through_others_and_a_stranger_is_left_out():
    seconds = np.random.default_rng(0).uniform(0, 3000, 1000)
    spans = {"first": (0, 400), "far": (420, 800), "link": (300, 500), "stranger": (900, 1000)}
    runs = {run: Apexes(np.arange(*span), seconds[slice(*span)] + len(run)) for run, span in spans.items()}
    alignment = align(runs, 1000)
    assert set(alignment.warps) == {"first", "far", "link"}
    assert alignment.consensus_seconds[:800] == pytest.approx(seconds[:800] + len("first"))
    assert np.isnan(alignment.consensus_seconds[900:]).all()
