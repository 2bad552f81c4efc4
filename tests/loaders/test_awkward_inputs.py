"""Files that load, but of which the analysis must say something."""

import numpy as np
import pyarrow as pa
import pytest
from pyteomics.mass import fast_mass

import ionledger
from ionledger.loaders.export import mzml
from ionledger.loaders.export.scans import Scans


@pytest.fixture
def analysed(tmp_path):
    """Analyses the folder, after adding these text files to it."""

    def analysed(files, only, settings=()):
        for name, text in files.items():
            (tmp_path / name).write_text(text, encoding="utf-8")
        study = ionledger.open(tmp_path / "study.duckdb")
        study.ingest(tmp_path)
        study.analyze(settings=settings, only=[only], threads=1)
        return study

    return analysed


def table(protein):
    return "protein\ta\tb\tz\n" + "".join(f"{protein}{n}\t{n}000.5\t{n}500.5\t{n}700.5\n" for n in range(1, 9))


def test_names_unmatched_on_either_side_are_listed(analysed, caplog):
    analysed({"table.tsv": table("P"), "design.tsv": "run\tcondition\nC:\\x\\a.raw\t1\nb\t01\nq\t01\n"}, "compare")
    assert "in the design, but not in the store: q." in caplog.text
    assert "in the store, but not in the design: z." in caplog.text


def test_the_filter_that_empties_the_data_is_named(analysed, caplog):
    analysed({"table.tsv": table("CON__P"), "design.tsv": "run\tcondition\na\t1\nb\t2\nz\t2\n"}, "compare")
    assert "No species is left to test: 8 are flagged contaminants" in caplog.text


def test_a_profile_spectrum_is_centroided_for_the_search(analysed, tmp_path, caplog):
    peptide = "LVNEATEFDGSK"
    ions = [fast_mass(peptide[:at], "b", 1) for at in range(2, 12)] + [
        fast_mass(peptide[at:], "y", 1) for at in range(1, 12)
    ]
    offsets = np.linspace(-0.03, 0.03, 13)
    mz = (np.sort(ions)[:, None] + offsets).ravel()
    intensity = np.tile(1000 * np.exp(-0.5 * (offsets / 0.008) ** 2), len(ions))
    spectrum = {"ms_level": 2, "is_profile": True, "precursor_mz": fast_mass(peptide, charge=2), "precursor_charge": 2}
    mzml.write(tmp_path / "run.mzML", Scans("run", pa.Table.from_pylist([spectrum]), [(mz, intensity)]))
    settings = {"search": {"method": "closed", "precursor_tolerance": "20 ppm", "fragment_tolerance": "20 ppm"}}
    study = analysed({"db.fasta": f">P1\nMAAAGGGSTR{peptide}YYDDEEFFR\n"}, "identify", settings)
    (match,) = study.sql("SELECT peptide, explained_intensity FROM psms").to_pylist()
    assert match["peptide"] == peptide
    assert match["explained_intensity"] > 0.9
    assert "Profile spectra were centroided for the search: 1." in caplog.text
