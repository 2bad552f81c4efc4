"""mzTab 1.0: matches from its PSM section, and quantities from its peptides, or else from its proteins."""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ionledger.loaders.source import Rows, Source
from ionledger.loaders.tables.cells import Cells
from ionledger.loaders.tables.header import Header
from ionledger.loaders.tables.matches import match_rows
from ionledger.loaders.tables.mztab_file import MzTab, read_mztab
from ionledger.loaders.tables.numbers import Floats
from ionledger.loaders.tables.peptides import read_proteins
from ionledger.loaders.tables.quantities import abundances, wide_rows
from ionledger.loaders.tables.runs import run_of_file
from ionledger.loaders.text import head_text
from ionledger.schema.masses import PROTON

_PROTEIN_ROLES = {
    "proteins": "accession",
    "decoy": "opt_global_cv_MS:1002217_decoy_peptide|opt_global_cv_PRIDE:0000303_decoy_hit|opt_global_is_decoy",
    "contaminant": "opt_global_contaminant",
}
_PEPTIDE_ROLES = _PROTEIN_ROLES | {
    "proteins": "opt_global_proteins|accession",
    "peptide": "sequence",
    "modifications": "modifications",
    "database_peptide": "opt_global_database_sequence",
    "proforma": "opt_global_proforma",
    "detail": "opt_global_species_detail",
    "charge": "charge",
    "seconds": "retention_time",
}
_MATCH_ROLES = _PEPTIDE_ROLES | {
    "id": "PSM_ID",
    "scan": "opt_global_scan",
    "reference": "spectra_ref",
    "precursor_mz": "exp_mass_to_charge",
    "calculated_mz": "calc_mass_to_charge",
    "before": "pre",
    "after": "post",
    "start": "start",
    "score": "search_engine_score[1]|search_engine_score",
    "q_value": "opt_global_q-value|opt_global_cv_MS:1002354_PSM-level_q-value",
}
_REFERENCE = r"^(?P<run>ms_run\[\d+\]):(?P<id>[^|]*)"
_Q_VALUE = re.compile(r"q-?value", re.I)
_LOWER_IS_BETTER = re.compile(r"[eqp]-?value|expect|error prob|\bPEP\b|FDR", re.I)


def recognise(source: Source) -> bool:
    return re.search(r'^ *"?MTD"? *\t *"?mzTab-', head_text(source), re.I | re.M) is not None


def read(source: Source) -> Iterator[Rows]:
    file = read_mztab(source)
    is_empty = True
    for rows in _rows(file):
        is_empty = False
        yield rows
    if is_empty:
        advice = "ionledger reads mzTab 1.0 for proteomics, with a PSM section or with abundances."
        raise source.error("it has no matches, and no quantities of peptides or proteins", advice)


def _rows(file: MzTab) -> Iterator[Rows]:
    if file.header("PSM"):
        yield _matches(file)
    if peptides := _with_abundances(file, "PEP", _PEPTIDE_ROLES):
        if _with_abundances(file, "PRT", _PROTEIN_ROLES):
            file.source.note("Its peptides' abundances were read, and not those of its proteins.")
        yield from _quantities(file, *peptides)
    elif proteins := _with_abundances(file, "PRT", _PROTEIN_ROLES | {"members": "ambiguity_members"}):
        yield from _quantities(file, *proteins)


def _matches(file: MzTab) -> Rows:
    roles: dict[str, str | int] = dict(_MATCH_ROLES)
    for index, number in file.headers["PSM"].matching(r"search_engine_score\[(\d+)\]").items():
        is_q_value = _Q_VALUE.search(file.metadata.get(f"psm_search_engine_score[{number}]", ""))
        if is_q_value and not file.headers["PSM"].has(_MATCH_ROLES["q_value"]):
            roles["q_value"] = index
    cells = _tidied(file.cells("PSM", roles))
    _unpack_references(file, cells)
    charges = cells.charges()
    masses = cells.numbers("calculated_mz") * np.abs(charges) - charges * PROTON
    has_decoys = read_proteins(cells).is_decoy.any()
    is_prefiltered = not has_decoys and np.isnan(cells.numbers("q_value")).all()
    if is_prefiltered:
        file.source.note("Its matches have no q-values and no decoys, so they are taken as already filtered.")
    return match_rows(cells, _score(file, cells), is_prefiltered=bool(is_prefiltered), masses=masses)


