"""Matching between runs: what it recovers and how often it errs on a real run, and how its cost grows with the runs.

usage: python benchmarks/transfer.py

The Erwinia run, with half of its matches withheld, takes species from a copy on a warped clock. The copy's apexes are
scattered, and it also offers E. coli peptides, which are truly absent. See labelled_run.py.
"""

import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
from timing import DATA, ROOT

sys.path.insert(0, str(ROOT))

from labelled_run import foreign_peptides, make_labelled_store, make_twins, transfer_trial

import ionledger
from ionledger.study import simulate

FOLDER = DATA / "pxd000001"
SEEDS = range(200, 204)


def error_rates(work):
    make_labelled_store(work / "one.duckdb", FOLDER / "TMT_Erwinia.mzML.gz", FOLDER)
    make_twins(work / "one.duckdb", work / "twins.duckdb")
    foreign = foreign_peptides(FOLDER)
    print("absent species  scatter  transfer.fdr  recovered  false, estimated  false, true")
    for n_absent, scatter, fdr in ((300, 3, 0.01), (1200, 3, 0.01), (1200, 12, 0.01), (5000, 6, 0.01), (5000, 6, 0.05)):
        total = Counter()
        for seed in SEEDS:
            absent = np.random.default_rng(seed).choice(foreign, n_absent, replace=False).tolist()
            total.update(transfer_trial(work / "twins.duckdb", absent, scatter, seed, fdr))
        transferred = max(total["transferred"], 1)
        print(
            f"{n_absent:14,}  {scatter:5} s  {fdr:12.0%}  {total['right'] / total['withheld']:9.1%}  "
            f"{total['estimated_false'] / transferred:16.2%}  {1 - total['right'] / transferred:11.2%}"
        )


def simulated(work, replicates):
    folder = work / f"simulated{replicates}"
    study = ionledger.open(work / f"simulated{replicates}.duckdb")
    study.ingest(simulate(folder, proteins=100, gradient_seconds=500, replicates=replicates, all_ion=False))
    seconds = study.analyze(settings={"search.method": "closed"}, only=["transfer"])[-1].seconds
    print(f"{2 * replicates} simulated runs: transfer takes {seconds / 2 / replicates * 1000:.0f} ms a run")


def main():
    with tempfile.TemporaryDirectory() as name:
        error_rates(Path(name))
        for replicates in (3, 12):
            simulated(Path(name), replicates)


if __name__ == "__main__":
    main()
