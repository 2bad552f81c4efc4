"""Excel workbooks (xlsx), read as rows of text."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from ionledger.loaders.limits import MAX_WORKBOOK_BYTES
from ionledger.loaders.source import Source
from ionledger.loaders.text import plain
from ionledger.schema.errors import UserError

MAX_ROWS = 1 << 20  # Excel's own limit

_AS_TEXT = "Save the sheet as xlsx again, or as tab-separated text."
_FORMULA_WITHOUT_VALUE = re.compile(rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def first_rows(source: Source, count: int) -> list[tuple[str, int, list[str]]]:
    """The first filled rows of each visible sheet, each with the sheet's name and its own number."""
    with _opened(source) as book:
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        return [(sheet.title, line, row) for sheet in sheets for line, row in islice(_filled_rows(sheet), count)]


def rows_below(source: Source, sheet: str, header_line: int) -> Iterator[tuple[int, list[str]]]:
    with _opened(source) as book:
        _refuse_uncomputed_formulas(source, book[sheet])
        yield from ((line, row) for line, row in _filled_rows(book[sheet]) if line > header_line)


@contextmanager
def _opened(source: Source) -> Iterator[Any]:
    import openpyxl

    try:
        with source.path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            _check_archive(source, zipfile.ZipFile(file))
            yield openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
    except UserError:
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged file, and raises a dozen others
        raise source.error("it is a damaged workbook", _AS_TEXT) from error


def _check_archive(source: Source, archive: zipfile.ZipFile) -> None:
    if "xl/workbook.xml" not in archive.namelist():
        raise source.unknown("it is a zip archive, but not an xlsx workbook", "Unpack it, or save the table as xlsx.")
    unpacked = sum(member.file_size for member in archive.infolist())
    source.check_expansion(unpacked)
    if unpacked > MAX_WORKBOOK_BYTES:
        cause = f"it unpacks to more than {MAX_WORKBOOK_BYTES >> 30} GB, which is the limit for a workbook"
        raise source.error(cause, "Save the sheet as tab-separated text.")
    for name in archive.namelist():
        with archive.open(name) as member:
            if name.endswith((".xml", ".rels")) and b"<!DOCTYPE" in member.read(1 << 16).replace(b"\0", b""):
                raise source.error("it declares XML entities, which are never expanded", _AS_TEXT)


def _refuse_uncomputed_formulas(source: Source, sheet: Any) -> None:
    """A script writes formulas without their results, and those cells would pass for empty."""
    with sheet._get_source() as xml:
        tail = b""
        while chunk := xml.read(1 << 20):
            if b"</f>" in tail + chunk and (found := _FORMULA_WITHOUT_VALUE.search(tail + chunk)):
                advice = "Open the workbook in a spreadsheet program and save it, or store the cell as text."
                raise source.error("a formula has no computed value", advice, f"cell {found[1].decode()}")
            tail = chunk[-10_000:]


def _filled_rows(sheet: Any) -> Iterator[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # some programs state a wrong size
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if line > MAX_ROWS:
            raise ValueError("more rows than a sheet can have")
        if any(row := [_text(value) for value in values]):
            yield line, row


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return "" if value is None else plain(str(value))
