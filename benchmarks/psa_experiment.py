"""The PSA paper's experiment: PSA against SA on a databank mutated by PAM matrices, and what PSAwEL adds.

usage: psa_experiment.py [--spectra N] [--noise N] [--plot OUT.html] | --weights

The paper has 589 spectra of 18 proteins, hidden among 1,700 others. Here the spectra are labelled even scans of the
18 most seen proteins of the Orbitrap run, and the noise is other proteins of its species. Every spectrum is aligned
with every peptide; neither has a missed cleavage.
--weights estimates the packet's weights, on the odd scans.
"""

import argparse
import csv
import re
import sys
import tempfile
import time
import tomllib
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import pyarrow as pa
from pam import mutated
from sklearn.metrics import roc_auc_score, roc_curve
from timing import DATA, ROOT

sys.path.insert(0, str(ROOT))

import ionledger
from ionledger.analysis.identify.published.databank import Databank
from ionledger.analysis.identify.published.positions import PACKET, filtered_peaks
from ionledger.analysis.identify.published.search import Aligner
from ionledger.analysis.identify.space import SearchSpace
from ionledger.analysis.kernel import in_chunks
from ionledger.analysis.spectra import read_spectra
from ionledger.schema.masses import PROTON, RESIDUE_MASSES, WATER
from ionledger.schema.settings import flatten, resolve
from ionledger.schema.settings.section import Tolerance
from ionledger.schema.store import open_store

FOLDER = DATA / "pxd000001"
SETTINGS = resolve(
    flatten(tomllib.loads((FOLDER / "search.toml").read_text()))
    | {"search.psa.shortlist": 0, "search.missed_cleavages": 0}
)
TOLERANCE = Tolerance.parse(SETTINGS.search.fragment_tolerance)
TMT, METHYLTHIO = 229.162932, 45.987721
MASSES = RESIDUE_MASSES | {"K": RESIDUE_MASSES["K"] + TMT, "C": RESIDUE_MASSES["C"] + METHYLTHIO}


class Labelled(NamedTuple):
    scan: int
    peptide: str
    mass: float
    mz: np.ndarray
    intensity: np.ndarray


def load():
    """The labelled spectra whose label has the precursor's mass, and the proteins."""
    with (FOLDER / "labels.tsv").open() as table:
        labels = {int(row["scan"]): row["peptide"] for row in csv.DictReader(table, delimiter="\t")}
    with tempfile.TemporaryDirectory() as folder:
        study = ionledger.open(Path(folder, "s.duckdb"))
        study.ingest(FOLDER / "TMT_Erwinia.mzML.gz", FOLDER / "p_atrosepticum.fasta.gz")
        with open_store(study.path) as store:
            run = read_spectra(store, "TMT_Erwinia", "product")
            proteins = store.column("SELECT sequence FROM proteins ORDER BY protein")
    masses = (run.values("precursor_mz") - PROTON) * run.values("precursor_charge")
    spectra = []
    for row, scan in enumerate(run.values("scan").tolist()):
        if scan in labels and abs(ladder(labels[scan])[-1] + WATER - masses[row]) < 0.05:
            peaks = slice(*run.offsets[row : row + 2])
            spectra.append(Labelled(scan, labels[scan], masses[row], run.mz[peaks], run.intensity[peaks].astype(float)))
    return spectra, proteins


def ladder(peptide):
    return TMT + np.cumsum([MASSES[residue] for residue in peptide])


def print_weights(spectra):
    seen = Counter()
    for each in spectra:
        peaks, prefixes = filtered_peaks(each.mz, each.intensity, SETTINGS.search.psa), ladder(each.peptide)[:-1]
        for ion, (offset, is_twin) in PACKET.items():
            mz = (each.mass - prefixes - offset if is_twin else prefixes + offset) + PROTON
            seen[ion] += int((np.abs(peaks[:, None] - mz) <= TOLERANCE.relative * mz).any(axis=0).sum())
    weights = SETTINGS.search.psa.weights  # scaled so that b and y together keep their published weight
    print({ion: round(count * (weights.b + weights.y) / (seen["b"] + seen["y"]), 1) for ion, count in seen.items()})


@numba.njit
def distances(label, peptides, lengths):
    """Needleman-Wunsch with a cost of 1 for a substitution or a gap."""
    found = np.empty(len(peptides), np.int64)
    for row in range(len(peptides)):
        cost = np.arange(lengths[row] + 1)
        for i in range(len(label)):
            diagonal, cost[0] = cost[0], i + 1
            for j in range(1, len(cost)):
                best = min(cost[j] + 1, cost[j - 1] + 1, diagonal + (label[i] != peptides[row, j - 1]))
                diagonal, cost[j] = cost[j], best
        found[row] = cost[-1]
    return found


