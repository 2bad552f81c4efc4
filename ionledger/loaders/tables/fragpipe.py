"""FragPipe's combined_ion.tsv, combined_modified_peptide.tsv, combined_peptide.tsv and combined_protein.tsv."""

from collections.abc import Iterator

import numpy as np

from ionledger.loaders.source import Rows, Source
from ionledger.loaders.tables.cells import read_cells
from ionledger.loaders.tables.header import Header, find_header, has_header
from ionledger.loaders.tables.quantities import Values, abundances, columns_by_run, counts, wide_rows

PROTEIN_ROLES = {
    "proteins": "Protein",
    "other_proteins": "Mapped Proteins|Indistinguishable Proteins",
    "before": "Prev AA",
    "after": "Next AA",
    "start": "Start|Protein Start",
}

_ROLES = PROTEIN_ROLES | {"peptide": "Modified Sequence|Peptide Sequence|Sequence", "charge": "Charge"}
_DERIVED = ("maxlfq", "unique", "total", "razor")


def _columns(header: Header, suffix: str) -> dict[int, str]:
    """The columns `<run> <suffix>`, without those such as `<run> MaxLFQ Intensity` that restate another."""
    found = header.matching(f"(.+) {suffix}")
    labels = set(found.values())

    def is_derived(label: str) -> bool:
        run, _, last = label.rpartition(" ")
        return label.lower() in ("combined", "combined unique", "combined total") or (
            last.lower() in _DERIVED and (run in labels or run.lower().endswith("maxlfq"))
        )

    return {index: label for index, label in found.items() if not is_derived(label)}


def _fits(header: Header) -> bool:
    has_runs = bool(_columns(header, "(?:Intensity|Spectral Count)"))
    is_one_experiment = header.has("Total Spectral Count|Total Intensity")  # protein.tsv
    return header.has("Protein", "Protein ID|Entry Name|Mapped Proteins") and not is_one_experiment and has_runs


def recognise(source: Source) -> bool:
    return has_header(source, _fits)


def read(source: Source) -> Iterator[Rows]:
    header = find_header(source, _fits)
    kinds = [_columns(header, each) for each in ("Intensity", "Spectral Count", "Apex Retention Time", "Match Type")]
    cells = read_cells(source, header, _ROLES, [index for kind in kinds for index in kind])
    intensities, spectra, times, match_types = (columns_by_run(cells, kind) for kind in kinds)
    abundance = dict(zip(intensities, abundances(cells, *intensities.values()), strict=True))

    def values(run: str) -> Values:
        found = {"abundance": abundance[run]} if run in abundance else {}
        if run in spectra:
            found["spectral_count"] = counts(cells, spectra[run])
        if run in times:
            found["apex_seconds"] = cells.numbers(times[run])
        if run in match_types:
            is_known = cells.like(match_types[run], "MBR|MS/MS")
            found["is_transferred"] = np.where(is_known, cells.like(match_types[run], "MBR"), np.nan)
        return found

    runs = list(intensities | spectra)
    yield from wide_rows(cells, runs, map(values, runs))
