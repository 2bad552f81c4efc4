import subprocess
import sys

import duckdb
import pyarrow as pa
import pytest

from ionledger.schema.errors import StoreError, UserError
from ionledger.schema.files import written_whole
from ionledger.schema.store import create_store, open_store


@pytest.fixture
def path(tmp_path):
    create_store(tmp_path / "s.duckdb")
    return tmp_path / "s.duckdb"


def refused_untouched(path, message):
    before = path.read_bytes()
    for write in (False, True):
        with pytest.raises(StoreError, match=message), open_store(path, write=write):
            pass
    assert path.read_bytes() == before


def test_every_table_view_and_column_has_a_comment(store):
    bare = store.rows(
        """
        SELECT table_name, column_name FROM duckdb_columns() WHERE NOT internal AND coalesce(comment, '') = ''
        UNION ALL SELECT table_name, NULL FROM duckdb_tables() WHERE coalesce(comment, '') = ''
        UNION ALL SELECT view_name, NULL FROM duckdb_views() WHERE NOT internal AND coalesce(comment, '') = ''
        """
    )
    assert bare == []


def test_nan_is_stored_as_null(store):
    store.insert(
        "peptides",
        pa.table({"score": [1.0, float("nan")]}),
        peptide="'; --",
        n_matches=1,
        is_decoy=False,
        is_accepted=True,
    )
    assert store.rows("SELECT peptide, score FROM peptides") == [("'; --", 1.0), ("'; --", None)]


def test_a_failed_transaction_leaves_nothing(store):
    with pytest.raises(ZeroDivisionError), store.transaction():
        store.insert_record("runs", {"run_id": 1, "run": "a"})
        raise ZeroDivisionError
    assert store.runs() == []


@pytest.mark.parametrize("content", [b"", b"run\tcondition\n", b"SQLite format 3\x00" + bytes(100)])
def test_a_file_that_is_no_store(tmp_path, content):
    (tmp_path / "x").write_bytes(content)
    refused_untouched(tmp_path / "x", "is not an ionledger store")


def test_another_programs_database(tmp_path):
    duckdb.connect(tmp_path / "x").execute("CREATE TABLE t (i INT)").close()
    refused_untouched(tmp_path / "x", "DuckDB database but not an ionledger store")


def test_a_store_from_a_newer_version(path):
    duckdb.connect(path).execute("UPDATE ionledger_store SET format_version = 999").close()
    refused_untouched(path, "newer version of ionledger")


def test_a_store_cut_short(path):
    path.write_bytes(path.read_bytes()[:20_000])
    refused_untouched(path, "restore it from a copy")


def test_a_store_that_another_program_holds(path):
    holder = f"import duckdb; held = duckdb.connect({str(path)!r}); print(flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", holder], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        refused_untouched(path, "in use by another program")
        other.communicate(b"\n")


def test_a_read_only_folder_can_be_read_but_not_written(path, monkeypatch):
    monkeypatch.setattr("os.access", lambda place, mode: place != path.parent)  # root may write anywhere
    with open_store(path) as store:
        assert store.runs() == []
    with pytest.raises(StoreError, match="is read-only"), open_store(path, write=True):
        pass


def test_a_failed_write_keeps_the_old_file_and_leaves_no_other(tmp_path):
    (tmp_path / "out").write_text("old")
    with pytest.raises(UserError, match="No space left"), written_whole(tmp_path / "out") as scratch:
        scratch.write_text("half")
        raise OSError(28, "No space left on device")
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("out", "old")]


@pytest.mark.parametrize("read_only", [True, False])
def test_a_store_that_this_program_holds_is_not_written(path, read_only):
    """File locks are per process, so they would not stop two connections of one notebook from ruining the file."""
    with (
        duckdb.connect(path, read_only=read_only),
        pytest.raises(StoreError, match="in use"),
        open_store(path, write=True),
    ):
        pass
