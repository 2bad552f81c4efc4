"""Runs that cannot be reconstructed, and runs with next to nothing in them."""

from dataclasses import replace

import numpy as np
import pytest

from ionledger.analysis.reconstruct.run import reconstruct
from ionledger.schema.settings.reconstruct import ReconstructSettings


def why_not(run, **settings):
    outcome = reconstruct(run, ReconstructSettings(**settings))
    assert not outcome.tables
    (warning,) = outcome.warnings
    return warning


def test_too_few_cycles(made_run):
    assert why_not(made_run(cycles=3).add(500.25, [300.1], apex=1).acquired()).endswith("and it has 3.")


def test_a_scan_range_that_leaves_too_few(made_run):
    assert "reconstruct.scan_range leaves 2" in why_not(made_run().acquired(), scan_range=(1, 4))
    assert "reconstruct.scan_range leaves 0" in why_not(made_run().acquired(), scan_range=(900, 990))


def test_no_survey_scans(made_run):
    run = made_run().add(500.25, [300.1], apex=40).acquired()
    assert "no survey scans" in why_not(replace(run, surveys=run.surveys.take(np.arange(0))))


def test_no_retention_times(made_run):
    assert "no retention times" in why_not(replace(made_run(cycles=0).acquired(), untimed_scans=200))


@pytest.mark.parametrize("method", ["apex", "etiseq", "uncorrelated"])
def test_empty_scans(made_run, method):
    assert why_not(made_run().acquired(), method=method).startswith("No spectrum was reconstructed.")


@pytest.mark.parametrize("method", ["apex", "etiseq"])
@pytest.mark.parametrize("seed", range(30))
def test_any_sparse_run_gives_tables_that_agree_or_a_reason(made_run, method, seed):
    random = np.random.default_rng(seed)
    run = made_run([[(None, None)], [(300, 700), (700, 1100)]][seed % 2], cycles=int(random.integers(5, 40)))
    for _ in range(random.integers(1, 6)):
        products = random.uniform(100, 1200, random.integers(0, 12))
        shape = {"sigma": random.lognormal(0.3, 1), "height": random.lognormal(11, 2), "charge": random.integers(1, 5)}
        run.add(random.uniform(350, 1200), products, random.uniform(-2, run.cycles + 2), **shape)
    outcome = reconstruct(run.acquired(), ReconstructSettings(method=method, background_share=1))
    assert bool(outcome.tables) != bool(outcome.warnings)
    if tables := {name: table.to_pydict() for name, table in outcome.tables.items()}:
        assert np.array_equal(
            tables["peaks"]["spectrum_id"], np.repeat(tables["spectra"]["spectrum_id"], tables["spectra"]["n_peaks"])
        )
        assert np.all(np.isfinite(tables["peaks"]["intensity"]))
        assert set(tables["pairings"]["product_sic_id"]) <= set(tables["reconstruction_sics"]["sic_id"])
