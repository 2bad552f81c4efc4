"""Percolator's input (.pin) and output, and mokapot's output."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ionledger.loaders.source import Rows, Source
from ionledger.loaders.tables.cells import Cells, read_cells
from ionledger.loaders.tables.header import Header, find_header, has_header
from ionledger.loaders.tables.matches import match_rows
from ionledger.loaders.tables.numbers import Floats
from ionledger.loaders.tables.runs import run_of_file

_ROLES = {
    "id": "PSMId|SpecId",
    "run": "FileName|file",
    "scan": "ScanNr|scan",
    "label": "Label",
    "decoy": "is_decoy",
    "peptide": "Peptide|sequence",
    "proteins": "proteinIds|Proteins|protein id",
    "charge": "charge",
    "observed_mass": "ExpMass",
    "mass": "CalcMass|peptide mass",
    "precursor_mz": "precursor_mz|spectrum precursor m/z",
    "seconds": "rt_seconds",
    "q_value": "mokapot q-value|percolator q-value|q-value",
    "rescored": "mokapot score|percolator score|score",
    "log_expectation": "lnExpect|log10_evalue",
    "engine_score": "lnSpecEValue|hyperscore|ln(hyperscore)|XCorr|RawScore",
}
# How Comet and Crux, MSFragger, and MS-GF+ pack a spectrum into an id.
_IDS = (
    r"^(?P<run>.+)_SII_\d+_\d+_(?P<scan>\d+)_(?P<charge>\d{1,2})_\d+$",
    r"^(?P<run>.+)\.(?P<scan>\d+)\.\d+\.(?P<charge>\d{1,2})(?:_\d+)?$",
    r"^(?P<run>.+)_(?P<scan>\d+)_(?P<charge>\d{1,2})_-?\d+$",
)


def _fits(header: Header) -> bool:
    is_input = header.has("Label", "ScanNr", "Peptide", "Proteins")
    is_output = header.has(_ROLES["peptide"], "mokapot q-value|percolator q-value")
    return is_input or is_output or header.has(_ROLES["id"], "Peptide", "q-value")


def recognise(source: Source) -> bool:
    return has_header(source, _fits)


def read(source: Source) -> Iterator[Rows]:
    header = find_header(source, _fits)
    last = max(index for index, name in enumerate(header.names) if name)
    header = replace(header, names=header.names[: last + 1])
    one_hot = header.matching(r"charge_?(\d{1,2})")
    cells = read_cells(source, header, _ROLES, one_hot, spills=header.find(_ROLES["proteins"]) == last)
    cells.leave_out(cells.like("id", "^DefaultDirection$"), "hold Percolator's starting weights")
    _unpack_ids(cells)
    if "charge" not in cells and one_hot:
        charges = np.max([int(charge) * (cells.numbers(index) == 1) for index, charge in one_hot.items()], axis=0)
        cells.put("charge", pa.array(charges).cast(pa.string()))
    if "mass" not in cells and cells.like("peptide", "C.*[A-Z]").any() and not cells.like("peptide", r"C[\[(+]").any():
        source.note("No cysteine is modified. If the search had fixed modifications, this file leaves them out.")
    if len(cells) > 100 and len(cells.distinct("peptide")[0]) == len(cells):
        source.note("It lists each peptide once, so its matches give no spectral counts. The table of PSMs would.")
    yield match_rows(cells, _score(cells))


def _score(cells: Cells) -> Floats:
    if "rescored" in cells:
        return cells.numbers("rescored")
    if "log_expectation" in cells:
        return -cells.numbers("log_expectation", infinite=True)
    return cells.numbers("engine_score")


def _unpack_ids(cells: Cells) -> None:
    """Takes from the ids what no column gives."""
    pattern = next((each for each in _IDS if cells.like("id", each).all()), None)
    if pattern is None:
        if "scan" not in cells or cells.like("id", r"\bscan=\d").all():
            cells.put("native_id", cells.text("id"))
        return
    for role in ("scan", "charge"):
        if role not in cells:
            cells.put(role, cells.extract("id", pattern, role))
    prefixes = cells.extract("id", pattern, "run")
    runs = pc.replace_substring_regex(prefixes, r"^(?:target|decoy)_(\d+)$", r"\1")  # Crux numbers its files
    if "run" not in cells and len(pc.unique(runs)) > 1:
        numbered = pc.binary_join_element_wise(run_of_file(cells.source), runs, "_")
        cells.put("run", pc.if_else(pc.equal(runs, prefixes), runs, numbered))
        cells.source.note("It has no run column, but its ids name several runs, so those were used.")
