"""Writes mzTab 1.0 in its Summary mode: proteins, the abundances of species, and the accepted matches."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from statistics import fmean
from typing import IO

from ionledger.loaders.export import mztab_metadata
from ionledger.loaders.export.mztab_metadata import ENGINE, modification_name
from ionledger.loaders.export.stored_matches import (
    SPECIES_DETAIL,
    Proteins,
    Record,
    Search,
    SpectraFile,
    calculated_mz,
    matches_of,
    parsed,
    spectra_files,
)
from ionledger.schema.errors import UserError, listed
from ionledger.schema.proforma import Peptidoform
from ionledger.schema.progress import log
from ionledger.schema.store import Store

_QUANTIFIED = "run IN (SELECT unnest($runs)) AND is_confident AND NOT is_decoy AND abundance IS NOT NULL"
_ABUNDANCES = f"""
    SELECT species, min(peptide) AS peptide, any_value(proforma) AS proforma,
        any_value({SPECIES_DETAIL}) AS detail,
        any_value(charge) AS charge, min(proteins) AS proteins, bool_or(is_contaminant) AS is_contaminant,
        median(apex_seconds) AS rt_seconds, list(run ORDER BY run) AS runs, list(abundance ORDER BY run) AS abundances
    FROM species_quantities WHERE {_QUANTIFIED} GROUP BY species ORDER BY species
"""
_GROUPS = """
    SELECT protein, q_value FROM protein_groups WHERE is_accepted AND string_split(protein, ';')[1] IN (
        SELECT unnest(string_split(proteins, ';')) FROM psms WHERE is_accepted AND run IN (SELECT unnest(?))
    ) ORDER BY protein
"""


@dataclass(frozen=True)
class _Study:
    files: list[SpectraFile]
    conditions: dict[str, list[str]]  # mzTab's study variables, each with its runs; empty without abundances
    proteins: Proteins
    database: str | None


def write(path: Path, store: Store, runs: Sequence[str]) -> dict[str, int]:
    quantities = _writable(store.records(_ABUNDANCES, {"runs": runs}))
    matched = set(store.column("SELECT DISTINCT run FROM psms WHERE is_accepted"))
    used = matched | {run for each in quantities for run in each["runs"]}
    if not (runs := [run for run in runs if run in used]):
        raise UserError("There are no accepted matches and no abundances to write.", "Run analyze first.")
    search = Search.of(store)
    conditions = _conditions(store, runs) if quantities else {}
    study = _Study(spectra_files(store, runs), conditions, Proteins(store), ",".join(search.databases) or None)
    whole = {each["proteins"] or each["species"]: each for each in quantities if each["peptide"] is None}
    groups = dict.fromkeys(whole) | dict(store.rows(_GROUPS, [runs]))
    n_matches = count()
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(_line("MTD", each) for each in mztab_metadata.entries(study.files, conditions, search))
        n_proteins = _section(file, "PRH", "PRT", (_protein(*each, whole, study) for each in groups.items()))
        n_species = _section(file, "PEH", "PEP", (_species(each, study) for each in quantities if each["peptide"]))
        _section(file, "PSH", "PSM", _matches(store, study, n_matches))
    return {"proteins": n_proteins, "species": n_species, "matches": next(n_matches), "runs": len(runs)}


def _writable(quantities: list[Record]) -> list[Record]:
    if unreadable := [each["species"] for each in quantities if each["peptide"] and not each["proforma"]]:
        log.warning("mzTab needs a sequence and known modifications, so these are left out: %s.", listed(unreadable))
    return [each for each in quantities if each["proforma"] or not each["peptide"]]


def _conditions(store: Store, runs: Sequence[str]) -> dict[str, list[str]]:
    """In the order of the design. A run that it does not name is a condition of its own."""
    named: dict[str, str] = dict(store.rows("SELECT run, condition FROM run_design ORDER BY position"))
    conditions = defaultdict(list)
    for run in [*named, *(run for run in runs if run not in named)]:
        if run in runs:
            conditions[named.get(run, run)].append(run)
    return conditions


def _line(prefix: str, cells: Iterable[object]) -> str:
    texts = ("null" if each in (None, "") else re.sub(r"[\t\r\n]", " ", str(each)) for each in cells)
    return "\t".join([prefix, *texts]) + "\n"


def _section(file: IO[str], header_prefix: str, prefix: str, rows: Iterable[Record]) -> int:
    n_rows = 0
    for n_rows, row in enumerate(rows, 1):
        if n_rows == 1:
            file.write("\n" + _line(header_prefix, row))
        file.write(_line(prefix, row.values()))
    return n_rows


def _origin(study: _Study) -> Record:
    return {"database": study.database, "database_version": None, "search_engine": ENGINE}


def _protein(group: str, q_value: float | None, whole: dict[str, Record], study: _Study) -> Record:
    """ionledger tests species without summing them, so a protein has abundances only if they were imported."""
    first, *others = group.split(";")
    return {
        "accession": first,
        "description": study.proteins.descriptions.get(first),
        "taxid": None,
        "species": None,
        **_origin(study),
        "best_search_engine_score[1]": q_value,
        "ambiguity_members": ",".join(others),
        "modifications": None,
        "protein_coverage": None,  # optional in this mode, but OpenMS refuses a file without the column
        **_abundances("protein", whole.get(group), study),
    }


def _species(species: Record, study: _Study) -> Record:
    form, accessions = parsed(species["proforma"]), (species["proteins"] or "").split(";")
    return {
        "sequence": form.sequence,
        "accession": accessions[0],
        "unique": int(len(accessions) == 1),
        **_origin(study),
        "best_search_engine_score[1]": None,
        "modifications": _modifications(form),
        "retention_time": species["rt_seconds"],
        "retention_time_window": None,
        "charge": species["charge"],
        "mass_to_charge": calculated_mz(form, species["charge"]),
        "spectra_ref": None,  # likewise for OpenMS
        **_abundances("peptide", species, study),
        "opt_global_proforma": species["proforma"],
        "opt_global_database_sequence": species["peptide"],
        "opt_global_species_detail": species["detail"],
        "opt_global_proteins": species["proteins"],
        "opt_global_contaminant": int(species["is_contaminant"]),
    }


def _abundances(level: str, quantity: Record | None, study: _Study) -> Record:
    """Each run's abundance as it was measured, and for each condition their mean and its spread."""
    if not study.conditions:
        return {}
    by_run = dict(zip(quantity["runs"], quantity["abundances"], strict=True)) if quantity else {}
    cells = {f"{level}_abundance_assay[{number}]": by_run.get(each.run) for number, each in enumerate(study.files, 1)}
    for number, runs in enumerate(study.conditions.values(), 1):
        values = [by_run[run] for run in runs if run in by_run]
        mean, spread = fmean(values) if values else None, None
        if mean is not None and len(values) > 1:
            spread = math.dist(values, [mean] * len(values)) / math.sqrt(len(values) - 1)
        cells[f"{level}_abundance_study_variable[{number}]"] = mean
        cells[f"{level}_abundance_stdev_study_variable[{number}]"] = spread
        cells[f"{level}_abundance_std_error_study_variable[{number}]"] = spread and spread / math.sqrt(len(values))
    return cells


