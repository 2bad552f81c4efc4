"""The columns of a table that a format needs, each under the name of its role."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ionledger.loaders.source import Source
from ionledger.loaders.tables.delimited import Splitter
from ionledger.loaders.tables.header import Header, is_parquet, is_workbook
from ionledger.loaders.tables.numbers import MISSING, BadNumber, Floats, Mark, decimal_mark, parse_numbers
from ionledger.schema.errors import InputError, listed

Mask = NDArray[np.bool_]
Indices = NDArray[np.int64]
Role = str | int  # an int is a column's place in the header, as for the runs of a wide table
Roles = Mapping[str, str | int]

_TRUE = ("+", "1", "1.0", "true", "t", "yes", "y", "x", "wahr", "vrai")
_FALSE = (*MISSING, "0", "0.0", "false", "f", "no", "n", "falsch", "faux")
_NUMBER_LIKE = r"^[-+\x{2212}]?([\pN.,'\pZ]+([eE][-+]?\d+)?|[iI]nf)$|^#"


@dataclass
class Cells:
    """A role whose column the file lacks reads as empty cells."""

    source: Source
    header: Header
    roles: dict[str, int]
    table: pa.Table

    def __len__(self) -> int:
        return int(self.table.num_rows)

    def __contains__(self, role: Role) -> bool:
        return isinstance(role, int) or role in self.roles

    def text(self, role: Role) -> pa.ChunkedArray:
        if role not in self:
            return pa.chunked_array([pa.repeat("", len(self))])
        return self.table[str(self._index(role))]

    def strings(self, role: Role) -> list[str]:
        return list(self.text(role).to_pylist())

    def distinct(self, role: Role) -> tuple[list[str], Indices]:
        """The column's different texts, and for each row which of them it has."""
        if role not in self:
            return [""], np.zeros(len(self), np.int64)
        values = pc.unique(self.text(role))
        return values.to_pylist(), pc.index_in(self.text(role), values).to_numpy().astype(np.int64)

    def like(self, role: Role, pattern: str) -> Mask:
        """The rows in which the regular expression is found, in any letter case."""
        values, codes = self.distinct(role)
        found = pc.match_substring_regex(pa.array(values, pa.string()), pattern, ignore_case=True)
        return np.asarray(found.to_numpy(zero_copy_only=False)[codes], dtype=np.bool_)

    def extract(self, role: Role, pattern: str, group: str) -> pa.ChunkedArray:
        """A named group of the regular expression; empty where that is not found."""
        return pc.struct_field(pc.extract_regex(self.text(role), f"(?i){pattern}"), group).fill_null("")

    def numbers(self, role: Role, *, infinite: bool = False) -> Floats:
        """NaN where the cell is missing."""
        if role not in self:
            return np.full(len(self), np.nan)
        try:
            numbers = parse_numbers(self.text(role), self._decimal_mark)
        except BadNumber as bad:
            raise self.error(bad.row, role, bad.problem, bad.advice) from None
        if not infinite:
            self.refuse(np.isinf(numbers), role, "is not a finite number", "Correct it, or leave the cell empty.")
        return numbers

    def holds_numbers(self, role: Role) -> bool:
        """By the majority, so that a run with a mistyped cell is refused and not passed over as a column of text."""
        filled = self.text(role).filter(pc.not_equal(self.text(role), ""))[:1000]
        filled = filled.filter(pc.invert(pc.is_in(pc.utf8_lower(filled), pa.array(MISSING))))
        return not len(filled) or bool(pc.mean(pc.match_substring_regex(filled, _NUMBER_LIKE)).as_py() >= 0.5)

    def integers(self, role: Role, most: float = 2**53) -> Floats:
        numbers = self.numbers(role)
        is_bad = (numbers % 1 > 0) | (np.abs(numbers) > most)
        self.refuse(is_bad, role, f"is not a whole number up to {most:,.0f}", "Correct it, or leave the cell empty.")
        return numbers

    def charges(self) -> Floats:
        """Written `2`, `+2` or `2+`. NaN where missing or 0."""
        if "charge" in self.roles and self.like("charge", r"\d\+$").any():
            self.put("charge", pc.utf8_rtrim(self.text("charge"), "+"))
        charges = self.integers("charge", most=1000)
        return np.where(charges == 0, np.nan, charges)

    def flags(self, role: Role) -> Mask:
        values, codes = self.distinct(role)
        is_unknown = np.array([value.lower() not in _TRUE + _FALSE for value in values], dtype=np.bool_)
        self.refuse(is_unknown[codes], role, "is neither true nor false", "Write TRUE or FALSE, 1 or 0, + or nothing.")
        return np.array([value.lower() in _TRUE for value in values], dtype=np.bool_)[codes]

    def require(self, *roles: Role) -> None:
        for role in roles:
            self.refuse(pc.equal(self.text(role), "").to_numpy(), role, "", "Fill it in, or delete the row.")

    def put(self, role: str, column: pa.Array | pa.ChunkedArray) -> None:
        """Gives a role the text that a format has worked out for it."""
        name = str(self.roles.setdefault(role, -1 - self.table.num_columns))
        if name in self.table.schema.names:
            self.table = self.table.drop_columns(name)
        self.table = self.table.append_column(name, column)

    def leave_out(self, rows: Mask, reason: str) -> None:
        """Drops rows, and says how many and why: `reason` completes 'because they ...'."""
        if rows.all():
            raise self.source.error(f"no row is left, because they all {reason}", "Check how the file was made.")
        if rows.any():
            self.source.note(f"Rows left out because they {reason}: {rows.sum():,} of {len(self):,}.")
            self.table = self.table.filter(pa.array(~rows))

    def refuse(self, is_bad: Mask, role: Role, problem: str, advice: str) -> None:
        if is_bad.any():
            raise self.error(int(is_bad.argmax()), role, problem, advice)

    def error(self, row: int, role: Role, problem: str, advice: str) -> InputError:
        """About one cell, which the message quotes: `problem` completes "'x' ..."."""
        value, index = self.text(role)[row].as_py(), self._index(role)
        place = f"{'line' if self.header.delimiter else 'row'} {self.table['line'][row].as_py()}"
        place += f", {self.header.label(index)}" if index >= 0 else ""
        return self.source.error(f"{value[:80]!r} {problem}" if value else "the cell is empty", advice, place)

    def _index(self, role: Role) -> int:
        return role if isinstance(role, int) else self.roles.get(role, -1)

    @cached_property
    def _decimal_mark(self) -> Mark | None:
        # A cell such as `2,3` in a column of text says nothing of how the numbers are written.
        places = [int(name) for name in self.table.schema.names if name != "line"]
        columns = (self.text(place) for place in places if self.holds_numbers(place))
        return decimal_mark(self.source, columns, may_be_european=self.header.delimiter == ";")


