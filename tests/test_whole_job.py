"""The main job on real and simulated studies, from files to results."""

import csv
import json
import subprocess
import sys
from pathlib import Path


def value(study, query):
    return study.sql(query).column(0)[0].as_py()


def test_the_orbitrap_run(erwinia, data, tmp_path):
    assert value(erwinia, "SELECT count(*) FROM spectra") == 7_534
    assert value(erwinia, "SELECT count(*) FROM peaks") == 3_949_930
    assert value(erwinia, "SELECT count(*) FROM features") >= 1_900
    erwinia.write_sql("SELECT scan, peptide, q_value FROM psms WHERE NOT is_decoy", tmp_path / "matches.tsv")
    scorer = [sys.executable, data.parent / "checks" / "score_cross_species.py", data / "pxd000001" / "labels.tsv"]
    score = json.loads(subprocess.check_output([*scorer, tmp_path / "matches.tsv"]))
    assert score["accepted"] >= 2_500
    assert score["observed_error"] < 0.01


def test_the_demo_finds_the_spiked_proteins(demo):
    with (demo.path.parent / "truth" / "proteins.tsv").open(encoding="utf-8", newline="") as table:
        spiked = {row["protein"] for row in csv.DictReader(table, delimiter="\t") if float(row["log2_fold_change"])}
    found = set(demo.sql("SELECT protein FROM differential WHERE q_value <= 0.05")["protein"].to_pylist())
    assert len(found & spiked) >= 0.85 * len(spiked) > 10
    assert len(found - spiked) <= 0.2 * len(found)
    assert demo.path.with_name("report.html").stat().st_size > 1e6


def test_a_large_union_comes_back_on_one_thread(cptac):
    """DuckDB hangs on it when the result is streamed, so it runs in a process that can be stopped."""
    script = f"""
import io, pathlib
from ionledger.reports.query import user_query, write_result
from ionledger.schema.store import open_store
from ionledger.schema.tables import views
with open_store(pathlib.Path({str(cptac.path)!r})) as store:
    store.execute("SET threads = 1")
    union = views["species_quantities"].sql.rpartition("ORDER BY")[0]
    with user_query(store, union) as result:
        write_result(result, "tsv", text := io.StringIO())
    print(store.arrow(union).num_rows, len(text.getvalue().splitlines()) - 1)
    with store.streaming():  # as another program would read the view
        print(store.arrow("FROM species_quantities").num_rows)
"""
    counts = subprocess.check_output([sys.executable, "-c", script], timeout=120, cwd=Path(__file__).parents[1])
    assert list(map(int, counts.split())) == [value(cptac, "SELECT count(*) FROM species_quantities")] * 3
