"""What a table's rows say about their peptides and proteins, worked out once for each different text.

The roles: `peptide` in any notation; `modifications`, a list beside a plain sequence; `mass`, the engine's neutral
mass for it; `database_peptide`, its sequence in the FASTA; `before`, `after` and `start`, its place in the protein;
`proteins`, `other_proteins`, and `fallback_proteins` for where those are empty; and the flags `decoy`, `contaminant`
and `semi_tryptic`.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ionledger.loaders import notation
from ionledger.loaders.tables.cells import Cells, Indices, Mask
from ionledger.loaders.tables.numbers import MISSING, Floats
from ionledger.schema import accessions
from ionledger.schema.masses import PROTON
from ionledger.schema.proforma import Peptidoform

_TERMINI = ("-", "_", "*", "[", "]")
_DECORATION = re.compile(r"\[[^\[\]]*\]|\((?:[^()]|\([^()]*\))*\)|[*#@^~_.-]|p(?=[STY])|ox(?=M)")
_COUNTED_GROUP = re.compile(r"\d+/(?=\D)")  # a spectral library's `2/P1/P2`


@dataclass(frozen=True)
class Peptide:
    written: str
    sequence: str | None = None
    proforma: str | None = None  # None also if its modifications cannot be read
    problem: str = ""
    protons: float = float("nan")  # 0 or 1 in the masses that the file states, where that could be told


@dataclass(frozen=True)
class Proteins:
    """Each row's place among the different lists of proteins, and its flags."""

    lists: list[str | None]
    codes: Indices
    is_decoy: Mask
    is_contaminant: Mask


def combinations(*codes: Indices) -> tuple[Indices, Indices]:
    """The first row of each different combination of codes, and for each row which combination it has."""
    combined = np.zeros(len(codes[0]), np.int64)
    for each in codes:
        if each.any():
            combined = codes_of(combined * (each.max() + 1) + each)
    first = np.empty(combined.max() + 1, np.int64)
    first[combined[::-1]] = np.arange(len(combined))[::-1]
    return first, combined


def codes_of(values: Indices | Floats | pa.Array) -> Indices:
    """Numbers the different values from 0. Missing ones share a number."""
    array = values if isinstance(values, pa.Array) else pa.array(values, from_pandas=True)
    return np.asarray(pc.dictionary_encode(array, null_encoding="encode").indices.to_numpy(), dtype=np.int64)


def read_peptides(cells: Cells, masses: Floats | None = None) -> tuple[list[Peptide], Indices]:
    """The different peptides, and each row's place among them."""
    texts, text_codes = cells.distinct("peptide")
    lists, list_codes = cells.distinct("modifications")
    masses = cells.numbers("mass") if masses is None else masses
    first, codes = combinations(
        text_codes, list_codes, codes_of(masses.round(2)), cells.distinct("database_peptide")[1]
    )
    reader = _PeptideReader()
    rows = zip(text_codes[first].tolist(), list_codes[first].tolist(), masses[first].tolist(), strict=True)
    peptides = [reader.read(texts[text], lists[listed], mass) for text, listed, mass in rows]
    if "database_peptide" in cells:
        given = cells.text("database_peptide").take(first).to_pylist()
        peptides = [
            replace(each, sequence=text) if text.isalpha() and text.isupper() else each
            for each, text in zip(peptides, given, strict=True)
        ]
    if reader.completed:
        cells.source.note(f"Peptides given the fixed modifications that their masses show: {reader.completed:,}.")
    if reader.unexplained:
        cells.source.note(
            f"Peptides without the mass that the file states: {len(reader.unexplained):,}, "
            f"such as {min(reader.unexplained)}. A modification may be missing from them."
        )
    return peptides, codes