def _matches(store: Store, study: _Study, ids: Iterator[int]) -> Iterator[Record]:
    """One row for each protein of a match, all with the same PSM_ID."""
    for number, file in enumerate(study.files, 1):
        for row, match in enumerate(matches_of(store, file.run)):
            if match["is_accepted"]:
                reference, psm_id = f"ms_run[{number}]:{file.spectrum_id(match, row)}", next(ids) + 1
                yield from (_match(match, psm_id, each, reference, study) for each in match["accessions"] or [""])


def _match(match: Record, psm_id: int, accession: str, reference: str, study: _Study) -> Record:
    place = study.proteins.place(match["peptide"], accession)
    return {
        "sequence": match["form"].sequence,
        "PSM_ID": psm_id,
        "accession": accession,
        "unique": int(len(match["accessions"]) == 1),
        **_origin(study),
        "search_engine_score[1]": match["score"],
        "modifications": _modifications(match["form"]),
        "retention_time": match["rt_seconds"],
        "charge": match["charge"],
        "exp_mass_to_charge": match["precursor_mz"],
        "calc_mass_to_charge": match["calculated_mz"],
        "spectra_ref": reference,
        "pre": place.before,
        "post": place.after,
        "start": place.start,
        "end": place.end,
        "opt_global_q-value": match["q_value"],
        "opt_global_cv_MS:1002217_decoy_peptide": 0,
        "opt_global_proforma": match["proforma"],
        "opt_global_database_sequence": match["peptide"],
        "opt_global_scan": match["scan"],
    }


def _modifications(form: Peptidoform) -> str:
    """As in `3-UNIMOD:35`, or `3|4|5-CHEMMOD:+14.0157` for a mass somewhere on three residues."""
    return ",".join(
        "|".join(map(str, range(each.first, each.last + 1))) + "-" + modification_name(each.modification)
        for each in form.modifications
    )
