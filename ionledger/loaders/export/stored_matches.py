"""Reads the matches out of the store for the writers of search results, with what the search was told."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any
from urllib.parse import quote

from ionledger.schema import unimod
from ionledger.schema.errors import UserError
from ionledger.schema.ids import acquired_ids
from ionledger.schema.masses import RESIDUE_MASSES, mz_of
from ionledger.schema.proforma import Modification, Peptidoform
from ionledger.schema.settings.search import ModificationRule, SearchSettings
from ionledger.schema.store import Store

# What a species' name has beyond its ProForma and charge, such as a transition, or a modification with no site.
SPECIES_DETAIL = """if(
    starts_with(species, concat_ws('/', proforma, charge) || ' ') AND proforma IS NOT NULL,
    substr(species, length(concat_ws('/', proforma, charge)) + 2), NULL
)"""

Record = dict[str, Any]

# `psms` does not carry the id that an imported match gave its spectrum, hence the second join.
_MATCHES = """
    SELECT psms.*, coalesce(spectra.native_id, imported.native_id) AS native_id,
        if(NOT is_reconstructed, psms.spectrum_id - $first_id, NULL) AS place
    FROM psms LEFT JOIN spectra USING (spectrum_id)
    LEFT JOIN (
        SELECT (scan, proforma, precursor_mz, score) AS key, min(native_id) AS native_id
        FROM imported_matches WHERE run = $run GROUP BY ALL
    ) AS imported ON is_imported AND key IS NOT DISTINCT FROM (psms.scan, proforma, psms.precursor_mz, psms.score)
    WHERE psms.run = $run
    ORDER BY psms.spectrum_id, psms.scan, native_id, proforma, charge, score
"""

# The extension of a format of spectra, and the vocabulary's terms for it and for its way to name a spectrum.
_FILE_TERMS = {
    "mzML": (".mzML", ("MS:1000584", "mzML format"), ("MS:1001530", "mzML unique identifier")),
    "mzXML": (".mzXML", ("MS:1000566", "ISB mzXML format"), ("MS:1000776", "scan number only nativeID format")),
    "MS2": (".ms2", ("MS:1001466", "MS2 format"), ("MS:1000776", "scan number only nativeID format")),
    "MGF": (".mgf", ("MS:1001062", "Mascot MGF format"), ("MS:1000774", "multiple peak list nativeID format")),
}


@dataclass(frozen=True)
class SpectraFile:
    """A run, as a file of results refers to it."""

    run: str
    format: str

    @property
    def location(self) -> str:
        """Named after the run: a store does not keep the folders that its files came from."""
        return f"file:///{quote(self.run, safe='')}{_FILE_TERMS[self.format][0]}"

    @property
    def format_term(self) -> tuple[str, str]:
        return _FILE_TERMS[self.format][1]

    @property
    def id_term(self) -> tuple[str, str]:
        return _FILE_TERMS[self.format][2]

    def spectrum_id(self, match: Record, row: int) -> str:
        """In a peak list a spectrum is named by its place, counted from 0."""
        if self.format == "MGF" and match["place"] is not None:
            return f"index={match['place']}"
        if "=" in (match["native_id"] or "") and not match["native_id"].partition("=")[0].count(" "):
            return str(match["native_id"])
        return f"index={row}" if match["scan"] is None else f"scan={match['scan']}"


def spectra_files(store: Store, runs: Sequence[str]) -> list[SpectraFile]:
    formats = dict(
        store.rows("SELECT run, format FROM run_sources JOIN sources USING (source_id) WHERE content = 'spectra'")
    )
    known = {run: each if each in _FILE_TERMS else "MGF" for run, each in formats.items()}
    return [SpectraFile(run, known.get(run, "mzML")) for run in runs]


def runs_with_matches(store: Store, runs: Sequence[str]) -> list[str]:
    """Those of `runs` that have any. Raises UserError if none has."""
    matched = set(store.column("SELECT DISTINCT run FROM psms"))
    if found := [run for run in runs if run in matched]:
        return found
    where = f"The run '{runs[0]}'" if len(runs) == 1 else "The store"
    raise UserError(f"{where} has no matches to write.", "Ingest spectra and a FASTA file, then run analyze.")


def matches_of(store: Store, run: str) -> list[Record]:
    """The run's rows of `psms`, each with its `form`, its `accessions` as a list and the spectrum's `native_id`."""
    matches = store.records(_MATCHES, {"run": run, "first_id": acquired_ids(store.run_id(run)).start})
    for match in matches:
        form = match["form"] = parsed(match["proforma"])
        match["accessions"] = match["proteins"].split(";") if match["proteins"] else []
        match["calculated_mz"] = match["calculated_mz"] or calculated_mz(form, match["charge"])
    return matches


@lru_cache(maxsize=1 << 16)
def parsed(proforma: str) -> Peptidoform:
    return Peptidoform.parse(proforma)


def calculated_mz(form: Peptidoform, charge: int | None) -> float | None:
    return mz_of(form.mass, charge) if charge and RESIDUE_MASSES.keys() >= set(form.sequence) else None


def unimod_accession(modification: Modification) -> str | None:
    entry = None if modification.label[0] in "+-" else unimod.find(modification.label)
    return f"UNIMOD:{entry.accession}" if entry else None


@dataclass(frozen=True)
class Place:
    """Where a peptide lies in a protein, counted from 1, and the residues on either side (`-` at the ends)."""

    start: int | None = None
    end: int | None = None
    before: str | None = None
    after: str | None = None


class Proteins:
    """The sequences in the store, in which peptides are found with I equal to L."""

    def __init__(self, store: Store) -> None:
        rows = store.rows("SELECT protein, sequence, description FROM proteins")
        self.sequences: dict[str, str] = {protein: sequence for protein, sequence, _ in rows}
        self.descriptions: dict[str, str | None] = {protein: description for protein, _, description in rows}

    def places(self, peptide: str, protein: str) -> Iterator[Place]:
        sequence = self.sequences.get(protein, "")
        text, wanted, padded = sequence.replace("I", "L"), peptide.replace("I", "L"), f"-{sequence}-".replace("*", "-")
        start = text.find(wanted)
        while start >= 0:
            yield Place(start + 1, start + len(peptide), padded[start], padded[start + len(peptide) + 1])
            start = text.find(wanted, start + 1)

    def place(self, peptide: str, protein: str) -> Place:
        """The first; all unknown for a decoy that the search made, or without the FASTA."""
        return next(self.places(peptide, protein), Place())


@dataclass(frozen=True)
class Search:
    """What the pass identify last ran with. If the matches were imported, only `fdr` is known."""

    fdr: float
    settings: Record
    databases: list[str]

    @staticmethod
    def of(store: Store) -> "Search":
        used = store.value("SELECT settings FROM passes WHERE pass = 'identify' ORDER BY run LIMIT 1")
        settings = json.loads(used or "{}").get("search", {})
        given = store.value("SELECT value::DOUBLE FROM settings WHERE key = 'search.fdr'")
        databases = store.column("SELECT file FROM sources WHERE kind = 'fasta' ORDER BY file")
        return Search(settings.get("fdr") or given or SearchSettings().fdr, settings, databases)

    def modifications(self, kind: str) -> list[ModificationRule]:
        """`kind` is fixed or variable."""
        return [ModificationRule.parse(text) for text in self.settings.get(f"{kind}_modifications", ())]
