"""The writers of spectra: read back by us, by pyteomics, by ProteoWizard and by Comet."""

import csv
import gzip
import hashlib
import re
import subprocess

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyteomics.mgf import MGF
from pyteomics.mzml import MzML
from pyteomics.mzxml import MzXML

import ionledger
from ionledger.loaders.export import mgf, mzml, mzxml, stored_scans
from ionledger.loaders.export.scans import Scans
from ionledger.loaders.formats import detect
from ionledger.loaders.source import Options, Source
from ionledger.loaders.spectra.run import STATED_COLUMNS
from ionledger.schema.errors import UserError

FORMATS = ["mzml", "mzxml", "mgf"]
KEPT_BY_ALL = ["scan", "ms_level", "rt_seconds", "precursor_mz", "precursor_charge", "possible_charges"]
KEPT_BY_XML = [*KEPT_BY_ALL, "precursor_intensity", "polarity", "is_profile", "collision_energy", "activation"]


@st.composite
def spectra(draw):
    sign, level = draw(st.sampled_from([1, -1])), draw(st.sampled_from([1, 2, 2]))
    peaks = draw(st.lists(st.tuples(st.floats(0, 1e5), st.floats(0, 2.0**40, width=32)), max_size=8))
    row = {
        "native_id": draw(st.text(max_size=12)),
        "ms_level": level,
        "rt_seconds": draw(st.none() | st.floats(-10, 1e5)),
        "polarity": sign,
        "is_profile": draw(st.booleans()),
        "collision_energy": draw(st.none() | st.floats(0, 100)),
    }
    if level == 2:
        charges = [sign * each for each in sorted(draw(st.sets(st.integers(1, 6), max_size=3)))]
        row |= {
            "precursor_mz": draw(st.floats(50, 5000)),
            "precursor_charge": charges[0] if len(charges) == 1 else None,
            "possible_charges": charges if len(charges) > 1 else None,
            "precursor_intensity": draw(st.none() | st.floats(1, 1e9)),
            "activation": draw(st.sampled_from([None, "CID", "HCD", "ETD", "EThcD"])),
        }
    return row, sorted(peaks, key=lambda peak: peak[0])


@pytest.mark.parametrize("writer", [mzml, mzxml, mgf])
@given(drawn=st.lists(spectra(), min_size=1, max_size=4).filter(lambda run: any(r["ms_level"] == 2 for r, _ in run)))
def test_any_run_is_read_back_as_it_was_written(tmp_path_factory, writer, drawn):
    rows = [row | {"scan": 10 * number} for number, (row, _) in enumerate(drawn, 1)]
    table = pa.Table.from_pylist(rows, pa.schema(STATED_COLUMNS))
    points = [np.array(peaks).reshape(-1, 2).T for _, peaks in drawn]
    path = tmp_path_factory.getbasetemp() / "round_trip"
    writer.write(path, Scans('<a & "b">', table, points))

    source = Source(path, Options(acquisition="dda"))
    peaks, found, _ = (rows for _, rows in detect(source).loader.read(source))
    kept = [i for i, row in enumerate(rows) if writer is not mgf or row["ms_level"] == 2]
    columns = [*KEPT_BY_ALL, "precursor_intensity"] if writer is mgf else KEPT_BY_XML
    assert found.select(columns).to_pylist() == table.take(kept).select(columns).to_pylist()
    assert [tuple(row.values()) for row in peaks.to_pylist()] == [
        (number, *peak) for number, i in enumerate(kept, 1) for peak in drawn[i][1]
    ]


@pytest.fixture(scope="module")
def all_ion(data, tmp_path_factory):
    """A slice of the composed all-ion run, reconstructed, and written beside its store in each format."""
    folder = tmp_path_factory.mktemp("all_ion")
    whole = gzip.decompress((data / "pxd000001" / "composed_all_ion.mzML.gz").read_bytes())
    header, *spectra = whole.split(b"<spectrum ")
    middle = len(spectra) // 4 * 2
    (folder / "slice.mzML").write_bytes(b"<spectrum ".join([header, *spectra[middle : middle + 20], spectra[-1]]))
    study = ionledger.open(folder / "store.duckdb")
    study.ingest(folder / "slice.mzML")
    with pytest.raises(UserError, match=r"no reconstructed spectra.*analyze"):
        study.export(study.path.with_name("early.mgf"), "mgf")
    study.analyze(only=["reconstruct"])
    for each in FORMATS:
        study.export(study.path.with_name(f"run.{each}"), each)
    return study


