import csv

import numpy as np
import pytest
from pyteomics import fasta

import ionledger
from ionledger.analysis.simulate import Scenario, simulate
from ionledger.loaders.export.simulated import write_simulation
from ionledger.schema.errors import UserError

TINY = Scenario(proteins=10, replicates=1, gradient_seconds=60)


def rows_of(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_folder_ingests_as_a_study_without_its_truth(tmp_path):
    files = write_simulation(tmp_path / "study", simulate(TINY))
    study = ionledger.open(tmp_path / "study.duckdb")
    study.ingest([tmp_path / "study"])
    runs = study.sql("SELECT run, acquisition, condition FROM runs JOIN run_design USING (run) ORDER BY run")
    assert [tuple(row.values()) for row in runs.to_pylist()] == [
        ("control_1", "dda", "control"),
        ("pool_all_ion", "all-ion", "pool"),
        ("spiked_1", "dda", "spiked"),
    ]
    assert study.sql("SELECT * FROM sources").num_rows == len(files) == 5
    stored = study.sql(
        "SELECT mz FROM peaks JOIN spectra USING (spectrum_id) WHERE run = 'control_1' ORDER BY scan, mz"
    )
    assert np.array_equal(stored["mz"], next(simulate(TINY).runs()).mz)


def test_the_truth_names_the_proteins_and_spectra_of_the_files(tmp_path):
    write_simulation(tmp_path, simulate(TINY))
    with fasta.read(str(tmp_path / "proteins.fasta")) as entries:
        sequences = {header.split()[0]: sequence for header, sequence in entries}
    assert [row["protein"] for row in rows_of(tmp_path / "truth/proteins.tsv")] == list(sequences)
    spectra = [row for row in rows_of(tmp_path / "truth/spectra.tsv") if row["protein"]]
    assert {row["run"] for row in spectra} == {"control_1", "spiked_1"}
    assert all(row["peptide"] in sequences[row["protein"]] for row in spectra)
    assert sum(int(row["n_spectra"]) for row in rows_of(tmp_path / "truth/features.tsv") if row["protein"]) == len(
        spectra
    )


def test_simulating_again_writes_the_same_bytes(tmp_path):
    write_simulation(tmp_path, simulate(TINY))
    before = contents(tmp_path)
    write_simulation(tmp_path, simulate(TINY))
    assert contents(tmp_path) == before


def test_a_users_own_design_is_not_written_over(tmp_path):
    (tmp_path / "design.tsv").write_text("mine")
    with pytest.raises(UserError, match=r"already holds design\.tsv"):
        write_simulation(tmp_path, simulate(TINY))
    assert list(contents(tmp_path).values()) == [b"mine"]
