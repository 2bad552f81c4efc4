from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import ionledger
from tests.analysis.features.made_runs import SECONDS, Ion, as_spectra, centroid_scans, feature_of, profile_scans

ION = Ion()


def shifted(ion, daltons, **changes):
    return replace(ion, proforma=f"{ion.proforma}[{daltons:+.4f}]", **changes)


def volume_of(feature):
    """The paper's formula, from the stored parameters."""
    shares = stats.poisson.cdf(feature["n_isotopes"] - 1, feature["poisson_mean"])
    return 2 * np.pi * feature["amplitude"] * feature["sigma_seconds"] * feature["sigma_mz"] * shares


@pytest.mark.parametrize("ion", [ION, Ion("AEFVK", 1), Ion("LVNELTEFAGSPK" * 3, 4), shifted(ION, 79.9663)])
def test_centroids_give_the_area_of_all_isotopes(ion):
    feature = feature_of(ion, centroid_scans([ion]))
    assert feature["failure"] is None and not feature["is_overlapped"]
    assert feature["abundance"] == pytest.approx(ion.area, rel=0.06)
    assert (feature["apex_seconds"], feature["sigma_seconds"]) == pytest.approx((ion.apex, ion.sigma), abs=0.15)
    assert abs(feature["mz_error_ppm"]) < 1.5 and feature["r_squared"] > 0.98 and np.isnan(feature["sigma_mz"])


@pytest.mark.parametrize("rho", [0.003, 0.015])
def test_profiles_give_the_volume_of_the_whole_surface(rho):
    feature = feature_of(ION, profile_scans([ION], rho))
    assert feature["sigma_mz"] == pytest.approx(rho, rel=0.01)
    assert feature["abundance"] == pytest.approx(volume_of(feature))
    assert feature["abundance"] == pytest.approx(ION.area * np.sqrt(2 * np.pi) * rho, rel=0.05)


def test_the_volume_of_real_orbitrap_peaks_is_their_integral(data, tmp_path):
    study = ionledger.open(tmp_path / "profile.duckdb")
    study.ingest(data / "formats" / "orbitrap_profile.mzML")
    scan = study.sql("SELECT mz, intensity FROM peaks JOIN spectra USING (spectrum_id) WHERE ms_level = 1 ORDER BY mz")
    mz, intensity = scan["mz"].to_numpy(), scan["intensity"].to_numpy()
    elution = replace(ION, area=1.0).heights(SECONDS[80:120])
    scans = as_spectra(SECONDS[80:120], [(mz, intensity * height) for height in elution], is_profile=True)
    precursors = study.sql("SELECT precursor_mz, precursor_charge FROM spectra WHERE ms_level = 2").to_pylist()
    assert precursors
    for precursor in precursors:
        ion = replace(ION, charge=precursor["precursor_charge"])
        ion = shifted(ion, (precursor["precursor_mz"] - ion.mz) * ion.charge)
        feature = feature_of(ion, scans)
        is_own = np.abs(mz[:, None] - ion.isotopes[0][: feature["n_isotopes"]]).min(axis=1) < 0.03
        assert feature["abundance"] == pytest.approx(np.trapezoid(intensity * is_own, mz), rel=0.1)


@pytest.mark.parametrize("apex", [100.0, 101.0, 101.9])
def test_a_peak_of_three_scans(apex):
    ion = replace(ION, apex=apex, sigma=2.0, area=3e4)
    feature = feature_of(ion, centroid_scans([ion], np.arange(0.0, 200, 4)))
    assert feature["n_scans"] <= 3 and feature["failure"] is None
    assert feature["abundance"] == pytest.approx(ion.area, rel=0.15)
    assert feature["apex_seconds"] == pytest.approx(apex, abs=0.5)


@pytest.mark.parametrize("at", [89.0, 112.0])
def test_a_match_on_the_flank_finds_the_apex(at):
    assert feature_of(ION, centroid_scans([ION]), at)["apex_seconds"] == pytest.approx(ION.apex, abs=0.2)


