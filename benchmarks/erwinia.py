"""Searches the Erwinia run against real, mutated and shuffled proteomes, and scores what is accepted."""

import gzip
import random
import runpy
import shutil
import sys
import time

from timing import DATA, ROOT, SHARED

sys.path.insert(0, str(ROOT))
import ionledger

RUN = DATA / "pxd000001"
SCORER = runpy.run_path(str(SHARED / "checks" / "score_cross_species.py"))
LABELS = {row["scan"]: row["peptide"] for row in SCORER["read"](str(RUN / "labels.tsv"))}


class Searcher:
    """Searches the run against one database after another, reading its spectra only once."""

    def __init__(self, folder):
        self.folder = folder
        self.cpu_seconds = 0.0  # of the last search, with the passes that it needs
        ionledger.open(folder / "spectra.duckdb").ingest(RUN / "TMT_Erwinia.mzML.gz")

    def accepted(self, proteins, settings):
        fasta = self.folder / "search.fasta"
        fasta.write_text("".join(f">{name}\n{sequence}\n" for name, sequence in proteins.items()), encoding="utf-8")
        study = ionledger.open(shutil.copy(self.folder / "spectra.duckdb", self.folder / "search.duckdb"))
        study.ingest(fasta)
        start = time.process_time()
        study.analyze(RUN / "search.toml", settings, only=["identify"])
        self.cpu_seconds = time.process_time() - start
        return study.sql("SELECT * REPLACE (scan::TEXT AS scan) FROM psms WHERE is_accepted").to_pylist()


def proteome(name):
    entries = ("\n" + gzip.decompress((RUN / f"{name}.fasta.gz").read_bytes()).decode()).split("\n>")[1:]
    return {entry.split()[0]: "".join(entry.splitlines()[1:]) for entry in entries}


def shuffled(proteins, seed):
    """Each protein's residues in random order, under a new name."""
    generator, copies = random.Random(seed), [list(sequence) for sequence in proteins.values()]
    for residues in copies:
        generator.shuffle(residues)
    return {f"ENTRAPMENT_{number}": "".join(residues) for number, residues in enumerate(copies)}


def traps_apart(proteins, seed):
    return proteins | shuffled(proteins, seed)


def traps_within(proteins, seed):
    """Each protein followed by its shuffled copy, which then shares whatever evidence favours the protein."""
    traps = shuffled(proteins, seed).values()
    return {name: sequence + trap for (name, sequence), trap in zip(proteins.items(), traps, strict=True)}


def entrapment_fdr(matches, real_proteins):
    """Twice the share of matches whose peptide no real protein holds."""
    real = SCORER["plain"](" ".join(real_proteins.values()))
    ends = {SCORER["plain"](sequence[-6:]) for sequence in real_proteins.values()}

    def is_real(peptide):
        # With traps within, a protein's last peptide may run on into its copy.
        return peptide in real or any(peptide[k : k + 6] in ends for k in range(len(peptide)))

    trapped = sum(not is_real(SCORER["plain"](match["peptide"])) for match in matches)
    return 2 * trapped / max(len(matches), 1)


def score(matches):
    return SCORER["score"](LABELS, matches)
