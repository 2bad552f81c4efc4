"""However a table was saved, it gives what its clean twin gives, or else a message that names the cause."""

import csv
import gzip
import io
import random
import re
import zipfile

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from ionledger.loaders.tables import delimited
from ionledger.schema.errors import InputError

TABLES = ["design.tsv", "wide.tsv", "long.tsv", "peptides.txt", "evidence.txt", "report.tsv", "results.sage.tsv"]


def written(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **{"delimiter": "\t", "lineterminator": "\n", **dialect}).writerows(rows)
    return text.getvalue()


def as_number(cell):
    try:
        return cell if cell in ("01", "NA") else float(cell)
    except ValueError:
        return cell


def decimal_commas(rows):
    return [[cell.replace(".", ",") if isinstance(as_number(cell), float) else cell for cell in row] for row in rows]


def workbook(rows, *, cover=False):
    book, file = openpyxl.Workbook(), io.BytesIO()
    if cover:
        book.active.append(["Read me", "the data is on the next sheet"])
    sheet = book.create_sheet("data") if cover else book.active
    for row in rows:
        sheet.append([as_number(cell) if cell else None for cell in row])
    book.save(file)
    return file.getvalue()


def parquet(rows):
    file = io.BytesIO()
    pq.write_table(pa.table({name: cells for name, *cells in zip(*rows, strict=True)}), file)
    return file.getvalue()


def repacked(content, change):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name.endswith("sheet1.xml") else old.read(name))
    return file.getvalue()


FORMS = {
    "utf-8 with a mark": lambda rows: written(rows).encode("utf-8-sig"),
    "utf-16": lambda rows: written(rows, lineterminator="\r\n").encode("utf-16"),
    "windows-1252": lambda rows: written(rows).encode("cp1252"),
    "gzip": lambda rows: gzip.compress(written(rows).encode()),
    "commas": lambda rows: written(rows, delimiter=","),
    "all quoted": lambda rows: written(rows, delimiter=",", quoting=csv.QUOTE_ALL),
    "semicolons, decimal commas": lambda rows: "sep=;\n" + written(decimal_commas(rows), delimiter=";"),
    "commas, decimal commas": lambda rows: written(decimal_commas(rows), delimiter=","),
    "titles": lambda rows: written([["Protein", "study 6"], [], *rows]),
    "empty rows and columns": lambda rows: written(
        [["", *each, ""] for row in rows for each in (row, [""] * len(row))]
    ),
    "stray spaces": lambda rows: written([[f" {cell}\u00a0" for cell in row] for row in rows]),
    "capitals": lambda rows: written(
        [[re.sub(r"\w\w+", lambda word: word[0].upper(), name) for name in rows[0]], *rows[1:]]
    ),
    "joined files": lambda rows: written([*rows[:2], rows[0], *rows[2:], ["# exported today"]]),
    "xlsx": workbook,
    "xlsx with a cover and a title": lambda rows: workbook([["Study 6"], [], *rows], cover=True),
    "parquet": parquet,
}


def rows_of(path):
    return [line.split("\t") for line in path.read_text(encoding="utf-8").splitlines()]


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_what_the_clean_twin_gives(load, samples, form):
    for name in TABLES:
        assert load(FORMS[form](rows_of(samples / name))).content == load(samples / name).content, name


@pytest.mark.parametrize("name", [*TABLES[1:], "msms.txt", "psm.tsv", "combined_ion.tsv"])
def test_the_order_of_rows_and_columns_does_not_matter(load, samples, name):
    header, *rows = rows_of(samples / name)
    rows += [[cell.replace("P1", "P8") for cell in row] for row in rows]
    expected, generator = load(written([header, *rows])).content, random.Random(0)
    for _ in range(5):
        order = generator.sample(range(len(header)), len(header))
        shuffled = [[row[index] for index in order] for row in (header, *generator.sample(rows, len(rows)))]
        assert load(written(shuffled)).content == expected


