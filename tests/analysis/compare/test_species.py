"""Which species count, and for which protein; and what missing values say."""

import numpy as np
import pytest


def left_out(study):
    return dict(study.store.rows("SELECT species, left_out FROM species_groups WHERE left_out IS NOT NULL"))


def test_a_shared_peptide_changes_neither_of_its_proteins(make_study):
    study = make_study()
    shared = study.rows_of("P4")[:3]
    for row in shared:
        study.species["proteins"][row] = "P9;P4"
    study.abundance[np.ix_(shared, study.runs_of("B"))] *= 50
    study.analyse()
    assert left_out(study) == dict.fromkeys(["PEP4x0/2", "PEP4x1/2", "PEP4x2/2"], "shared")
    for protein, n_species in {"P4": 2, "P9": 5}.items():
        assert study.differential()[protein]["n_elements"] == n_species
        assert study.differential()[protein]["log2_fold_change"] == pytest.approx(0, abs=0.3)


def test_imported_proteins_are_grouped_so_that_none_is_listed_twice(make_study):
    study = make_study(n_proteins=5)
    study.species["proteins"][-5:] = ["X;Y", "Y; X", "X;Y;Z", "Z;Y;X", "X;Y"]
    study.analyse()
    assert set(study.differential()) == {"P0", "P1", "P2", "P3", "X;Y"}
    assert study.differential()["X;Y"]["n_elements"] == 5


def test_semi_tryptic_species_are_kept_or_left_out_and_their_share_is_given(make_study):
    study = make_study()
    semi = study.rows_of("P4")[:3]
    study.species["is_semi_tryptic"] = np.isin(np.arange(180), semi)
    study.abundance[np.ix_(semi, study.runs_of("A"))] = 0
    study.count = (study.abundance > 0) * 2
    tau = "SELECT statistic FROM protein_tests WHERE protein = 'P4' AND measure = 'count' AND level = 'species' AND "
    study.analyse(normalize=False)
    assert study.store.value(tau + "method = 'wilcoxon'") == pytest.approx(3 / 5)
    study.analyse(normalize=False, keep_semi_tryptic=False)
    assert study.store.value(tau + "method = 'wilcoxon'") == 0
    assert set(left_out(study).values()) == {"semi-tryptic"}
    shares = study.store.rows(
        "SELECT species_share, count_share, abundance_share FROM semi_tryptic_shares ORDER BY run"
    )
    assert shares[0] == (0, 0, 0)
    by_abundance = study.abundance[semi, -1].sum() / study.abundance[:, -1].sum()
    assert shares[-1] == pytest.approx((3 / 180, 3 / 180, by_abundance), abs=1e-7)


def test_decoys_are_never_tested_and_contaminants_only_if_asked(make_study):
    study = make_study()
    proteins = np.array(study.species["proteins"])
    study.species |= {"is_decoy": proteins == "P3", "is_contaminant": np.isin(proteins, ["P4", "P5"])}
    study.analyse(spiked="P4$")
    assert not {"P3", "P4", "P5"} & set(study.differential())
    assert "set compare.keep_contaminants" in study.warnings[0]
    study.analyse(keep_contaminants="P4$")
    assert {"P3", "P4", "P5"} & set(study.differential()) == {"P4"}


def test_a_protein_absent_from_one_group_is_found_without_a_made_up_fold_change(make_study):
    study = make_study(sizes=(6, 6))
    study.abundance *= np.random.default_rng(1).random(study.abundance.shape) > 0.15
    study.abundance[study.cells("P4", "A")] = 0
    study.analyse()
    row = study.differential()["P4"]
    assert row["q_value"] < 0.01 and row["statistic"] > 0
    assert (row["log2_fold_change"], row["absent_from"], row["n_control_seen"]) == (None, "control", 0)


def test_transfers_kept_within_a_condition_do_not_pass_for_detections(make_study):
    """One run of B matched each species of P4 by luck, and the others of B took it from that run."""
    study = make_study(sizes=(6, 6))
    study.abundance *= np.random.default_rng(1).random(study.abundance.shape) > 0.15
    study.abundance[study.cells("P4", "A")] = 0
    study.abundance[study.rows_of("P4")[2:]] = 0
    study.abundance[np.ix_(study.rows_of("P4")[:2], study.runs_of("B"))] = 1e6
    study.is_transferred = np.zeros(study.abundance.shape, bool)
    study.is_transferred[np.ix_(study.rows_of("P4"), study.runs_of("B")[1:])] = True
    lowest = "SELECT min(p_value) FROM protein_tests WHERE protein = 'P4'"
    study.analyse()
    assert study.store.value(lowest) < 0.005
    study.analyse(transfer_within=["condition"])
    assert study.store.value(lowest) > 0.1


def test_w_is_stratified_by_the_controls_abundance_and_missingness(make_study):
    study = make_study()
    study.abundance[0] = [0, 0, 1, 2, 3, 4, 5, 6]
    study.abundance[1] = np.array([0, 7, 8, 9, 1, 2, 3, 4]) * 1e12
    study.analyse(normalize=False)
    assert study.store.rows(
        "SELECT w, control_total, n_control_missing, abundance_stratum, missingness_stratum FROM element_tests "
        "WHERE element IN ('PEP0x0/2', 'PEP1x0/2') ORDER BY element"
    ) == [(1, 3, 2, "low", "many"), (-0.5, 24e12, 1, "high", "few")]
