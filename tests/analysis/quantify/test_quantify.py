import json
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest

from tests.analysis.features.made_runs import (
    SECONDS,
    Ion,
    add_run,
    analyze,
    as_spectra,
    centroid_scans,
    match_of,
    profile_scans,
    random_ions,
)

IONS = random_ions(30, seed=0)
MATCHES = [match_of(ion) for ion in IONS]


def quantify(store, scans, matches, settings=None):
    add_run(store, "a", scans, matches)
    analyze(store, "quantify", settings)
    return " ".join(store.value("SELECT warnings FROM passes WHERE pass = 'quantify'"))


def assert_areas(store, ions, rel=0.1):
    abundances = dict(store.rows("SELECT peptide, abundance FROM features"))
    assert abundances == pytest.approx({match_of(ion)["peptide"]: ion.area for ion in ions}, rel=rel)


def test_counts_are_accepted_target_matches(store):
    extra = [MATCHES[0] | change for change in ({}, {"rt_seconds": 1.0}, {"q_value": 0.2}, {"is_decoy": True})]
    assert not quantify(store, centroid_scans(IONS), MATCHES + extra)
    counts = dict(store.rows("SELECT species, spectral_count FROM species_quantities"))
    assert counts == {f"{ion.proforma}/2": 3 if ion is IONS[0] else 1 for ion in IONS}
    assert_areas(store, IONS)


def test_the_search_threshold_decides_which_imported_matches_count(store):
    quantify(store, None, [MATCHES[0], MATCHES[1] | {"q_value": 0.03}])
    assert analyze(store, "quantify").up_to_date == 1
    assert analyze(store, "quantify", {"search.fdr": 0.05}).counts["species"] == 2


def test_a_run_without_survey_scans_has_counts(store):
    assert "counts but no abundances" in quantify(store, None, MATCHES)
    assert store.rows("SELECT sum(spectral_count), count(abundance) FROM species_quantities") == [(30, 0)]


def test_a_run_without_accepted_matches_is_skipped(store):
    add_run(store, "a", None, [MATCHES[0] | {"q_value": 0.5}])
    assert analyze(store, "quantify").skipped == {"no match has been accepted": 1}


@pytest.mark.parametrize(
    "lack", [{"rt_seconds": None}, {"charge": None}, {"proforma": "PEPTXDEK", "precursor_mz": None}]
)
def test_a_match_that_cannot_be_placed_is_counted_and_explained(store, lack):
    quantify(store, centroid_scans(IONS), [MATCHES[0] | lack])
    assert store.column("SELECT reason FROM feature_failures") == ["no_coordinates"]
    assert store.rows("SELECT spectral_count, abundance FROM species_quantities") == [(1, None)]


def test_a_precursor_on_the_second_isotope_changes_nothing(store):
    quantify(store, centroid_scans(IONS), [each | {"precursor_mz": each["precursor_mz"] + 0.5017} for each in MATCHES])
    assert_areas(store, IONS)


def test_a_label_that_the_file_leaves_out_is_followed_with_a_warning(store):
    labelled = [replace(ion, proforma=f"[+144.1021]-{ion.proforma}") for ion in IONS]
    matches = [match | {"precursor_mz": ion.mz} for match, ion in zip(MATCHES, labelled, strict=True)]
    assert "30 imported species do not weigh" in quantify(store, centroid_scans(labelled), matches)
    assert_areas(store, IONS, rel=0.15)


def test_a_match_to_an_ion_beside_the_precursor_keeps_its_own_mass(store):
    quantify(store, centroid_scans(IONS), [MATCHES[0] | {"precursor_mz": IONS[1].mz}, *MATCHES[1:]])
    assert_areas(store, IONS)


def test_two_species_on_one_peak_count_it_once(store):
    one, other = Ion("LVNES[+14.0157]TEFAGK"), Ion("LVNEST[+14.0157]EFAGK")
    quantify(store, centroid_scans([one, *IONS]), [match_of(one), match_of(other), match_of(other), *MATCHES])
    assert store.rows(
        "SELECT failed.species, reason, features.species FROM feature_failures failed JOIN features USING (feature_id)"
    ) == [(f"{one.proforma}/2", "same_peak", f"{other.proforma}/2")]


def test_of_two_peaks_with_matches_the_larger_is_the_feature(store):
    small, large = Ion(apex=60.0), Ion(apex=140.0, area=3e6)
    quantify(store, centroid_scans([small, large]), [match_of(small, score=9.0), match_of(large)])
    assert_areas(store, [large])


def test_a_minor_peak_does_not_stand_in_for_one_that_the_run_cut_off(store):
    small, large = Ion(apex=60.0, area=1e5), Ion(apex=203.0, area=1e7)
    quantify(store, centroid_scans([small, large]), [match_of(small), match_of(large, rt_seconds=197.0)])
    assert store.column("SELECT reason FROM feature_failures") == ["no_apex"]


def test_one_broad_peak_among_narrow_ones_is_fitted_whole(store):
    broad = Ion(sigma=25.0, area=1e7)
    quantify(store, centroid_scans([broad, *IONS], noise=0.1), [match_of(broad, rt_seconds=60.0), *MATCHES])
    assert_areas(store, [broad, *IONS])


def test_a_jump_of_the_mass_error_within_peaks_loses_nothing(store):
    error_ppm = np.where((SECONDS > 70) & (SECONDS < 110), 32.0, 12.0)
    quantify(store, centroid_scans(IONS, error_ppm=error_ppm), MATCHES)
    assert_areas(store, IONS)
    found = store.column("SELECT error_ppm FROM survey_calibrations ORDER BY spectrum_id")
    assert found == pytest.approx(error_ppm, abs=1.0)


