"""Each method of reconstruct against DDA, as in the ETISEQ paper: peptides, coverage and precursor intensities.

usage: python benchmarks/all_ion.py

First on the composed run, against the same minutes of the DDA run that it was composed from. Then on a simulated
sample, where every ion fragments and the truth is known.
"""

import csv
import tempfile
from pathlib import Path

import numpy as np
from composed_run import COMPOSED, ERWINIA, ingested, score, search

import ionledger

METHODS = ("apex", "etiseq", "uncorrelated")
FIRST_SECOND, LAST_SECOND = 20 * 60, 32 * 60

# Each peptide's tallest identified precursor, as a share of the base peak of the survey scan before its spectrum.
IDENTIFIED = """
    WITH surveys AS (
        SELECT spectrum_id, rt_seconds, max(intensity) AS base_peak
        FROM spectra JOIN peaks USING (spectrum_id) WHERE role = 'survey' AND run = '{run}' GROUP BY ALL
    ), matches AS (
        SELECT peptide, proteins, precursor_mz, surveys.* FROM psms ASOF JOIN surveys USING (rt_seconds)
        WHERE is_accepted AND run = '{run}' AND psms.rt_seconds BETWEEN {first} AND {last}
    )
    SELECT peptide, any_value(proteins) AS proteins, max(intensity / base_peak) AS share
    FROM matches LEFT JOIN peaks ON peaks.spectrum_id = matches.spectrum_id AND abs(mz / precursor_mz - 1) < 20e-6
    GROUP BY peptide
"""


def identified(study, run, first=0, last=1e9):
    return study.sql(IDENTIFIED.format(run=run, first=first, last=last)).to_pylist()


def names(rows):
    return {row["peptide"].replace("I", "L") for row in rows}


def coverage(peptides, sequences):
    """The share of the residues of `sequences` that the peptides cover."""
    covered = set()
    for row in peptides:
        for protein in set(row["proteins"].split(";")) & set(sequences):
            if (start := sequences[protein].find(row["peptide"])) >= 0:
                covered.update((protein, place) for place in range(start, start + len(row["peptide"])))
    return len(covered) / sum(map(len, sequences.values()))


def sequences_of(study, peptides):
    found = {protein for row in peptides for protein in row["proteins"].split(";")}
    proteins = study.sql("SELECT protein, sequence FROM proteins").to_pylist()
    return {row["protein"]: row["sequence"] for row in proteins if row["protein"] in found}


def show(name, peptides, sequences, verdict=""):
    shares = 100 * np.array([row["share"] for row in peptides if row["share"]] or [np.nan])
    print(
        f"  {name:13}{len(peptides):5} peptides, {coverage(peptides, sequences):5.1%} coverage, precursor at "
        f"{np.median(shares):.2f}% of the base peak (least {shares.min():.3f}%)  {verdict}",
        flush=True,
    )


def composed(folder):
    print("The composed run. Coverage is of the proteins that DDA found.")
    dda = ingested(folder, ERWINIA / "TMT_Erwinia.mzML.gz")
    search(dda)
    peptides = identified(dda, "TMT_Erwinia", FIRST_SECOND, LAST_SECOND)
    sequences = sequences_of(dda, peptides)
    in_minutes = f"rt_seconds BETWEEN {FIRST_SECOND} AND {LAST_SECOND}"
    show("DDA", peptides, sequences, score(dda, in_minutes))
    with (ERWINIA / "labels.tsv").open(newline="") as file:
        known = names(csv.DictReader(file, delimiter="\t")) | names(identified(dda, "TMT_Erwinia"))
    study = ingested(folder, COMPOSED)
    for method in METHODS:
        search(study, method=method)
        peptides = identified(study, "composed_all_ion")
        verdict = f"{score(study)}, {len(names(peptides) - known)} in neither the labels nor our search of the DDA run"
        show(method, peptides, sequences, verdict)


def simulated(folder):
    print("A simulated sample, three times as crowded as the demo, with E. coli added to the FASTA.")
    scenario = {"proteins": 240, "gradient_seconds": 400, "replicates": 1, "fold_change": 1, "substituted_share": 0}
    ionledger.simulate(folder / "all_ion", seed=11, **scenario)
    ionledger.simulate(folder / "dia", seed=11, dia_windows=8, **scenario)
    study = ionledger.open(folder / "simulated.duckdb")
    files = ("all_ion/control_1.mzML", "all_ion/pool_all_ion.mzML", "dia/pool_dia.mzML", "dia/proteins.fasta")
    study.ingest([folder / name for name in files], ERWINIA / "e_coli.fasta.gz")
    with (folder / "dia/truth/features.tsv").open(newline="") as file:
        true = names(csv.DictReader(file, delimiter="\t"))

    for method in METHODS:
        study.analyze(settings={"search.method": "closed", "reconstruct.method": method}, only=["identify"])
        runs = {method: "pool_all_ion"}
        if method == "apex":
            sequences = sequences_of(study, identified(study, "control_1"))
            runs = {"DDA": "control_1", "apex, DIA": "pool_dia"} | runs
        for name, run in runs.items():
            peptides = identified(study, run)
            show(name, peptides, sequences, f"{len(names(peptides) - true)} false")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        composed(Path(scratch))
        simulated(Path(scratch))
