"""Sage's results.sage.tsv: targets and decoys, with q-values."""

from collections.abc import Iterator

from ionledger.loaders.source import Rows, Source
from ionledger.loaders.tables.cells import read_cells
from ionledger.loaders.tables.header import Header, find_header, has_header
from ionledger.loaders.tables.matches import match_rows

_ROLES = {
    "run": "filename",
    "native_id": "scannr",
    "peptide": "peptide",
    "proteins": "proteins",
    "rank": "rank",
    "label": "label",
    "decoy": "is_decoy",
    "observed_mass": "expmass",
    "mass": "calcmass",
    "charge": "charge",
    "minutes": "rt",
    "semi_tryptic": "semi_enzymatic",
    "score": "sage_discriminant_score",
    "q_value": "spectrum_q|spectrum_fdr",
}


def _fits(header: Header) -> bool:
    return header.has("peptide", "scannr", "sage_discriminant_score")


def recognise(source: Source) -> bool:
    return has_header(source, _fits)


def read(source: Source) -> Iterator[Rows]:
    cells = read_cells(source, find_header(source, _fits), _ROLES)
    yield match_rows(cells, cells.numbers("score"))
