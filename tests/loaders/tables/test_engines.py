"""Each engine's tables give the values that can be read off the sample by eye."""

import pytest
from pyteomics.mass import fast_mass

from ionledger.schema.errors import InputError


def test_maxquant_peptides_gives_intensities_but_no_total_and_no_counts(load, samples):
    loaded = load(samples / "peptides.txt")
    assert loaded.rows("run species proteins abundance spectral_count is_transferred") == [
        ("a", "AAGK", "P1;P2", 1000, None, False),
        ("a", "DDLR", "CON__P3", 5000, None, False),
        ("a", "EEGK", "P4", 6000, None, False),
        ("b", "AAGK", "P1;P2", 2000, None, True),
        ("b", "GGYK", "REV__P5", 7000, None, False),
    ]
    assert set(loaded.rows("species is_decoy is_contaminant is_semi_tryptic")) == {
        ("AAGK", False, False, False),
        ("DDLR", False, True, True),
        ("EEGK", False, False, False),  # after the initiator methionine
        ("GGYK", True, False, None),
    }


def test_maxquant_total_is_a_run_only_when_the_user_says_so(load):
    text = "Sequence\tProteins\tLeading razor protein\tIntensity\nAAGK\tP1\tP1\t1000\n"
    with pytest.raises(InputError, match="total over all runs"):
        load(text)
    assert load(text, run="only").rows("run abundance") == [("only", 1000)]


@pytest.mark.parametrize("columns", ["Intensity L\tIntensity H", "Reporter intensity 1\tIntensity a"])
def test_maxquant_with_labels_is_refused(load, columns):
    with pytest.raises(InputError, match="labelled"):
        load(f"Sequence\tProteins\tRatio H/L\t{columns}\nAAGK\tP1\t1\t1000\t2000\n")


def test_maxquant_protein_groups(load, samples):
    loaded = load(samples / "proteinGroups.txt")
    assert loaded.rows("run species peptide abundance spectral_count") == [
        ("a", "P1;P2", None, 3000, 4),
        ("b", "P1;P2", None, None, 0),
    ]
    assert "modification site: 1 of 2" in loaded.notes


def test_maxquant_evidence_adds_features_and_restores_fixed_modifications(load, samples):
    columns = "run species abundance spectral_count apex_seconds sigma_seconds is_transferred"
    assert load(samples / "evidence.txt").rows(columns) == [
        ("a", "DDLR/2", None, 1, 1200, None, False),
        ("a", "[Acetyl]-AC[Carbamidomethyl]M[Oxidation]K/2", 10000, 3, 600, 6, False),
        ("b", "DDLR/2", 4000, 0, 1260, 3, True),
    ]


def test_maxquant_msms_keeps_the_best_match_of_a_spectrum(load, samples):
    loaded = load(samples / "msms.txt")
    assert loaded.rows("run scan proforma rt_seconds score is_decoy is_prefiltered") == [
        ("a", 5, "AC[Carbamidomethyl]M[Oxidation]K", 600, 120.5, False, True),
        ("a", 9, "GGYK", 720, 30, True, True),
    ]
    assert "has a better one: 1." in loaded.notes


def test_fragpipe_ions(load, samples):
    loaded = load(samples / "combined_ion.tsv")
    assert loaded.rows("run species abundance spectral_count apex_seconds is_transferred") == [
        ("a", "DDLR/3", 4000, 1, 700, False),
        ("a", "[Acetyl]-AC[Carbamidomethyl]K/2", 1.5e7, 2, 600.5, False),
        ("b", "DDLR/3", None, 0, None, None),
        ("b", "[Acetyl]-AC[Carbamidomethyl]K/2", 2.5e7, 0, 610, True),
    ]
    assert set(loaded.rows("proteins is_contaminant is_semi_tryptic")) == {
        ("sp|P1|A;sp|P2|B;sp|P3|C", False, False),
        ("contam_sp|P4|D", True, True),
    }


def test_fragpipe_proteins_do_not_make_runs_of_derived_columns(load, samples):
    rows = load(samples / "combined_protein.tsv").rows("run species abundance spectral_count")
    assert rows == [("a", "sp|P1|A;sp|P2|B", 5000.5, 7)]


def test_fragpipe_psms(load, samples):
    assert load(samples / "psm.tsv").rows("run scan proforma proteins rt_seconds is_semi_tryptic") == [
        ("day.1", 5, "[Acetyl]-AC[Carbamidomethyl]M[Oxidation]K", "sp|P1|A;sp|P2|B", 600.5, False),
        ("day.1", 9, "DDLR", "sp|P3|C", 700, True),
    ]


def test_diann_report(load, samples):
    loaded = load(samples / "report.tsv")
    assert loaded.rows("run species proteins abundance apex_seconds sigma_seconds") == [
        ("a", "[Acetyl]-AC[Carbamidomethyl]K/2", "P1", 1.5e6, 600, 7.5),
        ("b", "[Acetyl]-AC[Carbamidomethyl]K/2", "P1", 2.5e6, 660, 15),
    ]
    assert "above 0.01: 1." in loaded.notes


def test_diann_matrix(load, samples):
    rows = load(samples / "report.pr_matrix.tsv").rows("run species abundance")
    assert rows == [("a", "DDLR/2", 1000), ("b", "DDLR/2", 2000)]


