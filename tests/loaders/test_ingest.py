import gzip
import logging
import lzma
import re
import zipfile
from pathlib import Path

import pytest

import ionledger
from ionledger.loaders import read_ahead
from ionledger.loaders.ingest import IngestError


def mgf(*precursors):
    return "".join(f"BEGIN IONS\nPEPMASS={mz}\nCHARGE=2+\n100.5 10\n200.5 20\nEND IONS\n" for mz in precursors)


@pytest.fixture
def study(tmp_path):
    return ionledger.open(tmp_path / "s.duckdb")


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def rows(study, query):
    return [tuple(row.values()) for row in study.sql(query).to_pylist()]


def test_the_same_file_twice_changes_nothing(study, write, contents):
    files = (
        write("a.mgf", mgf(400, 500)),
        write("p.fasta", ">P1\nMPEPTIDEK\n"),
        write("d.tsv", "run\tcondition\na\tx\n"),
    )
    assert all(each.is_new for each in study.ingest(*files))
    before = contents(study)
    assert not any(each.is_new for each in study.ingest(files))
    assert contents(study) == before


def test_another_file_for_the_same_run_is_refused_with_the_way_to_replace_it(study, write, contents):
    study.ingest(write("a.mgf", mgf(400)))
    before, other = contents(study), write("new/a.mgf", mgf(600))
    with pytest.raises(IngestError, match=r'already has spectra for a, from a\.mgf.*ionledger remove .* "a\.mgf"'):
        study.ingest(other)
    assert contents(study) == before
    study.remove("a.mgf")
    study.ingest(other)
    assert rows(study, "SELECT run, precursor_mz, mz FROM spectra JOIN peaks USING (spectrum_id) ORDER BY mz") == [
        ("a", 600, 100.5),
        ("a", 600, 200.5),
    ]


def test_a_copy_under_another_name_is_a_run_with_a_warning(study, write, caplog):
    study.ingest(write("a.mgf", mgf(400)), write("b.mgf", mgf(400)))
    assert rows(study, "SELECT run FROM runs") == [("a",), ("b",)]
    assert "same as that of a.mgf" in caplog.text


def test_a_bad_file_is_reported_and_the_good_ones_are_kept(study, write):
    with pytest.raises(IngestError, match=r"b\.mgf.*\n.*missing\.mgf|missing\.mgf.*\n.*b\.mgf") as refusal:
        study.ingest(write("a.mgf", mgf(400)), write("b.mgf", mgf(400) + "BEGIN IONS\n1 x\n"), "missing.mgf")
    assert [each.file for each in refusal.value.ingested] == ["a.mgf"]
    assert rows(study, "SELECT run, (SELECT count(*) FROM peaks) FROM runs") == [("a", 2)]


def test_peaks_that_were_stored_before_a_fault_showed_are_taken_back(study, write, contents, monkeypatch):
    monkeypatch.setattr("ionledger.loaders.spectra.run.BATCH_PEAKS", 2)
    study.ingest(write("a.mgf", mgf(400)))
    before = contents(study)
    with pytest.raises(IngestError):
        study.ingest(write("b.mgf", mgf(400, 500, 600) + "BEGIN IONS\n1 x\n"))
    assert contents(study) == before


def test_a_real_run_takes_at_most_three_fifths_of_its_file(study, data):
    path = data / "pxd000001" / "TMT_Erwinia.mzML.gz"
    unpacked_bytes = int.from_bytes(path.read_bytes()[-4:], "little")  # gzip ends with it
    study.ingest(path, threads=2)
    assert study.path.stat().st_size <= 0.6 * unpacked_bytes


@pytest.mark.parametrize("text", ["", "Dear colleague,", mgf(400) + "BEGIN IONS\n1 x\n"])
def test_a_bad_file_alone_creates_no_store(study, write, text):
    with pytest.raises(IngestError):
        study.ingest(write("a.mgf", text))
    assert not study.path.exists()


