"""The pass among the others, on simulated runs whose truth is known."""

import csv
import shutil
import subprocess

import numpy as np
import pytest
from pyteomics import mgf, mzxml
from scipy import stats

import ionledger

SCENARIO = {"seed": 3, "proteins": 40, "gradient_seconds": 120, "replicates": 0, "substituted_share": 0}


def analysed(folder, **scenario):
    ionledger.simulate(folder, **SCENARIO, **scenario)
    study = ionledger.open(folder / "study.duckdb")
    study.ingest(folder)
    study.analyze(settings={"search.method": "closed"}, only=["cterm", "quantify"])
    return study


@pytest.fixture(scope="module")
def all_ion(tmp_path_factory):
    return analysed(tmp_path_factory.mktemp("all_ion"))


@pytest.fixture(scope="module")
def dia(tmp_path_factory):
    return analysed(tmp_path_factory.mktemp("dia"), dia_windows=6)


@pytest.fixture(params=["all_ion", "dia"])
def study(request):
    return request.getfixturevalue(request.param)


def truth_of(study):
    with (study.path.parent / "truth/features.tsv").open(encoding="utf-8", newline="") as file:
        rows = csv.DictReader(file, delimiter="\t")
        return {(row["proforma"], int(row["charge"])): row for row in rows if row["protein"]}


def value(study, query):
    return study.sql(query).column(0)[0].as_py()


def test_the_true_species_are_identified_once_each(study):
    truth = truth_of(study)
    found = list(
        zip(*study.sql("SELECT proforma, charge FROM psms WHERE is_accepted").to_pydict().values(), strict=True)
    )
    assert len(set(found) & set(truth)) >= 0.7 * len(truth) > 100
    assert len(set(found) & set(truth)) >= 0.95 * len(found)


def test_they_are_quantified_from_the_survey_scans(study):
    truth, features = truth_of(study), study.sql("SELECT proforma, charge, abundance FROM features").to_pylist()
    pairs = [
        (row["abundance"], float(truth[key]["abundance"]))
        for row in features
        if (key := (row["proforma"], row["charge"])) in truth
    ]
    assert len(pairs) >= 0.65 * len(truth)
    assert stats.spearmanr(pairs).statistic > 0.97


def test_their_c_termini_are_called(study):
    called = "SELECT count(DISTINCT spectrum_id) FROM cterm_calls"
    assert value(study, called) == value(study, "SELECT count(*) FROM spectra WHERE is_reconstructed")


def test_every_pairing_has_its_peak_and_its_two_chromatograms(study):
    joined = """
        SELECT count(*) FROM pairings
        JOIN peaks ON peaks.spectrum_id = pairings.spectrum_id AND peaks.mz = product_mz
        JOIN sics AS precursor ON precursor.sic_id = precursor_sic_id AND precursor.ms_level = 1
        JOIN sics AS product ON product.sic_id = product_sic_id AND product.ms_level = 2 AND product.mz = product_mz
    """
    assert value(study, joined) == value(study, "SELECT sum(n_paired) FROM reconstructions") > 1000


def test_another_method_replaces_the_spectra_and_threads_change_nothing(all_ion, contents, tmp_path):
    copy = ionledger.open(shutil.copy(all_ion.path, tmp_path))
    copy.analyze(settings={"reconstruct.method": "etiseq"}, only=["reconstruct"])
    assert value(copy, "SELECT list(DISTINCT method) FROM reconstructions") == ["etiseq"]
    copy.analyze(unset=["reconstruct.method"], only=["reconstruct"], threads=1)
    before, after = contents(all_ion), contents(copy)
    assert all(before[table] == after[table] for table in ("spectra", "peaks", "pairings", "reconstruction_sics"))


@pytest.mark.parametrize(("acquisition", "skipped"), [("dda", ["not an all-ion or DIA run"]), ("all-ion", [])])
def test_the_users_acquisition_decides(dia, tmp_path, acquisition, skipped):
    study = ionledger.open(tmp_path / "study.duckdb")
    study.ingest(dia.path.with_name("pool_dia.mzML"), acquisition=acquisition)
    assert list(study.analyze(only=["reconstruct"])[0].skipped) == skipped
    windows = study.sql("SELECT resolved FROM passes").column(0).to_pylist()
    assert ['"windows": 1}' in each for each in windows] == ([] if skipped else [True])


def test_a_dda_run_taken_for_dia_says_why_it_cannot_be_reconstructed(small_files, tmp_path, caplog):
    study = ionledger.open(tmp_path / "study.duckdb")
    study.ingest(small_files[0], acquisition="dia")
    study.analyze(only=["reconstruct"])
    assert "ingest it with --acquisition dda" in caplog.text


def test_pyteomics_and_proteowizard_read_the_exported_peaks(all_ion, tmp_path):
    if not shutil.which("msconvert"):
        pytest.skip("msconvert is not installed")
    all_ion.export(tmp_path / "run.mzXML", "mzxml")
    command = ["msconvert", "run.mzXML", "--mgf", "--outfile", "run.mgf"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    stored = all_ion.sql("""
        SELECT list(mz ORDER BY mz) AS mz, list(intensity ORDER BY mz) AS intensity
        FROM spectra JOIN peaks USING (spectrum_id) WHERE is_reconstructed GROUP BY spectrum_id ORDER BY spectrum_id
    """).to_pylist()
    with mzxml.MzXML(str(tmp_path / "run.mzXML")) as direct, mgf.MGF(str(tmp_path / "run.mgf")) as converted:
        scans = list(direct)
        assert sum(scan["msLevel"] == 1 for scan in scans) == 79
        for read in ([scan for scan in scans if scan["msLevel"] == 2], converted):
            for ours, theirs in zip(stored, read, strict=True):
                np.testing.assert_allclose(theirs["m/z array"], ours["mz"], rtol=1e-9)
                np.testing.assert_allclose(theirs["intensity array"], ours["intensity"], rtol=1e-6)
