"""A user's own SQL query, and its result as text or Parquet."""

import csv
import json
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from decimal import Decimal
from pathlib import Path
from typing import Any, Literal, TextIO

import duckdb

from ionledger.schema.errors import UserError
from ionledger.schema.files import written_whole
from ionledger.schema.store import Store

OutputFormat = Literal["table", "tsv", "csv", "json", "parquet"]

TABLE_ROWS = 1000  # more than this is for a file, not for the eye
_FORMAT_OF_EXTENSION: dict[str, OutputFormat] = {".csv": "csv", ".json": "json", ".parquet": "parquet"}
_FORMULA_START = re.compile(r"\s*[=+\-@]|[\t\r]")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


@contextmanager
def user_query(store: Store, sql: str) -> Iterator[duckdb.DuckDBPyRelation]:
    """The query's result. DuckDB's complaints, also while the rows are fetched, become user errors."""
    try:
        statements = store.connection.extract_statements(sql)
        if len(statements) != 1:
            raise UserError(f"Expected one query, but found {len(statements)}.", "Give a single SELECT.")
        # EXPLAIN ANALYZE runs its statement, so what is explained must pass too.
        explained = re.sub(r"(?is)^\s*explain(\s+analy[sz]e)?\b", "", sql)
        if store.connection.extract_statements(explained)[0].type != duckdb.StatementType.SELECT:
            raise UserError("sql is read-only: it runs SELECT, DESCRIBE, SHOW and SUMMARIZE.", "To save, use --output.")
        result = store.connection.sql(sql)
        plan = store.rows(f"EXPLAIN (FORMAT json) {statements[0].query}")[0][1] if explained == sql else ""
        with nullcontext() if "UNION" in plan else store.streaming():
            yield result
    except duckdb.InterruptException:
        raise
    except duckdb.Error as error:
        raise UserError(f"The query failed. {error}") from None


def write_result(result: duckdb.DuckDBPyRelation, form: OutputFormat | None, output: Path | TextIO) -> None:
    if isinstance(output, Path):
        form = form or _FORMAT_OF_EXTENSION.get(output.suffix.lower(), "tsv")
        with written_whole(output) as scratch:
            if form == "parquet":
                result.write_parquet(str(scratch))
            else:
                with scratch.open("w", encoding="utf-8", newline="") as stream:
                    write_result(result, form, stream)
    elif form == "parquet":
        raise UserError("Parquet is not text.", "Name a file with --output.")
    elif form == "json":
        _write_json(result, output)
    elif form in ("table", None):
        _write_table(result, output)
    else:
        _write_delimited(result, str(form), output)


def printable(text: str) -> str:
    """Text from a file, with the characters that a terminal would act on made visible."""
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], text)


def _write_delimited(result: duckdb.DuckDBPyRelation, form: str, stream: TextIO) -> None:
    """CSV is for spreadsheets, so text that one would run as a formula gets an apostrophe. TSV is verbatim."""
    writer = csv.writer(stream, delimiter="," if form == "csv" else "\t", lineterminator="\n")
    guarded = [form == "csv" and not is_number for is_number in _numeric_columns(result)]
    writer.writerow([_inert(name) if form == "csv" else name for name in result.columns])
    for row in _rows(_as_text(result)):
        writer.writerow([_inert(cell) if guard and cell else cell for cell, guard in zip(row, guarded, strict=True)])


def _inert(text: str) -> str:
    return f"'{text}" if _FORMULA_START.match(text) else text


def _write_json(result: duckdb.DuckDBPyRelation, stream: TextIO) -> None:
    names = result.columns
    if len(set(names)) < len(names):
        raise UserError("Two columns have the same name, and JSON would keep only one.", "Rename one with AS.")
    stream.write("[")
    for number, row in enumerate(_rows(result)):
        record = _for_json(dict(zip(names, row, strict=True)))
        stream.write(("," if number else "") + "\n" + json.dumps(record, default=str, ensure_ascii=False))
    stream.write("\n]\n")


def _for_json(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _for_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_for_json(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)  # JSON has no word for these
    return float(value) if isinstance(value, Decimal) else value


def _write_table(result: duckdb.DuckDBPyRelation, stream: TextIO) -> None:
    rows = _as_text(result).fetchmany(TABLE_ROWS + 1)
    lines = [[printable(cell) if cell is not None else "NULL" for cell in row] for row in [result.columns, *rows]]
    lines = lines[: TABLE_ROWS + 1]
    widths = [min(60, max(len(cell) for cell in column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    aligns = [str.rjust if is_number else str.ljust for is_number in _numeric_columns(result)]
    for line in lines:
        cells = (align(cell, width) for align, cell, width in zip(aligns, line, widths, strict=True))
        stream.write("  ".join(cells).rstrip() + "\n")
    if len(rows) > TABLE_ROWS:
        stream.write(f"(only the first {TABLE_ROWS:,} rows are shown; --format tsv gives them all)\n")


def _numeric_columns(result: duckdb.DuckDBPyRelation) -> list[bool]:
    return [kind.id.endswith(("int", "integer", "float", "double", "decimal")) for kind in result.types]


def _as_text(result: duckdb.DuckDBPyRelation) -> duckdb.DuckDBPyRelation:
    """DuckDB writes each number with the fewest digits that read back the same."""
    return result.project(", ".join(f"#{place + 1}::VARCHAR" for place in range(len(result.columns))))


def _rows(result: duckdb.DuckDBPyRelation) -> Iterator[tuple[Any, ...]]:
    while rows := result.fetchmany(10_000):
        yield from rows
