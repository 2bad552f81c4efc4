"""Writes targets and decoys, with their features, as input for Percolator and mokapot."""

import re
from collections.abc import Sequence
from pathlib import Path

from ionledger.loaders.export.stored_matches import Proteins, Record, matches_of, runs_with_matches
from ionledger.schema.masses import PROTON
from ionledger.schema.progress import log
from ionledger.schema.store import Store

# The q-value is not among them: it was computed from the labels, which a feature must not know.
_FEATURES = (
    "score",
    "rt_seconds",
    "n_shifts",
    "missed_cleavages",
    "is_semi_tryptic",
    "isotope_error",
    "n_matched_ions",
    "explained_intensity",
    "precursor_error_ppm",
    "fragment_error_ppm",
)
_ABSOLUTE = ("precursor_error_ppm", "fragment_error_ppm")  # Percolator's model is linear


def write(path: Path, store: Store, runs: Sequence[str]) -> dict[str, int]:
    runs, proteins = runs_with_matches(store, runs), Proteins(store)
    chosen = "FROM psms WHERE run IN (SELECT unnest(?))"
    (is_known,) = store.rows(f"SELECT {', '.join(f'count({name}) > 0' for name in _FEATURES)} {chosen}", [runs])
    features = [name for name, known in zip(_FEATURES, is_known, strict=True) if known]
    charges = store.column(f"SELECT DISTINCT charge {chosen} AND charge > 0 ORDER BY charge", [runs])
    header = [
        *("SpecId", "Label", "ScanNr", "ExpMass", "CalcMass", "FileName"),
        *(f"abs_{name}" if name in _ABSOLUTE else name for name in features),
        "length",
        *(f"Charge{charge}" for charge in charges),
        *("Peptide", "Proteins"),
    ]
    counts = {"targets": 0, "decoys": 0}
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write("\t".join(header) + "\n")
        for run in runs:
            for row, match in enumerate(matches_of(store, run), 1):
                cells = [
                    *_identity(match, row),
                    *(_feature(match, name) for name in features),
                    len(match["form"].sequence),
                    *(int(match["charge"] == charge) for charge in charges),
                    _flanked(match, proteins),
                    *(match["accessions"] or [""]),
                ]
                file.write("\t".join(re.sub(r"[\t\r\n]", " ", str(cell)) for cell in cells) + "\n")
                counts["decoys" if match["is_decoy"] else "targets"] += 1
    if not counts["decoys"]:
        log.warning("There are no decoys among the matches, and Percolator cannot learn without them.")
    return counts


def _identity(match: Record, row: int) -> list[object]:
    """The masses are those of the singly protonated ion, as in Comet's files."""
    scan, charge = row if match["scan"] is None else match["scan"], match["charge"] or 0
    mz_values = (match["precursor_mz"], match["calculated_mz"])
    masses = [mz * abs(charge) - (charge - 1) * PROTON if mz and charge else 0 for mz in mz_values]
    return [f"{match['run']}_{scan}_{charge}_1", -1 if match["is_decoy"] else 1, scan, *masses, match["run"]]


def _feature(match: Record, name: str) -> float:
    """The format has no missing value."""
    value = float(match[name] or 0)
    return abs(value) if name in _ABSOLUTE else value


def _flanked(match: Record, proteins: Proteins) -> str:
    place = proteins.place(match["peptide"], next(iter(match["accessions"]), ""))
    return f"{place.before or '-'}.{match['proforma']}.{place.after or '-'}"