def test_a_folder_gives_its_data_and_names_what_it_passes_over(study, write, tmp_path, caplog):
    write("in/deep/a.mgf", mgf(400)), write("in/README", "Hello"), write("in/truth/b.mgf", mgf(500))
    write("in/truth/.ionledger-skip", "")
    with caplog.at_level(logging.WARNING):
        assert [each.file for each in study.ingest(tmp_path / "in")] == ["a.mgf"]
    assert "README" in caplog.text


def test_a_damaged_file_in_a_folder_is_reported_and_only_other_kinds_are_passed_over(study, write, tmp_path, caplog):
    write("in/a.mgf", mgf(400)), write("in/crashed.tsv", "run\tcondition\na\tx\n\0\0\0"), write("in/empty.log", "")
    (tmp_path / "in/cut.tsv.gz").write_bytes(gzip.compress(b"run\tcondition\n" * 100)[:30])
    (tmp_path / "in/cut.xlsx").write_bytes(b"PK\x03\x04")
    (tmp_path / "in/b.mzML.xz").write_bytes(lzma.compress(b"<mzML/>"))
    (tmp_path / "in/gel.png").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\x01\x02")
    with zipfile.ZipFile(tmp_path / "in/notes.docx", "w") as archive:
        archive.writestr("word/document.xml", "")
    with pytest.raises(IngestError) as error:
        study.ingest(tmp_path / "in")
    refused = [re.search(r"in[/\\]([\w.]+)[:,]", str(each))[1] for each in error.value.refusals]
    assert refused == ["b.mzML.xz", "crashed.tsv", "cut.tsv.gz", "cut.xlsx"]
    assert [each.file for each in error.value.ingested] == ["a.mgf"]
    assert re.search("Passed over.*empty.log.*gel.png.*notes.docx", caplog.text)


def test_a_folder_that_cannot_be_listed_is_reported(study, write, tmp_path, monkeypatch):
    write("in/a.mgf", mgf(400)), write("in/private/b.mgf", mgf(500))
    iterdir = Path.iterdir

    def refusing(folder):
        if folder.name == "private":
            raise PermissionError(13, "Permission denied")
        return iterdir(folder)

    monkeypatch.setattr(Path, "iterdir", refusing)
    with pytest.raises(IngestError, match=r"private: it cannot be read \(Permission denied\)") as error:
        study.ingest(tmp_path / "in")
    assert [each.file for each in error.value.ingested] == ["a.mgf"]


def test_a_vendor_file_in_a_folder_is_refused_unless_it_has_been_converted(study, write, tmp_path, caplog):
    write("in/a.mgf", mgf(400)), write("in/a.raw", "x"), write("in/b.d/analysis.tdf", "x")
    with pytest.raises(IngestError, match=r"b\.d: it is in a vendor format") as error:
        study.ingest(tmp_path / "in")
    assert len(error.value.refusals) == 1
    assert "a.raw" in caplog.text


def test_the_order_of_files_does_not_matter(tmp_path, write, contents):
    files = [
        write("b.mgf", mgf(400)),
        write("a.mgf", mgf(500)),
        write("x.fasta", ">P1\nMAAK\n>P2\nMCCK\n"),
        write("y.fasta", ">P1\nMAAK\n>P2\nMDDK\n"),
    ]
    forward, backward, apart = (ionledger.open(tmp_path / f"{name}.duckdb") for name in "123")
    forward.ingest(files), backward.ingest(files[::-1])
    assert contents(forward) == contents(backward)
    for file in files[::-1]:
        apart.ingest(file)
    proteins = "SELECT protein, sequence FROM proteins ORDER BY ALL"
    assert rows(apart, proteins) == rows(forward, proteins) == [("P1", "MAAK"), ("P2", "MCCK"), ("P2_file2", "MDDK")]
    forward.remove("x.fasta")
    assert rows(forward, proteins) == [("P1", "MAAK"), ("P2", "MDDK")]


