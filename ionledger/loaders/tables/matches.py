"""Turns a table of matches into rows of `imported_matches`: the best one for each spectrum.

Beside the roles that `peptides` reads, it takes `run`; `scan` or `native_id`; `seconds` or `minutes`; `charge`;
`precursor_mz` or `observed_mass`; `q_value`; `rank`; and `label`, which is -1 or false for a decoy.
"""

from collections import defaultdict

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ionledger.loaders.search_xml.confidence import q_values_from_decoys
from ionledger.loaders.source import Rows
from ionledger.loaders.tables.cells import Cells, Indices, Mask
from ionledger.loaders.tables.numbers import Floats
from ionledger.loaders.tables.peptides import (
    Peptide,
    codes_of,
    combinations,
    merged_proteins,
    read_peptides,
    read_proteins,
    semi_tryptic,
)
from ionledger.loaders.tables.runs import runs_of_rows
from ionledger.schema.masses import PROTON

_SCAN_IN_ID = r"(?:^|\b(?:scan|scanId|spectrum)=)(?P<scan>\d{1,15})(?:$|[\s\x22,])"
_SCAN_IN_TITLE = r"\.(?P<scan>\d{1,15})\.\d+\.\d*(?:$|\s)"
_BEST_FIRST = [
    ("spectrum", "ascending"),
    ("rank", "ascending"),
    ("score", "descending"),
    ("q_value", "ascending"),
    ("is_decoy", "descending"),  # a tie counts against the target
    ("proforma", "ascending"),
    ("charge", "ascending"),
    ("is_semi_tryptic", "ascending"),
]


def match_rows(cells: Cells, score: Floats, *, is_prefiltered: bool = False, masses: Floats | None = None) -> Rows:
    """`score` is higher for better. `is_prefiltered` says that the engine lists only what it has accepted."""
    table = _every_row(cells, score, masses)
    table = _best_per_spectrum(cells, table)
    if not is_prefiltered and table["q_value"].null_count == table.num_rows:
        table = _with_estimated_q_values(cells, table)
    is_accepted = pc.and_(pc.is_null(table["q_value"]), is_prefiltered)
    return Rows("imported_matches", table.append_column("is_prefiltered", is_accepted))


def _every_row(cells: Cells, score: Floats, masses: Floats | None) -> pa.Table:
    runs, run_codes = runs_of_rows(cells)
    peptides, codes = read_peptides(cells, masses)
    proteins, charges, scans, q_values = read_proteins(cells), cells.charges(), _scans(cells), cells.numbers("q_value")
    cells.refuse((q_values < 0) | (q_values > 1.5), "q_value", "cannot be a q-value", "Correct it.")
    ids = cells.text("native_id")
    is_anonymous = np.isnan(scans) & pc.equal(ids, "").to_numpy()
    own_key = cells.distinct("id")[1] if "id" in cells else np.arange(len(cells))
    columns = {
        "spectrum": combinations(run_codes, cells.distinct("native_id")[1], codes_of(scans), own_key * is_anonymous)[1],
        "rank": _nullable(cells.numbers("rank")),
        "run": pa.array(runs).take(run_codes),
        "scan": _nullable(scans).cast(pa.int64()),
        "native_id": pc.if_else(pc.equal(ids, ""), None, ids),
        "rt_seconds": _nullable(cells.numbers("seconds") if "seconds" in cells else 60 * cells.numbers("minutes")),
        "precursor_mz": _nullable(_precursor_mz(cells, charges, np.array([each.protons for each in peptides])[codes])),
        "charge": _nullable(charges).cast(pa.int32()),
        "peptide": pa.array([each.sequence for each in peptides], pa.string()).take(codes),
        "proforma": pa.array([each.proforma for each in peptides], pa.string()).take(codes),
        "proteins": pa.array(proteins.lists, pa.string()).take(proteins.codes),
        "score": _nullable(score),
        "q_value": _nullable(np.minimum(q_values, 1)),
        "is_decoy": proteins.is_decoy | _labelled_decoy(cells),
        "is_contaminant": proteins.is_contaminant,
        "is_semi_tryptic": _nullable(semi_tryptic(cells, peptides, codes)).cast(pa.bool_()),
    }
    _report_unreadable(cells, peptides, codes)
    return pa.table(columns)


def _scans(cells: Cells) -> Floats:
    if "scan" not in cells and "native_id" in cells:
        in_id, in_title = (cells.extract("native_id", each, "scan") for each in (_SCAN_IN_ID, _SCAN_IN_TITLE))
        cells.put("scan", pc.if_else(pc.equal(in_id, ""), in_title, in_id))
    return cells.integers("scan")


