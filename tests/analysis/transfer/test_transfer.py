from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest

from benchmarks.labelled_run import foreign_peptides, make_labelled_store, make_twins, transfer_trial
from tests.analysis.features.made_runs import add_run, analyze, centroid_scans, match_of, profile_scans, random_ions

IONS = random_ions(120, seed=3, span=(20, 160))
SHARED, UNMATCHED, ABSENT = IONS[:50], IONS[50:100], IONS[100:]


def later(ions):
    return [replace(ion, apex=5 + 1.1 * ion.apex, area=ion.area / 2) for ion in ions]


def add_pair(store, make_scans=centroid_scans, shared=SHARED):
    add_run(store, "donor", make_scans(IONS), [match_of(ion) for ion in IONS])
    add_run(store, "acceptor", make_scans(later(SHARED + UNMATCHED)), [match_of(ion) for ion in later(shared)])


def warnings(store):
    return " ".join(store.value("SELECT warnings FROM passes WHERE pass = 'transfer'"))


def test_present_species_are_transferred_and_absent_ones_are_not(store):
    add_pair(store)
    analyze(store, "transfer")
    found = store.rows("SELECT peptide, abundance, run, spectral_count FROM species_quantities WHERE is_transferred")
    assert {row[0]: row[1] for row in found} == pytest.approx({i.proforma: i.area for i in later(UNMATCHED)}, rel=0.1)
    assert {row[2:] for row in found} == {("acceptor", 0)} and not warnings(store)
    assert store.value("SELECT count(DISTINCT feature_id) FROM features JOIN sics USING (feature_id)") == 220
    assert store.value("SELECT count(*) = count(DISTINCT sic_id) FROM sics")
    knots = store.arrow("FROM run_alignments WHERE run = 'acceptor'")
    assert knots["rt_seconds"].to_numpy() == pytest.approx(5 + 1.1 * knots["consensus_seconds"].to_numpy(), abs=0.2)


def test_transfers_into_profiles_are_surfaces_too(store):
    add_pair(store, lambda ions: profile_scans(ions, 0.005))
    analyze(store, "transfer")
    found = dict(store.rows("SELECT peptide, abundance / sqrt(2 * pi()) / 0.005 FROM features WHERE is_transferred"))
    assert found == pytest.approx({ion.proforma: ion.area for ion in later(UNMATCHED)}, rel=0.1)


def test_a_peak_that_the_run_identified_is_not_given_to_an_isomer(store):
    isomer = replace(UNMATCHED[0], proforma=UNMATCHED[0].proforma[::-1])
    add_pair(store, shared=[*SHARED, isomer])
    analyze(store, "transfer")
    transferred = store.column("SELECT peptide FROM features WHERE is_transferred")
    assert sorted(transferred) == sorted(ion.proforma for ion in UNMATCHED[1:])


@pytest.mark.parametrize("rejected", [UNMATCHED[:3], IONS])
def test_peptides_that_fail_the_studys_filter_are_not_passed_on(store, rejected):
    add_pair(store)
    analyze(store, "infer")
    store.execute("UPDATE peptides SET is_accepted = peptide NOT IN ?", [[ion.proforma for ion in rejected]])
    analyze(store, "transfer")
    transferred = store.column("SELECT peptide FROM features WHERE is_transferred")
    assert set(transferred) == {ion.proforma for ion in UNMATCHED if ion not in rejected}


def test_switching_it_off_removes_the_transfers(store):
    add_pair(store)
    assert analyze(store, "transfer").counts["transferred_features"] == 50
    assert analyze(store, "transfer", {"transfer.enabled": False}).skipped == {"transfer.enabled is false": 1}
    assert store.value("SELECT count(*) FROM features WHERE is_transferred") == 0


@pytest.mark.parametrize(
    ("conditions", "fractions", "within", "expected"),
    [("AB", "11", None, 50), ("AB", "11", "condition", 0), ("AA", "12", None, 0), ("AA", "12", "condition", 50)],
)
def test_transfers_stay_within_what_the_settings_name(store, conditions, fractions, within, expected):
    add_pair(store)
    design = {"run": ["donor", "acceptor"], "position": [1, 2], "condition": [*conditions], "fraction": [*fractions]}
    store.insert("design", pa.table(design), source_id=9)
    summary = analyze(store, "transfer", {"transfer.within": within} if within else {})
    assert summary.counts["transferred_features"] == expected
    assert ("no other run has the same" in warnings(store)) == (not expected)


def test_runs_that_cannot_be_aligned_are_named(store):
    add_pair(store, shared=SHARED[:5])
    assert analyze(store, "transfer").counts["transferred_features"] == 0
    assert "acceptor, donor, as fewer than 10" in warnings(store)


def test_too_few_candidates_for_the_error_rate_are_explained(store):
    add_pair(store, shared=IONS[:90])
    assert analyze(store, "transfer").counts["transferred_features"] == 0
    assert "needs at least 25" in warnings(store)
    assert analyze(store, "transfer", {"transfer.fdr": 0.05}).counts["transferred_features"] == 10


def test_the_error_rate_holds_on_a_real_run_when_half_the_species_are_absent(data, tmp_path):
    folder = data / "pxd000001"
    make_labelled_store(tmp_path / "one.duckdb", folder / "TMT_Erwinia.mzML.gz", folder)
    make_twins(tmp_path / "one.duckdb", tmp_path / "twins.duckdb")
    absent = np.random.default_rng(0).choice(foreign_peptides(folder), 1200, replace=False).tolist()
    result = transfer_trial(tmp_path / "twins.duckdb", absent, scatter_seconds=3, seed=0)
    assert result["right"] >= 0.8 * result["withheld"]
    assert result["absent"] + result["wrong_peak"] <= 0.015 * result["transferred"]
