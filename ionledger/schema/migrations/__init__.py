"""Brings a store of an older format up to date, with Alembic.

To change a table: edit its declaration, add a revision under `versions/` numbered one higher, raise
`FORMAT_VERSION`, and add a store of the new format to the tests. A changed view needs a revision too, though an
empty one: every migration declares the views anew.
"""

import shutil
from pathlib import Path

import duckdb
import duckdb_sqlalchemy.alembic_impl  # noqa: F401  (teaches Alembic the dialect)
import sqlalchemy as sa
from alembic import command
from alembic.config import Config

from ionledger.schema.files import written_whole
from ionledger.schema.progress import log
from ionledger.schema.tables import dataless_statements
from ionledger.schema.version import FORMAT_VERSION

SCRIPTS = Path(__file__).parent


def upgrade(path: Path, version: int) -> None:
    """Copies the store, then migrates it in one transaction."""
    copy = path.with_name(f"{path.name}.format{version}.bak")
    with duckdb.connect(path.absolute()) as connection:
        connection.execute("CHECKPOINT")  # so that the file alone is the whole store
    with written_whole(copy) as scratch:
        shutil.copyfile(path, scratch)
    migrate(path)
    log.warning(
        "%s was upgraded from format %d to %d. The old store is kept as %s.", path, version, FORMAT_VERSION, copy
    )


def migrate(path: Path) -> None:
    """Applies the revisions that the database lacks; to an empty database, all of them."""
    engine = sa.create_engine(sa.URL.create("duckdb", database=str(path.absolute())), poolclass=sa.NullPool)
    config = Config()
    config.set_main_option("script_location", str(SCRIPTS).replace("%", "%%"))
    with engine.begin() as connection:
        config.attributes["connection"] = connection
        command.upgrade(config, "head")
        for statement in dataless_statements():
            connection.exec_driver_sql(statement)
        connection.exec_driver_sql("DELETE FROM ionledger_store")
        connection.exec_driver_sql(f"INSERT INTO ionledger_store VALUES ({FORMAT_VERSION})")
