"""The paper's steps, one at a time."""

import numpy as np
import pytest
from scipy import signal

from ionledger.analysis.reconstruct.run import reconstruct
from ionledger.analysis.reconstruct.sics import lags
from ionledger.schema.settings.reconstruct import ReconstructSettings

FIRST, SECOND = [250.1, 420.2], [310.3, 660.4]
EVERY_SCAN = {"method": "etiseq", "exclusion_scans": 0, "noise_threshold": 0}


@pytest.fixture
def run(made_run):
    return made_run().add(500.25, FIRST, apex=40).add(700.35, SECOND, apex=45, height=5e5)


def at(spectra, seconds):
    return {each["precursor_mz"]: each["peaks"] for each in spectra if each["rt_seconds"] == seconds}


def test_a_product_goes_to_the_precursor_that_elutes_like_it(run):
    assert at(run.spectra(**EVERY_SCAN), 42) == {500.25: FIRST, 700.35: SECOND}


def test_the_baseline_gives_every_product_to_every_precursor(run):
    spectra = run.spectra(**EVERY_SCAN | {"method": "uncorrelated"})
    assert at(spectra, 42) == {500.25: sorted(FIRST + SECOND), 700.35: sorted(FIRST + SECOND)}
    assert not any(each["pairings"] for each in spectra)


def test_a_product_goes_to_every_precursor_that_it_matches(run):
    assert at(run.add(600.3, [], apex=40).spectra(**EVERY_SCAN), 42) == {500.25: FIRST, 600.3: FIRST, 700.35: SECOND}


def test_a_product_that_matches_none_goes_to_all(run):
    run.products.append((900.5, 1e6, 35, 2.0, 0))
    assert at(run.spectra(**EVERY_SCAN), 41) == {500.25: [*FIRST, 900.5], 700.35: [*SECOND, 900.5]}


def test_an_ion_in_over_a_quarter_of_the_scans_is_excluded(run):
    run.add(445.12, [355.07], apex=42, sigma=4.0)  # seen in 34 and 28 of the 100 scans
    assert set(at(run.spectra(**EVERY_SCAN), 42)) == {500.25, 700.35}
    assert not any(355.07 in each["peaks"] for each in run.spectra(**EVERY_SCAN))
    assert 355.07 in at(run.spectra(**EVERY_SCAN, background_share=0.4), 42)[445.12]


def test_listed_ions_are_excluded(run):
    spectra = run.spectra(**EVERY_SCAN, excluded_mz=(700.351, 250.1))
    assert at(spectra, 42)[500.25] == [420.2]
    assert 700.35 not in at(spectra, 42)


def test_the_top_n_are_selected_and_then_passed_over_for_x_scans(run):
    spectra = run.spectra(method="etiseq", precursors_per_scan=1, exclusion_scans=2)
    times = [each["rt_seconds"] for each in spectra if each["precursor_mz"] == 500.25]
    assert set(np.diff(times)) == {3}
    assert len({each["rt_seconds"] for each in spectra}) == len(spectra)
    assert list(at(run.spectra(**EVERY_SCAN, precursors_per_scan=1), 44)) == [700.35]


def test_only_the_tallest_peak_of_an_isotope_cluster_is_selected(made_run):
    run = made_run().add(1000.5, [800.4], apex=40, charge=3)  # so heavy that its second isotope peak is the tallest
    run.products.append((801.403, 2e4, 40, 2.0, 0))
    (spectrum,) = [each for each in run.spectra(**EVERY_SCAN) if each["rt_seconds"] == 40]
    assert (spectrum["precursor_mz"], spectrum["precursor_charge"], spectrum["peaks"]) == (1000.834, 3, [800.4])


def test_products_below_the_noise_threshold_are_left_out(run):
    assert at(run.spectra(**EVERY_SCAN | {"noise_threshold": 1}), 41)[500.25] == FIRST
    assert 700.35 not in at(run.spectra(**EVERY_SCAN | {"noise_threshold": 1}), 41)


def test_only_the_scan_range_is_reconstructed(run):
    spectra = run.spectra(**EVERY_SCAN, scan_range=(81, 200), background_share=1)
    assert min(each["rt_seconds"] for each in spectra) == 40


@pytest.mark.parametrize(("max_lag_scans", "expected"), [(1, []), (2, [2])])
def test_a_product_that_lags_too_far_is_not_paired(made_run, max_lag_scans, expected):
    run = made_run().add(500.25, [], apex=40)
    run.products.append((300.1, 1e4, 42.5, 2.0, 0))
    spectra = run.spectra(**EVERY_SCAN, min_correlation=0.3, max_lag_scans=max_lag_scans)
    assert [pair["lag_scans"] for each in spectra if each["rt_seconds"] == 41 for pair in each["pairings"]] == expected


def test_a_pairing_has_numpys_correlation_of_the_stored_chromatograms(run):
    tables = reconstruct(run.acquired(), ReconstructSettings(**EVERY_SCAN)).tables
    sics = {row["sic_id"]: row["intensity"] for row in tables["reconstruction_sics"].to_pylist()}
    pairings = tables["pairings"].to_pylist()
    expected = [np.corrcoef(sics[each["precursor_sic_id"]], sics[each["product_sic_id"]])[0, 1] for each in pairings]
    assert len(pairings) > 20
    assert [each["correlation"] for each in pairings] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("length", [5, 8, 13])
def test_lags_equal_those_of_scipys_direct_cross_correlation(length):
    precursors, products = np.random.default_rng(0).random((2, 200, length)) ** 4
    tops = [signal.correlate(*pair, method="direct").argmax() for pair in zip(products, precursors, strict=True)]
    assert np.array_equal(lags(precursors, products), signal.correlation_lags(length, length)[tops])
