import random
from types import SimpleNamespace

import pyarrow as pa
import pytest
from pyteomics import mass, parser

import ionledger
from ionledger.analysis.identify.space import SearchSpace
from ionledger.schema.settings import resolve

PROTON = 1.007276467
RESIDUES = "AAACDDEEFGGHIKKLLLMNPQRSSTTVVWY"


def random_proteins(count, seed=0, length=250):
    generator = random.Random(seed)
    return {f"P{number}": "".join(generator.choices(RESIDUES, k=length)) for number in range(count)}


def spectrum(peptide, added=None, *, charge=2, ppm=0.0, noise_da=0.0, hidden=(), header=None, isotope=0):
    """A block of MGF with the b and y ions of a peptide, less those of the `hidden` cleavages, among noise.

    `added` gives masses by residue, from 1. Cysteine has its default modification.
    """
    generator = random.Random(peptide)
    steps = [mass.std_aa_mass[residue] + 57.021464 * (residue == "C") for residue in peptide]
    for site, extra in (added or {}).items():
        steps[site - 1] += extra
    total = sum(steps) + 18.010565
    peaks = [(generator.uniform(150, total), generator.uniform(5, 60)) for _ in range(25)]
    for cleavage in set(range(1, len(peptide))) - set(hidden):
        prefix = sum(steps[:cleavage])
        peaks += [(mz + PROTON, generator.uniform(50, 1000)) for mz in (prefix, total - prefix)]

    def measured(mz):
        return mz * (1 + 1e-6 * (ppm + generator.gauss(0, 1.5)))

    precursor = measured((total + isotope * 1.0033548) / charge + PROTON)
    lines = [f"{measured(mz) + generator.gauss(0, noise_da):.5f} {height:.1f}" for mz, height in sorted(peaks)]
    header = (header or f"PEPMASS={{mz}}\nCHARGE={charge}+").format(mz=f"{precursor:.6f}")
    return "\n".join(["BEGIN IONS", header, *lines, "END IONS\n"])


@pytest.fixture(scope="session")
def made_up():
    """Random proteins, their tryptic peptides, and ways to make spectra and search spaces of one's own."""
    proteins = random_proteins(60)
    found = (parser.cleave(sequence, r"[KR](?=[^P])", regex=True) for sequence in proteins.values())
    peptides = sorted(peptide for each in found for peptide in each if 8 <= len(peptide) <= 20)

    def space(sequences, memory_gb=4, **settings):
        table = pa.table({"protein": list(sequences), "sequence": list(sequences.values())})
        return SearchSpace(table, resolve({"search": settings, "memory_gb": memory_gb}))

    return SimpleNamespace(
        proteins=proteins, peptides=peptides, spectrum=spectrum, space=space, random_proteins=random_proteins
    )


@pytest.fixture(scope="session")
def search(made_up, tmp_path_factory):
    """Searches blocks of MGF against the random proteins and any more. Gives the study, and its matches by place."""

    def search(spectra, more=None, *, alone=False, **settings):
        folder = tmp_path_factory.mktemp("search")
        proteins = ({} if alone else made_up.proteins) | (more or {})
        (folder / "db.fasta").write_text("".join(f">{name}\n{text}\n" for name, text in proteins.items()))
        (folder / "run.mgf").write_text("".join(spectra))
        study = ionledger.open(folder / "study.duckdb")
        study.ingest(folder / "db.fasta", folder / "run.mgf")
        study.analyze(settings={"search": settings}, only=["identify"])
        rows = study.sql("SELECT spectrum_id % 100000000 - 1 AS place, * FROM psms").to_pylist()
        return study, {row["place"]: row for row in rows}

    return search
