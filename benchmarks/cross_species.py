"""Accuracy of the search on the Erwinia run: against relatives' proteomes, and with entrapment.

usage: python benchmarks/cross_species.py [accuracy] [entrapment] [section.key=value]...
"""

import gzip
import random
import runpy
import shutil
import sys
import tempfile
from pathlib import Path

from timing import DATA, ROOT, SHARED

sys.path.insert(0, str(ROOT))
import ionledger

RUN = DATA / "pxd000001"
SCORER = runpy.run_path(str(SHARED / "checks" / "score_cross_species.py"))
LABELS = {row["scan"]: row["peptide"] for row in SCORER["read"](str(RUN / "labels.tsv"))}
TRAP = "ENTRAPMENT_"


class Searcher:
    """Searches the run against one FASTA after another, reading its spectra only once."""

    def __init__(self, folder):
        self.folder = folder
        ionledger.open(folder / "spectra.duckdb").ingest(RUN / "TMT_Erwinia.mzML.gz")

    def accepted(self, fastas, settings):
        study = ionledger.open(shutil.copy(self.folder / "spectra.duckdb", self.folder / "search.duckdb"))
        study.ingest(fastas)
        study.analyze(RUN / "search.toml", settings, only=["identify"])
        return study.sql("SELECT * REPLACE (scan::TEXT AS scan) FROM psms WHERE is_accepted").to_pylist()

    def shuffled(self, name, seed):
        """A copy of a proteome with the residues of each protein in random order."""
        generator, path = random.Random(seed), self.folder / "shuffled.fasta"
        entries = gzip.decompress((RUN / f"{name}.fasta.gz").read_bytes()).decode().split("\n>")
        with path.open("w", encoding="utf-8") as out:
            for number, entry in enumerate(entries):
                residues = list("".join(entry.splitlines()[1:]))
                generator.shuffle(residues)
                out.write(f">{TRAP}{number}\n{''.join(residues)}\n")
        return path


def accuracy(searcher, settings):
    for name, method in [("e_coli", "cascade"), ("p_wasabiae", "cascade"), ("p_atrosepticum", "closed")]:
        matches = searcher.accepted([RUN / f"{name}.fasta.gz"], [f"search.method={method}", *settings])
        print(f"{name}, {method}: {SCORER['score'](LABELS, matches)}")
        for parity, half in enumerate(("even", "odd")):
            print(f"  {half} scans: {SCORER['score'](LABELS, [m for m in matches if int(m['scan']) % 2 == parity])}")
        if method == "cascade":
            _calibration(matches)


def _calibration(matches):
    """How often the proposed sequence is the label, by the probability that the search gave it."""
    labelled = [match for match in matches if match["scan"] in LABELS and match["n_shifts"]]
    for low, high in [(0, 0.5), (0.5, 0.9), (0.9, 1.01)]:
        band = [match for match in labelled if low <= match["proposal_probability"] < high]
        right = sum(SCORER["plain"](m["proposed_peptide"]) == SCORER["plain"](LABELS[m["scan"]]) for m in band)
        print(f"  proposal_probability from {low}: {right} of {len(band)} shifted matches have the label's sequence")


def entrapment(searcher, settings):
    rates = []
    for seed in (1, 2, 3):
        matches = searcher.accepted([RUN / "e_coli.fasta.gz", searcher.shuffled("e_coli", seed)], settings)
        shifted = [match for match in matches if match["n_shifts"]]
        overall, among_shifted = _entrapment_fdr(matches), _entrapment_fdr(shifted)
        rates.append((overall, among_shifted))
        print(f"shuffle {seed}: {len(matches)} accepted, {overall:.2%}; {len(shifted)} shifted, {among_shifted:.2%}")
    overall, among_shifted = (sum(column) / len(rates) for column in zip(*rates, strict=True))
    print(f"entrapment FDR: {overall:.2%} overall, {among_shifted:.2%} among shifted matches")
    alone = searcher.accepted([searcher.shuffled("e_coli", 4)], settings)
    print(f"accepted against a wholly shuffled database: {len(alone)}")


def _entrapment_fdr(matches):
    trapped = sum(all(name.startswith(TRAP) for name in match["proteins"].split(";")) for match in matches)
    return 2 * trapped / max(len(matches), 1)


if __name__ == "__main__":
    given = [word for word in sys.argv[1:] if "=" in word]
    parts = [part for part in (accuracy, entrapment) if part.__name__ in sys.argv] or [accuracy, entrapment]
    with tempfile.TemporaryDirectory() as scratch:
        shared = Searcher(Path(scratch))
        for part in parts:
            part(shared, given)
