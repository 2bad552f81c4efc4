"""A design from SDRF-Proteomics: the factor values give the condition, and the source name the sample."""

import re
from collections import defaultdict
from collections.abc import Iterator

import pyarrow as pa

from ionledger.loaders.source import Rows, Source
from ionledger.loaders.tables.cells import Cells, read_cells
from ionledger.loaders.tables.design import design_rows
from ionledger.loaders.tables.header import Header, find_header, has_header

_ROLES = {
    "run": "comment[data file]",
    "sample": "source name",
    "label": "comment[label]",
    "fraction": "comment[fraction identifier]",
    "block": "comment[batch]|characteristics[batch]|comment[sample preparation batch]",
}
_UNKNOWN = "^(not available|not applicable)?$"


def _fits(header: Header) -> bool:
    return header.has("source name", "comment[data file]")


def recognise(source: Source) -> bool:
    return has_header(source, _fits)


def read(source: Source) -> Iterator[Rows]:
    header = find_header(source, _fits)
    factors = header.matching(r"factor ?value ?\[(.*)\]")
    cells = read_cells(source, header, _ROLES, factors)
    _refuse_multiplexing(cells)
    if not factors:
        advice = "Add a column such as 'factor value[disease]', or write a design with the columns run and condition."
        raise source.error("it has no factor value, so it names no conditions", advice)
    levels = {index: _levels(cells.strings(index)) for index in factors}
    varying = [index for index in factors if len(set(levels[index])) > 1] or list(factors)
    conditions = [", ".join(values) for values in zip(*(levels[index] for index in varying), strict=True)]
    cells.require(*varying)
    cells.put("condition", pa.array(conditions))
    pairs = list(zip(cells.strings("sample"), conditions, strict=True))
    if len(set(pairs)) > len(cells.distinct("sample")[0]):
        source.note("A source is measured in several conditions, so samples are named after source and condition.")
        cells.put("sample", pa.array([", ".join(pair) for pair in pairs]))
    for role in ("fraction", "block"):
        if cells.like(role, _UNKNOWN).all():
            cells.roles.pop(role, None)
    yield design_rows(cells)


def _levels(values: list[str]) -> list[str]:
    """They are terms of ontologies, which people capitalise at will, so each is spelled as it first was."""
    spellings: dict[str, str] = {}
    return [spellings.setdefault(name.lower(), name) for name in map(_name, values)]


def _name(value: str) -> str:
    """From a plain value, or a term such as `NT=liver;AC=UBERON:0002107`."""
    found = re.search(r"(?:^|;)\s*NT=([^;]+)", value, re.I)
    return found[1].strip() if found else value


def _refuse_multiplexing(cells: Cells) -> None:
    labels = defaultdict(set)
    for row, (run, label) in enumerate(zip(cells.strings("run"), cells.strings("label"), strict=True)):
        labels[run].add(_name(label).lower())
        if len(labels[run]) > 1:
            raise cells.error(
                row,
                "run",
                "holds several labelled samples (multiplexed, as with TMT or SILAC), but a design has one per run",
                "Ingest the channels as the columns of a plain table, with a design that names those columns.",
            )
