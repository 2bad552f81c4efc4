import json
import runpy
from pathlib import Path

import pytest

import ionledger

OPENMS = Path("/usr/share/doc/openms/examples")


@pytest.fixture(scope="module")
def scored(data):
    scorer = runpy.run_path(str(data.parent / "checks" / "score_cross_species.py"))
    labels = {row["scan"]: row["peptide"] for row in scorer["read"](str(data / "pxd000001" / "labels.tsv"))}
    query = "SELECT scan::TEXT AS scan, peptide, proposed_peptide, q_value FROM psms WHERE NOT is_decoy"
    return lambda study: scorer["score"](labels, study.sql(query).to_pylist())


def test_its_own_species_gives_more_than_sage_does(erwinia, scored):
    assert erwinia.sql("SELECT count(*) FROM psms WHERE is_accepted AND n_shifts = 0")[0][0].as_py() >= 2637
    assert scored(erwinia)["observed_error"] < 0.01


def test_a_distant_relative_gives_the_samples_sequences(data, scored, tmp_path):
    folder, study = data / "pxd000001", ionledger.open(tmp_path / "relative.duckdb")
    study.ingest(folder / "TMT_Erwinia.mzML.gz", folder / "e_coli.fasta.gz")
    study.analyze(folder / "search.toml", only=["identify"])
    found = scored(study)
    least = {"right": 1450, "identical": 786, "several_changes": 300, "sequence_recovered": 520}
    assert all(found[name] >= count for name, count in least.items()) and found["observed_error"] <= 0.015, found


@pytest.mark.skipif(not OPENMS.is_dir(), reason="Debian's openms-doc is not installed")
def test_auto_finds_albumin_in_a_sparse_ion_trap_run(tmp_path):
    study = ionledger.open(tmp_path / "bsa.duckdb")
    fasta = OPENMS / "TOPPAS" / "data" / "BSA_Identification" / "18Protein_SoCe_Tr_detergents_trace.fasta"
    study.ingest(OPENMS / "BSA" / "BSA3.mzML", fasta)
    study.analyze(settings={"search.fdr": 0.05}, only=["identify"])
    top = study.sql("SELECT mode(proteins), count(*) FROM psms WHERE is_accepted")
    assert "ALBU_BOVIN" in top[0][0].as_py() and top[1][0].as_py() >= 25
    resolved = json.loads(study.sql("SELECT resolved FROM passes WHERE pass = 'identify'")[0][0].as_py())
    assert resolved["precursor_tolerance"].endswith("ppm") and resolved["fragment_tolerance"].endswith("Da")
