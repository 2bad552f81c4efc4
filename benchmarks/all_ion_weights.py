"""Fits the weights in analysis/reconstruct/evidence.py on the tuning run, and prints them.

usage: python benchmarks/all_ion_weights.py
"""

import csv
import sys
import tempfile
from pathlib import Path

import numpy as np
from sklearn.linear_model import LogisticRegression
from timing import DATA, ROOT

sys.path.insert(0, str(ROOT))

import ionledger
from ionledger.analysis.reconstruct import evidence
from ionledger.analysis.reconstruct.apex import Block
from ionledger.analysis.reconstruct.cycles import cycles_of
from ionledger.analysis.reconstruct.run import read_run
from ionledger.schema.masses import RESIDUE_MASSES, WATER
from ionledger.schema.settings.reconstruct import ReconstructSettings
from ionledger.schema.store import open_store

TMT, METHYLTHIO = 229.162932, 45.987721
TOLERANCE = 15e-6


def tuning_cycles():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "tuning.duckdb"
        ionledger.open(path).ingest([DATA / "pxd000001/composed_all_ion_tuning.mzML.gz"])
        with open_store(path) as store:
            run = read_run(store, store.runs()[0])
    return cycles_of(1, run.surveys, run.high_energy, run.is_all_ion, ReconstructSettings())


def backbone_ions(contest, seconds):
    """The neutral b and y ions of each labelled peptide, by the tallest precursor that has its mass and time."""
    precursors, ions = contest.precursors, {}
    with (DATA / "pxd000001/labels.tsv").open(newline="") as file:
        for label in csv.DictReader(file, delimiter="\t"):
            residues = [RESIDUE_MASSES[each] + {"K": TMT, "C": METHYLTHIO}.get(each, 0) for each in label["peptide"]]
            prefixes = TMT + np.cumsum(residues)
            whole = prefixes[-1] + WATER
            is_near = np.abs(seconds[precursors.apex] - float(label["rt_seconds"])) < 25
            found = np.flatnonzero(is_near & (np.abs(precursors.mass / whole - 1) < TOLERANCE))
            if len(found):
                ions[found[precursors.height[found].argmax()]] = np.append(prefixes[:-1], whole - prefixes[:-1])
    return ions


def fitted(columns, is_ion):
    return LogisticRegression(fit_intercept=False, max_iter=1000).fit(np.column_stack(columns), is_ion).coef_[0]


def main():
    cycles = tuning_cycles()
    (contest,) = Block(cycles, 0, len(cycles.surveys)).contests()
    ions = backbone_ions(contest, cycles.surveys.values("rt_seconds"))
    claims, products = contest.claims[np.isin(contest.claims.precursor, list(ions))], contest.products
    masses = zip(claims.precursor, products.mass[claims.product], strict=True)
    is_ion = np.array([np.abs(mass / ions[precursor] - 1).min() < TOLERANCE for precursor, mass in masses])

    own = evidence.own_features(claims, products)
    alone = fitted(own, is_ion)
    first = evidence.logistic(own, alone)
    support = evidence.support_features(claims, first, contest.precursors.mass, products, cycles.product_tolerance)
    print(f"{len(ions):,} precursors, {len(is_ion):,} claims, {is_ion.sum():,} of them b or y ions")
    print("ALONE", alone.round(2).tolist())
    print("TOGETHER", fitted([*own, *support], is_ion).round(2).tolist())


if __name__ == "__main__":
    main()
