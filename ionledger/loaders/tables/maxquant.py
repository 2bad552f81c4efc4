"""MaxQuant's wide tables: peptides.txt, modificationSpecificPeptides.txt and proteinGroups.txt."""

from collections.abc import Iterator

import numpy as np

from ionledger.loaders.source import Rows, Source
from ionledger.loaders.tables.cells import read_cells
from ionledger.loaders.tables.header import Header, find_header, has_header
from ionledger.loaders.tables.quantities import Values, abundances, columns_by_run, counts, wide_rows

_FLAGS = {"decoy": "Reverse|Decoy", "contaminant": "Potential contaminant|Contaminant"}

# What evidence.txt and msms.txt share. The mass shows the fixed modifications, which MaxQuant does not write.
PEPTIDE_ROLES = _FLAGS | {
    "run": "Raw file",
    "peptide": "Modified sequence",
    "mass": "Mass",
    "charge": "Charge",
    "proteins": "Proteins",
    "fallback_proteins": "Leading razor protein",
    "minutes": "Retention time",
}

_ROLES = _FLAGS | {
    "peptide": "Sequence",
    "detail": "Modifications",
    "proteins": "Majority protein IDs|Proteins|Protein IDs",
    "fallback_proteins": "Leading razor protein",
    "before": "Amino acid before",
    "after": "Amino acid after",
    "start": "Start position",
    "only_by_site": "Only identified by site",
}
_GAP = "[ ._]+"  # R turns spaces into dots


def _fits(header: Header) -> bool:
    is_peptides = header.has("Sequence", "Proteins|Leading razor protein") and not header.has("Raw file")
    is_maxquant = header.has("Leading razor protein|Protein group IDs|Majority protein IDs")
    has_runs = bool(header.matching(f"(?:LFQ{_GAP})?Intensity{_GAP}(.+)"))
    return (is_peptides or header.has("Majority protein IDs|Protein IDs")) and (is_maxquant or has_runs)


def recognise(source: Source) -> bool:
    return has_header(source, _fits)


def read(source: Source) -> Iterator[Rows]:
    header = find_header(source, _fits)
    refuse_labels(source, header)
    intensities = _intensity_columns(source, header)
    # `Experiment <run>` counts evidence rows and not spectra. Only proteinGroups.txt has counts by run.
    spectra = header.matching(f"MS.MS{_GAP}count{_GAP}(.+)")
    kinds = header.matching(f"Identification{_GAP}type{_GAP}(.+)")
    cells = read_cells(source, header, _ROLES, [*intensities, *spectra, *kinds])
    cells.leave_out(cells.flags("only_by_site"), "are only identified by a modification site")
    count_of, kind_of = columns_by_run(cells, spectra), columns_by_run(cells, kinds)

    def values(run: str, abundance: Values) -> Values:
        if run in count_of:
            abundance["spectral_count"] = counts(cells, count_of[run])
        if run in kind_of:
            is_known = cells.like(kind_of[run], "^By ")
            abundance["is_transferred"] = np.where(is_known, cells.like(kind_of[run], "matching"), np.nan)
        return abundance

    runs = list(intensities.values())
    columns = zip(runs, abundances(cells, *intensities), strict=True)
    yield from wide_rows(cells, runs, (values(run, {"abundance": column}) for run, column in columns))


def refuse_labels(source: Source, header: Header) -> None:
    """With labels, `Intensity` adds up several samples."""
    if header.has("Intensity L", "Ratio H/L|Ratio M/L") or header.matching(f"(Reporter){_GAP}intensity.*"):
        raise source.error(
            "it holds labelled samples (SILAC, TMT or the like), and ionledger reads MaxQuant's label-free results",
            "Save the channels that you need as a plain table, with one column for each sample.",
        )


def _intensity_columns(source: Source, header: Header) -> dict[int, str]:
    raw, normalised = header.matching(f"Intensity{_GAP}(.+)"), header.matching(f"LFQ{_GAP}intensity{_GAP}(.+)")
    if raw and normalised:
        source.note("The Intensity columns were read, and not the LFQ intensity columns.")
    if raw or normalised:
        return raw or normalised
    if source.options.run and (total := header.find("Intensity")) is not None:
        return {total: source.options.run}
    raise source.error(
        "it has no 'Intensity <experiment>' columns, and the bare Intensity is a total over all runs",
        "Ingest evidence.txt instead, or name experiments in MaxQuant. If there was only one run, name it with --run.",
    )
