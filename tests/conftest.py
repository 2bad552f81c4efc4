import os
from pathlib import Path

import pytest
from hypothesis import settings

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


def pytest_sessionfinish(session):
    # In CI a skipped test is a check that silently did not happen.
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("CI") and reporter and reporter.stats.get("skipped"):
        reporter.write_line("Skipped tests count as failures in CI.", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
