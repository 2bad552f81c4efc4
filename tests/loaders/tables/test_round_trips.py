"""What `export` writes as a table, `ingest` reads with the same content."""

import pytest

import ionledger

ABUNDANCES = """
    SELECT run, species, proteins, abundance, is_contaminant FROM species_quantities
    WHERE is_confident AND NOT is_decoy AND abundance IS NOT NULL ORDER BY ALL
"""


def again(study, folder, format):
    study.export(folder / "exported", format)
    copy = ionledger.open(folder / "copy.duckdb")
    copy.ingest(folder / "exported")
    return copy


@pytest.mark.parametrize("format", ["mztab", "msstats"])
def test_odd_names_and_modifications_at_both_ends(tmp_path, format):
    (tmp_path / "table.tsv").write_text(
        "peptide\tprotein\t=1+1\t</script><img src=x onerror=alert(1)>\t100% é\n"
        "[Acetyl]-M[Oxidation]A(ST)[+79.9663]K[GG]-[Amidated]\t=P1;P2\t1000\t2000\t3000\n",
        encoding="utf-8",
    )
    study = ionledger.open(tmp_path / "study.duckdb")
    study.ingest(tmp_path / "table.tsv")
    assert study.sql(ABUNDANCES).num_rows == 3
    assert again(study, tmp_path, format).sql(ABUNDANCES) == study.sql(ABUNDANCES)


@pytest.mark.parametrize("format", ["mztab", "msstats"])
def test_species_that_differ_only_in_unplaced_modifications_stay_apart(tmp_path, format):
    (tmp_path / "table.txt").write_text(
        "Sequence\tModifications\tProteins\tProtein group IDs\tIntensity a\n"
        "AAMDEK\tUnmodified\tP1\t0\t1000000\nAAMDEK\tOxidation (M)\tP1\t0\t200000\nGGYK\t\tP1\t0\t3000\n"
    )
    study = ionledger.open(tmp_path / "study.duckdb")
    study.ingest(tmp_path / "table.txt")
    assert study.sql(ABUNDANCES).num_rows == 3
    assert again(study, tmp_path, format).sql(ABUNDANCES) == study.sql(ABUNDANCES)


@pytest.mark.parametrize(("format", "kept"), [("mztab", ["AAGK/2"]), ("msstats", ["AAGK/2", "AAM*K/2", "pep_0/2"])])
def test_species_whose_peptide_cannot_be_read(tmp_path, caplog, format, kept):
    rows = "".join(f"{peptide},P1,2,5000\n" for peptide in ("AAGK", "AAM*K", "pep_0"))
    (tmp_path / "table.csv").write_text(f"peptide,protein,charge,a\n{rows}")
    study = ionledger.open(tmp_path / "study.duckdb")
    study.ingest(tmp_path / "table.csv")
    assert again(study, tmp_path, format).sql(ABUNDANCES)["species"].to_pylist() == kept
    assert ("left out: AAM*K/2, pep_0/2" in caplog.text) == (format == "mztab")


def test_imported_matches_pass_on_that_they_are_semi_tryptic(tmp_path):
    rows = "".join(f"a_{at}_2_1\t5\t0.001\t0.001\t{text}\tP1\n" for at, text in enumerate(["K.AAGK.A", "F.DDLK.A"], 1))
    (tmp_path / "a.pout").write_text(f"PSMId\tscore\tq-value\tposterior_error_prob\tpeptide\tproteinIds\n{rows}")
    study = ionledger.open(tmp_path / "study.duckdb")
    study.ingest(tmp_path / "a.pout")
    study.analyze()
    found = study.sql("SELECT peptide, is_semi_tryptic FROM species_quantities ORDER BY peptide").to_pydict()
    assert found == {"peptide": ["AAGK", "DDLK"], "is_semi_tryptic": [False, True]}
