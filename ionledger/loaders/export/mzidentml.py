"""Writes every spectrum's best match as mzIdentML 1.1, the version that most programs read."""

import shutil
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from urllib.parse import quote

from ionledger.loaders.export import markup
from ionledger.loaders.export.markup import SECOND, attributes, escaped
from ionledger.loaders.export.stored_matches import (
    Proteins,
    Record,
    Search,
    SpectraFile,
    matches_of,
    runs_with_matches,
    spectra_files,
    unimod_accession,
)
from ionledger.loaders.search_xml.mzidentml import DATABASE_SEQUENCE, PROFORMA, SCAN_NUMBER
from ionledger.loaders.spectra import terms
from ionledger.schema import unimod
from ionledger.schema.proforma import Modification, Peptidoform, Placed
from ionledger.schema.settings.search import ModificationRule
from ionledger.schema.store import Store
from ionledger.schema.version import PROGRAM_VERSION

_SPECIFICITIES = {
    "N-term": ("MS:1001189", "modification specificity peptide N-term"),
    "C-term": ("MS:1001190", "modification specificity peptide C-term"),
    "Protein N-term": ("MS:1002057", "modification specificity protein N-term"),
    "Protein C-term": ("MS:1002058", "modification specificity protein C-term"),
}
_HEADER = f"""<?xml version="1.0" encoding="UTF-8"?>
<MzIdentML xmlns="http://psidev.info/psi/pi/mzIdentML/1.1" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
 xsi:schemaLocation="http://psidev.info/psi/pi/mzIdentML/1.1 http://www.psidev.info/files/mzIdentML1.1.0.xsd"
 id="ionledger" version="1.1.0">
<cvList>
<cv id="PSI-MS" fullName="PSI-MS" uri="http://purl.obolibrary.org/obo/ms.obo"/>
<cv id="UNIMOD" fullName="UNIMOD" uri="http://www.unimod.org/obo/unimod.obo"/>
<cv id="UO" fullName="UNIT-ONTOLOGY" uri="http://purl.obolibrary.org/obo/uo.obo"/>
</cvList>
<AnalysisSoftwareList>
<AnalysisSoftware id="software" name="ionledger" version="{PROGRAM_VERSION}">
<SoftwareName><userParam name="ionledger"/></SoftwareName>
</AnalysisSoftware>
</AnalysisSoftwareList>
"""
_FOOTER = "</SpectrumIdentificationList>\n</AnalysisData>\n</DataCollection>\n</MzIdentML>\n"


def write(path: Path, store: Store, runs: Sequence[str]) -> dict[str, int]:
    files, search = spectra_files(store, runs_with_matches(store, runs)), Search.of(store)
    sequences = _Sequences(Proteins(store))
    n_matches = n_accepted = 0
    # The sequences stand first in the file but are known last, so the matches wait on disk.
    with (
        tempfile.TemporaryFile("w+", encoding="utf-8", newline="\n", dir=path.parent) as results,
        path.open("w", encoding="utf-8", newline="\n") as file,
    ):
        for file_number, spectra in enumerate(files, 1):
            for row, match in enumerate(matches_of(store, spectra.run)):
                n_matches += 1
                n_accepted += match["is_accepted"]
                results.write(_result(match, n_matches, file_number, spectra.spectrum_id(match, row), sequences))
        file.writelines([_HEADER, *sequences.lines(), _analysis(files), _protocol(search), _inputs(files, search)])
        results.seek(0)
        shutil.copyfileobj(results, file)
        file.write(_FOOTER)
    return {"matches": n_matches, "accepted": n_accepted, "runs": len(files)}


def _cv(accession: str, name: str, value: object = "", unit: tuple[str, str] | None = None) -> str:
    return markup.cv_param(accession, name, value, unit).replace('cvRef="MS"', 'cvRef="PSI-MS"', 1)


