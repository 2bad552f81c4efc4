"""MaxQuant's evidence.txt: one row per feature, with its time and its number of spectra."""

from collections.abc import Iterator

from ionledger.loaders.source import Rows, Source
from ionledger.loaders.tables.cells import read_cells
from ionledger.loaders.tables.header import Header, find_header, has_header
from ionledger.loaders.tables.maxquant import PEPTIDE_ROLES, refuse_labels
from ionledger.loaders.tables.quantities import abundances, counts, long_rows

_ROLES = PEPTIDE_ROLES | {
    "abundance": "Intensity",
    "count": "MS/MS count",
    "length": "Retention length",
    "type": "Type",
}


def _fits(header: Header) -> bool:
    return header.has("Raw file", "Modified sequence", "Intensity", "Proteins")


def recognise(source: Source) -> bool:
    return has_header(source, _fits)


def read(source: Source) -> Iterator[Rows]:
    header = find_header(source, _fits)
    refuse_labels(source, header)
    cells = read_cells(source, header, _ROLES)
    values = {
        "abundance": abundances(cells, "abundance")[0],
        "spectral_count": counts(cells, "count"),
        "apex_seconds": 60 * cells.numbers("minutes"),
        "sigma_seconds": 60 * cells.numbers("length") / 4,
    }
    values["sigma_seconds"][cells.like("type", "^MSMS$")] = float("nan")  # no feature, and a length of 1 for show
    if "type" in cells:
        values["is_transferred"] = cells.like("type", "MATCH").astype(float)
    yield from long_rows(cells, values)
