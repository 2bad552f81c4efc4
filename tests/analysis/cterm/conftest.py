import random

import pytest
from pyteomics import mass

import ionledger
from ionledger.training import read_batches

PROTON, WATER = 1.007276467, 18.010565


def peptides(count, endings="RK", seed=0):
    generator = random.Random(seed)
    return [
        "".join(generator.choices("AADEEFGGLLNPQSSTVVY", k=generator.randint(7, 13))) + endings[number % len(endings)]
        for number in range(count)
    ]


def block(peptide, *, on_k=0.0, on_n_terminus=0.0, noise_da=0.0, lightest=0, header="CHARGE=2+"):
    """A spectrum in MGF with the peptide's b and y ions, among noise."""
    generator = random.Random(peptide)
    steps = [mass.std_aa_mass[residue] + on_k * (residue == "K") for residue in peptide]
    total = on_n_terminus + sum(steps) + WATER
    peaks = [(generator.uniform(100, total), generator.uniform(5, 60)) for _ in range(30)]
    for cleavage in range(1, len(peptide)):
        prefix = on_n_terminus + sum(steps[:cleavage])
        peaks += [
            (prefix + PROTON, generator.uniform(20, 300)),
            (total - prefix + PROTON, generator.uniform(100, 1000)),
        ]
    lines = [f"{mz + generator.gauss(0, noise_da):.5f} {height:.1f}" for mz, height in sorted(peaks) if mz > lightest]
    return "\n".join(
        ["BEGIN IONS", f"PEPMASS={total / 2 + PROTON:.5f}", f"SEQ={peptide}", header, *lines, "END IONS\n"]
    )


@pytest.fixture(name="peptides")
def _peptides():
    return peptides


@pytest.fixture(name="block")
def _block():
    return block


@pytest.fixture
def study_of(tmp_path):
    """A function from blocks of MGF to a study with that one run."""

    def study_of(blocks):
        (tmp_path / "run.mgf").write_text("".join(blocks), encoding="utf-8")
        study = ionledger.open(tmp_path / "study.duckdb")
        study.ingest(tmp_path / "run.mgf")
        return study

    return study_of


@pytest.fixture(scope="session")
def annotated(data):
    """The public spectra with known peptides, by the name of their file."""
    return {name: read_batches(data / "annotated" / f"{name}.mgf.gz")[0] for name in ("ion_trap", "hcd")}
