import csv
import io
import json
import subprocess
import sys
from pathlib import Path

import pyarrow.parquet
import pytest

import ionledger
from ionledger.cli import main

ROOT = Path(__file__).parents[1]
AWKWARD = """SELECT * FROM (VALUES ('=1+1', -1.5, 0.1::FLOAT), ('a"b,\t', NULL, NULL)) AS t(name, x, y)"""


@pytest.fixture
def run(monkeypatch, capsys):
    def run(*words):
        monkeypatch.setattr(sys, "argv", ["ionledger", *map(str, words)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


def test_the_checkouts_script_starts_without_the_heavy_libraries(small):
    command = [sys.executable, "-X", "importtime", ROOT / "cli.py"]
    for words in (["--version"], ["info", small.path], ["sql", small.path, "SELECT count(*) FROM runs"]):
        done = subprocess.run([*command, *words], capture_output=True, text=True, check=True)
        imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
        assert done.stdout
        assert not imported & {"numba", "numpy", "pandas", "pyarrow", "sqlalchemy"}


def test_tsv_is_verbatim_and_csv_is_safe_for_a_spreadsheet(run, small):
    for form, delimiter, formula in (("tsv", "\t", "=1+1"), ("csv", ",", "'=1+1")):
        status, out, _ = run("sql", small.path, AWKWARD, "--format", form)
        assert status == 0
        assert list(csv.reader(io.StringIO(out), delimiter=delimiter)) == [
            ["name", "x", "y"],
            [formula, "-1.5", "0.1"],
            ['a"b,\t', "", ""],
        ]


def test_json_parquet_and_table(run, small, tmp_path):
    assert json.loads(run("sql", small.path, AWKWARD, "--format", "json")[1])[1] == {
        "name": 'a"b,\t',
        "x": None,
        "y": None,
    }
    run("sql", small.path, "FROM runs", "--output", tmp_path / "runs.parquet")
    assert pyarrow.parquet.read_table(tmp_path / "runs.parquet").to_pylist() == small.sql("FROM runs").to_pylist()
    assert run("sql", small.path, "SELECT 12 AS n, chr(27) AS t")[1].splitlines() == [" n  t", "--  ----", "12  \\x1b"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["sql", "STORE", "DELETE FROM runs"], "read-only"),
        (["sql", "STORE", "EXPLAIN ANALYZE COPY runs TO 'OUT'"], "read-only"),
        (["sql", "STORE", "SELECT 1; SELECT 2"], "one query"),
        (["sql", "STORE", "SELECT rnu FROM runs"], "rnu"),
        (["sql", "STORE", "SELECT run::INT FROM runs", "--output", "OUT"], "Conversion"),
        (["sql", "STORE", "FROM runs", "--output", "STORE"], "would destroy it"),
        (["analyze", "STORE", "--only", "identfy"], "Did you mean 'identify'"),
        (["analyze", "STORE", "--set", "closed"], "section.key=value"),
        (["analyze", "STORE", "--config", "OUT"], "cannot be read"),
        (["analyze", "STORE", "--report", "OUT/report.html"], "does not exist"),
        (["analyze", "OUT"], "no store at"),
        (["ingest", "OUT", "OUT.mzML"], "no such file"),
        (["export", "STORE", "OUT", "--format", "xls"], "mzxml"),
    ],
)
def test_a_mistake_gets_one_message_and_status_2(run, small, tmp_path, words, message):
    status, out, err = run(*(w.replace("STORE", str(small.path)).replace("OUT", str(tmp_path / "out")) for w in words))
    assert (status, out) == (2, "")
    assert message in err
    assert list(tmp_path.iterdir()) == []


def test_each_command_says_what_it_did_and_what_comes_next(run, small_files, tmp_path):
    store = tmp_path / "my study.duckdb"
    status, out, _ = run("ingest", store, small_files[0].parent)
    assert status == 0
    assert f'Next: ionledger analyze "{store}"' in out
    assert ionledger.open(store).sql("FROM sources").num_rows == len(small_files)
    assert "accepted matches" in run("analyze", store, "--only", "identify", "--set", "search.method=closed")[1]
    assert "up to date" in run("analyze", store, "--only", "identify")[1]
    assert 'search.method = "closed"' in run("info", store)[1]
    assert "Removed file design.tsv" in run("remove", store, "design.tsv")[1]
    assert run("report", store, tmp_path / "r.html")[0] == 0
    assert "<html" in (tmp_path / "r.html").read_text(encoding="utf-8")