class _Sequences:
    """Numbers the proteins, the peptides and the evidence that ties them, as the matches bring them up."""

    def __init__(self, proteins: Proteins) -> None:
        self.proteins = proteins
        self.accessions: dict[str, int] = {}
        self.peptides: dict[tuple[str, Peptidoform], int] = {}
        self.evidence: dict[tuple[int, str, str, bool], int] = {}

    def ids(self, match: Record) -> tuple[int, list[int]]:
        """The number of the match's peptide, and those of its evidence, of which the schema demands one."""
        peptide = self.peptides.setdefault((match["peptide"], match["form"]), len(self.peptides) + 1)
        evidence = []
        for accession in match["accessions"] or [""]:
            self.accessions.setdefault(accession, len(self.accessions) + 1)
            key = (peptide, match["peptide"], accession, match["is_decoy"])
            evidence.append(self.evidence.setdefault(key, len(self.evidence) + 1))
        return peptide, evidence

    def lines(self) -> Iterator[str]:
        yield "<SequenceCollection>\n"
        for accession, number in self.accessions.items():
            length = len(self.proteins.sequences.get(accession, "")) or None
            stated = attributes(id=f"protein_{number}", accession=accession, length=length)
            description = _cv("MS:1001088", "protein description", self.proteins.descriptions.get(accession))
            yield f'<DBSequence{stated} searchDatabase_ref="database">\n{description}</DBSequence>\n'
        for (peptide, form), number in self.peptides.items():
            yield f'<Peptide id="peptide_{number}">\n{"".join(_peptide(peptide, form))}</Peptide>\n'
        for (peptide_number, peptide, accession, is_decoy), number in self.evidence.items():
            place = self.proteins.place(peptide, accession)
            stated = attributes(start=place.start, end=place.end, pre=place.before, post=place.after)
            yield (
                f'<PeptideEvidence id="evidence_{number}" peptide_ref="peptide_{peptide_number}" '
                f'dBSequence_ref="protein_{self.accessions[accession]}" isDecoy="{str(is_decoy).lower()}"{stated}/>\n'
            )
        yield "</SequenceCollection>\n"


def _peptide(peptide: str, form: Peptidoform) -> Iterator[str]:
    """mzIdentML has substitutions, but no insertions, deletions or ranges: a parameter then says the rest."""
    written = peptide if len(peptide) == len(form.sequence) else form.sequence
    yield f"<PeptideSequence>{written}</PeptideSequence>\n"
    for placed in form.modifications:
        at, modification = _at_one_site(placed, form.sequence)
        residue = form.sequence[at - 1] if 1 <= at <= len(written) else None
        stated = attributes(location=at, residues=residue, monoisotopicMassDelta=modification.mass)
        yield f"<Modification{stated}>\n{_modification_term(modification)}</Modification>\n"
    for position, (old, new) in enumerate(zip(written, form.sequence, strict=True), 1):
        if old != new:
            stated = attributes(originalResidue=old, replacementResidue=new, location=position)
            yield f"<SubstitutionModification{stated}/>\n"
    yield _cv(PROFORMA, "proforma peptidoform sequence", str(form))
    if written != peptide:
        yield f'<userParam name="{DATABASE_SEQUENCE}" value="{peptide}"/>\n'


def _at_one_site(placed: Placed, sequence: str) -> tuple[int, Modification]:
    """A range gives its first residue that Unimod allows, since readers drop a named modification from any other."""
    entry = unimod.find(placed.modification.label)
    if placed.first == placed.last or entry is None:
        return placed.first, placed.modification
    allowed = {each.site for each in entry.specificities if each.position == "Anywhere"}
    sites = [at for at in range(placed.first, placed.last + 1) if sequence[at - 1] in allowed]
    return (sites[0], placed.modification) if sites else (placed.first, Modification.of_mass(entry.mass))


def _modification_term(modification: Modification) -> str:
    accession = unimod_accession(modification)
    return _cv(accession, escaped(modification.label)) if accession else _cv("MS:1001460", "unknown modification")


def _result(match: Record, number: int, file_number: int, spectrum_id: str, sequences: _Sequences) -> str:
    peptide, evidence = sequences.ids(match)
    item = attributes(
        id=f"match_{number}",
        rank=1,
        chargeState=match["charge"] or 0,
        experimentalMassToCharge=match["precursor_mz"] or 0,
        calculatedMassToCharge=match["calculated_mz"],
        peptide_ref=f"peptide_{peptide}",
        passThreshold=str(match["is_accepted"]).lower(),
    )
    result = attributes(id=f"result_{number}", spectrumID=spectrum_id, spectraData_ref=f"spectra_{file_number}")
    parts = (
        f"<SpectrumIdentificationResult{result}>\n<SpectrumIdentificationItem{item}>\n",
        *(f'<PeptideEvidenceRef peptideEvidence_ref="evidence_{each}"/>\n' for each in evidence),
        _cv("MS:1001153", "search engine specific score", match["score"]),
        _cv("MS:1002354", "PSM-level q-value", match["q_value"]),
        "</SpectrumIdentificationItem>\n",
        _cv(terms.TITLE, "spectrum title", None if match["native_id"] == spectrum_id else match["native_id"]),
        _cv(SCAN_NUMBER, "scan number(s)", match["scan"]),
        _cv(terms.SCAN_TIME, "scan start time", match["rt_seconds"], SECOND),
        "</SpectrumIdentificationResult>\n",
    )
    return "".join(parts)