def read_cells(source: Source, header: Header, roles: Roles, more: Iterable[int] = (), spills: bool = False) -> Cells:
    """Reads the columns that have a role, and `more` by their place, without stray spaces or empty rows."""
    found = locate(source, header, roles)
    wanted = sorted({*found.values(), *more})
    splitter = Splitter(source, header, wanted, spills)
    if is_parquet(source):
        from ionledger.loaders.tables.parquet import read_columns

        table = read_columns(source, wanted)
    elif is_workbook(source):
        from ionledger.loaders.tables.workbook import rows_below

        rows = rows_below(source, header.sheet, header.line)
        table = splitter.joined([splitter.of_rows(batch) for batch in iter(lambda: list(islice(rows, 2000)), [])])
    else:
        table = splitter.read()
    return tidy_cells(source, header, found, table)


def locate(source: Source, header: Header, roles: Roles) -> dict[str, int]:
    """The place of each role's column, for those that the header has."""
    places = {role: column if isinstance(column, int) else header.find(column) for role, column in roles.items()}
    found = {role: index for role, index in places.items() if index is not None}
    named = (index for role, index in found.items() if isinstance(roles[role], str))
    if twice := [header.names[index] for index in named if header.keys.count(header.keys[index]) > 1]:
        raise source.error(f"several columns are called {listed(twice)}", "Keep one.", f"line {header.line}")
    return found


def tidy_cells(source: Source, header: Header, roles: dict[str, int], table: pa.Table) -> Cells:
    """From a `Splitter`'s table."""
    columns = {name: _trimmed(table[name]) for name in table.schema.names if name != "line"}
    table = pa.table(columns | {"line": table["line"]})
    is_empty = _in_every_column(columns, dict.fromkeys(columns, ""))
    is_header = _in_every_column(columns, {name: header.names[int(name)] for name in columns})
    if repeats := pc.sum(is_header).as_py():
        source.note(f"Rows passed over because they repeat the header: {repeats:,}.")
    if pc.any(unwanted := pc.or_(is_empty, is_header)).as_py():
        table = table.filter(pc.invert(unwanted))
    if not table.num_rows:
        raise source.error("it has a header but no rows", "Check that it was written whole.")
    cells = Cells(source, header, roles, table)
    names = (cells.text(role)[-1].as_py().lower().rstrip(":") for role in ("peptide", "proteins", "protein"))
    if len(cells) > 1 and next(filter(None, names), "") in ("total", "totals", "grand total", "sum"):
        cells.leave_out(np.arange(len(cells)) == len(cells) - 1, "hold totals")
    return cells


def _trimmed(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """The column itself if there is nothing to trim, so that a large table is not held twice."""
    trimmed = pc.utf8_trim_whitespace(column)
    return column if trimmed.equals(column) else trimmed


def _in_every_column(columns: dict[str, pa.ChunkedArray], texts: dict[str, str]) -> pa.ChunkedArray:
    return reduce(pc.and_, (pc.equal(column, texts[name]) for name, column in columns.items()))
