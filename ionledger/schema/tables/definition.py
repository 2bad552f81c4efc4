"""The few words in which tables and views are declared, each with the comment that the database keeps."""

from dataclasses import dataclass
from textwrap import dedent
from typing import Any

import sqlalchemy as sa
from sqlalchemy.types import TypeEngine

BOOLEAN, INTEGER, BIGINT = sa.Boolean(), sa.Integer(), sa.BigInteger()
FLOAT, DOUBLE, TEXT = sa.REAL[float](), sa.Double[float](), sa.String()

metadata = sa.MetaData()


@dataclass(frozen=True)
class View:
    name: str
    comment: str
    sql: str
    column_comments: dict[str, str]


views: dict[str, View] = {}
macros: dict[str, str] = {}


def list_of(item: TypeEngine[Any]) -> TypeEngine[Any]:
    return sa.ARRAY(item)


def column(name: str, kind: TypeEngine[Any], comment: str, *, required: bool = False) -> sa.Column[Any]:
    return sa.Column(name, kind, comment=comment, nullable=not required)


def run_column() -> sa.Column[Any]:
    """Every table that a per-run pass writes has this column: the pipeline replaces a run's rows by it."""
    return column("run", TEXT, "The run's name.", required=True)


def table(name: str, comment: str, /, *columns: sa.Column[Any]) -> sa.Table:
    # No keys or indexes: they slow bulk loads, and sorted rows already let DuckDB skip blocks.
    return sa.Table(name, metadata, *columns, comment=comment)


def view(name: str, comment: str, sql: str, /, **column_comments: str) -> View:
    """Declares a view, after the views that it reads. Give every column a comment, here or by `comments_of`."""
    views[name] = View(name, comment, dedent(sql).strip(), column_comments)
    return views[name]


def macro(signature: str, body: str) -> None:
    macros[signature] = dedent(body).strip()


def comments_of(source: sa.Table | View, *names: str) -> dict[str, str]:
    """The comments of columns that a view passes through from `source`; all of them if none is named."""
    if isinstance(source, View):
        comments = source.column_comments
    else:
        comments = {each.name: each.comment or "" for each in source.columns}
    return {name: comments[name] for name in names or comments}
