"""DIA-NN's main report, as text or Parquet: one row per precursor and run."""

from collections.abc import Iterator

from ionledger.loaders.source import Rows, Source
from ionledger.loaders.tables.cells import read_cells
from ionledger.loaders.tables.header import Header, find_header, has_header
from ionledger.loaders.tables.quantities import abundances, long_rows

SPECIES_ROLES = {
    "peptide": "Modified.Sequence",
    "charge": "Precursor.Charge",
    "proteins": "Protein.Group",
    "fallback_proteins": "Protein.Ids",
}

_ROLES = SPECIES_ROLES | {
    "run": "Run|File.Name",
    "abundance": "Precursor.Quantity|Precursor.Normalised",
    "q_value": "Q.Value",
    "decoy": "Decoy",
    "channel": "Channel",
    "apex": "RT",
    "first": "RT.Start",
    "last": "RT.Stop",
    "half_height_width": "FWHM",
}
_SIGMAS_AT_HALF_HEIGHT = 2.3548


def _fits(header: Header) -> bool:
    return header.has(_ROLES["run"], _ROLES["peptide"], _ROLES["abundance"])


def recognise(source: Source) -> bool:
    return has_header(source, _fits)


def read(source: Source) -> Iterator[Rows]:
    cells = read_cells(source, find_header(source, _fits), _ROLES)
    if len(cells.distinct("channel")[0]) > 1:
        raise source.error(
            "it holds several labelled channels, and ionledger reads DIA-NN's label-free results",
            "Save it as a plain table in which each channel of a run has a run name of its own.",
        )
    if "half_height_width" in cells:
        sigma = cells.numbers("half_height_width") / _SIGMAS_AT_HALF_HEIGHT
    else:
        sigma = (cells.numbers("last") - cells.numbers("first")) / 4
    (abundance,) = abundances(cells, "abundance")
    values = {"abundance": abundance, "apex_seconds": 60 * cells.numbers("apex"), "sigma_seconds": 60 * sigma}
    yield from long_rows(cells, values)
