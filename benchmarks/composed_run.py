"""The composed all-ion runs, and their scoring, for the benchmarks of reconstruct."""

import json
import subprocess
import sys

from timing import DATA, ROOT, SHARED

sys.path.insert(0, str(ROOT))

import ionledger

ERWINIA = DATA / "pxd000001"
FASTA = ERWINIA / "p_atrosepticum.fasta.gz"
COMPOSED, TUNING = ERWINIA / "composed_all_ion.mzML.gz", ERWINIA / "composed_all_ion_tuning.mzML.gz"


def ingested(folder, spectra):
    study = ionledger.open(folder / f"{spectra.name}.duckdb")
    study.ingest(spectra, FASTA)
    return study


def search(study, **reconstruct):
    """A closed search of what these settings of reconstruct give."""
    study.analyze(ERWINIA / "search.toml", {"search.method": "closed", "reconstruct": reconstruct}, only=["identify"])


def score_file(matches):
    command = [sys.executable, SHARED / "checks/score_all_ion.py", ERWINIA / "labels.tsv", matches]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def score(study, condition="true"):
    """The study's peptides, and how many of them the labels of the DDA run confirm."""
    matches = study.path.with_suffix(".tsv")
    study.write_sql(f"SELECT peptide, q_value FROM psms WHERE NOT is_decoy AND {condition}", matches, "tsv")
    return score_file(matches)
