"""FASTA files of proteins."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import compress
from typing import NamedTuple

from ionledger.loaders.limits import MAX_RESIDUES
from ionledger.loaders.source import Rows, Source
from ionledger.loaders.text import head_text, lines
from ionledger.schema import accessions
from ionledger.schema.errors import listed

_COMMENT = (";", "#")
_LAYOUT = re.compile(r"[\s\d.-]+")  # GenBank numbers its lines, and alignments have gaps
_FOREIGN = re.compile(r"[^A-Za-z*]")
_GENE = re.compile(r"(?:\bGN=|\bgene_symbol:|\[gene=)([^\s\]]+)")
_UNIPROT_FIELDS = re.compile(r"(?:^|\s)(?:OS|OX|GN|PE|SV)=.*")


class Entry(NamedTuple):
    header: str
    sequence: str


def recognise(source: Source) -> bool:
    content = (line for line in map(str.strip, head_text(source).split("\n")) if line and not line.startswith(_COMMENT))
    return next(content, "").startswith(">")


def read(source: Source) -> Iterator[Rows]:
    import pyarrow as pa

    named = _named(source, _with_residues(source, list(_entries(source))))
    _refuse_nucleotides(source, [entry.sequence for entry in named.values()])
    is_decoy = [accessions.is_decoy(_accession(entry.header)) for entry in named.values()]
    if all(is_decoy):
        raise source.error("every entry is marked as a decoy", "Give the target proteins: ionledger makes its decoys.")
    if any(is_decoy):
        marked = listed(compress(named, is_decoy), 3)  # named, since HIV's Rev looks like one
        source.note(f"Entries marked as decoys, which are never searched as targets: {sum(is_decoy):,} ({marked}).")
    headers = [entry.header for entry in named.values()]
    columns = {
        "protein": list(named),
        "header": headers,
        "gene": pa.array([found[1] if (found := _GENE.search(header)) else None for header in headers], pa.string()),
        "description": pa.array(map(_description, headers), pa.string()),
        "sequence": [entry.sequence for entry in named.values()],
        "is_decoy": is_decoy,
        "is_contaminant": [accessions.is_contaminant(name) for name in named],
    }
    yield Rows("proteins", pa.table(columns))


def _entries(source: Source) -> Iterator[Entry]:
    """Each header with its residues in capitals. A `*` within a sequence stays, so that no peptide spans it."""
    header, length = None, 0
    parts: list[str] = []
    for number, line in enumerate(map(str.strip, lines(source)), 1):
        if line.startswith(">"):
            if header is not None:
                yield Entry(header, "".join(parts).upper().strip("*"))
            header, parts, length = line[1:].strip(), [], 0
        elif line and not line.startswith(_COMMENT):
            parts.append(line if line.isascii() and line.isalpha() else _residues(source, line, number))
            if (length := length + len(line)) > MAX_RESIDUES:
                cause = f"the sequence is longer than the limit of {MAX_RESIDUES:,} residues"
                raise source.error(cause, "Give proteins, not a genome.", f"line {number}")
    if header is not None:
        yield Entry(header, "".join(parts).upper().strip("*"))


def _residues(source: Source, line: str, number: int) -> str:
    residues = _LAYOUT.sub("", line)
    if foreign := _FOREIGN.search(residues):
        advice = "Correct the sequence. A header must start a line of its own with '>'."
        raise source.error(f"{foreign[0]!r} is not an amino acid", advice, f"line {number}")
    if residues != "".join(line.split()):
        source.note("Digits, dots and dashes within sequences were left out.")
    return residues


def _with_residues(source: Source, entries: list[Entry]) -> list[Entry]:
    empty = [_accession(entry.header) for entry in entries if not entry.sequence]
    if len(empty) == len(entries):
        raise source.error("it has no sequences", "Each '>' header must be followed by lines of residues.")
    if empty:
        source.note(f"Entries left out because they have no sequence: {len(empty):,} ({listed(empty, 5)}).")
    return [entry for entry in entries if entry.sequence]


def _named(source: Source, entries: list[Entry]) -> dict[str, Entry]:
    """Merges repeats, and numbers the further sequences of an accession: `name`, `name_2`, `name_3`."""
    variants: defaultdict[str, dict[str, Entry]] = defaultdict(dict)
    for entry in entries:
        variants[_accession(entry.header)].setdefault(entry.sequence, entry)
    named: dict[str, Entry] = {}
    for accession, by_sequence in variants.items():
        named[accession], *others = by_sequence.values()
        number = 2
        for entry in others:
            while (name := f"{accession}_{number}") in variants or name in named:
                number += 1
            named[name] = entry
    if repeats := len(entries) - len(named):
        source.note(f"Repeated entries, merged with the first of that accession and sequence: {repeats:,}.")
    if clashes := [accession for accession, by_sequence in variants.items() if len(by_sequence) > 1]:
        source.note(
            f"Accessions with several sequences: {len(clashes):,} ({listed(clashes, 5)}). "
            "All were loaded, the later ones with _2, _3 and so on after the name."
        )
    return named


def _accession(header: str) -> str:
    """The first word, as search engines take it. A semicolon would split it in two within a protein group."""
    return (header.split(maxsplit=1) or [""])[0].strip(";").replace(";", ",") or "unnamed"


def _description(header: str) -> str | None:
    return _UNIPROT_FIELDS.sub("", "".join(header.split(maxsplit=1)[1:])).strip() or None


def _refuse_nucleotides(source: Source, sequences: list[str]) -> None:
    letters = Counter("".join(sequence[:1000] for sequence in sequences[:: len(sequences) // 500 + 1]))
    if letters.total() >= 20 and sum(letters[base] for base in "ACGTUN") > 0.95 * letters.total():
        raise source.error(
            "its sequences are nucleotides, not amino acids", "Translate them, or download the protein FASTA."
        )
