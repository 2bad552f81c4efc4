"""The public examples, against what their sources state and what the csv module reads in them."""

import csv
import gzip

import pytest

import ionledger
from ionledger.schema.errors import InputError

# Rows with a value, and runs.
EXPECTED = {
    "tables/diann/one_row.report.parquet": (1, 1),
    "tables/diann/report.parquet": (74, 3),  # 26 more have q-values above 0.01
    "tables/diann/report.tsv.gz": (1168, 6),
    "tables/fragpipe/SampleA_1/psm.tsv": (20, 1),
    "tables/fragpipe/SampleB_1/psm.tsv": (20, 1),
    "tables/fragpipe/combined_ion.tsv": (500 * 6, 6),
    "tables/fragpipe/combined_peptide.tsv": (20 * 2, 2),
    "tables/maxquant/msms.txt.gz": (999, 1),  # one spectrum has a second peptide
    "tables/mokapot/mokapot.psms.txt": (300, 1),
    "tables/msstats/fragpipe_msstats.csv": (192 - 116, 6),
    "tables/msstats/quantms_msstats_in.csv": (100, 6),
    "tables/mztab/CPTAC_nov2013.mzTab": (14 * 12, 12),
    "tables/mztab/labelfree_CQI.mzTab": (50 + 5 * 6, 6),
    "tables/percolator/percolator.peptides.txt": (500, 1),
    "tables/percolator/percolator.psms.pout": (500, 1),
    "tables/sage/older.results.sage.tsv": (17, 1),
    "tables/sage/results.sage.tsv": (1, 1),
    "tables/sdrf/PXD002137.sdrf.tsv": (192, 192),
    "tables/sdrf/PXD004684.sdrf.tsv": (15, 15),
}


@pytest.mark.parametrize("name", EXPECTED)
def test_rows_and_runs(load, data, name):
    rows = [row for table in load(data / name).tables.values() for row in table]
    assert (len(rows), len({row["run"] for row in rows})) == EXPECTED[name]


def test_the_multiplexed_sdrf_is_refused(load, data):
    with pytest.raises(InputError, match="several labelled samples"):
        load(data / "tables/sdrf/PXD003772.sdrf.tsv")


@pytest.mark.parametrize(
    ("name", "design", "measure", "columns"),
    [
        ("tables/maxquant/peptides.txt", None, "abundance", "Intensity "),
        ("tables/maxquant/evidence.txt.gz", None, "abundance", "Intensity"),
        ("tables/sage/lfq.tsv.gz", None, "abundance", "LFQ_"),
        ("cptac6/peptides.txt.gz", "design.tsv", "abundance", "Intensity "),
        ("cptac6/abc/msstats_input.csv.gz", "design.tsv", "abundance", "Intensity"),
        ("cptac6/abc/peptide_intensities.tsv.gz", "design.tsv", "abundance", ("2008", "mam_", "Orbi")),
        ("cptac6/abc/spectral_counts.tsv.gz", "design.tsv", "spectral_count", ("2008", "mam_", "Orbi")),
        ("cptac6/site65-retention/peptides_with_times.tsv.gz", "design.tsv", "abundance", "intensity"),
        ("cptac6/site65-retention/progenesis_peptides.tsv.gz", "design.tsv", "abundance", "mam_"),
    ],
)
def test_nothing_is_lost_and_every_run_finds_its_design(data, tmp_path, name, design, measure, columns):
    path = data / name
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file, delimiter="," if ".csv" in name else "\t")
    wanted = [index for index, each in enumerate(header) if each.startswith(columns)]
    total = sum(float(row[index]) for row in rows for index in wanted if row[index] not in ("", "NA"))
    study = ionledger.open(tmp_path / "store.duckdb")
    study.ingest([path, path.with_name(design)] if design else path, threads=1)
    query = (
        f"SELECT sum({measure}) AS total, count(*) - count(DISTINCT (run, species)) AS twice FROM imported_quantities"
    )
    assert study.sql(query).to_pylist() == [{"total": pytest.approx(total, rel=1e-9), "twice": 0}]
    assert study.sql("FROM design_mismatches").num_rows == 0
