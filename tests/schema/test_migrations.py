"""A store of each released format opens whole. `python tests/schema/test_migrations.py` keeps one of a new format."""

import hashlib
import json
import lzma
import shutil
import tempfile
from pathlib import Path

import duckdb
import pytest

import ionledger
from ionledger.schema import migrations
from ionledger.schema import store as store_module
from ionledger.schema.store import create_store, open_store
from ionledger.schema.version import FORMAT_VERSION

RELEASED = Path(__file__).with_name("released")
BOOKKEEPING = ("ionledger_store", "alembic_version")
DECLARED = """
    SELECT table_name, column_name, data_type, is_nullable, comment FROM duckdb_columns() WHERE NOT internal
    ORDER BY table_name, column_name
"""


def unpacked(version, folder):
    path = folder / "old.duckdb"
    path.write_bytes(lzma.decompress((RELEASED / f"format{version}.duckdb.xz").read_bytes()))
    return ionledger.open(path), json.loads((RELEASED / f"format{version}.json").read_text(encoding="utf-8"))


def described(store, table, columns):
    """Summed up in Python, since DuckDB's own hashes may change between its versions."""
    names = ", ".join(f'"{name}"' for name in columns)
    rows = sorted(map(repr, store.rows(f'SELECT {names} FROM "{table}"')))
    return {"columns": columns, "rows": len(rows), "sha256": hashlib.sha256("\n".join(rows).encode()).hexdigest()}


def assert_whole(study, manifest):
    with open_store(study.path) as store:
        assert {name: described(store, name, kept["columns"]) for name, kept in manifest.items()} == manifest


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_released_store_opens_whole_and_can_be_worked_on(version, tmp_path, store):
    study, manifest = unpacked(version, tmp_path)
    assert_whole(study, manifest)
    with open_store(study.path) as opened:
        assert opened.rows(DECLARED) == store.rows(DECLARED)
    assert study.report(tmp_path / "report.html").stat().st_size > 1e6
    study.analyze(settings={"compare.method": "t"})
    assert study.sql("FROM differential").num_rows > 0


def test_the_revisions_build_the_tables_that_are_declared(tmp_path, store):
    migrations.migrate(tmp_path / "built.duckdb")
    with open_store(tmp_path / "built.duckdb") as built:
        assert built.rows(DECLARED) == store.rows(DECLARED)
        assert built.rows("FROM alembic_version") == store.rows("FROM alembic_version")


@pytest.fixture
def next_release(tmp_path, monkeypatch):
    """Makes the program one format newer, by a revision that runs the given SQL."""

    def install(*statements):
        scripts = shutil.copytree(migrations.SCRIPTS, tmp_path / "scripts")
        (scripts / "versions" / "next.py").write_text(
            f"from alembic import op\nrevision, down_revision = '{FORMAT_VERSION + 1:04}', '{FORMAT_VERSION:04}'\n"
            f"def upgrade():\n    for sql in {statements!r}:\n        op.execute(sql)\n"
        )
        monkeypatch.setattr(migrations, "SCRIPTS", scripts)
        for module in (migrations, store_module):
            monkeypatch.setattr(module, "FORMAT_VERSION", FORMAT_VERSION + 1)

    return install


def test_a_migration_first_keeps_a_copy(tmp_path, next_release):
    study, manifest = unpacked(FORMAT_VERSION, tmp_path)
    next_release("ALTER TABLE passes ADD COLUMN remark TEXT")
    assert study.sql("SELECT remark FROM passes").num_rows == manifest["passes"]["rows"]
    assert_whole(study, manifest)
    with duckdb.connect(tmp_path / f"old.duckdb.format{FORMAT_VERSION}.bak", read_only=True) as copy:
        assert copy.execute("SELECT format_version FROM ionledger_store").fetchall() == [(FORMAT_VERSION,)]
        assert copy.execute("SELECT count(*) FROM peaks").fetchall() == [(manifest["peaks"]["rows"],)]


def test_a_failed_migration_changes_nothing(tmp_path, next_release, monkeypatch):
    study, manifest = unpacked(FORMAT_VERSION, tmp_path)
    next_release("DELETE FROM peaks", "SELECT error('the revision is broken')")
    with pytest.raises(Exception, match="the revision is broken"):
        study.info()
    monkeypatch.undo()
    assert_whole(study, manifest)


def test_a_new_store_is_in_the_storage_format_that_duckdb_1_4_reads(tmp_path):
    create_store(tmp_path / "s.duckdb")
    with open_store(tmp_path / "s.duckdb", write=True) as store:
        store.insert_record("runs", {"run_id": 1, "run": "a"})
    with open_store(tmp_path / "s.duckdb") as store:
        tags = store.value("SELECT tags FROM duckdb_databases() WHERE path IS NOT NULL")
    assert tags["storage_version"] == "v1.4.0+"


def keep_a_store_of_this_format(folder):
    kept = RELEASED / f"format{FORMAT_VERSION}.duckdb.xz"
    if kept.exists():
        raise SystemExit(f"{kept} is the record of a release, and stays as it is.")
    study = ionledger.open(folder / "s.duckdb")
    study.ingest(ionledger.simulate(folder, proteins=8, replicates=2, gradient_seconds=30))
    samples = Path(__file__).parents[1] / "loaders" / "tables" / "samples"
    study.ingest(samples / "evidence.txt", samples / "results.sage.tsv", samples / "expected.csv")
    study.analyze(folder / "settings.toml", {"search.fdr": 0.2})
    with open_store(study.path) as store:
        tables = sorted(set(store.column("SELECT table_name FROM duckdb_tables()")).difference(BOOKKEEPING))
        manifest = {name: described(store, name, store.column(f'DESCRIBE "{name}"')) for name in tables}
    RELEASED.mkdir(exist_ok=True)
    kept.write_bytes(lzma.compress(study.path.read_bytes(), preset=9 | lzma.PRESET_EXTREME))
    lines = ",\n".join(f"{json.dumps(name)}: {json.dumps(facts)}" for name, facts in manifest.items())
    (RELEASED / f"format{FORMAT_VERSION}.json").write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        keep_a_store_of_this_format(Path(scratch))
