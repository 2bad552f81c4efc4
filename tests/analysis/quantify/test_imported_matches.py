import subprocess
import sys

import pytest

import ionledger


def test_the_commands_quantify_a_run_from_its_spectra_and_another_search(small, small_files, tmp_path):
    (spectra,) = (path for path in small_files if path.name == "control_1.mzML")
    matches, store = tmp_path / "control_1.mzid", tmp_path / "imported.duckdb"
    small.export(matches, "mzid", run="control_1")
    for words in (["ingest", store, matches, spectra], ["analyze", store, "--only", "quantify"]):
        subprocess.run([sys.executable, "-m", "ionledger", *words], check=True)

    query = "SELECT sum(abundance) AS total, count(*) AS n FROM fitted_features WHERE run = 'control_1'"
    (imported,), (searched,) = (each.sql(query).to_pylist() for each in (ionledger.open(store), small))
    assert searched["n"] > 100
    assert imported == pytest.approx(searched, rel=0.02)
