"""Sage's lfq.tsv: one row per peptide or precursor, and one column per run."""

from collections.abc import Iterator

from ionledger.loaders.source import Rows, Source
from ionledger.loaders.tables.header import Header, find_header, has_header
from ionledger.loaders.tables.quantities import read_abundance_matrix

_ROLES = {"peptide": "peptide", "charge": "charge", "proteins": "proteins", "q_value": "q_value"}


def _fits(header: Header) -> bool:
    return header.has("peptide", "proteins", "q_value", "spectral_angle") and not header.has("filename")


def recognise(source: Source) -> bool:
    return has_header(source, _fits)


def read(source: Source) -> Iterator[Rows]:
    annotations = "|".join([*_ROLES.values(), "score", "spectral_angle"])
    yield from read_abundance_matrix(source, find_header(source, _fits), _ROLES, annotations)
