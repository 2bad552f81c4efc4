"""pepXML, as Comet, MSFragger, X!Tandem and the Trans-Proteomic Pipeline write it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from ionledger.loaders.notation import C_TERM, N_TERM, modification_of_mass, site_of
from ionledger.loaders.search_xml.confidence import Scores, scores_of
from ionledger.loaders.search_xml.matches import (
    EXPORT_AGAIN,
    TIED,
    UNMATCHED,
    Fixed,
    Match,
    Results,
    checked_charge,
    checked_sequence,
    with_fixed,
)
from ionledger.loaders.source import Rows, Source
from ionledger.loaders.spectra.spectrum import number, positive, whole
from ionledger.loaders.spectra.xml_stream import Element, elements, local_name, place_of, root_name
from ionledger.schema.masses import HYDROGEN, OXYGEN, RESIDUE_MASSES, mz_of
from ionledger.schema.proforma import Modification, Peptidoform, Placed

_SITE_MASSES = RESIDUE_MASSES | {N_TERM: HYDROGEN, C_TERM: OXYGEN + HYDROGEN}
_SAME_MASS_DA = 0.005
_LARGEST_PRECURSOR_ERROR_DA = 5  # isotope errors and an ion trap's window; beyond it, the search was open
_AVERAGE_MASS_GAP_DA = 0.2  # the most by which a residue's average mass exceeds its monoisotopic one
_CHARGE_SUFFIX = re.compile(r"(\.\d+\.\d+)\.\d+$")


@dataclass(frozen=True)
class _Declared:
    site: str
    mass: float  # of the modified residue or terminus
    shift: float
    is_fixed: bool


@dataclass
class _Search:
    """What a `search_summary` declares."""

    is_monoisotopic: bool = True
    declared: list[_Declared] = field(default_factory=list)
    fixed: Fixed = field(default_factory=dict)

    def shifts(self, site: str, mass: float) -> list[float]:
        """A match gives the whole mass of a modified residue, which may bear a fixed and a variable modification."""
        here = [each for each in self.declared if each.site == site]
        for each in here:
            if abs(each.mass - mass) <= _SAME_MASS_DA:
                bare = each.mass - each.shift
                below = [other.shift for other in here if other.is_fixed and abs(other.mass - bare) <= _SAME_MASS_DA]
                if abs(bare - sum(below[:1]) - _SITE_MASSES.get(site, bare)) <= _AVERAGE_MASS_GAP_DA:
                    return [*below[:1], each.shift]
        if site not in _SITE_MASSES:
            raise ValueError(f"it modifies {site}, which has no single mass")
        return [mass - _SITE_MASSES[site]]


def recognise(source: Source) -> bool:
    return root_name(source) == "msms_pipeline_analysis"


def read(source: Source) -> Iterator[Rows]:
    results = Results(source)
    return results.rows(_matches(results))


def _matches(results: Results) -> Iterator[Match]:
    search = _Search()
    for element in elements(results.source, "search_summary", "spectrum_query", "analysis_summary"):
        try:
            if local_name(element) == "search_summary":
                search = _search(element)
            elif local_name(element) == "spectrum_query":
                hits = [hit for hit in element.iter("{*}search_hit") if whole(hit.get("hit_rank", "1"), "rank") == 1]
                results.counts[TIED] += len(hits) > 1
                results.counts[UNMATCHED] += not hits
                if hits:
                    yield _match(element, hits[0], search, results)
        except ValueError as error:
            raise results.source.error(str(error).rstrip("."), EXPORT_AGAIN, place_of(element)) from error


def _search(summary: Element) -> _Search:
    search = _Search(is_monoisotopic=summary.get("precursor_mass_type") != "average")
    for each in summary.iter("{*}aminoacid_modification", "{*}terminal_modification"):
        site = each.get("aminoacid") or (N_TERM if each.get("terminus", "").lower() == "n" else C_TERM)
        mass, shift = number(each.get("mass"), "mass") or 0.0, number(each.get("massdiff"), "mass shift") or 0.0
        search.declared.append(_Declared(site, mass, shift, each.get("variable") == "N"))
        is_everywhere = each.get("protein_terminus", "N") in ("", "N") and not each.get("peptide_terminus")
        if each.get("variable") == "N" and is_everywhere and shift:
            search.fixed[site] = modification_of_mass(shift, site)
    return search


def _match(query: Element, hit: Element, search: _Search, results: Results) -> Match:
    if hit.get("xlink_type", "na") != "na":
        raise ValueError("it matches cross-linked peptides, which ionledger does not read")
    peptide = checked_sequence(hit.get("peptide"))
    form = Peptidoform(peptide, tuple(_modifications(hit, peptide, search)))
    if search.is_monoisotopic:
        calculated = positive(hit.get("calc_neutral_pep_mass"), "peptide mass")
        form = results.completed(form, search.fixed, [calculated] if calculated else [])
    else:  # an average mass is too rough to check
        form = with_fixed(form, search.fixed)
    if abs(gap := number(hit.get("massdiff"), "mass difference") or 0) > _LARGEST_PRECURSOR_ERROR_DA:
        form = Peptidoform(peptide, (*form.modifications, Placed(1, len(peptide), Modification.of_mass(gap))))
        results.counts["Matches with an open search's mass shift, kept with no site"] += 1
    charge = checked_charge(whole(query.get("assumed_charge"), "charge"))
    mass = positive(query.get("precursor_neutral_mass"), "precursor mass")
    proteins = (each.get("protein", "").split() for each in (hit, *hit.iterchildren("{*}alternative_protein")))
    base_name = query.getparent().get("base_name", "")
    return Match(
        spectra_file=base_name and f"{base_name}.mzML",  # the extension marks even a relative path as a path
        peptide=peptide,
        form=form,
        proteins=[words[0] for words in proteins if words],
        scores=_scores(hit),
        scan=whole(query.get("start_scan"), "scan number") or None,
        native_id=query.get("spectrumNativeID") or _CHARGE_SUFFIX.sub(r"\1", query.get("spectrum", "")) or None,
        rt_seconds=number(query.get("retention_time_sec"), "retention time"),
        precursor_mz=mz_of(mass, charge) if mass and charge else None,
        charge=charge,
    )


def _modifications(hit: Element, peptide: str, search: _Search) -> Iterator[Placed]:
    for info in hit.iterchildren("{*}modification_info"):
        masses = [(0, info.get("mod_nterm_mass")), (len(peptide) + 1, info.get("mod_cterm_mass"))]
        for each in info.iterchildren("{*}mod_aminoacid_mass"):
            position = whole(each.get("position"), "position") or 0
            if not 1 <= position <= len(peptide):
                raise ValueError(f"{peptide} has no position {position}")
            masses.append((position, each.get("mass")))
        for position, text in masses:
            if mass := number(text, "modified mass"):
                site = site_of(peptide, position)
                shifts = (shift for shift in search.shifts(site, mass) if abs(shift) > _SAME_MASS_DA)
                yield from (Placed(position, position, modification_of_mass(shift, site)) for shift in shifts)


def _scores(hit: Element) -> Scores:
    named = [(each.get("name", ""), each.get("value")) for each in hit.iterchildren("{*}search_score")]
    for result in hit.iter("{*}peptideprophet_result", "{*}interprophet_result"):
        named.insert(0, (local_name(result).removesuffix("_result"), result.get("probability")))
    return scores_of(named)