def _unpack_references(file: MzTab, cells: Cells) -> None:
    """`ms_run[1]:scan=5` gives the run and the native id. A file of one run may do without it."""
    names = file.run_names()
    if len(names) > 1:
        cells.refuse(~cells.like("reference", _REFERENCE), "reference", "names no run", "Write ms_run[1]:scan=5.")
    else:
        names = dict.fromkeys([*names, "", "ms_run[1]"], next(iter(names.values()), run_of_file(file.source)))
    cells.put("native_id", cells.extract("reference", _REFERENCE, "id"))
    cells.put("run", cells.extract("reference", _REFERENCE, "run"))
    references, codes = cells.distinct("run")
    cells.put("run", pa.array([names.get(each, each) for each in references]).take(codes))


def _score(file: MzTab, cells: Cells) -> Floats:
    name = file.metadata.get("psm_search_engine_score[1]", "")
    if cells.like("score", r"^\[").any():  # before its release, the format put the whole term in each cell
        name = max(cells.strings("score")[:100], key=len).partition("|")[0]
        cells.put("score", cells.extract("score", r"^\[[^\]]*,\s*(?P<value>[^,\]]*)\]", "value"))
    score = cells.numbers("score")
    return -np.log10(np.maximum(score, 1e-300)) if _LOWER_IS_BETTER.search(name) else score


def _tidied(cells: Cells) -> Cells:
    if cells.like("seconds", r"\|").any():  # the times of several spectra
        cells.put("seconds", cells.extract("seconds", r"^(?P<first>[^|]*)", "first"))
    if "proforma" in cells:
        is_given = ~cells.like("proforma", "^(null)?$")
        cells.put("peptide", pc.if_else(is_given, cells.text("proforma"), cells.text("peptide")))
        cells.put("modifications", pc.if_else(is_given, "", cells.text("modifications")))
    if "detail" in cells:
        cells.put("detail", pc.replace_substring_regex(cells.text("detail"), "^null$", ""))
    if "members" in cells:
        cells.put("other_proteins", pc.replace_substring_regex(cells.text("members"), "^null$|,", ";"))
    return cells


def _with_abundances(file: MzTab, section: str, roles: dict[str, str]) -> tuple[Cells, dict[int, str]] | None:
    """The section and its columns of abundances, by assay if there are any, and else by study variable."""
    if header := file.header(section):
        for unit in ("assay", "study_variable"):
            if columns := _abundance_columns(header, unit):
                cells = file.cells(section, roles, columns)
                if not all(cells.like(index, "^(null|NaN|0|0.0)?$").all() for index in columns):
                    return _tidied(cells), columns
    return None


def _abundance_columns(header: Header, unit: str) -> dict[int, str]:
    return header.matching(rf"(?:peptide|protein)_abundance_({unit}\[\d+\])")


def _quantities(file: MzTab, cells: Cells, columns: dict[int, str]) -> Iterator[Rows]:
    names = file.run_names()
    runs = [_run_of(file, unit.lower(), names) for unit in columns.values()]
    if shared := {run for run, count in Counter(runs).items() if count > 1}:
        file.source.note("Several assays share a run, as with labels, so each is a run named after both.")
        runs = [f"{run} {unit}" if run in shared else run for run, unit in zip(runs, columns.values(), strict=True)]
    times = cells.numbers("seconds")
    return wide_rows(cells, runs, ({"abundance": each, "apex_seconds": times} for each in abundances(cells, *columns)))


def _run_of(file: MzTab, unit: str, names: dict[str, str]) -> str:
    """The run that an assay or a study variable measured, if it is one run."""
    assays = file.references(f"{unit}-assay_refs") or [unit]
    runs = [run for assay in assays for run in file.references(f"{assay}-ms_run_ref")]
    if len(runs) == 1:
        return names.get(runs[0], runs[0])
    file.source.note("Some abundances belong to no single run, and are named after their assay or study variable.")
    return unit