def test_a_taller_isomer_close_by_is_another_peak():
    feature = feature_of(ION, centroid_scans([ION, replace(ION, apex=122.0, area=5e6)]))
    assert feature["abundance"] == pytest.approx(ION.area, rel=0.1)


def test_a_scan_that_lost_the_ion_does_not_cut_the_peak():
    scans = centroid_scans([ION])
    lost = np.s_[scans.offsets[101] : scans.offsets[102]]
    scans.intensity[lost] *= np.abs(scans.mz[lost] - ION.mz) > 5
    assert feature_of(ION, scans)["abundance"] == pytest.approx(ION.area, rel=0.06)


@pytest.mark.parametrize("make_scans", [centroid_scans, lambda ions: profile_scans(ions, 0.005)])
@pytest.mark.parametrize(("isotopes_away", "times_taller"), [(-2, 4), (-1, 1), (1, 2), (2, 5)])
def test_an_overlapping_envelope_is_kept_out(make_scans, isotopes_away, times_taller):
    other = shifted(ION, isotopes_away * 1.0034, area=times_taller * ION.area, apex=102.0)
    alone, overlapped = (feature_of(ION, make_scans(ions)) for ions in ([ION], [ION, other]))
    assert overlapped["is_overlapped"] and overlapped["failure"] is None
    assert overlapped["abundance"] == pytest.approx(alone["abundance"], rel=0.2)


def test_a_heavier_envelope_on_one_flank_is_kept_out():
    feature = feature_of(ION, centroid_scans([ION, shifted(ION, 1.0034, apex=112.0)]))
    assert feature["is_overlapped"] and feature["abundance"] == pytest.approx(ION.area, rel=0.1)


def test_unresolved_isotopes_are_one_trace_above_the_background():
    random = np.random.default_rng(0)
    mz = ION.mz + np.array([-3.0, 0.25, 0.9, 4.0])
    peaks = [(mz, np.array([0, 0.8, 0.2, 0]) * h + random.uniform(4e3, 6e3, 4)) for h in ION.heights(SECONDS)]
    feature = feature_of(ION, as_spectra(SECONDS, peaks), tolerance="0.5 Da")
    assert feature["abundance"] == pytest.approx(ION.area, rel=0.05)
    assert len(feature["sics"]) == 1 and np.isnan(feature["isotope_cosine"])


def test_sics_hold_the_data_and_the_fitted_heights():
    sics = feature_of(ION, centroid_scans([ION], noise=0))["sics"]
    for sic, mz, share in zip(sics[:2], *ION.isotopes, strict=False):
        expected = share * ION.heights(np.array(sic["rt_seconds"]))
        assert sic["intensity"] == pytest.approx(np.where(expected > 100, expected, 0), rel=1e-5)
        assert sic["fitted_height"] == pytest.approx(share * ION.heights(ION.apex), rel=0.03)
        assert sic["mz"] == pytest.approx(mz, abs=0.002)


def lone_ion(heights):
    return as_spectra(SECONDS, [(np.array([300, ION.mz]), np.array([100, height])) for height in heights])


@pytest.mark.parametrize(
    ("reason", "scans", "at"),
    [
        ("no_signal", lambda: centroid_scans([shifted(ION, 20)]), None),
        ("no_signal", lambda: centroid_scans([ION]), 160.0),
        ("no_signal", lambda: centroid_scans([ION]), 5000.0),
        ("too_few_scans", lambda: centroid_scans([replace(ION, apex=100.0, sigma=0.2)]), None),
        ("no_envelope", lambda: lone_ion(ION.heights(SECONDS)), None),
        ("overlapped", lambda: centroid_scans([shifted(ION, -1.0034)]), None),
        ("no_apex", lambda: centroid_scans([ION], SECONDS[:98]), 95.0),
    ],
)
def test_each_failure_has_its_reason(reason, scans, at):
    assert feature_of(ION, scans(), at)["failure"] == reason


def test_a_constant_background_ion_is_no_feature():
    assert feature_of(ION, centroid_scans([replace(ION, sigma=1e4, area=1e9)]))["failure"] == "no_apex"
