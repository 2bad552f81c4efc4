"""The writers of matches, quantities and sequences."""

import csv
import gzip

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree
from pyteomics import fasta
from pyteomics.mzid import MzIdentML
from pyteomics.mztab import MzTab

import ionledger
from ionledger.loaders.export import WRITERS, export, mzml
from ionledger.loaders.formats import detect
from ionledger.loaders.source import Source
from ionledger.schema.errors import UserError
from ionledger.schema.proforma import Modification, Peptidoform, Placed
from ionledger.schema.store import create_store, open_store

MATCHES = "SELECT run, scan, charge, proforma, proteins, is_decoy, score, rt_seconds, round(precursor_mz, 7) AS mz {} "
ABUNDANCES = (
    "SELECT run, species, peptide, proteins, abundance, is_contaminant FROM species_quantities "
    "WHERE abundance IS NOT NULL AND is_confident ORDER BY run, species"
)


@pytest.fixture(scope="module")
def files(small, tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    for each in ("mzid", "mztab", "pin", "msstats"):
        small.export(folder / each, each)
    return folder


def ingested(path):
    study = ionledger.open(path.with_suffix(".duckdb"))
    study.ingest(path)
    return study


def rows(study, query):
    return study.sql(query).to_pylist()


@pytest.mark.parametrize(
    ("format", "more", "where"),
    [
        ("mzid", ", peptide, q_value, is_accepted", "true"),
        ("mztab", ", peptide, q_value", "is_accepted"),
        ("pin", "", "true"),
    ],
)
def test_matches_come_back_the_same(small, files, format, more, where):
    query = f"{MATCHES.format(more)} FROM psms WHERE {where} ORDER BY run, scan"
    assert rows(ingested(files / format), query) == rows(small, query)
    assert len(rows(small, query)) > 100


@pytest.mark.parametrize("format", ["mztab", "msstats"])
def test_abundances_come_back_the_same(small, files, format):
    assert rows(ingested(files / format), ABUNDANCES) == rows(small, ABUNDANCES)
    assert len(rows(small, ABUNDANCES)) > 100


def test_mzidentml_is_valid_and_pyteomics_reads_it(small, files, assert_valid, vocabulary):
    assert_valid(files / "mzid", "mzIdentML1.1.0.xsd")
    sequences = dict(map(dict.values, rows(small, "SELECT protein, sequence FROM proteins")))

    def read(tag):  # pyteomics would search the whole file anew for each reference
        with MzIdentML(str(files / "mzid"), cv=vocabulary, use_index=False, retrieve_refs=False) as reader:
            return {each["id"]: each for each in reader.iterfind(tag)}

    proteins, peptides, evidence = map(read, ("DBSequence", "Peptide", "PeptideEvidence"))
    items = read("SpectrumIdentificationItem").values()
    expected = rows(small, "SELECT q_value, is_accepted FROM psms ORDER BY run, spectrum_id")
    assert [(each["PSM-level q-value"], each["passThreshold"]) for each in items] == [
        tuple(e.values()) for e in expected
    ]
    places = [each for each in evidence.values() if not each["isDecoy"]]
    assert len(places) > 50
    for place in places:
        peptide = peptides[place["peptide_ref"]]
        found = sequences[proteins[place["dBSequence_ref"]]["accession"]][place["start"] - 1 : place["end"]]
        assert found.replace("I", "L") == peptide.get("database sequence", peptide["PeptideSequence"]).replace("I", "L")


def test_pyteomics_reads_the_mztab(small, files):
    file = MzTab(str(files / "mztab"))
    totals = rows(small, f"SELECT sum(abundance) AS total FROM ({ABUNDANCES}) GROUP BY run ORDER BY run")
    assert (file.version, file.type, len(file.ms_runs)) == ("1.0.0", "Quantification", 4)
    assert file.spectrum_match_table["PSM_ID"].nunique() == len(rows(small, "FROM psms WHERE is_accepted"))
    assert len(file.protein_table) == len(rows(small, "FROM protein_groups WHERE is_accepted"))
    assays = file.peptide_table[[f"peptide_abundance_assay[{number}]" for number in (1, 2, 3, 4)]].astype(float)
    assert assays.sum().tolist() == pytest.approx([each["total"] for each in totals])
    first = assays[[f"peptide_abundance_{each}" for each in file.metadata["study_variable[1]-assay_refs"].split(",")]]
    for column, values in {
        "": first.mean(axis=1),
        "stdev_": first.std(axis=1),
        "std_error_": first.sem(axis=1),
    }.items():
        written = file.peptide_table[f"peptide_abundance_{column}study_variable[1]"].astype(float)
        assert written.tolist() == pytest.approx(values.tolist(), nan_ok=True)


def test_percolator_input_has_numbers_between_its_fixed_columns(files):
    header, *lines = (line.split("\t") for line in (files / "pin").read_text(encoding="utf-8").splitlines())
    assert (header[:3], header[-2:]) == (["SpecId", "Label", "ScanNr"], ["Peptide", "Proteins"])
    assert {line[1] for line in lines} == {"1", "-1"}
    assert len({line[0] for line in lines}) == len(lines)
    assert all(abs(float(cell)) < 1e9 for line in lines for cell in line[header.index("score") : len(header) - 2])


def test_msstats_input_carries_the_design(small, files):
    with (files / "msstats").open(encoding="utf-8", newline="") as file:
        found = {(row["Run"], row["Condition"], row["BioReplicate"]) for row in csv.DictReader(file)}
    assert found == {tuple(row.values()) for row in rows(small, "SELECT run, condition, sample FROM run_design")}


@st.composite
def peptidoforms(draw):
    sequence = draw(st.text("ACDEFGHIKLMNPQRSTVWY", min_size=4, max_size=9))
    names = st.sampled_from(["Oxidation", "Phospho", "Label:13C(6)15N(2)", "Cation:Fe[II]", "+12.3456", "-3.0001"])
    placed = [
        Placed(at, at, Modification.parse(draw(names))) for at in draw(st.sets(st.integers(0, len(sequence) + 1)))
    ]
    ranged = [Placed(2, 4, Modification.parse("+14.5000"))] if draw(st.booleans()) else []
    return Peptidoform(sequence, (*placed, *ranged))


@pytest.fixture(scope="module")
def scratch_store(tmp_path_factory):
    create_store(path := tmp_path_factory.mktemp("scratch") / "store.duckdb")
    with open_store(path, write=True) as store:
        store.execute("INSERT INTO runs (run_id, run) VALUES (1, '<=1+1> & \"run\"')")
        yield store


@pytest.mark.parametrize("format", ["mzid", "mztab", "pin"])
@settings(max_examples=8)
@given(forms=st.lists(peptidoforms(), min_size=1, max_size=10))
def test_any_modification_lands_on_the_same_residue(scratch_store, assert_valid, format, forms):
    (run,), path = scratch_store.runs(), scratch_store.path.with_name("out")
    matches = {"scan": range(1, len(forms) + 1), "peptide": [f.sequence for f in forms], "proforma": map(str, forms)}
    flags = dict.fromkeys(["is_decoy", "is_contaminant", "is_prefiltered"], False)
    constants = {"source_id": 1, "run": run, "charge": 2, "score": 1, "q_value": 0, "proteins": "</a>;b", **flags}
    scratch_store.execute("DELETE FROM imported_matches")
    scratch_store.insert("imported_matches", pa.table({key: list(each) for key, each in matches.items()}), **constants)
    export(scratch_store, path, format)
    if format == "mzid":
        assert_valid(path, "mzIdentML1.1.0.xsd")
    ((_, found),) = detect(source := Source(path)).loader.read(source)
    assert found.select(["run", "proforma", "proteins"]).to_pylist() == [
        {"run": run, "proforma": str(form), "proteins": "</a>;b"} for form in forms
    ]


@pytest.fixture
def relative(tmp_path):
    """A store with two proteins, and a function that adds accepted matches to the first."""
    (tmp_path / "db.fasta").write_text(">P1 first\nMKAIDEFRGHSTNK\n>P2\nAAAK\n>rev_P1\nKKK\n", encoding="utf-8")
    ionledger.open(tmp_path / "store.duckdb").ingest(tmp_path / "db.fasta")
    with open_store(tmp_path / "store.duckdb", write=True) as store:
        store.execute("INSERT INTO runs (run_id, run) VALUES (1, 'a')")

        def add(peptide, proposed, probability=1.0, is_accepted=True):
            spectrum_id = 100_000_001 + store.value("SELECT count(*) FROM spectra")
            shared = {"spectrum_id": spectrum_id, "run": "a"}
            spectrum = {"ms_level": 2, "role": "product", "is_profile": False, "is_reconstructed": False}
            store.insert_record("spectra", {**shared, **spectrum, "scan": 1, "n_peaks": 0, "total_intensity": 0})
            match = {"peptide": peptide, "proposed_peptide": proposed, "proforma": proposed, "proteins": "P1"}
            match |= {"charge": 2, "n_shifts": 1, "score": 1, "is_decoy": False, "is_accepted": is_accepted}
            store.insert_record("search_matches", {**shared, **match, "proposal_probability": probability})

        yield store, add


@pytest.mark.parametrize(
    ("matches", "sequence", "remark"),
    [
        ([("ALDEFR", "ALEEFR"), ("GHSTNK", "GHATNR")], "MKAIEEFRGHATNR", " substitutions=D5E,S11A,K14R"),
        ([("AIDEFR", "AIEEFR", 0.5)], "MKAIDEFRGHSTNK", ""),
        ([("AIDEFR", "AIEEFR", 1.0, False)], "MKAIDEFRGHSTNK", ""),
        ([("GHSTNK", "GHSTDK"), ("GHSTNK", "GHSTNK")], "MKAIDEFRGHSTNK", ""),
        ([("GHSTNK", "GHGSTNK")], "MKAIDEFRGHSTNK", ""),
    ],
    ids=["applied", "unsure", "not accepted", "contradicted", "insertion"],
)
def test_the_fasta_has_only_the_confident_substitutions(relative, tmp_path, matches, sequence, remark):
    store, add = relative
    for match in matches:
        add(*match)
    export(store, tmp_path / "out.fasta", "fasta")
    with fasta.read(str(tmp_path / "out.fasta")) as reader:
        assert list(reader) == [(f"P1 first{remark}", sequence), ("P2", "AAAK")]


@pytest.mark.parametrize("proposed", ["AIEEFR", "AIDGEFR"])
def test_mzidentml_keeps_both_the_database_s_and_the_sample_s_sequence(relative, tmp_path, assert_valid, proposed):
    store, add = relative
    add("AIDEFR", proposed)
    export(store, tmp_path / "out.mzid", "mzid")
    assert_valid(tmp_path / "out.mzid", "mzIdentML1.1.0.xsd")
    found = rows(ingested(tmp_path / "out.mzid"), "SELECT peptide, proforma FROM psms")
    assert found == [{"peptide": "AIDEFR", "proforma": proposed}]


@pytest.mark.parametrize("format", ["mztab", "msstats"])
def test_a_substituted_species_keeps_the_database_s_sequence(tmp_path, format):
    table = "ProteinName,PeptideSequence,DatabaseSequence,Run,Intensity\nP1,AIEEFR,AIDEFR,a,5000\n"
    (tmp_path / "in.csv").write_text(table, encoding="utf-8")
    ingested(tmp_path / "in.csv").export(tmp_path / "out", format)
    found = rows(ingested(tmp_path / "out"), "SELECT peptide, proforma FROM species_quantities")
    assert found == [{"peptide": "AIDEFR", "proforma": "AIEEFR"}]


@pytest.mark.parametrize(
    ("proforma", "site", "name"), [("A(IVSA)[Phospho]R", "4 S", "Phospho"), ("A(IVGA)[Phospho]R", "2 I", "unknown")]
)
def test_mzidentml_names_a_modification_of_a_range_only_where_it_can_be(relative, tmp_path, proforma, site, name):
    store, add = relative
    add("AIDEFR", proforma)
    export(store, tmp_path / "out", "mzid")
    written = etree.parse(tmp_path / "out").find(".//{*}Modification")
    assert f"{written.get('location')} {written.get('residues')}" == site
    assert written[0].get("name").startswith(name)
    assert rows(ingested(tmp_path / "out"), "SELECT proforma FROM psms") == [{"proforma": proforma}]


@pytest.mark.parametrize("format", WRITERS)
def test_with_nothing_to_write_the_earlier_file_stays(store, tmp_path, format):
    (folder := tmp_path / "out").mkdir()
    (folder / "file").write_text("earlier", encoding="utf-8")
    with pytest.raises(UserError, match=r"no .* to write"):
        export(store, folder / "file", format)
    assert [each.read_text(encoding="utf-8") for each in folder.iterdir()] == ["earlier"]


def test_a_failure_midway_leaves_no_file(small, tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(mzml, "packed", fail)
    with pytest.raises(UserError, match="No space left"):
        small.export(tmp_path / "out.mzML", "mzml", rows(small, "FROM runs")[0]["run"])
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("format", "run", "message"),
    [("mzmll", None, "Did you mean 'mzml'"), ("mgf", None, "Choose one with --run"), ("pin", "x", "no run 'x'")],
)
def test_a_wrong_call_gets_advice(small, tmp_path, format, run, message):
    with pytest.raises(UserError, match=message):
        small.export(tmp_path / "out", format, run)


def test_one_run_can_be_chosen_and_a_gz_name_is_honoured(small, tmp_path):
    run = rows(small, "FROM runs")[1]["run"]
    assert small.export(tmp_path / "out.csv.gz", "msstats", run)["runs"] == 1
    with gzip.open(tmp_path / "out.csv.gz", "rt", encoding="utf-8") as file:
        assert {row["Run"] for row in csv.DictReader(file)} == {run}
    assert [each.name for each in tmp_path.iterdir()] == ["out.csv.gz"]


def test_a_name_is_inert_in_a_spreadsheet_and_comes_back_as_it_was(tmp_path):
    (tmp_path / "in.tsv").write_text("peptide\tprotein\trun\tintensity\nPEPTIDEK\t=1+1\t@a\t5000\n", encoding="utf-8")
    (study := ingested(tmp_path / "in.tsv")).export(tmp_path / "out.csv", "msstats")
    assert (tmp_path / "out.csv").read_text(encoding="utf-8").splitlines()[1].startswith("'=1+1,")
    assert rows(ingested(tmp_path / "out.csv"), ABUNDANCES) == rows(study, ABUNDANCES)
