"""mzIdentML 1.1 to 1.3. Sequences and inputs come before the matches that refer to them, so one pass is enough."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar
from urllib.parse import unquote

from ionledger.loaders import notation
from ionledger.loaders.search_xml.confidence import scores_of
from ionledger.loaders.search_xml.matches import (
    EXPORT_AGAIN,
    MASS_TOLERANCE_DA,
    TIED,
    UNMATCHED,
    Fixed,
    Match,
    Results,
    checked_charge,
    checked_sequence,
)
from ionledger.loaders.source import Rows, Source
from ionledger.loaders.spectra import terms
from ionledger.loaders.spectra.spectrum import number, positive, scan_of, whole
from ionledger.loaders.spectra.xml_stream import Element, elements, local_name, place_of, root_name
from ionledger.schema import unimod
from ionledger.schema.masses import PROTON
from ionledger.schema.proforma import Modification, Peptidoform, Placed

PROFORMA = "MS:1003169"
DATABASE_SEQUENCE = "database sequence"  # our own parameter, for a peptide with an insertion or a deletion
SCAN_NUMBER = "MS:1001115"
_SCAN_NUMBERS = (SCAN_NUMBER, "MS:1000797", "MS:1003057")
_TIMES = (terms.SCAN_TIME, "MS:1000894", "MS:1001114")
_NO_THRESHOLD = "MS:1001494"
_CROSS_LINKS = ("MS:1002509", "MS:1002510")
_PEPTIDE_TERMINI = {"MS:1001189": notation.N_TERM, "MS:1001190": notation.C_TERM}
_TRUE = ("true", "1")

Value = TypeVar("Value")


@dataclass(frozen=True)
class _Evidence:
    protein: str
    is_decoy: bool
    peptide_id: str


def recognise(source: Source) -> bool:
    return root_name(source) in ("MzIdentML", "mzIdentML")


def read(source: Source) -> Iterator[Rows]:
    if root_name(source) == "mzIdentML":
        raise source.error("it is mzIdentML 1.0, which is obsolete", "Write it again as version 1.1 or later.")
    results = Results(source)
    return results.rows(_Reader(results).matches())


class _Reader:
    def __init__(self, results: Results) -> None:
        self.results = results
        self.accessions: dict[str, str] = {}
        self.peptides: dict[str, tuple[str, Peptidoform]] = {}
        self.evidence: dict[str, _Evidence] = {}
        self.spectra_files: dict[str, str] = {}
        self.fixed: Fixed = {}
        self.has_threshold = False

    def matches(self) -> Iterator[Match]:
        definitions = ("DBSequence", "Peptide", "PeptideEvidence", "SpectrumIdentificationProtocol", "SpectraData")
        source = self.results.source
        for element in elements(source, *definitions, "SpectrumIdentificationResult", "ProteinAmbiguityGroup"):
            try:
                if local_name(element) != "SpectrumIdentificationResult":
                    self._define(element)
                elif (item := self._best_item(element)) is not None:
                    yield self._match(element, item)
            except ValueError as error:
                raise source.error(str(error).rstrip("."), EXPORT_AGAIN, place_of(element)) from error

    def _define(self, element: Element) -> None:
        name, key = local_name(element), element.get("id")
        if name == "DBSequence":
            self.accessions[key] = (element.get("accession", "").split() or [""])[0]
        elif name == "Peptide":
            self.peptides[key] = _peptide(element, self.results)
        elif name == "PeptideEvidence":
            protein = _referred(self.accessions, element.get("dBSequence_ref"), "protein")
            self.evidence[key] = _Evidence(protein, element.get("isDecoy") in _TRUE, element.get("peptide_ref"))
        elif name == "SpectraData":
            location = element.get("location") or element.get("name", "")
            self.spectra_files[key] = unquote(location) if location.startswith("file:") else location
        elif name == "SpectrumIdentificationProtocol":
            thresholds = element.iterfind("{*}Threshold/*")
            self.has_threshold |= any(each.get("accession") != _NO_THRESHOLD for each in thresholds)
            self.fixed |= dict(_fixed_modifications(element))

    def _best_item(self, result: Element) -> Element | None:
        items = result.findall("{*}SpectrumIdentificationItem")
        ranks = [whole(item.get("rank"), "rank") or 0 for item in items]
        top = min(ranks, default=0)  # a few programs count from 0
        self.results.counts[UNMATCHED] += not items
        self.results.counts[TIED] += ranks.count(top) > 1
        return items[ranks.index(top)] if items else None

    def _match(self, result: Element, item: Element) -> Match:
        references = (each.get("peptideEvidence_ref") for each in item.iterchildren("{*}PeptideEvidenceRef"))
        evidence = [_referred(self.evidence, each, "peptide evidence") for each in references]
        targets = [each for each in evidence if not each.is_decoy]
        peptide_id = item.get("peptide_ref") or next((each.peptide_id for each in evidence), None)
        peptide, form = _referred(self.peptides, peptide_id, "peptide")
        charge = checked_charge(whole(item.get("chargeState"), "charge"))
        params = {each.get("accession"): each for owner in (item, result) for each in owner.iterchildren("{*}cvParam")}
        title = params[terms.TITLE].get("value") if terms.TITLE in params else None
        spectrum_id = result.get("spectrumID", "")
        named = ((each.get("name", ""), each.get("value")) for each in item.iterchildren("{*}cvParam", "{*}userParam"))
        return Match(
            spectra_file=_referred(self.spectra_files, result.get("spectraData_ref"), "spectra file"),
            peptide=peptide,
            form=self.results.completed(form, self.fixed, _calculated_masses(item, charge)),
            proteins=[each.protein for each in targets or evidence if each.protein],
            scores=scores_of(named),
            scan=_stated_scan(params) or scan_of(spectrum_id) or scan_of(title),
            native_id=title if title and spectrum_id.startswith(("index=", "query=")) else spectrum_id or title,
            rt_seconds=_seconds(params, self.results),
            precursor_mz=positive(item.get("experimentalMassToCharge"), "precursor m/z"),
            charge=charge,
            is_decoy=bool(evidence) and not targets,
            passes_threshold=self.has_threshold and item.get("passThreshold") in _TRUE,
        )


def _referred(known: dict[str, Value], key: str | None, what: str) -> Value:
    if key is None or key not in known:
        raise ValueError(f"it refers to the {what} '{str(key)[:60]}', which the file does not define")
    return known[key]


def _calculated_masses(item: Element, charge: int | None) -> list[float]:
    """By the standard, and as older converters have it, who leave out the protons."""
    mz = positive(item.get("calculatedMassToCharge"), "calculated m/z")
    return [mz * abs(charge) - charge * PROTON, mz * abs(charge)] if mz and charge else []


def _stated_scan(params: dict[str, Element]) -> int | None:
    """The first, where a spectrum was summed from several scans."""
    values = (params[each].get("value", "").replace("-", ",").split(",")[0] for each in _SCAN_NUMBERS if each in params)
    return next(filter(None, map(scan_of, map(str.strip, values))), None)


def _seconds(params: dict[str, Element], results: Results) -> float | None:
    for param in (params[each] for each in _TIMES if each in params):
        if factor := terms.seconds_per_unit(param.get("unitAccession"), param.get("unitName")):
            time = number(param.get("value", "").split(",")[0], "retention time")
            return None if time is None else time * factor
        results.counts["Retention times left out because they have no unit"] += 1
    return None


def _peptide(element: Element, results: Results) -> tuple[str, Peptidoform]:
    """The sequence in the database, and the form that was matched."""
    peptide = checked_sequence(element.findtext("{*}PeptideSequence"))
    residues = list(peptide)
    for each in element.iterchildren("{*}SubstitutionModification"):
        position = whole(each.get("location"), "position") or 0
        if not 1 <= position <= len(peptide):
            raise ValueError(f"{peptide} has no position {position}")
        residues[position - 1] = checked_sequence(each.get("replacementResidue"))[0]
    sequence = "".join(residues)
    params = {each.get("accession") or each.get("name"): each.get("value") for each in element.iterchildren("{*}*")}
    if params.get(DATABASE_SEQUENCE):
        peptide = checked_sequence(params[DATABASE_SEQUENCE])
    with suppress(ValueError):  # ProForma can say that a shift lies somewhere in a range, which mzIdentML cannot
        if (form := Peptidoform.parse(params.get(PROFORMA) or "")).sequence == sequence and str(form):
            return peptide, form
    placed = []
    for each in element.iterchildren("{*}Modification"):
        position = whole(each.get("location"), "position") or 0
        if each.get("location") is None:
            results.counts["Modifications with no position, which were put at the N-terminus"] += 1
        modification = _modification(each, notation.site_of(sequence, position), "monoisotopicMassDelta")
        placed.append(Placed(position, position, modification))
    return peptide, Peptidoform(sequence, tuple(placed))


def _modification(element: Element, site: str, mass_attribute: str) -> Modification:
    """By its Unimod entry if that agrees with the stated mass, which is the one that the engine used."""
    mass = number(element.get(mass_attribute), "mass shift")
    params = element.findall("{*}cvParam")
    if any(each.get("accession") in _CROSS_LINKS for each in params):
        raise ValueError("it is a cross-linked peptide, which ionledger does not read")
    for entry in (unimod.find(each.get(key, "")) for key in ("accession", "name", "value") for each in params):
        if entry and (not mass or abs(entry.mass - mass) <= MASS_TOLERANCE_DA):
            return Modification(entry.name, entry.mass)
    if mass is None:
        raise ValueError("a modification has neither a Unimod name nor a monoisotopic mass")
    return notation.modification_of_mass(mass, site)


def _fixed_modifications(protocol: Element) -> Iterator[tuple[str, Modification]]:
    """Those that hold for every such residue or peptide terminus."""
    for each in protocol.iter("{*}SearchModification"):
        rules = [rule.get("accession") for rule in each.iterfind("{*}SpecificityRules/{*}cvParam")]
        residues = [residue for residue in each.get("residues", "") if residue.isalpha()]
        sites = [_PEPTIDE_TERMINI[rule] for rule in rules if rule in _PEPTIDE_TERMINI and not residues]
        if each.get("fixedMod") in _TRUE:
            yield from ((site, _modification(each, site, "massDelta")) for site in (sites if rules else residues))
