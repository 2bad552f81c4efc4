"""Whole-process time and memory of `analyze --only identify` beside Sage, and of the largest searches.

usage: PEER_PYTHON=/path/to/python-with-sagepy python benchmarks/search_speed.py [sage] [large]
"""

import gzip
import os
import random
import shutil
import sys
import tempfile
from pathlib import Path

from timing import DATA, IONLEDGER, SHARED, measure, median

RUN = DATA / "pxd000001"
SAGE = SHARED / "peers" / "sage_search.py"
REPEATS = 3
HUMAN_RESIDUES = 11_000_000


def unpacked(name, folder):
    with gzip.open(RUN / f"{name}.gz") as packed, (folder / name).open("wb") as plain:
        shutil.copyfileobj(packed, plain)
    return folder / name


def ingested(folder, *files):
    store = folder / "ingested.duckdb"
    store.unlink(missing_ok=True)
    measure([*IONLEDGER, "ingest", store, *files])
    return store


def search(store, *settings, refused=False):
    copy = shutil.copy(store, store.with_name("searched.duckdb"))
    options = ["--only", "identify", "--config", RUN / "search.toml", "--threads", 2]
    options += [word for setting in settings for word in ("--set", setting)]
    shell = ["sh", "-c", '"$@"; test $? = 2', "sh"] if refused else []
    return measure([*shell, *IONLEDGER, "analyze", copy, *options])


def sage(folder, spectra):
    for name, method, mode in [("p_atrosepticum", "closed", "closed"), ("e_coli", "cascade", "open")]:
        fasta = unpacked(f"{name}.fasta", folder)
        store = ingested(folder, spectra, fasta)
        peer = [os.environ["PEER_PYTHON"], SAGE, spectra, fasta, folder / "out", mode, "tmt"]
        search(store, f"search.method={method}")  # compiles
        pairs = [(search(store, f"search.method={method}"), measure(peer)) for _ in range(REPEATS)]
        ours, theirs = (median(costs) for costs in zip(*pairs, strict=True))
        print(f"{name}: {method} {ours}; Sage {mode} {theirs}; ratio {ours.seconds / theirs.seconds:.2f}")


def large(folder, spectra):
    fasta = unpacked("e_coli.fasta", folder)
    store = ingested(folder, spectra, fasta)
    print(f"semi-tryptic cascade of E. coli: {search(store, 'search.digestion=semi-specific')}")
    store = ingested(folder, spectra, fasta, padding(fasta))
    print(f"cascade of {HUMAN_RESIDUES:,} residues: {search(store)}")
    print(f"the same with memory_gb = 1: {search(store, 'memory_gb=1')}")
    absurd = ["search.digestion=non-specific", 'search.variable_modifications=["Phospho@STY", "Methyl@DEKR"]']
    print(f"refusal of a non-specific search of it, with many modifications: {search(store, *absurd, refused=True)}")


def padding(fasta):
    """Shuffled copies of the proteins, enough to make up the size of the human proteome."""
    proteins = ["".join(entry.splitlines()[1:]) for entry in fasta.read_text(encoding="utf-8").split("\n>")]
    generator, size, path = random.Random(0), sum(map(len, proteins)), fasta.with_name("padding.fasta")
    with path.open("w", encoding="utf-8") as out:
        while size < HUMAN_RESIDUES:
            protein = generator.choice(proteins)
            out.write(f">padding_{size}\n{''.join(generator.sample(protein, len(protein)))}\n")
            size += len(protein)
    return path


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        run = unpacked("TMT_Erwinia.mzML", Path(scratch))
        for part in [part for part in (sage, large) if part.__name__ in sys.argv] or [sage, large]:
            part(Path(scratch), run)
