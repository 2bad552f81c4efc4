"""Finds a table's header, below any title rows, in delimited text, a workbook or Parquet."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

from ionledger.loaders.limits import MAX_COLUMNS
from ionledger.loaders.source import Source
from ionledger.loaders.text import is_binary, lines

MAX_TITLE_ROWS = 50
DELIMITERS = ("\t", ",", ";")


def key(name: str) -> str:
    """What counts in a column's name: `Q.Value`, `q-value` and ` q_value ` are one."""
    return re.sub(r"[\W_]+", "", name).lower()


@dataclass(frozen=True)
class Header:
    """A column is asked for by its name, or by several names joined by `|`, the preferred one first."""

    names: tuple[str, ...]
    line: int = 1
    delimiter: str = ""  # in text only
    sheet: str = ""  # in a workbook only
    is_below_table: bool = False  # a row above has as many cells, so this one is more likely data

    @cached_property
    def keys(self) -> tuple[str, ...]:
        return tuple(map(key, self.names))

    def find(self, column: str) -> int | None:
        return next((self.keys.index(each) for each in map(key, column.split("|")) if each in self.keys), None)

    def has(self, *columns: str) -> bool:
        return all(self.find(column) is not None for column in columns)

    def others(self, columns: str) -> list[int]:
        """The named columns that are none of these."""
        known = set(map(key, columns.split("|")))
        return [index for index, name in enumerate(self.names) if name and self.keys[index] not in known]

    def matching(self, pattern: str) -> dict[int, str]:
        """The columns whose whole name fits the pattern, each with the text of the pattern's group."""
        found = map(re.compile(pattern, re.I).fullmatch, self.names)
        return {index: match[1].strip() for index, match in enumerate(found) if match}

    def label(self, index: int) -> str:
        return f"column '{self.names[index]}'" if self.names[index] else f"column {index + 1}"


Fits = Callable[[Header], bool]

_last_answer: dict[object, tuple[Header, ...]] = {}


def is_workbook(source: Source) -> bool:
    return source.head.startswith(b"PK\x03\x04")


def is_parquet(source: Source) -> bool:
    return source.head.startswith(b"PAR1")


def has_header(source: Source, fits: Fits) -> bool:
    return any(map(fits, candidates(source)))


def find_header(source: Source, fits: Fits) -> Header:
    """The first row that fits. A title may fit by chance, so a fuller row that also fits wins over it."""
    fitting = list(filter(fits, candidates(source)))
    if not fitting:
        raise source.error("its header was not found", "Put the column names in the first row.")
    if others := dict.fromkeys(each.sheet for each in candidates(source) if each.sheet != fitting[0].sheet):
        source.note(f"Only the sheet '{fitting[0].sheet}' was read, not {', '.join(map(repr, others))}.")
    return max((each for each in fitting if each.sheet == fitting[0].sheet), key=_width)


def candidates(source: Source) -> tuple[Header, ...]:
    """Every way to read one of the first rows as a header. Each format asks in turn, so the answer is kept."""
    status = source.path.stat()
    identity = (source.path, status.st_size, status.st_mtime_ns, source.head)
    if (found := _last_answer.get(identity)) is None:
        found = _candidates(source)
        _last_answer.clear()
        _last_answer[identity] = found
    return found


def make_header(cells: Sequence[str], line: int, delimiter: str = "", sheet: str = "") -> Header:
    return Header(tuple(cell.strip() for cell in cells[: MAX_COLUMNS + 1]), line, delimiter, sheet)


def _candidates(source: Source) -> tuple[Header, ...]:
    if is_parquet(source):
        from ionledger.loaders.tables.parquet import column_names

        found = [make_header(column_names(source), 0)]
    elif is_workbook(source):
        from ionledger.loaders.tables.workbook import first_rows

        found = [make_header(row, line, sheet=sheet) for sheet, line, row in first_rows(source, MAX_TITLE_ROWS)]
    else:
        found = list(_text_candidates(source))
    if any(len(header.names) > MAX_COLUMNS for header in found):
        raise source.error(f"it has more than {MAX_COLUMNS:,} columns, which is the limit", "Split it by runs.")
    return tuple(_marked([header for header in found if _width(header) > 1]))


def _marked(headers: list[Header]) -> Iterator[Header]:
    fullest: Counter[tuple[str, str]] = Counter()
    for header in headers:
        way = header.sheet, header.delimiter
        yield replace(header, is_below_table=fullest[way] >= max(_width(header), 3))
        fullest[way] = max(fullest[way], _width(header))


def _text_candidates(source: Source) -> Iterator[Header]:
    if is_binary(source):
        return
    filled = ((number, line) for number, line in enumerate(lines(source), 1) if line.strip("\t,; "))
    budget = 1 << 20  # a header comes early, and splitting fifty rows of a very wide table takes time
    for number, line in islice(filled, MAX_TITLE_ROWS):
        for delimiter in DELIMITERS:
            if delimiter in line:
                with suppress(csv.Error):
                    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
                    yield make_header(cells, number, delimiter)
        if (budget := budget - len(line)) < 0:
            return


def _width(header: Header) -> int:
    return sum(map(bool, header.names))
