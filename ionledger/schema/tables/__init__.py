"""Every table and view, one module per stage, and the SQL that creates them."""

from collections.abc import Iterator

from sqlalchemy.dialects import postgresql
from sqlalchemy.schema import CreateTable

from ionledger.schema.tables import (
    comparison,
    cterm,
    identification,
    imports,
    inference,
    ledger,
    quantification,
    reconstruction,
    spectra,
    summary,
)
from ionledger.schema.tables.definition import macros, metadata, views
from ionledger.schema.version import FORMAT_VERSION

# In the order of the work, as the schema page lists them.
STAGES = (
    ledger,
    spectra,
    imports,
    reconstruction,
    cterm,
    identification,
    inference,
    quantification,
    comparison,
    summary,
)


def creation_statements() -> Iterator[str]:
    """The SQL that makes an empty store of the current format."""
    dialect = postgresql.dialect()  # type: ignore[no-untyped-call]  # DuckDB's DDL is PostgreSQL's
    for table in metadata.tables.values():
        yield str(CreateTable(table).compile(dialect=dialect)).strip()
    yield from dataless_statements()
    yield f"INSERT INTO ionledger_store VALUES ({FORMAT_VERSION})"
    yield f"INSERT INTO alembic_version VALUES ('{FORMAT_VERSION:04}')"


def dataless_statements() -> Iterator[str]:
    """Comments, macros and views. They hold no data, so a migration simply declares them anew."""
    for table in metadata.tables.values():
        yield from _comments("TABLE", table.name, table.comment, {each.name: each.comment for each in table.columns})
    for signature, body in macros.items():
        yield f"CREATE OR REPLACE MACRO {signature} AS {body}"
    for view in views.values():
        yield f"CREATE OR REPLACE VIEW {view.name} AS\n{view.sql}"
        yield from _comments("VIEW", view.name, view.comment, dict(view.column_comments))


def _comments(kind: str, name: str, comment: str | None, columns: dict[str, str | None]) -> Iterator[str]:
    yield f"COMMENT ON {kind} {name} IS {_literal(comment)}"
    for column, text in columns.items():
        yield f'COMMENT ON COLUMN {name}."{column}" IS {_literal(text)}'


def _literal(text: str | None) -> str:
    return "'" + (text or "").replace("'", "''") + "'"
