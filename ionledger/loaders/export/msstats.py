"""Writes the abundances of species in the long table that MSstats' dataProcess takes."""

import csv
from collections.abc import Sequence
from pathlib import Path

from ionledger.loaders.export.stored_matches import SPECIES_DETAIL
from ionledger.schema.errors import UserError, listed
from ionledger.schema.progress import log
from ionledger.schema.store import Store

_USABLE = "is_confident AND NOT is_decoy AND peptide IS NOT NULL"
_ROWS = f"""
    SELECT proteins AS ProteinName,
        coalesce(proforma, regexp_replace(species, concat('/', charge, '$'), '')) AS PeptideSequence,
        charge AS PrecursorCharge, {SPECIES_DETAIL} AS FragmentIon, NULL AS ProductCharge, 'L' AS IsotopeLabelType,
        coalesce(condition, run) AS Condition, coalesce(sample, run) AS BioReplicate, run AS Run,
        coalesce(fraction, '1') AS Fraction, abundance AS Intensity, upper(is_contaminant::TEXT) AS Contaminant,
        peptide AS DatabaseSequence, block AS Block
    FROM species_quantities LEFT JOIN run_design USING (run)
    WHERE run IN (SELECT unnest(?)) AND {_USABLE} AND abundance IS NOT NULL
    ORDER BY ProteinName, PeptideSequence, PrecursorCharge, FragmentIon, position, run, Intensity
"""
_FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")


def write(path: Path, store: Store, runs: Sequence[str]) -> dict[str, int]:
    result = store.connection.execute(_ROWS, [runs])
    header = [column[0] for column in result.description]
    run_at, n_rows = header.index("Run"), 0
    written: set[str] = set()
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        while rows := result.fetchmany(50_000):
            writer.writerows(map(_cell, row) for row in rows)
            written.update(row[run_at] for row in rows)
            n_rows += len(rows)
    if not n_rows:
        raise UserError(
            "There are no abundances of peptides to write.", "Run analyze first, or ingest a table of quantities."
        )
    if without_design := sorted(written - set(store.column("SELECT run FROM run_design"))):
        log.warning("The design lacks these runs, so each is a condition of its own: %s.", listed(without_design))
    if store.value("SELECT count(DISTINCT block) > 1 FROM run_design"):
        log.warning("MSstats ignores the column Block. If the blocks are subjects, copy it into BioReplicate.")
    left_out = store.value(
        f"SELECT count(abundance) FROM species_quantities WHERE run IN (SELECT unnest(?)) AND NOT ({_USABLE})", [runs]
    )
    if left_out:
        log.warning("Abundances left out as decoys, not confident, or of whole proteins: %s.", f"{left_out:,}")
    return {"abundances": n_rows, "runs": len(written)}


def _cell(value: object) -> object:
    """A spreadsheet opens CSV, so text that it would run as a formula gets an apostrophe."""
    if value is None:
        return "NA"
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_MARKS) else value