def test_files_read_in_other_processes_give_the_same_store(tmp_path, write, contents, monkeypatch):
    files = [write(f"{name}.mgf", mgf(400 + i, 500)) for i, name in enumerate("abc")]
    files.append(write("bad.mgf", mgf(400) + "BEGIN IONS\n1 x\n"))
    monkeypatch.setattr(read_ahead, "WORTH_A_PROCESS_BYTES", 0)
    replayed, replay = [], read_ahead._replay
    monkeypatch.setattr(read_ahead, "_replay", lambda *given: replayed.append(given) or replay(*given))
    studies = [ionledger.open(tmp_path / f"{threads}.duckdb") for threads in (1, 2)]
    for threads, study in enumerate(studies, 1):
        with pytest.raises(IngestError, match=r"bad\.mgf, line"):
            study.ingest(files, threads=threads)
    assert len(replayed) == 3
    assert contents(studies[0]) == contents(studies[1])


def test_a_run_removed_from_a_table_comes_back_with_the_table(study, write):
    table = write("t.tsv", "peptide\tprotein\tr1\tr2\nPEPTIDEK\tP1\t100000\t200000\n")
    study.ingest(table)
    study.remove("r1")
    assert rows(study, "SELECT run, abundance FROM species_quantities") == [("r2", 200_000)]
    study.ingest(table)
    assert rows(study, "SELECT run, abundance FROM species_quantities ORDER BY run") == [
        ("r1", 100_000),
        ("r2", 200_000),
    ]


def test_a_second_design_for_a_run_is_refused_but_one_for_other_runs_is_added(study, write):
    study.ingest(write("d1.tsv", "run\tcondition\na\tcontrol\n"))
    with pytest.raises(IngestError, match=r"already has a design for a\.raw"):
        study.ingest(write("d2.tsv", "run\tcondition\na.raw\tcase\n"))
    study.ingest(write("d3.tsv", "run\tcondition\nb\tcase\n"))
    assert rows(study, "SELECT condition FROM design ORDER BY position") == [("control",), ("case",)]


def test_one_unknown_name_stops_a_removal(study, write):
    study.ingest(write("sample.mgf", mgf(400)))
    with pytest.raises(ionledger.UserError, match="Did you mean 'sample'"):
        study.remove("sample", "sampel")
    assert rows(study, "SELECT run FROM runs") == [("sample",)]


def test_two_designs_cannot_give_one_sample_two_conditions(tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.csv").write_text(f"run,condition,sample\n{name}1,{name},mouse1\n")
    study = ionledger.open(tmp_path / "s.duckdb")
    with pytest.raises(ionledger.UserError, match="mouse1 in another condition"):
        study.ingest(tmp_path / "a.csv", tmp_path / "b.csv")
    assert study.sql("SELECT run FROM design")["run"].to_pylist() == ["a1"]


def test_remove_does_not_take_a_namesake_for_the_stored_file(tmp_path):
    for folder, sequence in (("one", "MKWVTFISLLLLFSSAYSR"), ("two", "MKLVEFHQPWSDR")):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "db.fasta").write_text(f">P1\n{sequence}\n")
    study = ionledger.open(tmp_path / "s.duckdb")
    study.ingest(tmp_path / "one" / "db.fasta")
    with pytest.raises(ionledger.UserError, match="is not the file that the store has"):
        study.remove(str(tmp_path / "two" / "db.fasta"))
    assert study.remove(str(tmp_path / "one" / "db.fasta")) == ["file db.fasta"]


@pytest.mark.parametrize("option", [{"measure": "counts"}, {"acquisition": "allion"}])
def test_a_misspelt_option_is_refused(tmp_path, option):
    with pytest.raises(ionledger.UserError, match="Give one of"):
        ionledger.open(tmp_path / "s.duckdb").ingest(tmp_path, **option)
