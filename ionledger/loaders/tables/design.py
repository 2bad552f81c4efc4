"""The design: a table with the columns run and condition, and optionally sample, block and fraction."""

from collections import defaultdict
from collections.abc import Iterator

import pyarrow as pa

from ionledger.loaders.source import Rows, Source
from ionledger.loaders.tables.cells import Cells, read_cells
from ionledger.loaders.tables.header import Header, find_header, has_header
from ionledger.schema.errors import listed

_ROLES = {
    "run": "run|run name|raw file|file|file name",
    "condition": "condition|group",
    "sample": "sample|sample name",
    "block": "block|batch",
    "fraction": "fraction",
}


def _fits(header: Header) -> bool:
    is_data = header.has("peptide|sequence|protein|proteins|intensity|abundance")
    return header.has(_ROLES["run"], _ROLES["condition"]) and not is_data


def recognise(source: Source) -> bool:
    return has_header(source, _fits)


def read(source: Source) -> Iterator[Rows]:
    header = find_header(source, _fits)
    cells = read_cells(source, header, _ROLES if header.has(_ROLES["sample"]) else _ROLES | {"sample": "BioReplicate"})
    if "sample" in cells and not header.has(_ROLES["sample"]):
        _name_bioreplicates(cells)
    if unused := [name for index, name in enumerate(header.names) if name and index not in cells.roles.values()]:
        source.note(f"These columns are not used: {listed(unused)}. A design has {', '.join(_ROLES)}.")
    yield design_rows(cells)


def _name_bioreplicates(cells: Cells) -> None:
    """In MSstats' annotation a subject keeps its number in every condition, whereas a sample has one condition."""
    pairs = list(zip(cells.strings("condition"), cells.strings("sample"), strict=True))
    if len(set(pairs)) > len({subject for _, subject in pairs}):
        cells.put("sample", pa.array([subject and f"{condition} {subject}" for condition, subject in pairs]))
        cells.source.note("A BioReplicate occurs in several conditions. If it is one subject, also give it as block.")


def design_rows(cells: Cells) -> Rows:
    """From cells with the roles run, condition, sample, block and fraction. All of them stay text."""
    cells.require("run", "condition")
    for role in ("block", "fraction"):
        if any(cells.strings(role)):
            cells.require(role)
    by_run: dict[str, dict[str, str]] = {}
    conditions: dict[str, str] = {}
    for row, texts in enumerate(zip(*map(cells.strings, _ROLES), strict=True)):
        line = dict(zip(_ROLES, texts, strict=True))
        if by_run.setdefault(line["run"], line) != line:
            raise cells.error(row, "run", "is listed twice, with different values", "Keep one row for each run.")
        if line["sample"] and conditions.setdefault(line["sample"], line["condition"]) != line["condition"]:
            advice = "Give each sample a name of its own. A subject measured in several conditions is a block."
            raise cells.error(row, "sample", "is a sample of two conditions", advice)
    if repeats := len(cells) - len(by_run):
        cells.source.note(f"Repeated rows, which count once: {repeats:,}.")
    _note_near_twins(cells)
    columns = {role: pa.array([line[role] or None for line in by_run.values()], pa.string()) for role in _ROLES}
    return Rows("design", pa.table({"position": range(1, len(by_run) + 1), **columns}))


def _note_near_twins(cells: Cells) -> None:
    spellings = defaultdict(list)
    for condition in cells.distinct("condition")[0]:
        spellings["".join(condition.lower().split())].append(condition)
    for twins in spellings.values():
        if len(twins) > 1:
            cells.source.note(f"The conditions {listed(twins)} differ only in case or spaces, but count as different.")
