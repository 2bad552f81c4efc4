import os
from pathlib import Path

import pytest
from hypothesis import settings

import ionledger
from ionledger.schema.store import create_store, open_store

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

SHARED = Path(os.environ.get("IONLEDGER_SHARED", Path(__file__).parents[2] / "shared"))


@pytest.fixture(scope="session")
def data():
    """The folder of public data. It belongs to others, so it lies beside the checkout."""
    if not (SHARED / "data").is_dir():
        pytest.skip(f"the public data is not at {SHARED / 'data'}")
    return SHARED / "data"


@pytest.fixture
def store(tmp_path):
    """An empty store, open for writing."""
    create_store(tmp_path / "empty.duckdb")
    with open_store(tmp_path / "empty.duckdb", write=True) as opened:
        yield opened


@pytest.fixture(scope="session")
def erwinia(data, tmp_path_factory):
    """The real Orbitrap run, analysed against its own species. Shared: read it, or work on a copy."""
    folder = data / "pxd000001"
    study = ionledger.open(tmp_path_factory.mktemp("erwinia") / "erwinia.duckdb")
    study.ingest(folder / "TMT_Erwinia.mzML.gz", folder / "p_atrosepticum.fasta.gz")
    study.analyze(folder / "search.toml")
    return study


@pytest.fixture(scope="session")
def cptac(data, tmp_path_factory):
    """The 45-run spike-in table, analysed with four contrasts. Shared: read it, or work on a copy."""
    study = ionledger.open(tmp_path_factory.mktemp("cptac") / "cptac.duckdb")
    study.ingest(data / "cptac6" / "peptides.txt.gz", data / "cptac6" / "design.tsv")
    contrasts = ["6C vs 6A", "6B vs 6A", "6D vs 6A", "6E vs 6A"]
    study.analyze(settings={"compare.spiked": "ups", "compare.contrasts": contrasts})
    return study


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The demo's study; its files, truth and report.html lie beside `demo.path`. Shared: read it, or work on a copy."""
    folder = tmp_path_factory.mktemp("demo")
    ionledger.demo(folder)
    return ionledger.open(folder / "demo.duckdb")


@pytest.fixture(scope="session")
def small_files(tmp_path_factory):
    """The files of a simulated study of four short runs; its settings.toml lies beside them."""
    folder = tmp_path_factory.mktemp("small")
    return ionledger.simulate(folder, proteins=30, replicates=2, gradient_seconds=150, all_ion=False)


@pytest.fixture(scope="session")
def small(small_files):
    """That study, analysed. Shared: read it, or work on a copy."""
    study = ionledger.open(small_files[0].with_name("small.duckdb"))
    study.ingest(small_files)
    study.analyze(study.path.with_name("settings.toml"))
    return study


@pytest.fixture(scope="session")
def contents():
    """A function that gives each table's row count and checksum, whatever the rows' order and the passes' timings."""

    def contents(study):
        with open_store(study.path) as store:
            return {
                table: store.rows(
                    f"""
                    SELECT count(*), sum(hash(kept))
                    FROM (SELECT COLUMNS(lambda name: name NOT IN ('read_seconds', 'compute_seconds', 'write_seconds'))
                        FROM "{table}") AS kept
                    """
                )[0]
                for table in store.column("SELECT table_name FROM duckdb_tables()")
            }

    return contents


def pytest_sessionfinish(session):
    # In CI a skipped test is a check that silently did not happen.
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("CI") and reporter and reporter.stats.get("skipped"):
        reporter.write_line("Skipped tests count as failures in CI.", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
