"""Queries that keep their SQL, so that every figure and table can show where its numbers come from."""

import json
import re
from dataclasses import dataclass
from functools import cached_property
from textwrap import dedent
from typing import Any

from ionledger.schema.settings import flatten
from ionledger.schema.store import Store

Record = dict[str, Any]

# What keeps the file small enough to send, however large the study.
MOST_CONTRASTS = 24
_MOST_PROTEIN_ROWS = 60_000

# Gives a table with the column `protein` the gene and description of each group's first member.
JOIN_NAMES = """LEFT JOIN (
            SELECT protein AS first, min(gene) AS gene, min(description) AS description FROM proteins GROUP BY ALL
        ) ON first = split_part(protein, ';', 1)"""

# Of a row of `differential`: one of the keys of `palette.CALLS`.
CALL = "CASE WHEN q_value <= 0.05 THEN if(statistic > 0, 'Higher', 'Lower') ELSE 'Not called' END"


@dataclass(frozen=True)
class Result:
    """A query's rows, and its SQL with the parameters written in, ready to paste."""

    sql: str
    rows: list[Record]

    def __bool__(self) -> bool:
        return bool(self.rows)

    def __getitem__(self, column: str) -> list[Any]:
        return [row[column] for row in self.rows]

    def where(self, **values: Any) -> "Result":
        return Result(self.sql, [row for row in self.rows if all(row[name] == values[name] for name in values)])

    def by(self, column: str) -> dict[Any, "Result"]:
        """The rows for each value of a column, in order of first appearance."""
        groups: dict[Any, Result] = {}
        for row in self.rows:
            groups.setdefault(row[column], Result(self.sql, [])).rows.append(row)
        return groups


class Reader:
    """The store as the sections see it."""

    def __init__(self, store: Store) -> None:
        self.store = store

    def query(self, sql: str, /, **parameters: str | float | None) -> Result:
        """Parameters are written `$name`. They are bound, and written out only in the copy that is shown."""
        sql = dedent(sql).strip()
        shown = re.sub(r"\$([a-z_]+)", lambda found: _literal(parameters[found[1]]), sql)
        return Result(shown, self.store.records(sql, parameters))

    def one(self, sql: str, /, **parameters: str | float | None) -> Record:
        """The first row; empty if there is none."""
        return next(iter(self.query(sql, **parameters).rows), {})

    def has(self, rows: str) -> bool:
        """Whether there are any such rows, as in `has("psms WHERE is_accepted")`."""
        return bool(self.store.value(f"SELECT EXISTS (SELECT 1 FROM {rows})"))

    def keyed_settings_of(self, name: str) -> Record:
        """The settings with which a pass ran, by keys such as `search.fdr`; empty if it has not run."""
        used = flatten(json.loads(self.store.value("SELECT min(settings) FROM passes WHERE pass = ?", [name]) or "{}"))
        return {key if "." in key or key == "seed" else f"{name}.{key}": value for key, value in used.items()}

    def settings_of(self, name: str) -> Record:
        """Those of its own section, by their bare names."""
        section = "search." if name == "identify" else f"{name}."
        used = self.keyed_settings_of(name)
        return {key.removeprefix(section): value for key, value in used.items() if key.startswith(section)}

    @cached_property
    def conditions(self) -> list[str]:
        return self.store.column("SELECT condition FROM run_design GROUP BY condition ORDER BY min(position)")

    @cached_property
    def contrasts(self) -> list[Record]:
        """The rows of `contrasts` that the page has room for."""
        return self.store.records(f"SELECT * FROM contrasts ORDER BY position LIMIT {MOST_CONTRASTS}")

    @property
    def proteins_per_contrast(self) -> int:
        return _MOST_PROTEIN_ROWS // max(len(self.contrasts), 1)


def _literal(value: str | float | None) -> str:
    if isinstance(value, str):
        return "'" + value.replace("'", "''") + "'"
    return "NULL" if value is None else repr(value)
