"""MSstats input: one row per feature and run."""

from collections.abc import Iterator

import pyarrow.compute as pc

from ionledger.loaders.source import Rows, Source
from ionledger.loaders.tables.cells import Cells, read_cells
from ionledger.loaders.tables.header import Header, find_header, has_header
from ionledger.loaders.tables.quantities import abundances, long_rows

_ROLES = {
    "proteins": "ProteinName",
    "peptide": "PeptideModifiedSequence|PeptideSequence",
    "database_peptide": "DatabaseSequence",
    "charge": "PrecursorCharge|Charge",
    "fragment": "FragmentIon",
    "fragment_charge": "ProductCharge",
    "label": "IsotopeLabelType",
    "channel": "Channel",
    "run": "Reference|Run|FileName",  # OpenMS and quantms number their runs, and put the file in Reference
    "abundance": "Intensity|Area",
    "contaminant": "Contaminant",
}


def _fits(header: Header) -> bool:
    return header.has(*(_ROLES[role] for role in ("proteins", "peptide", "run", "abundance")))


def recognise(source: Source) -> bool:
    return has_header(source, _fits)


def read(source: Source) -> Iterator[Rows]:
    header = find_header(source, _fits)
    cells = read_cells(source, header, _ROLES)
    if len(cells.distinct("channel")[0]) > 1:
        raise source.error(
            "it holds several labelled channels per run, as for MSstatsTMT",
            "Save it as a plain table in which each channel of a run has a run name of its own.",
        )
    cells.leave_out(cells.like("label", "^(H|heavy)$"), "are heavy-labelled references")
    for role in ("run", "proteins"):  # our own export guards such names against spreadsheets
        if cells.like(role, "^'[-=+@]").any():
            cells.put(role, pc.replace_substring_regex(cells.text(role), "^'([-=+@])", r"\1"))
    _tell_fragments_apart(cells)
    if header.has("Condition"):
        source.note("Only its quantities were read. Conditions come from a design, with the columns run and condition.")
    yield from long_rows(cells, {"abundance": abundances(cells, "abundance")[0]})


def _tell_fragments_apart(cells: Cells) -> None:
    """Each transition is a species of its own: a sum would jump wherever one of them is missing."""
    is_whole = cells.like("fragment", "^(|NA|NaN|null|0|precursor)$")
    if not is_whole.all():
        named = pc.binary_join_element_wise(cells.text("fragment"), cells.text("fragment_charge"), "/")
        cells.put("detail", pc.if_else(is_whole, "", pc.replace_substring_regex(named, "/(NA|0)?$", "")))