def codes(peptide, width=0):
    return np.frombuffer(peptide.replace("I", "L").ljust(width).encode(), np.uint8)


def shifts_rightly_placed(shifts, found, label):
    """A shift is right if the residues that it spans differ from the label's by its mass."""
    differences = np.array([MASSES[true] - MASSES[listed] for listed, true in zip(found, label, strict=True)])
    return sum(abs(differences[each.first - 1 : each.last].sum() - each.mass) < 0.05 for each in shifts)


def experiment(spectra, proteins):
    """Each method's figures on one databank, and its ROC curve over all comparisons."""
    space = SearchSpace(pa.table({"protein": list(map(str, range(len(proteins)))), "sequence": proteins}), SETTINGS)
    bank = Databank(space, decoys=False)
    peptides = space.database.peptides(bank.start, bank.length)
    padded = np.array([codes(peptide, 60) for peptide in peptides])
    expected = [distances(codes(each.peptide), padded, bank.length) < each.mass * 0.0015 + 1 for each in spectra]
    for method in ("sa", "psa", "psawel"):
        aligner, start = Aligner(method, bank, TOLERANCE, SETTINGS.search.psa), time.process_time()
        ranked = in_chunks(
            lambda i, _, aligner=aligner: aligner.ranked(spectra[i].mz, spectra[i].intensity, spectra[i].mass),
            len(spectra),
            1,
        )
        figures, curve = {"ms_per_spectrum": round(1000 * (time.process_time() - start) / len(spectra))}, None
        figures["best_is_expected"] = sum(
            int(truth[order[0]]) for truth, (order, *_) in zip(expected, ranked, strict=True)
        )
        if method != "psawel":  # which scores only the best hundred
            truth = np.concatenate([truth[order] for truth, (order, *_) in zip(expected, ranked, strict=True)])
            scores = np.concatenate([scores for _, scores, _ in ranked])
            curve = roc_curve(truth, scores)[:2]
            figures |= {
                "auc": round(roc_auc_score(truth, scores), 3),
                "tpr_at_1%": round(float(np.interp(0.01, *curve)), 3),
            }
        if method != "sa":
            placed = Counter()
            for each, truth, (order, _, targets) in zip(spectra, expected, ranked, strict=True):
                if truth[order[0]] and len(peptides[order[0]]) == len(each.peptide):
                    shifts = aligner.shifts(order[0], targets, TOLERANCE.relative * each.mass)
                    placed.update(
                        shifts=len(shifts), right=int(shifts_rightly_placed(shifts, peptides[order[0]], each.peptide))
                    )
            figures |= {"shifts": placed["shifts"], "rightly_placed": placed["right"]}
        yield method, figures | {"peptides": len(bank)}, curve


def plot(curves, path):
    import plotly.graph_objects as go

    lines = [
        go.Scatter(x=x, y=y, name=name, line={"dash": "dot" if " sa" in name else "solid"}) for name, (x, y) in curves
    ]
    layout = {"xaxis": {"type": "log", "title": "False positive rate"}, "yaxis": {"title": "True positive rate"}}
    go.Figure(lines, layout).write_html(path)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--spectra", type=int, default=150)
    parser.add_argument("--noise", type=int, default=150)
    parser.add_argument("--plot", type=Path)
    parser.add_argument("--weights", action="store_true")
    options, random = parser.parse_args(), np.random.default_rng(0)
    spectra, proteins = load()
    if options.weights:
        print_weights([each for each in spectra if each.scan % 2])
        return
    even = [each for each in spectra if each.scan % 2 == 0 and not re.search("[KR][^P]", each.peptide)]
    proteins.sort(key=lambda protein: -sum(each.peptide in protein for each in even))
    of_mix = [each for each in even if any(each.peptide in protein for protein in proteins[:18])]
    spectra = [of_mix[i] for i in random.permutation(len(of_mix))[: options.spectra]]
    proteins = proteins[:18] + [proteins[18 + i] for i in random.permutation(len(proteins) - 18)[: options.noise]]
    list(experiment(spectra[:1], proteins[:18]))  # compiles, so that no timing includes that
    curves = []
    for pam in (0, 10, 20, 40, 60, 80):
        databank = [mutated(protein, pam, random) for protein in proteins]
        identity = np.mean([a == b for a, b in zip("".join(proteins), "".join(databank), strict=True)])
        for method, figures, curve in experiment(spectra, databank):
            print(f"PAM{pam} ({identity:.1%} identical), {len(spectra)} spectra, {method}: {figures}", flush=True)
            curves += [(f"PAM{pam} {method}", curve)] if curve else []
    if options.plot:
        plot(curves, options.plot)


if __name__ == "__main__":
    main()