@pytest.mark.parametrize(
    ("a", "b", "expected"),
    [
        ("1,234", "5678,5", [1.234, 5678.5]),
        ("1,234", "5678.5", [1234, 5678.5]),
        ("1.234", "5.678,5", [1234, 5678.5]),
        ("1.234", "5.678.000", [1234, 5678000]),
        ("1,234", "5,678,000", [1234, 5678000]),
        ("1 234,5", "5'678", [1234.5, 5678]),
        ("1,5E+03", "2E3", [1500, 2000]),
        ("1.234", "5678", [1.234, 5678]),
    ],
)
def test_other_cells_settle_what_a_mark_means(load, a, b, expected):
    assert [value for _, value in load(f"protein\ta\tb\nP1\t{a}\t{b}\n").rows("run abundance")] == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("protein\ta\nP1\t1,234\nP2\t567\n", "line 2.*decimal mark or a thousands separator"),
        ("protein;a\nP1;1.234\nP2;567\n", "line 2.*decimal mark or a thousands separator"),
        ("protein\ta\nP1\t1000,5\nP2\t2000.5\n", "line 2.*another decimal mark"),
        ("protein,a\nP1,1000\nP2,2000,5\n", "line 3: the row has 3 cells"),
        ("protein,a,b\nP1,1000,2000\nP2,30", "line 3.*cut short"),
        ('protein,a\n"P1,1000\nP2,2000\n', "line 2: a quotation mark"),
        ('protein\ta\n"P1\t1000\nP2\t2000\nP3"\t3000\n', "line 2: a quotation runs over several lines"),
        ("protein,a\n", "a header but no rows"),
        ("protein,Protein,a\nP1,P2,1000\n", "several columns are called protein"),
        ("protein,a\n,1000\n", "line 2, column 'protein': the cell is empty"),
        ("name,value\nx,1\n", "its columns are 'name', 'value'"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0\0", "Save it as plain xlsx"),
        (b"PK\x03\x04 and no more", "damaged workbook"),
        (b"PAR1 and no more", "Parquet data is damaged"),
    ],
)
def test_what_is_ambiguous_or_broken_is_refused(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


def test_a_point_that_could_mark_thousands_is_noted_unless_another_cell_settles_it(load):
    assert "such as 1.234 was read as a decimal point" in load("protein\ta\nP1\t1.234\nP2\t567\n").notes
    assert "decimal point" not in load("protein\ta\nP1\t1.234\nP2\t567.5\n").notes


@pytest.mark.parametrize(
    ("name", "plain", "respelled"),
    [("lfq.tsv", "-1", "-1.0"), ("lfq.tsv", "-1", "\u22121"), ("peptides.txt", "2", "2E+00")],
)
def test_a_number_with_a_meaning_keeps_it_in_any_spelling(load, samples, name, plain, respelled):
    rows = [[respelled if cell == plain else cell for cell in row] for row in rows_of(samples / name)]
    assert rows != rows_of(samples / name)
    assert load(written(rows)).content == load(samples / name).content


def test_a_stray_quotation_mark_in_tab_separated_text_is_text(load):
    assert load('protein\ta\n"P1\t1000\nP2\t2000\n').rows("species") == [('"P1',), ("P2",)]


def test_a_row_of_totals_is_no_protein(load):
    loaded = load("protein,a\nP1,1000\nP2,2000\nTotal,3000\n")
    assert loaded.rows("species") == [("P1",), ("P2",)]
    assert "hold totals" in loaded.notes


def test_lines_are_counted_across_pieces_and_line_breaks_in_cells(load, monkeypatch):
    monkeypatch.setattr(delimited, "_PIECE_BYTES", 100)
    monkeypatch.setattr("ionledger.loaders.text._BLOCK_BYTES", 64)
    rows = [[f"P{number}", "two\nlines", 1000 + number] for number in range(100)]
    assert len(load(written([["protein", "remark", "a"], *rows])).rows("abundance")) == 100
    with pytest.raises(InputError, match="line 202, column 'a'"):
        load(written([["protein", "remark", "a"], *rows, ["P", "", "x"]]))


def test_a_formula_without_its_value_does_not_pass_for_missing(load):
    with pytest.raises(InputError, match="cell B2: a formula has no computed value"):
        load(workbook([["protein", "a"], ["P1", "=1000*2"], ["P2", "3000"]]))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda xml: b'<!DOCTYPE w [<!ENTITY a "b">]>' + xml, "XML entities"),
        (lambda xml: xml + b" " * (40 << 20), "unpacks to more than"),
    ],
)
def test_a_workbook_past_a_limit_is_refused(load, change, message):
    with pytest.raises(InputError, match=message):
        load(repacked(workbook([["protein", "a"], ["P1", "1000"]]), change))


def test_a_wide_header_over_short_rows_is_not_padded_without_end(load, monkeypatch):
    monkeypatch.setattr(delimited, "MAX_LACKING_CELLS", 1000)
    with pytest.raises(InputError, match="lack more than 1,000 cells"):
        load("protein," + ",".join(f"r{n}" for n in range(100)) + "\nP1" * 100)
