"""The true changes in a spike-in study: protein, log2_fold_change or fold_change, and optionally contrast."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from ionledger.loaders.source import Rows, Source
from ionledger.loaders.tables.cells import Cells, read_cells
from ionledger.loaders.tables.header import Header, find_header, has_header
from ionledger.loaders.tables.numbers import Floats

_ROLES = {
    "protein": "protein|accession",
    "contrast": "contrast",
    "log2": "expected log2 fold change|log2 fold change|log2 fc|log2 ratio",
    "ratio": "expected fold change|fold change|expected ratio|ratio",
}
_REMARKS = "gene|description|name|note|comment|species|organism|group"


def _fits(header: Header) -> bool:
    """With p-values it is a table of results and not the truth, and with several more columns one of quantities."""
    has_change = header.has(_ROLES["protein"], f"{_ROLES['log2']}|{_ROLES['ratio']}")
    is_result = header.has("p value|q value|p|adj p value|adj p val|fdr|peptide")
    return has_change and not is_result and len(header.others("|".join([*_ROLES.values(), _REMARKS]))) < 2


def recognise(source: Source) -> bool:
    return has_header(source, _fits)


def read(source: Source) -> Iterator[Rows]:
    cells = read_cells(source, find_header(source, _fits), _ROLES)
    cells.require("protein")
    changes: dict[tuple[str, str], float] = {}
    rows = zip(cells.strings("protein"), cells.strings("contrast"), _log2_changes(cells).tolist(), strict=True)
    for row, (protein, contrast, change) in enumerate(rows):
        if changes.setdefault((protein, contrast), change) != change:
            raise cells.error(row, "protein", "is listed twice, with different changes", "Keep one row for it.")
    if repeats := len(cells) - len(changes):
        source.note(f"Repeated rows, which count once: {repeats:,}.")
    columns = {
        "protein": [protein for protein, _ in changes],
        "contrast": pa.array([contrast or None for _, contrast in changes], pa.string()),
        "log2_fold_change": list(changes.values()),
    }
    yield Rows("expected_changes", pa.table(columns))


def _log2_changes(cells: Cells) -> Floats:
    role = "log2" if "log2" in cells else "ratio"
    changes = cells.numbers(role, infinite=True)
    cells.refuse(np.isnan(changes), role, "is no change", "Give the true change, or delete the row.")
    if role == "log2":
        return changes
    cells.refuse(changes < 0, role, "is below 0", "Give case over control, such as 0.5 for a halving.")
    with np.errstate(divide="ignore"):
        return np.log2(changes)