@pytest.mark.parametrize("sigma", [1.0, 25.0])
def test_the_width_of_peaks_is_read_off_the_run(store, sigma):
    ions = random_ions(20, seed=1, span=(100, 300), sigma=sigma)
    quantify(store, centroid_scans(ions, np.arange(0, 400, 0.7), noise=0.2), [match_of(ion) for ion in ions])
    resolved = json.loads(store.value("SELECT resolved FROM passes WHERE pass = 'quantify'"))
    assert resolved["sigma_seconds"] == pytest.approx(sigma, rel=0.1)
    assert_areas(store, ions, rel=0.25)


def test_low_resolution_is_recognised(store):
    random = np.random.default_rng(0)
    mz = np.array([np.average(ion.isotopes[0], weights=ion.isotopes[1]) for ion in IONS])
    heights = np.column_stack([ion.heights(SECONDS) for ion in IONS])
    peaks = [((mz + random.normal(0, 0.1, len(mz)))[row > 100], row[row > 100]) for row in heights]
    quantify(store, as_spectra(SECONDS, peaks), MATCHES)
    assert "Da" in store.value("SELECT resolved FROM passes WHERE pass = 'quantify'")
    assert_areas(store, IONS)


def test_negative_ions_are_sought_in_negative_scans(store):
    ions = [replace(ion, charge=-2) for ion in IONS]
    scans = centroid_scans(ions)
    polarity = np.resize([1, -1], len(scans))
    scans.intensity[np.repeat(polarity, np.diff(scans.offsets)) > 0] *= 10
    scans = replace(scans, table=scans.table.drop_columns("polarity").append_column("polarity", [polarity]))
    quantify(store, scans, [match_of(ion) for ion in ions])
    assert_areas(store, IONS)


def test_matches_of_another_run_are_warned_about(store):
    assert "species have no feature" in quantify(store, centroid_scans(random_ions(300, seed=5)), MATCHES)


def test_profiles_beside_centroids_are_warned_about(store, caplog):
    add_run(store, "b", profile_scans(IONS[:5], 0.005), MATCHES[:5])
    quantify(store, centroid_scans(IONS), MATCHES)
    assert "a has centroided survey scans and b has profiles" in caplog.text
    assert store.rows("SELECT run, count(sigma_mz) FROM features GROUP BY run ORDER BY run") == [("a", 0), ("b", 5)]


def test_the_curve_of_a_feature_encloses_its_abundance(store):
    quantify(store, centroid_scans(IONS), MATCHES)
    feature_id, abundance = store.rows("SELECT feature_id, abundance FROM features")[0]
    curve = store.arrow(
        "SELECT rt_seconds, sum(intensity) AS total FROM feature_curves WHERE feature_id = ? GROUP BY 1 ORDER BY 1",
        [feature_id],
    )
    assert np.trapezoid(curve["total"], curve["rt_seconds"]) == pytest.approx(abundance, rel=1e-3)
    assert store.value("SELECT count(*) = count(DISTINCT sic_id) AND count(DISTINCT feature_id) = 30 FROM sics")


def test_the_order_of_matches_and_the_threads_change_nothing(store):
    ions = random_ions(600, seed=2)
    scans, matches = centroid_scans(ions), [match_of(ion) for ion in ions]
    for run, threads, ordered in (("a", 1, matches), ("b", 3, matches[::-1])):
        add_run(store, run, scans, ordered)
        analyze(store, "quantify", threads=threads)
    query = "SELECT * EXCLUDE (run, feature_id) FROM features WHERE run = ? ORDER BY feature_id"
    assert store.rows(query, ["a"]) == store.rows(query, ["b"]) != []


def test_an_imported_measure_replaces_the_measured_one(store):
    for run in ("measured", "abundances", "counts", "both"):
        add_run(store, run, centroid_scans([Ion(), IONS[0]]), [match_of(Ion()), MATCHES[0]])
    analyze(store, "quantify")
    species = f"{Ion().proforma}/2"
    for source_id, run, measure in (
        (1, "abundances", "abundance"),
        (2, "counts", "spectral_count"),
        (3, "both", "abundance"),
        (4, "both", "spectral_count"),
    ):
        rows = pa.table({"species": [species], measure: [7.0]})
        store.insert("imported_quantities", rows, source_id=source_id, run=run, is_decoy=False, is_contaminant=False)

    def quantities(name):
        rows = store.rows("SELECT run, abundance, spectral_count FROM species_quantities WHERE species = ?", [name])
        assert len({run for run, *_ in rows}) == len(rows)
        return {run: ("fitted" if (abundance or 0) > 7 else abundance, count) for run, abundance, count in rows}

    assert quantities(species) == {
        "measured": ("fitted", 1),
        "abundances": (7, 1),
        "counts": ("fitted", 7),
        "both": (7, 7),
    }
    others = {"measured": ("fitted", 1), "abundances": (None, 1), "counts": ("fitted", None)}
    assert quantities(f"{IONS[0].proforma}/2") == others


def test_proteins_and_flags_come_from_the_study(store):
    quantify(store, None, [match | {"proteins": "OWN"} for match in MATCHES[:3]])
    inferred = {"peptide": [ion.proforma for ion in IONS[:2]], "proteins": ["A;KRT", "B"], "is_accepted": [True, False]}
    store.insert("peptides", pa.table(inferred), n_matches=1, is_decoy=False)
    store.insert(
        "proteins", pa.table({"protein": ["KRT"]}), source_id=1, sequence="", is_decoy=False, is_contaminant=True
    )
    assert store.rows("SELECT proteins, is_contaminant, is_confident FROM species_quantities ORDER BY proteins") == [
        ("A;KRT", True, True),
        ("B", False, False),
        ("OWN", False, True),
    ]
