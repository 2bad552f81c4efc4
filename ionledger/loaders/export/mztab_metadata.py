"""The metadata section of an mzTab file."""

from collections.abc import Iterator, Mapping, Sequence

from ionledger.loaders.export.stored_matches import Search, SpectraFile, unimod_accession
from ionledger.schema.proforma import Modification
from ionledger.schema.version import PROGRAM_VERSION

ENGINE = f"[MS, MS:1000799, custom unreleased software tool, ionledger {PROGRAM_VERSION}]"

_ARBITRARY_UNIT = "[PRIDE, PRIDE:0000330, Arbitrary quantification unit, ]"
_NONE_SEARCHED = {
    "fixed": "[MS, MS:1002453, No fixed modifications searched, ]",
    "variable": "[MS, MS:1002454, No variable modifications searched, ]",
}

Entries = Iterator[tuple[str, str]]


def entries(files: Sequence[SpectraFile], conditions: Mapping[str, Sequence[str]], search: Search) -> Entries:
    yield "mzTab-version", "1.0.0"
    yield "mzTab-mode", "Summary"
    yield "mzTab-type", "Quantification" if conditions else "Identification"
    yield "description", f"Exported by ionledger. Matches are accepted at a q-value of {search.fdr:g} within each run."
    yield "software[1]", ENGINE
    for number, (key, value) in enumerate(search.settings.items(), 1):
        yield f"software[1]-setting[{number}]", f"search.{key} = {value}"
    yield "protein_search_engine_score[1]", "[MS, MS:1002373, protein group-level q-value, ]"
    yield "peptide_search_engine_score[1]", "[MS, MS:1001153, search engine specific score, ]"
    yield "psm_search_engine_score[1]", "[MS, MS:1001153, search engine specific score, ]"
    yield from _modifications(search, "fixed")
    yield from _modifications(search, "variable")
    for number, file in enumerate(files, 1):
        yield f"ms_run[{number}]-format", "[MS, {}, {}, ]".format(*file.format_term)
        yield f"ms_run[{number}]-location", file.location
        yield f"ms_run[{number}]-id_format", "[MS, {}, {}, ]".format(*file.id_term)
    if conditions:
        yield from _quantification({file.run: number for number, file in enumerate(files, 1)}, conditions)


def modification_name(modification: Modification) -> str:
    return unimod_accession(modification) or f"CHEMMOD:{modification.label}"


def _modifications(search: Search, kind: str) -> Entries:
    """One entry for each site. The standard demands an entry, so imported matches get one that says `unknown`."""
    sites = [(rule, site) for rule in search.modifications(kind) for site in rule.residues or [rule.terminus[-6:]]]
    if not sites:
        yield f"{kind}_mod[1]", _NONE_SEARCHED[kind] if search.settings else "[MS, MS:1001460, unknown modification, ]"
    for number, (rule, site) in enumerate(sites, 1):
        name, label = modification_name(rule.modification), rule.modification.label
        yield f"{kind}_mod[{number}]", f"[{name.partition(':')[0]}, {name}, {label if ',' not in label else name}, ]"
        yield f"{kind}_mod[{number}]-site", site
        position = rule.terminus if rule.terminus.startswith("Protein") else f"Any {rule.terminus}"
        yield f"{kind}_mod[{number}]-position", position if rule.terminus else "Anywhere"


def _quantification(numbers: Mapping[str, int], conditions: Mapping[str, Sequence[str]]) -> Entries:
    yield "quantification_method", "[MS, MS:1001834, LC-MS label-free quantitation analysis, ]"
    yield "protein-quantification_unit", _ARBITRARY_UNIT
    yield "peptide-quantification_unit", _ARBITRARY_UNIT
    for number in numbers.values():
        yield f"assay[{number}]-quantification_reagent", "[MS, MS:1002038, label free sample, ]"
        yield f"assay[{number}]-ms_run_ref", f"ms_run[{number}]"
    for number, (condition, runs) in enumerate(conditions.items(), 1):
        yield f"study_variable[{number}]-assay_refs", ",".join(f"assay[{numbers[run]}]" for run in runs)
        yield f"study_variable[{number}]-description", condition
