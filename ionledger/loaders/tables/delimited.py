"""Splits delimited text into columns: in Arrow where the rows are regular, and row by row where they are not."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import csv as arrow_csv

from ionledger.loaders.limits import MAX_LACKING_CELLS, MAX_LINE_BYTES
from ionledger.loaders.source import Source
from ionledger.loaders.tables.header import Header
from ionledger.loaders.text import blocks

Lines = NDArray[np.int64]
NumberedRow = tuple[int, list[str]]

_PIECE_BYTES = 8 << 20


@dataclass
class Splitter:
    """Gives the wanted columns as text, named by their place in the header, and each row's number as `line`."""

    source: Source
    header: Header
    wanted: Sequence[int]
    spills: bool = False  # the last column takes all further fields, as Percolator's proteins do
    _short_rows: int = 0
    _lacking_cells: int = 0
    _comments: int = 0
    _last_short_line: int = 0

    def read(self) -> pa.Table:
        return self.joined([self.split(text, lines) for text, lines in self._pieces()])

    def split(self, text: bytes, lines: Lines) -> pa.Table:
        """Whole lines, with the number of each."""
        table = self._split_regular(text) if len(text) + 1000 >= len(lines) * len(self.header.names) else None
        if table is not None and table.num_rows == len(lines):
            return table.append_column("line", pa.array(lines))
        return self.of_rows(self._rows(text.decode(), lines))

    def of_rows(self, rows: Iterable[NumberedRow]) -> pa.Table:
        width, lines, kept = len(self.header.names), [], []
        for line, row in rows:
            if len(row) == width or self._fit(row, line):
                lines.append(line)
                kept.append([row[index] for index in self.wanted])
        columns = zip(*kept, strict=True) if kept else [()] * len(self.wanted)
        arrays = {str(index): pa.array(cells, pa.string()) for index, cells in zip(self.wanted, columns, strict=True)}
        return pa.table(arrays | {"line": pa.array(lines, pa.int64())})

    def joined(self, pieces: list[pa.Table]) -> pa.Table:
        """The pieces as one table, after saying what was irregular in them."""
        table = pa.concat_tables([self.of_rows([]), *pieces])
        if self._short_rows == 1 and table.num_rows > 1 and self._last_short_line == table["line"][-1].as_py():
            raise self.source.error(
                "the last row has fewer cells than the header, so the file may be cut short",
                "Copy the file again, or complete or delete that row.",
                f"line {self._last_short_line}",
            )
        if self._short_rows:
            self.source.note(f"Rows shorter than the header, whose last cells count as empty: {self._short_rows:,}.")
        if self._comments:
            self.source.note(f"Lines passed over as comments, because they start with #: {self._comments:,}.")
        return table

    def _pieces(self) -> Iterator[tuple[bytes, Lines]]:
        """The text below the header, cut where no quotation is open."""
        line, pending, quotes = 1, bytearray(), 0
        for block in blocks(self.source):
            if line <= self.header.line:
                *above, block = block.split(b"\n", self.header.line + 1 - line)
                line += len(above)
            pending += block
            quotes += block.count(b'"')
            if len(pending) > _PIECE_BYTES + quotes % 2 * MAX_LINE_BYTES:
                count = pending.count(b"\n")
                yield bytes(pending), np.arange(line, line + count)
                line, pending, quotes = line + count, bytearray(), 0
        if pending:
            yield bytes(pending), np.arange(line, line + pending.count(b"\n"))

    def _split_regular(self, text: bytes) -> pa.Table | None:
        delimiter = self.header.delimiter.encode()
        if delimiter + b' "' in text or text.count(b'"') % 2:
            return None
        names = [str(index) for index in self.wanted]
        try:
            return arrow_csv.read_csv(
                pa.BufferReader(text),
                arrow_csv.ReadOptions(
                    column_names=[str(index) for index in range(len(self.header.names))],
                    block_size=len(text) + 1,
                    use_threads=False,
                ),
                arrow_csv.ParseOptions(delimiter=self.header.delimiter, ignore_empty_lines=False),
                arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), include_columns=names),
            )
        except pa.ArrowInvalid:
            return None

    def _rows(self, text: str, lines: Lines) -> Iterator[NumberedRow]:
        delimiter = self.header.delimiter
        if '"' in text and (rows := self._quoted_rows(text, lines)) is not None:
            return iter(rows)
        return ((int(line), row.split(delimiter)) for line, row in zip(lines, text.split("\n"), strict=False))

    def _quoted_rows(self, text: str, lines: Lines) -> list[NumberedRow] | None:
        """None if tab-separated text has stray quotation marks: most programs that write it quote nothing."""
        delimiter = self.header.delimiter
        reader = csv.reader(io.StringIO(text, newline="\n"), delimiter=delimiter, skipinitialspace=True, strict=True)
        rows, done = [], 0
        try:
            for row in reader:
                rows.append((int(lines[done]), row))
                if reader.line_num > done + 1:
                    self._check_line_break(row, int(lines[done]))
                done = reader.line_num
        except csv.Error as error:
            if delimiter == "\t":
                return None
            advice = "Close the quotation, and double any quotation mark within it."
            raise self.source.error("a quotation mark is out of place", advice, f"line {lines[done]}") from error
        return rows

    def _check_line_break(self, row: list[str], line: int) -> None:
        """Two stray quotation marks would swallow the rows between them."""
        if any("\n" in cell and cell.count(self.header.delimiter) >= len(row) - 1 for cell in row):
            cause = "a quotation runs over several lines that look like rows"
            raise self.source.error(cause, "Remove the stray quotation mark.", f"line {line}")

    def _fit(self, row: list[str], line: int) -> bool:
        """Brings a row to the header's width. False for a row that holds no data."""
        width = len(self.header.names)
        if not "".join(row).strip():
            return False
        if row[0].startswith("#"):
            self._comments += 1
            return False
        if len(row) < width:
            if self.header.delimiter and any(self.header.names[len(row) :]):
                self._short_rows, self._last_short_line = self._short_rows + 1, line
            self._lacking_cells += width - len(row)
            if self._lacking_cells > MAX_LACKING_CELLS:
                cause = f"its rows lack more than {MAX_LACKING_CELLS:,} cells that the header names, which is the limit"
                raise self.source.error(cause, "Check that the header belongs to these rows.", f"line {line}")
            row += [""] * (width - len(row))
        elif self.spills:
            row[width - 1] = ";".join(row[width - 1 :])
        elif "".join(row[width:]).strip():
            raise self.source.error(
                f"the row has {len(row)} cells, but the header has {width}",
                "Name every column, and put quotation marks around any cell that holds the separator.",
                f"line {line}",
            )
        return True