def test_sage_lfq_notes_the_run_that_has_no_value(load, samples):
    loaded = load(samples / "lfq.tsv")
    assert loaded.rows("run species proteins abundance") == [("a", "AC[+57.0215]K", "P1", 1000.5)]
    assert "have no value: b." in loaded.notes


def test_sage_results_follow_its_ranks(load, samples):
    loaded = load(samples / "results.sage.tsv")
    assert loaded.rows("run scan proforma rt_seconds q_value is_decoy is_semi_tryptic") == [
        ("a", 5, "AM[+15.9949]K", 600, 0.001, False, True),
        ("b", 7, "DDLR", 720, 0.5, True, False),
    ]
    assert loaded.rows("run precursor_mz")[1][1] == pytest.approx(fast_mass("DDLR", charge=2), abs=1e-3)


def test_msstats_keeps_transitions_apart_and_heavy_references_out(load, samples):
    assert load(samples / "msstats.csv").rows("run species proteins abundance") == [
        ("a", "[Acetyl]-AM[Oxidation]K/2", "P1", 1000.5),
        ("b", "DDLR/2 y2/1", "=P2", 4000),
        ("b", "DDLR/2 y3/1", "=P2", 3000),
    ]


def test_percolator_output_belongs_to_the_run_named_like_the_file_or_by_the_user(load, samples):
    assert load(samples / "a.psms.pout").rows("run scan charge proforma proteins q_value is_semi_tryptic") == [
        ("a", 5, 2, "AS[Phospho]K", "P1;P2", 0.001, False),
        ("a", 9, 3, "DDLR", "P3", 0.02, True),
    ]
    assert set(load(samples / "a.psms.pout", run="other").rows("run")) == {("other",)}


def test_percolator_ids_that_name_several_runs_are_not_poured_into_one(load):
    text = "PSMId\tscore\tq-value\tpeptide\tproteinIds\nx.5.5.2_1\t2\t0\tAAK\tP1\ny.5.5.2_1\t1\t0\tGGK\tP2\n"
    assert load(text).rows("run scan peptide") == [("x", 5, "AAK"), ("y", 5, "GGK")]


def test_mokapot(load, samples):
    assert load(samples / "a.mokapot.psms.txt").rows("run scan proforma proteins score is_decoy") == [
        ("a", 5, "AC[Carbamidomethyl]K", "P1;P2", 3.5, False),
        ("a", 9, "DDLR", "P3", -1.5, True),
    ]


def test_pin_gets_q_values_from_its_decoys(load, samples):
    loaded = load(samples / "a.pin")
    assert loaded.rows("scan charge proforma proteins score q_value is_decoy") == [
        (5, 2, "AC[Carbamidomethyl]M[Oxidation]K", "P1;P2", 9.5, 0.5, False),
        (7, 3, "GGYK", "P4", 4.5, 0.5, False),
        (9, 3, "DDLR", "DECOY_P3", -2.5, 1, True),
    ]
    assert loaded.rows("scan precursor_mz")[1][1] == pytest.approx(fast_mass("GGYK", charge=3), abs=1e-3)


def test_an_unreadable_best_match_is_counted_and_not_replaced_by_the_second(load):
    text = "PSMId\tscore\tq-value\tpeptide\nr_5_2_1\t3\t0\tAM*K\nr_5_2_2\t2\t0\tAAK\nr_6_2_1\t2\t0\tGGK\n"
    loaded = load(text)
    assert loaded.rows("scan peptide") == [(6, "GGK")]
    assert "unreadable: 1." in loaded.notes


def test_mztab_matches_and_peptide_abundances(load, samples):
    loaded = load(samples / "study.mzTab")
    assert loaded.rows("run scan native_id proforma proteins score q_value is_decoy", "imported_matches") == [
        ("b", None, "index=4", "A(ST)[Phospho]K", "P3", -1, 0.4, True),
        ("day 1", 5, "scan=5", "[Acetyl]-AM[Oxidation]K-[-0.984]", "P1;P2", 3, 0.002, False),
    ]
    assert loaded.rows("run species proteins abundance apex_seconds", "imported_quantities") == [
        ("b", "AM[Oxidation]K/2", "P1;P2", 1000, 600.5),
        ("b", "DDLR/2", "P3", 3000, 700),
        ("day 1", "DDLR/2", "P3", 4000, 700),
    ]


def test_mztab_without_peptides_gives_its_proteins(load, samples):
    text = (samples / "study.mzTab").read_text(encoding="utf-8").partition("PEH")[0]
    assert load(text).rows("run species abundance") == [("b", "P1;P2;P5", 9000), ("day 1", "P1;P2;P5", 8000)]
    with pytest.raises(InputError, match="no matches, and no quantities"):
        load(text.partition("PRH")[0])


@pytest.mark.parametrize(
    "header",
    [
        "Protein\tProtein ID\tEntry Name\tTotal Spectral Count\tRazor Spectral Count\tTotal Intensity",
        "Proteins\tPositions\tIntensity a\tProtein group IDs\tLocalization prob\tScore diff",
        "contrast\tlevel\tw\tn\tp\tq\nB vs A\tpeptide\t1\t2\t3\t4",
        "contrast\tprotein\tlog2_fold_change\tp_value\tq_value\tscore",
    ],
)
def test_other_tables_of_results_are_not_taken_for_quantities(load, header):
    with pytest.raises(InputError, match=r"no table that ionledger knows|none of its columns"):
        load(f"{header}\nP1\tP1\t3\t4\t5\t6\n")