@pytest.fixture(scope="module")
def dda_like(all_ion):
    """What the files should hold."""
    return all_ion.sql(
        """
        SELECT ms_level, rt_seconds, precursor_mz, precursor_charge,
            list(mz ORDER BY mz) AS mz, list(intensity ORDER BY mz, peaks.rowid) AS intensity
        FROM spectra JOIN peaks USING (spectrum_id) WHERE role = 'survey' OR is_reconstructed
        GROUP BY spectrum_id, ms_level, rt_seconds, precursor_mz, precursor_charge
        ORDER BY rt_seconds, ms_level, spectrum_id
        """
    ).to_pylist()


def assert_same_peaks(read, expected):
    assert len(read) == len(expected) > 200
    for theirs, ours in zip(read, expected, strict=True):
        assert theirs["m/z array"].tolist() == ours["mz"]
        assert theirs["intensity array"].astype(np.float32).tolist() == ours["intensity"]


def test_pyteomics_reads_the_dda_like_run(all_ion, dda_like, vocabulary):
    with MzXML(str(all_ion.path.with_name("run.mzxml")), use_index=False) as reader:
        read = list(reader)
    assert_same_peaks(read, dda_like)
    assert [int(each["num"]) for each in read] == list(range(1, len(read) + 1))
    assert [each["retentionTime"] * 60 for each in read] == pytest.approx([each["rt_seconds"] for each in dda_like])
    with MzML(str(all_ion.path.with_name("run.mzml")), cv=vocabulary, use_index=False) as reader:
        assert_same_peaks(list(reader), dda_like)
    with MGF(str(all_ion.path.with_name("run.mgf"))) as reader:
        read, products = list(reader), [each for each in dda_like if each["ms_level"] == 2]
    assert_same_peaks(read, products)
    assert [each["params"]["pepmass"][0] for each in read] == [each["precursor_mz"] for each in products]


@pytest.mark.parametrize("format", FORMATS)
def test_proteowizard_reads_the_same_peaks(all_ion, dda_like, program, tmp_path, format):
    command = [
        program("msconvert"),
        all_ion.path.with_name(f"run.{format}"),
        "--mzXML",
        "--64",
        "--outfile",
        "out.mzXML",
    ]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    with MzXML(str(tmp_path / "out.mzXML"), use_index=False) as reader:
        read, expected = list(reader), [each for each in dda_like if format != "mgf" or each["ms_level"] == 2]
    assert_same_peaks(read, expected)
    assert [each.get("precursorMz", [{}])[0].get("precursorCharge") for each in read] == [
        each["precursor_charge"] for each in expected
    ]


def test_comet_searches_each_format_alike_and_its_results_load(all_ion, data, program, tmp_path):
    with (data / "pxd000001" / "labels.tsv").open(encoding="utf-8") as file:
        known = sorted({row["peptide"] for row in csv.DictReader(file, delimiter="\t")})
    (tmp_path / "db.fasta").write_text("".join(f">{each}\n{each}\n" for each in known), encoding="utf-8")
    subprocess.run([program("comet-ms"), "-p"], cwd=tmp_path, capture_output=True, check=False)
    params = (tmp_path / "comet.params.new").read_text(encoding="utf-8")
    changes = {"database_name": "db.fasta", "decoy_search": 1, "num_threads": 1, "fragment_bin_tol": 0.4}
    changes |= {"add_Nterm_peptide": 229.162932, "add_K_lysine": 229.162932, "add_C_cysteine": 45.987721}
    for key, value in (changes | {"fragment_bin_offset": 0}).items():
        params = re.sub(rf"(?m)^{key} =.*", f"{key} = {value}", params)
    (tmp_path / "comet.params").write_text(params, encoding="utf-8")

    study = ionledger.open(tmp_path / "results.duckdb")
    for format, extension in zip(FORMATS, ["mzML", "mzXML", "mgf"], strict=True):
        name = f"{format}_run.{extension}"
        (tmp_path / name).write_bytes(all_ion.path.with_name(f"run.{format}").read_bytes())
        subprocess.run([program("comet-ms"), name], cwd=tmp_path, check=True, capture_output=True)
        study.ingest(tmp_path / name, tmp_path / f"{format}_run.pep.xml")
    confident = study.sql(
        "SELECT list(scan || proforma ORDER BY scan) AS found, count(spectrum_id) AS n_tied, count(*) AS n "
        "FROM psms WHERE score > 1 AND NOT is_decoy GROUP BY run"
    ).to_pylist()
    assert confident == [confident[0]] * 3
    assert confident[0]["n_tied"] == confident[0]["n"] >= 9
    assert study.sql("SELECT DISTINCT acquisition FROM runs").to_pylist() == [{"acquisition": "dda"}]