def _precursor_mz(cells: Cells, charges: Floats, protons: Floats) -> Floats:
    if "precursor_mz" in cells:
        return cells.numbers("precursor_mz")
    mass = cells.numbers("observed_mass")
    return np.where(mass > 0, mass + (charges - protons) * PROTON, np.nan) / np.abs(charges)


def _labelled_decoy(cells: Cells) -> Mask:
    is_decoy = cells.like("label", r"^([-\x{2212}]1|0)([.,]0+)?$|^(false|decoy)$")
    is_target = cells.like("label", r"^\+?1([.,]0+)?$|^(true|target)$") | ("label" not in cells)
    cells.refuse(~is_decoy & ~is_target, "label", "is no label", "Write 1 for a target and -1 for a decoy.")
    return is_decoy


def _report_unreadable(cells: Cells, peptides: list[Peptide], codes: Indices) -> None:
    is_unreadable = np.array([each.proforma is None for each in peptides])[codes]
    if is_unreadable.any():
        problem = peptides[codes[is_unreadable.argmax()]].problem or "The peptide is missing."
        if is_unreadable.all():
            raise cells.error(0, "peptide", "cannot be read, nor can any other peptide", problem)
        cells.source.note(f"Matches left out because their peptide is unreadable: {is_unreadable.sum():,}. {problem}")


def _best_per_spectrum(cells: Cells, table: pa.Table) -> pa.Table:
    """An unreadable best match is dropped only afterwards, so that the second best does not take its place."""
    table = table.sort_by(_BEST_FIRST)
    spectrum = table["spectrum"].to_numpy()
    is_best = np.diff(spectrum, prepend=-1) > 0
    best = table.filter(is_best)
    form = codes_of(table["proforma"].combine_chunks())
    is_same_peptide = ~is_best & (form == form[is_best][spectrum])
    if is_same_peptide.any():
        best = _with_further_proteins(best, table.filter(is_same_peptide))
    if others := int((~is_best & ~is_same_peptide).sum()):
        cells.source.note(f"Matches left out because their spectrum has a better one: {others:,}.")
    best = best.filter(pc.is_valid(best["proforma"])).drop_columns(["spectrum", "rank"])
    if not best.num_rows:
        raise cells.source.error("no spectrum's best match has a readable peptide", "Check the peptide column.")
    return best.sort_by([(name, "ascending") for name in ("run", "scan", "native_id", "proforma", "score")])


def _with_further_proteins(best: pa.Table, repeats: pa.Table) -> pa.Table:
    """mzTab and others repeat a match for each of its proteins. It is a decoy only if it is one in all of them."""
    proteins, is_decoy, is_contaminant = (best[name].to_pylist() for name in ("proteins", "is_decoy", "is_contaminant"))
    further = defaultdict(list)
    for row in repeats.select(["spectrum", "proteins", "is_decoy", "is_contaminant"]).to_pylist():
        further[row["spectrum"]].append((row["proteins"], row["is_decoy"]))
        is_contaminant[row["spectrum"]] |= row["is_contaminant"]
    for spectrum, rows in further.items():
        rows.append((proteins[spectrum], is_decoy[spectrum]))
        is_decoy[spectrum] = all(decoy for _, decoy in rows)
        proteins[spectrum] = merged_proteins([listed for listed, decoy in rows if decoy == is_decoy[spectrum]])
    best = _replaced(best, "proteins", pa.array(proteins, pa.string()))
    return _replaced(_replaced(best, "is_decoy", pa.array(is_decoy)), "is_contaminant", pa.array(is_contaminant))


def _with_estimated_q_values(cells: Cells, table: pa.Table) -> pa.Table:
    score, is_decoy = table["score"].to_numpy(), table["is_decoy"].to_numpy()
    q_values = np.full(table.num_rows, np.nan)
    for rows in np.split(
        np.arange(table.num_rows), np.flatnonzero(np.diff(codes_of(table["run"].combine_chunks()))) + 1
    ):
        scored = rows[~np.isnan(score[rows])]
        if len(scored) and (estimated := q_values_from_decoys(score[scored], is_decoy[scored])) is not None:
            q_values[scored] = estimated
    if not np.isnan(q_values).all():
        cells.source.note("It has no q-values, so they were estimated for each run from its scores and decoys.")
    if unknown := int(np.isnan(q_values).sum()):
        cells.source.note(f"Matches never accepted, for lack of a q-value or of scored decoys: {unknown:,}.")
    return _replaced(table, "q_value", _nullable(q_values))


def _replaced(table: pa.Table, name: str, column: pa.Array) -> pa.Table:
    return table.set_column(table.schema.get_field_index(name), name, column)


def _nullable(numbers: Floats) -> pa.Array:
    return pa.array(numbers, from_pandas=True)
