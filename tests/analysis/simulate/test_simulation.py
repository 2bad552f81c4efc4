from dataclasses import replace

import numpy as np
import pytest
from pyteomics import mass
from scipy import stats

from ionledger.analysis.simulate import Scenario, simulate
from ionledger.analysis.simulate.elution import Elution
from ionledger.analysis.simulate.isotopes import envelopes
from ionledger.schema.errors import UserError

SMALL = Scenario(proteins=30, replicates=2, gradient_seconds=150)


def runs_of(scenario):
    return {run.name: run for run in simulate(scenario).runs()}


@pytest.fixture(scope="module")
def runs():
    return runs_of(SMALL)


def peaks_of(run, row):
    return run.mz[run.offsets[row] : run.offsets[row + 1]]


def holds(peaks, mz):
    return np.abs(peaks / mz - 1).min() < 20e-6


def column(run, name):
    return run.true_features[name].to_numpy()


def test_envelopes_equal_the_sum_of_pyteomics_isotopologues():
    formula = {"C": 12, "H": 24, "N": 4, "O": 5, "S": 1}
    lightest = mass.calculate_mass(composition=formula)
    shares, moments = np.zeros(40), np.zeros(40)
    for composition, share in mass.isotopologues(
        composition=formula, report_abundance=True, isotope_threshold=1e-5, overall_threshold=1e-9
    ):
        weight = mass.calculate_mass(composition=composition)
        shares[round(weight - lightest)] += share
        moments[round(weight - lightest)] += share * weight
    masses, ours = envelopes(np.array([list(formula.values())], float), 4)
    assert ours[0] == pytest.approx(shares[:4], rel=1e-3)
    assert masses[0] == pytest.approx(moments[:4] / shares[:4], abs=1e-4)


def test_a_lone_peak_is_scipys_exponentially_modified_gaussian():
    times = np.arange(0, 60, 1.5)
    area, centre, sigma, tail = np.array([[1e6], [20.0], [2.0], [3.0]])
    elution = Elution(times, area, centre, sigma, tail, np.ones(len(times)), competition=0.0)
    expected = stats.exponnorm(3 / 2, 20, 2)
    assert elution.current(np.zeros(len(times), int), times) == pytest.approx(1e6 * expected.pdf(times))
    assert elution.truth()["sigma_seconds"] == pytest.approx([expected.std()])
    assert elution.truth()["abundance"] == pytest.approx([1e6], rel=0.01)


def test_the_seed_alone_decides_a_run(runs):
    more = runs_of(replace(SMALL, replicates=3, all_ion=False))
    assert np.array_equal(more["spiked_2"].mz, runs["spiked_2"].mz)
    assert more["spiked_2"].spectra == runs["spiked_2"].spectra
    assert simulate(replace(SMALL, seed=1)).proteins != simulate(SMALL).proteins


def test_spectra_are_in_order_of_time_and_peaks_in_order_of_mz(runs):
    for run in runs.values():
        assert np.all(np.diff(run.spectra["rt_seconds"].to_numpy()) > 0)
        assert all(np.all(np.diff(peaks_of(run, row)) > 0) for row in range(len(run.spectra)))


def test_a_spectrum_holds_the_y_ions_that_pyteomics_gives_its_peptide(runs):
    run, found = runs["control_1"], []
    for truth in run.true_spectra.to_pylist():
        if truth["proforma"] == truth["sample_peptide"]:
            assert truth["mz"] == pytest.approx(mass.fast_mass(truth["proforma"], charge=truth["charge"]))
            ions = [mass.fast_mass(truth["proforma"][-length:], ion_type="y", charge=1) for length in range(1, 6)]
            found += [holds(peaks_of(run, truth["scan"] - 1), ion) for ion in ions]
    assert len(found) > 500
    assert 0.75 < np.mean(found) < 1


def test_only_substituted_peptides_differ_from_the_fasta(runs):
    sequences = {row["protein"]: row["sequence"] for row in simulate(SMALL).proteins.to_pylist()}
    rows = [row for row in runs["control_1"].true_features.to_pylist() if row["protein"]]
    assert all(row["peptide"] in sequences[row["protein"]] for row in rows)
    changes = [sum(a != b for a, b in zip(row["peptide"], row["sample_peptide"], strict=True)) for row in rows]
    assert max(changes) <= 2
    assert 0.02 < np.mean(np.array(changes) > 0) < 0.16


def test_weak_precursors_are_missed_and_times_drift(runs):
    first, second = runs["control_1"], runs["control_2"]
    missed = column(first, "n_spectra") == 0
    assert 0.05 < missed.mean() < 0.5
    assert np.median(column(first, "abundance")[missed]) < np.median(column(first, "abundance")[~missed]) / 2
    assert 0.3 < np.abs(column(first, "apex_seconds") - column(second, "apex_seconds")).mean() < 5


def test_spiked_proteins_change_by_the_fold_change(runs):
    case, control = (column(runs[name], "unsuppressed_abundance") for name in ("spiked_1", "control_1"))
    is_spiked = np.array([str(protein).startswith("SPIKE") for protein in column(runs["spiked_1"], "protein")])
    change = np.log2(case / control)
    assert np.median(change[is_spiked]) - np.median(change[~is_spiked]) == pytest.approx(2, abs=0.3)


def test_competition_suppresses_and_can_be_switched_off(runs):
    def kept(run):
        return column(run, "abundance") / column(run, "unsuppressed_abundance")

    assert np.all(kept(runs["spiked_1"]) <= 1)
    assert np.median(kept(runs["spiked_1"])) < 0.95
    assert kept(runs_of(replace(SMALL, ion_competition=0, replicates=1))["spiked_1"]) == pytest.approx(1)


@pytest.mark.parametrize(("windows", "name"), [(1, "pool_all_ion"), (4, "pool_dia")])
def test_an_unselected_run_fragments_each_window_in_each_cycle(windows, name):
    (run,) = runs_of(replace(SMALL, replicates=0, dia_windows=windows)).values()
    levels = run.spectra["ms_level"].to_numpy().reshape(-1, windows + 1)
    assert run.name == name
    assert np.all(levels == [1] + [2] * windows)
    assert len(set(run.spectra["isolation_low_mz"].drop_null().to_pylist())) == windows


@pytest.mark.parametrize("seed", range(4))
def test_the_smallest_study_can_be_made(seed):
    assert len(runs_of(Scenario(seed=seed, proteins=1, replicates=1, gradient_seconds=30))) == 3


def test_an_impossible_scenario_is_refused():
    with pytest.raises(UserError, match="proteins = 0"):
        Scenario(proteins=0)
