"""Plain tables of quantities: wide, with one column per run, or long, with a `run` column."""

import re
from collections.abc import Iterator

import numpy as np

from ionledger.loaders.source import Rows, Source
from ionledger.loaders.tables.cells import Cells, read_cells
from ionledger.loaders.tables.header import Header, find_header, has_header
from ionledger.loaders.tables.quantities import Values, abundances, counts, long_rows, wide_rows
from ionledger.loaders.tables.scale import guess_measure
from ionledger.schema.errors import listed

_PEPTIDE = "proforma|modified sequence|modified peptide|peptide|sequence|peptide sequence|peptides"
_PROTEINS = "proteins|protein|accession|accessions|protein ids|protein id|protein group|protein name|protein accession"
_RUN = "run|run name|raw file|file|file name|sample"
_ABUNDANCE = "|".join(
    f"{base} {name}" for base in ("", "log2", "log10", "ln", "log") for name in ("intensity", "abundance", "area")
)
_COUNT = "spectral count|spectral counts|count|counts"
_ROLES = {
    "peptide": _PEPTIDE,
    "proteins": _PROTEINS,
    "modifications": "modifications",
    "charge": "charge|precursor charge",
    "decoy": "is decoy|decoy|reverse",
    "contaminant": "is contaminant|contaminant|potential contaminant",
    "semi_tryptic": "is semi tryptic|semi tryptic",
    "before": "amino acid before|prev aa",
    "after": "amino acid after|next aa",
    "seconds": "rt seconds|apex seconds",
    "minutes": "rt minutes",
    "time": "retention time|rt",
    "sigma_seconds": "sigma seconds",
}
_LONG_ROLES = {"run": _RUN, "abundance": _ABUNDANCE, "count": _COUNT, "is_transferred": "is transferred"}

# Columns of numbers that describe a peptide or a protein, as `Header.keys` has them. None of these is a run.
_ANNOTATION = re.compile(
    r"id|index|row|(mono|calc|calculated|exp|observed|peptide)?(mass|mz|masstocharge)|mw|mwkda|molweightkda|pi"
    r"|(peptide|protein|sequence)?(length|score|coverage|probability)|(start|end)(position)?|missedcleavages|charges"
    r"|pep|fdr|(adj)?[pqe]val(ue)?|(log2?)?(fc|foldchange)|(n|num|unique)?(peptides|psms|proteins)|geneid|taxid"
    r"|intensity|abundance|spectralcount|msmscount|total|sum|mean|average|median|sd|cv"
)


def _others(header: Header) -> list[int]:
    """The named columns that have no role and are no known annotation: in a wide table, those of the runs."""
    return [
        index for index in header.others("|".join(_ROLES.values())) if not _ANNOTATION.fullmatch(header.keys[index])
    ]


def _is_long(header: Header) -> bool:
    values = {header.find(_ABUNDANCE), header.find(_COUNT)} - {None}
    return bool(values) and (header.has(_RUN) or values.issuperset(_others(header)))


def _fits(header: Header) -> bool:
    # Engines write many more tables than those that are read, and their columns of numbers are not runs.
    is_foreign = header.has("Protein ID", "Entry Name") or header.has("Protein group IDs|scan|scan number|spectrum")
    is_wide = bool(_others(header)) and not header.has(_RUN) and not is_foreign and not header.is_below_table
    return header.has(f"{_PEPTIDE}|{_PROTEINS}") and (_is_long(header) or is_wide)


def recognise(source: Source) -> bool:
    return has_header(source, _fits)


def read(source: Source) -> Iterator[Rows]:
    header = find_header(source, _fits)
    roles = _ROLES | _LONG_ROLES if _is_long(header) else _ROLES
    unnamed = [index for index, name in enumerate(header.names) if not name]
    accessions = [index for name in _PROTEINS.split("|") if (index := header.find(name)) is not None]
    cells = read_cells(source, header, roles, accessions + ([] if _is_long(header) else _others(header) + unnamed))
    _pass_over_tallies(cells, accessions)
    used = set(cells.roles.values())
    if _is_long(header):
        rows = _long(cells)
    else:
        runs = [index for index in _others(header) if cells.holds_numbers(index)]
        rows = _wide(cells, runs)
        used |= {*runs, *(index for index in unnamed if not cells.like(index, ".").any())}
    skipped = (index for index, name in enumerate(header.names) if name or not _is_long(header))
    if unused := [header.names[index] or f"column {index + 1}" for index in skipped if index not in used]:
        source.note(f"These columns are not used: {listed(unused)}.")
    yield from rows


def _pass_over_tallies(cells: Cells, accessions: list[int]) -> None:
    """`Peptides` and `# Proteins` may hold how many there are. Taken as names, they would add up unrelated rows."""
    if named := [index for index in accessions if not cells.holds_numbers(index)]:
        cells.roles["proteins"] = named[0]
    is_plural = "peptide" in cells and cells.header.keys[cells.roles["peptide"]] == "peptides"
    if is_plural and "proteins" in cells and cells.holds_numbers("peptide"):
        del cells.roles["peptide"]


def _long(cells: Cells) -> Iterator[Rows]:
    values = _times(cells)
    if "abundance" in cells and "count" not in cells and cells.source.options.measure == "count":
        cells.roles["count"] = cells.roles.pop("abundance")
    if "abundance" in cells:
        (values["abundance"],) = abundances(cells, "abundance")
    if "count" in cells:
        values["spectral_count"] = counts(cells, "count")
    if "is_transferred" in cells:
        values["is_transferred"] = np.where(cells.like("is_transferred", "."), cells.flags("is_transferred"), np.nan)
    return long_rows(cells, values)


def _wide(cells: Cells, runs: list[int]) -> Iterator[Rows]:
    if not runs:
        raise cells.source.error(
            "none of its columns holds a run's quantities",
            "Give one column of numbers for each run, or the columns run and intensity.",
        )
    sample = [cells.numbers(index, infinite=True) for index in runs[:: len(runs) // 20 + 1]]
    if guess_measure(cells.source, sample) == "count":
        name, columns = "spectral_count", [counts(cells, index) for index in runs]
    else:
        name, columns = "abundance", abundances(cells, *runs)
    times = _times(cells)
    return wide_rows(cells, [cells.header.names[index] for index in runs], (times | {name: each} for each in columns))


def _times(cells: Cells) -> Values:
    values = {"sigma_seconds": cells.numbers("sigma_seconds")}
    if "seconds" in cells:
        values["apex_seconds"] = cells.numbers("seconds")
    elif "minutes" in cells:
        values["apex_seconds"] = 60 * cells.numbers("minutes")
    elif "time" in cells:
        if np.nanmax(times := cells.numbers("time"), initial=0) > 720:  # no gradient lasts twelve hours
            cells.source.note("Its retention times state no unit. They are too large for minutes, so they are seconds.")
            values["apex_seconds"] = times
        else:
            cells.source.note("Its retention times state no unit, and were left out. Use rt_seconds or rt_minutes.")
    return values