def _analysis(files: Sequence[SpectraFile]) -> str:
    inputs = "".join(f'<InputSpectra spectraData_ref="spectra_{number + 1}"/>\n' for number in range(len(files)))
    return f"""<AnalysisCollection>
<SpectrumIdentification id="search" spectrumIdentificationProtocol_ref="protocol"
 spectrumIdentificationList_ref="results">
{inputs}<SearchDatabaseRef searchDatabase_ref="database"/>
</SpectrumIdentification>
</AnalysisCollection>
"""


def _protocol(search: Search) -> str:
    settings = "".join(
        f"<userParam{attributes(name=f'search.{key}', value=value)}/>\n" for key, value in search.settings.items()
    )
    rules = "".join(
        _search_modification(rule, kind == "fixed")
        for kind in ("fixed", "variable")
        for rule in search.modifications(kind)
    )
    parts = (
        "<AnalysisProtocolCollection>\n",
        '<SpectrumIdentificationProtocol id="protocol" analysisSoftware_ref="software">\n',
        f"<SearchType>\n{_cv('MS:1001083', 'ms-ms search')}</SearchType>\n<AdditionalSearchParams>\n",
        _cv("MS:1001211", "parent mass type mono"),
        _cv("MS:1001256", "fragment mass type mono"),
        f"{settings}</AdditionalSearchParams>\n",
        rules and f"<ModificationParams>\n{rules}</ModificationParams>\n",
        _enzyme(search.settings) if "enzyme" in search.settings else "",
        f"<Threshold>\n{_cv('MS:1002350', 'PSM-level global FDR', search.fdr)}</Threshold>\n",
        "</SpectrumIdentificationProtocol>\n</AnalysisProtocolCollection>\n",
    )
    return "".join(parts)


def _search_modification(rule: ModificationRule, is_fixed: bool) -> str:
    residues = " ".join(rule.residues) or "."
    stated = attributes(fixedMod=str(is_fixed).lower(), massDelta=rule.modification.mass, residues=residues)
    specificity = rule.terminus and f"<SpecificityRules>\n{_cv(*_SPECIFICITIES[rule.terminus])}</SpecificityRules>\n"
    return f"<SearchModification{stated}>\n{specificity}{_modification_term(rule.modification)}</SearchModification>\n"


def _enzyme(settings: Record) -> str:
    is_semi = settings.get("digestion") == "semi-specific"
    stated = attributes(semiSpecific=str(is_semi).lower(), missedCleavages=settings.get("missed_cleavages"))
    if settings.get("digestion") == "non-specific":
        name = _cv("MS:1001956", "unspecific cleavage")
    elif settings["enzyme"].lower() == "trypsin":
        name = _cv("MS:1001251", "Trypsin")
    else:
        name = f"<userParam{attributes(name=settings['enzyme'])}/>\n"
    return f'<Enzymes>\n<Enzyme id="enzyme"{stated}>\n<EnzymeName>\n{name}</EnzymeName>\n</Enzyme>\n</Enzymes>\n'


def _inputs(files: Sequence[SpectraFile], search: Search) -> str:
    databases = search.databases or ["unknown"]
    spectra = "".join(
        f"<SpectraData{attributes(id=f'spectra_{number}', name=each.run, location=each.location)}>\n"
        f"<FileFormat>\n{_cv(*each.format_term)}</FileFormat>\n"
        f"<SpectrumIDFormat>\n{_cv(*each.id_term)}</SpectrumIDFormat>\n</SpectraData>\n"
        for number, each in enumerate(files, 1)
    )
    return f"""<DataCollection>
<Inputs>
<SearchDatabase id="database" location="file:///{quote(databases[0])}">
<FileFormat>
{_cv("MS:1001348", "FASTA format")}</FileFormat>
<DatabaseName><userParam name="{escaped(", ".join(databases))}"/></DatabaseName>
</SearchDatabase>
{spectra}</Inputs>
<AnalysisData>
<SpectrumIdentificationList id="results">
"""