@pytest.mark.parametrize(
    ("format", "tag", "checksum"), [("mzml", b"spectrum", b"fileChecksum"), ("mzxml", b"scan", b"sha1")]
)
def test_the_index_and_the_checksum_are_right(all_ion, dda_like, format, tag, checksum):
    content = all_ion.path.with_name(f"run.{format}").read_bytes()
    offsets = [int(each) for each in re.findall(rb">(\d+)</offset>", content)]
    assert offsets == [each.start() for each in re.finditer(b"<" + tag + b" ", content)]
    assert len(offsets) == len(dda_like)
    assert content[int(re.search(rb"Offset>(\d+)<", content)[1]) :].startswith(b"<index")
    before, mark, after = content.partition(b"<" + checksum + b">")
    assert after[:40].decode() == hashlib.sha1(before + mark).hexdigest()


def test_public_files_survive_mzml_whole(data, tmp_path, assert_valid, monkeypatch):
    monkeypatch.setattr(stored_scans, "BATCH_PEAKS", 3000)
    names = ["tiny.pwiz.1.1.mzML", "waters_profile.mzML", "ms3_empty_spectra.mzML.gz", "swath_windows.mzML"]
    first, second = ionledger.open(tmp_path / "first.duckdb"), ionledger.open(tmp_path / "second.duckdb")
    first.ingest([data / "formats" / name for name in names], acquisition="dda")
    for run in first.sql("SELECT run FROM runs ORDER BY run_id")["run"].to_pylist():
        first.export(path := tmp_path / f"{run}.mzML", "mzml", run)
        assert_valid(path, "mzML1.1.2_idx.xsd")
        second.ingest(path, acquisition="dda")
    for query in (
        "SELECT * REPLACE (round(isolation_low_mz, 9) AS isolation_low_mz, round(isolation_high_mz, 9) "
        "AS isolation_high_mz) FROM spectra ORDER BY spectrum_id",
        "FROM peaks ORDER BY ALL",
        "SELECT run, instrument FROM runs ORDER BY run",
    ):
        assert second.sql(query).equals(first.sql(query)), query


@pytest.mark.parametrize(
    ("name", "accession"), [("LTQ Orbitrap Velos", "MS:1001742"), ("orbitrap", "MS:1000031"), ("<ours>", "MS:1000031")]
)
def test_an_instrument_gets_its_own_term_only_if_it_is_a_known_model(tmp_path, name, accession):
    mzml.write(tmp_path / "out", Scans("a", pa.table({"ms_level": [1]}), [(np.ones(1), np.ones(1))], name))
    assert (
        re.search(r'id="instrument">\n<[^>]*accession="(.+?)"', (tmp_path / "out").read_text("utf-8"))[1] == accession
    )
    *_, (_, run) = detect(source := Source(tmp_path / "out")).loader.read(source)
    assert run["instrument"].to_pylist() == [name]


def test_repeated_scan_numbers_get_distinct_ids(tmp_path, assert_valid):
    table = pa.table({"ms_level": [2, 2], "scan": [7, 7], "native_id": ["a <title>"] * 2})
    scans = Scans.of_arrays("1 run", table, np.array([0, 1, 1]), np.array([100.0]), np.array([1.0]))
    mzml.write(tmp_path / "out", scans)
    assert_valid(tmp_path / "out", "mzML1.1.2_idx.xsd")
    mzxml.write(tmp_path / "out", scans)
    assert re.findall(r'scan num="(\d+)"', (tmp_path / "out").read_text(encoding="utf-8")) == ["1", "2"]