class _PeptideReader:
    def __init__(self) -> None:
        self.completed = 0
        self.unexplained: set[str] = set()

    def read(self, text: str, modifications: str, mass: float) -> Peptide:
        if not text or text in ("NA", "NaN", "null", "-"):
            return Peptide("")
        is_listed = modifications.lower() not in (*MISSING, "unmodified")
        try:
            form = notation.with_listed(text, modifications) if is_listed else notation.peptidoform(text)
        except ValueError as error:
            bare = _DECORATION.sub("", notation.split_flanks(text)[1][:5000])
            sequence = bare.upper() if bare.isascii() and bare.isalpha() else text  # it may be a mere name: pep_12
            return Peptide(f"{text} {modifications}" if is_listed else text, sequence, None, str(error))
        form, protons = self._completed(form, mass) if mass > 0 else (form, float("nan"))
        return Peptide(text, form.sequence, str(form) if form.modifications else form.sequence, protons=protons)

    def _completed(self, form: Peptidoform, mass: float) -> tuple[Peptidoform, float]:
        for protons in (0, 1):  # Comet states the mass with one proton
            if whole := notation.with_fixed(form, mass - protons * PROTON):
                self.completed += whole is not form
                return whole, protons
        self.unexplained.add(str(form))
        return form, float("nan")


def read_proteins(cells: Cells) -> Proteins:
    """A row is a decoy if it is flagged or all its proteins are decoys. A target's decoy proteins are dropped."""
    text = cells.text("proteins")
    if "other_proteins" in cells:
        text = pc.binary_join_element_wise(text, pc.replace_substring(cells.text("other_proteins"), ", ", ";"), ";")
    if "fallback_proteins" in cells:
        text = pc.if_else(pc.equal(text, ""), cells.text("fallback_proteins"), text)
    texts = pc.unique(text)
    codes = pc.index_in(text, texts).to_numpy().astype(np.int64)
    groups = [_split_proteins(each) for each in texts.to_pylist()]
    targets = [[name for name in group if not accessions.is_decoy(name)] for group in groups]
    is_decoy = np.array([bool(group) and not kept for group, kept in zip(groups, targets, strict=True)])
    # A file that flags contaminants itself has already judged the peptides that they share with other proteins.
    rule = all if "contaminant" in cells else any
    is_contaminant = np.array([bool(kept) and rule(map(accessions.is_contaminant, kept)) for kept in targets])
    return Proteins(
        [accessions.joined(kept or group) for group, kept in zip(groups, targets, strict=True)],
        codes,
        is_decoy[codes] | cells.flags("decoy"),
        is_contaminant[codes] | cells.flags("contaminant"),
    )


def merged_proteins(lists: Sequence[str | None]) -> str | None:
    """One list as it was written, or the sorted union of several, so that the order of rows does not matter."""
    different = set(filter(None, lists))
    if len(different) == 1:
        return different.pop()
    return accessions.joined(sorted(name for each in different for name in each.split(";")))


def _split_proteins(text: str) -> list[str]:
    if text in ("NA", "NaN", "null"):
        return []
    if (counted := _COUNTED_GROUP.match(text)) and counted[0] == f"{text.count('/')}/":
        return text.split("/")[1:]
    return [name for name in map(str.strip, text.replace("\t", ";").split(";")) if name]


def semi_tryptic(cells: Cells, peptides: list[Peptide], codes: Indices) -> Floats:
    """1 where exactly one end is a tryptic site or a protein's terminus, 0 elsewhere, NaN if the file does not say."""
    if "semi_tryptic" in cells:
        return cells.flags("semi_tryptic").astype(np.float64)
    befores, before_codes = cells.distinct("before")
    afters, after_codes = cells.distinct("after")
    is_second = cells.like("start", r"^2([.,]0+)?(e\+?0+)?$") | ("start" not in cells)
    first, combination = combinations(codes, before_codes, after_codes, is_second.astype(np.int64))
    rows = zip(*(each[first].tolist() for each in (codes, before_codes, after_codes, is_second)), strict=True)
    verdicts = [
        _is_semi(peptides[code], befores[before], afters[after], second) for code, before, after, second in rows
    ]
    return np.array(verdicts, dtype=np.float64)[combination]


def _is_semi(peptide: Peptide, before: str | None, after: str | None, may_be_second: bool) -> bool | None:
    if not before and "." in peptide.written:
        before, _, after = notation.split_flanks(peptide.written)
        if before == after == "-":  # what writers put when they do not know
            return None
    if not (peptide.sequence and before and after) or len(before) > 1 or before == "X":
        return None
    starts_well = before in ("K", "R", *_TERMINI) or (before == "M" and may_be_second)
    return starts_well != (peptide.sequence[-1] in "KR" or after in _TERMINI)
