"""How often the C-terminus models are right: by peptide, by source, and on a run that they have never seen.

usage: python benchmarks/cterm_accuracy.py [peptides] [sources] [erwinia]
"""

import csv
import sys
import tempfile
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits
from timing import DATA, ROOT

sys.path.insert(0, str(ROOT))

import ionledger
from ionledger.analysis.cterm.chemistry import Labels
from ionledger.analysis.cterm.extended import SURE_ENOUGH, by_class
from ionledger.analysis.cterm.learning.examples import select
from ionledger.analysis.cterm.learning.text import accuracy_table
from ionledger.analysis.cterm.learning.validation import cross_validate, fit_both, predict
from ionledger.training import read_batches

ANNOTATED = [DATA / "annotated" / name for name in ("ion_trap.mgf.gz", "hcd.mgf.gz")]
RUN = DATA / "pxd000001"
MODELS = ("extended", "rkdecider")
CALLS = """
    SELECT model, spectra.scan, precursor_charge, call,
        [probability_r, probability_k, probability_other] AS probabilities
    FROM cterm_calls JOIN spectra USING (spectrum_id) ORDER BY spectrum_id
"""


def peptides():
    for path in ANNOTATED:
        (batch,) = read_batches(path)
        validation = cross_validate([batch], lambda: None)
        print(f"\n{path.name}, five folds by peptide")
        print(table(batch, validation.extended, validation.rkdecider))
        print(calibration(batch.classes, validation.extended))


def sources():
    for path in ANNOTATED:
        (batch,) = read_batches(path)
        source = np.array([title.rpartition(".")[0] for title in batch.spectra.table["native_id"].to_pylist()])
        sequences = np.array(batch.sequences)
        extended, published = np.zeros((len(source), 3)), np.zeros(len(source), np.int64)
        print(f"\n{path.name}, leaving out each source and its peptides")
        for name in np.unique(source):
            own = source == name
            fit = fit_both(select([batch], ~np.isin(sequences, sequences[own])))
            scores, published[own] = predict(fit, select([batch], own))
            extended[own] = by_class(scores, Labels())
            print(f"{name:24}{own.sum():6,}{np.mean(extended[own].argmax(axis=1) == batch.classes[own]):8.1%}")
        print(table(batch, extended, published))


def table(batch, extended, published):
    return accuracy_table(batch.classes, batch.spectra.values("precursor_charge", 0), extended, published)


def erwinia():
    with tempfile.TemporaryDirectory() as scratch:
        study = ionledger.open(Path(scratch) / "erwinia.duckdb")
        study.ingest(RUN / "TMT_Erwinia.mzML.gz")
        study.analyze(RUN / "search.toml")
        calls = study.sql(CALLS).to_pylist()
    with (RUN / "labels.tsv").open(encoding="utf-8") as file:
        last = {int(row["scan"]): row["peptide"][-1] for row in csv.DictReader(file, delimiter="\t")}
    ours, published = ([row for row in calls if row["model"] == model and row["scan"] in last] for model in MODELS)
    classes = np.array([{"R": 0, "K": 1}.get(last[row["scan"]], 2) for row in ours])
    extended = np.array([row["probabilities"] for row in ours])
    charges = np.array([row["precursor_charge"] for row in ours])
    decided = np.array([{"R": 0, "K": 1}.get(row["call"], 2) for row in published])
    print("\nThe labelled scans of the Erwinia run, by the shipped models")
    print(accuracy_table(classes, charges, extended, decided))
    print(calibration(classes, extended))


def calibration(classes, extended):
    claimed, is_right = extended.max(axis=1), extended.argmax(axis=1) == classes
    bins = np.digitize(claimed, [0.6, 0.8, 0.9, 0.99])
    pairs = [f"{claimed[bins == each].mean():.1%} / {is_right[bins == each].mean():.1%}" for each in np.unique(bins)]
    is_called = extended[:, 2] >= SURE_ENOUGH
    return (
        f"Claimed / right, by probability: {', '.join(pairs)}\n"
        f"Of {np.sum(classes == 2)} that end in neither R nor K, {is_called[classes == 2].sum()} are called so; "
        f"of the rest, {is_called[classes < 2].sum()}"
    )


if __name__ == "__main__":
    parts = [peptides, sources, erwinia]
    with threadpool_limits(1):
        for part in [part for part in parts if part.__name__ in sys.argv] or parts:
            part()
