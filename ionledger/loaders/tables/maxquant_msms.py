"""MaxQuant's msms.txt: the matches that passed its own filter."""

from collections.abc import Iterator

from ionledger.loaders.source import Rows, Source
from ionledger.loaders.tables.cells import read_cells
from ionledger.loaders.tables.header import Header, find_header, has_header
from ionledger.loaders.tables.matches import match_rows
from ionledger.loaders.tables.maxquant import PEPTIDE_ROLES

_ROLES = PEPTIDE_ROLES | {"scan": "Scan number", "precursor_mz": "m/z", "score": "Score"}


def _fits(header: Header) -> bool:
    # msmsScans.txt has these columns too, but lists every spectrum.
    return header.has("Raw file", "Scan number", "Modified sequence") and not header.has("Identified")


def recognise(source: Source) -> bool:
    return has_header(source, _fits)


def read(source: Source) -> Iterator[Rows]:
    cells = read_cells(source, find_header(source, _fits), _ROLES)
    yield match_rows(cells, cells.numbers("score"), is_prefiltered=True)
