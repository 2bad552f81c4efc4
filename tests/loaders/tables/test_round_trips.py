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
