"""Reads a column of text as numbers, with decimal points or commas, and never guesses between the two."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ionledger.loaders.source import Source

Floats = NDArray[np.float64]
Mark = Literal[".", ","]

MISSING = ("", "na", "nan", "null", "filtered", "n/a", "#n/a", "<na>", "none", "-", "n.def.")

_USUAL_MISSING = pa.array(["", "NA", "NaN", "null", "Filtered"])
_NUMBER = r"^[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity)$"
_AMBIGUOUS = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
_SPACING = "[\\s\u00a0\u202f\u2009'\u2019]"  # marks between thousands that cannot be mistaken


class BadNumber(Exception):
    def __init__(self, row: int, problem: str, advice: str) -> None:
        self.row, self.problem, self.advice = row, problem, advice


def parse_numbers(column: pa.ChunkedArray, mark_of_table: Mark | None) -> Floats:
    """NaN where missing. `1,234` and `1.234` follow the column's other cells, or else the table's."""
    has_commas = _holds(column, b",")
    if not has_commas and mark_of_table == ".":
        with suppress(pa.ArrowInvalid):
            return _cast(pc.if_else(pc.is_in(column, _USUAL_MISSING), None, column))
    text = pc.replace_substring(pc.utf8_lower(column), "\u2212", "-")
    text = pc.if_else(_like(text, rf"^\S?\d{{1,3}}({_SPACING}\d{{3}})+([.,]\d*)?$"), _without(text, _SPACING), text)
    text = pc.if_else(pc.is_in(pc.replace_substring(text, " ", ""), pa.array(MISSING)), None, text)
    proven = _proven_marks([text])
    mark = proven.pop() if len(proven) == 1 and (has_commas or proven == {"."}) else mark_of_table
    if mark is None:
        _refuse(_like(text, _AMBIGUOUS), "may have a decimal mark or a thousands separator")
    decimal, thousands = (",", ".") if mark == "," else (".", ",")
    is_grouped = _like(text, _grouped(thousands, decimal))
    stray = pc.and_(_like(text, rf"^[+-]?\d*[{thousands}]\d+(e[+-]?\d+)?$"), pc.invert(is_grouped))
    _refuse(stray, "has another decimal mark than other cells")
    text = pc.replace_substring(pc.if_else(is_grouped, _without(text, f"[{thousands}]"), text), decimal, ".")
    _refuse(pc.invert(_like(text, _NUMBER)), "is not a number", "Correct it, or leave the cell empty if it is missing.")
    return _cast(text)


def decimal_mark(source: Source, columns: Iterable[pa.ChunkedArray], may_be_european: bool) -> Mark | None:
    """The table's decimal mark, as `0,5` and `1.234.567` prove the comma. None if its cells leave that open."""
    heads, with_commas = [], []
    for column in columns:
        if _holds(column, b","):
            with_commas.append(column)
        else:
            heads += column[:200].chunks
    head = pa.chunked_array(heads, pa.string()).combine_chunks()
    proven = _proven_marks([head, *with_commas])
    doubtful = head.filter(_like(head, _AMBIGUOUS))
    if proven == {","} and len(doubtful):
        source.note(f"Other cells have decimal commas, so the point in {doubtful[0]} was read as marking thousands.")
    if len(proven) == 1:
        return proven.pop()
    has_ambiguous_comma = any(pc.any(_like(column, _grouped(",", "."))).as_py() for column in with_commas)
    if proven or may_be_european or has_ambiguous_comma:
        return None
    if len(doubtful):
        source.note(f"The point in numbers such as {doubtful[0]} was read as a decimal point, not for thousands.")
    return "."


def _proven_marks(columns: list[pa.ChunkedArray]) -> set[Mark]:
    pairs: tuple[tuple[Mark, Mark], ...] = ((",", "."), (".", ","))
    return {decimal for decimal, thousands in pairs if any(_proves(each, decimal, thousands) for each in columns)}


def _proves(column: pa.ChunkedArray, decimal: str, thousands: str) -> bool:
    d, t = f"[{decimal}]", f"[{thousands}]"
    forms = (
        rf"\d*{d}(\d{{1,2}}|\d{{4,}})",
        rf"(0?|\d{{4,}}){d}\d+",
        rf"\d*{d}\d+[eE][+-]?\d+",
        rf"\d{{1,3}}({t}\d{{3}})+({d}\d+|{t}\d{{3}})",
    )
    return bool(pc.any(_like(column, f"^[+-]?({'|'.join(forms)})$")).as_py())


def _grouped(thousands: str, decimal: str) -> str:
    return rf"^[+-]?[1-9]\d{{0,2}}([{thousands}]\d{{3}})+([{decimal}]\d*)?$"


def _holds(column: pa.ChunkedArray, mark: bytes) -> bool:
    """A search of the raw bytes, which is many times faster than one cell by cell."""
    return any(data is not None and mark in data.to_pybytes() for data in (each.buffers()[2] for each in column.chunks))


def _like(column: pa.ChunkedArray, pattern: str) -> pa.ChunkedArray:
    return pc.match_substring_regex(column, pattern)


def _without(column: pa.ChunkedArray, pattern: str) -> pa.ChunkedArray:
    return pc.replace_substring_regex(column, pattern, "")


def _cast(column: pa.ChunkedArray) -> Floats:
    return np.array(column.cast(pa.float64()).to_numpy(), dtype=np.float64)


def _refuse(is_bad: pa.ChunkedArray, problem: str, advice: str = "") -> None:
    if (row := pc.index(is_bad, True).as_py()) >= 0:
        raise BadNumber(row, problem, advice or "Save the numbers with decimal points and no thousands separators.")
