"""FragPipe's psm.tsv: the matches that passed its own filter."""

from collections.abc import Iterator

from ionledger.loaders.source import Rows, Source
from ionledger.loaders.tables.cells import read_cells
from ionledger.loaders.tables.fragpipe import PROTEIN_ROLES
from ionledger.loaders.tables.header import Header, find_header, has_header
from ionledger.loaders.tables.matches import match_rows

_ROLES = PROTEIN_ROLES | {
    "spectrum": "Spectrum",
    "peptide": "Peptide",
    "modifications": "Assigned Modifications",  # `Modified Peptide` leaves out the fixed ones
    "mass": "Calculated Peptide Mass",
    "charge": "Charge",
    "seconds": "Retention",
    "precursor_mz": "Observed M/Z",
    "score": "Hyperscore|Probability|PeptideProphet Probability",
    "decoy": "Is Decoy",
    "contaminant": "Is Contaminant",
}
_SPECTRUM = r"^(?P<run>.+)\.(?P<scan>\d+)\.\d+\.\d+(?:_\d+)?$"


def _fits(header: Header) -> bool:
    return header.has("Spectrum", "Peptide", "Assigned Modifications")


def recognise(source: Source) -> bool:
    return has_header(source, _fits)


def read(source: Source) -> Iterator[Rows]:
    cells = read_cells(source, find_header(source, _fits), _ROLES)
    cells.refuse(~cells.like("spectrum", _SPECTRUM), "spectrum", "is not run.scan.scan.charge", "Correct it.")
    for role in ("run", "scan"):
        cells.put(role, cells.extract("spectrum", _SPECTRUM, role))
    yield match_rows(cells, cells.numbers("score"), is_prefiltered=True)
