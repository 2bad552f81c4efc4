"""The proteins and their decoys as one array of residues. A peptide is a start and a length in it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ionledger.analysis.kernel import Bytes, Flags, Ints, helper, kernel
from ionledger.schema.settings.search import cleavage_rules

DECOY_PREFIX = "DECOY_"
N_CODES = 32  # a residue's code is its place in the alphabet; 0 separates proteins
ANY_RESIDUE = 2**27 - 1  # as a set of residues, with a bit for each code
PADDING = 128  # separators at either end, so that kernels may look past a protein without checking

# What `Database.boundaries[i]` may say of the boundary before residue i.
CUT, PROTEIN_START, PROTEIN_END = 1, 2, 4
MAY_START, MAY_END = CUT | PROTEIN_START, CUT | PROTEIN_END

_CODES = bytes(byte - 64 if 65 <= byte <= 90 else 0 for byte in range(256))
_LETTERS = bytes((code + 64) % 256 if code else ord("*") for code in range(256))
_PREFIX = 4  # residues by which a peptide is looked up; no peptide is shorter


def encode(sequence: str) -> Bytes:
    """Residue codes. Anything but a capital letter, such as a stop codon, ends a protein."""
    return np.frombuffer(sequence.encode("ascii", "replace").translate(_CODES), np.uint8).copy()


def decode(codes: Bytes) -> str:
    return codes.tobytes().translate(_LETTERS).decode("ascii")


ISOLEUCINE, AMBIGUOUS_LEUCINE, LEUCINE, METHIONINE = (int(code) for code in encode("IJLM"))


@dataclass(frozen=True)
class Database:
    """The targets, then their decoys: the decoy of the peptide at `start` lies at `start + decoy_offset`."""

    names: Sequence[str]
    protein_starts: Ints
    residues: Bytes
    boundaries: Bytes
    cuts: Flags  # [residue before, residue after]

    @staticmethod
    def build(names: Sequence[str], sequences: Sequence[str], enzyme: str) -> "Database":
        targets = encode("*" * PADDING + "*".join(sequences) + "*" * PADDING)
        starts = PADDING + np.cumsum([0, *(len(sequence) + 1 for sequence in sequences)], dtype=np.int64)[:-1]
        cuts, holds_before = _cleavage_tables(enzyme)
        residues = np.concatenate([targets, targets])
        boundaries = np.zeros(len(residues), np.uint8)
        _mark_boundaries_and_make_decoys(residues, boundaries, cuts, holds_before)
        return Database(names, starts, residues, boundaries, cuts)

    @property
    def decoy_offset(self) -> int:
        return len(self.residues) // 2

    def is_decoy(self, starts: Ints) -> Flags:
        return starts >= self.decoy_offset

    def protein_of(self, starts: Ints) -> Ints:
        """The number of the protein at each position, which a decoy shares with its target."""
        return np.searchsorted(self.protein_starts, starts % self.decoy_offset, side="right") - 1

    def peptides(self, starts: Ints, lengths: Ints) -> list[str]:
        text = self.residues.data
        return [
            bytes(text[start : start + length]).translate(_LETTERS).decode("ascii")
            for start, length in zip(starts.tolist(), lengths.tolist(), strict=True)
        ]

    def proteins_holding(self, starts: Ints, lengths: Ints) -> list[str]:
        """For each peptide, the names of all proteins of its own kind, target or decoy, that hold it, with I = L."""
        found = _occurrences(self.residues, starts.astype(np.int64), lengths.astype(np.int64))
        peptides, positions = np.divmod(found, len(self.residues))
        pairs = np.unique(peptides * len(self.names) + self.protein_of(positions))
        holders: list[list[str]] = [[] for _ in starts]
        prefixes = [DECOY_PREFIX if is_decoy else "" for is_decoy in self.is_decoy(starts).tolist()]
        for pair in pairs.tolist():
            peptide, protein = divmod(pair, len(self.names))
            holders[peptide].append(prefixes[peptide] + self.names[protein])
        return [";".join(sorted(names)) for names in holders]


def _cleavage_tables(enzyme: str) -> tuple[Flags, Flags]:
    """Between which residues the enzyme cuts, and where it is the first of the two that it recognises."""
    cuts, holds_before = np.zeros((2, N_CODES, N_CODES), np.bool_)
    for before, after in cleavage_rules(enzyme):
        pairs = np.ix_(encode("".join(before)), encode("".join(after)))
        cuts[pairs] = True
        holds_before[pairs] = len(before) <= len(after)
    return cuts, holds_before


@kernel
def _mark_boundaries_and_make_decoys(residues: Bytes, boundaries: Bytes, cuts: Flags, holds_before: Flags) -> None:
    """A decoy keeps its target's cleavage sites, so the two have the same number of peptides of the same masses.

    The residues between two sites are dealt out from the back, every second one first. Merely reversing them would
    let a decoy align with the mirror image of its target's spectrum.
    """
    half = len(residues) // 2
    first = 1  # of the residues that may move
    for i in range(2, half - 1):
        before, here, after = residues[i - 1], residues[i], residues[i + 1]
        starts = before == 0 or (before == METHIONINE and residues[i - 2] == 0)
        flags = CUT * cuts[before, here] + PROTEIN_START * starts + PROTEIN_END * (here == 0)
        boundaries[i] = boundaries[half + i] = flags
        is_site = holds_before[here, after] or (cuts[before, here] and not holds_before[before, here])
        if is_site or here == 0 or (here == METHIONINE and before == 0):
            count = i - first
            for k in range(count):
                back = 2 * k if 2 * k < count else 2 * (k - (count + 1) // 2) + 1
                residues[half + first + k] = residues[i - 1 - back]
            first = i + 1


@helper
def as_leucine(code: int) -> int:
    return LEUCINE if ISOLEUCINE <= code <= AMBIGUOUS_LEUCINE else code


@kernel
def _occurrences(residues: Bytes, starts: Ints, lengths: Ints) -> Ints:
    """Every place where one of the peptides stands, as its number times the database's size plus the position."""
    size, half = len(residues), len(residues) // 2
    n_prefixes = N_CODES**_PREFIX
    latest = np.zeros(n_prefixes, np.int32)  # by prefix, the head of a chain through `earlier`; 0 ends it
    earlier = np.zeros(len(starts) + 1, np.int32)
    for peptide in range(len(starts)):
        prefix = 0
        for k in range(_PREFIX):
            prefix = prefix * N_CODES + as_leucine(residues[starts[peptide] + k])
        earlier[peptide + 1] = latest[prefix]
        latest[prefix] = peptide + 1
    found = []
    prefix = 0
    for position in range(size - PADDING):
        prefix = (prefix * N_CODES + as_leucine(residues[position + _PREFIX - 1])) & (n_prefixes - 1)
        link = latest[prefix]
        while link:
            start, length = starts[link - 1], lengths[link - 1]
            k = _PREFIX
            while k < length and as_leucine(residues[position + k]) == as_leucine(residues[start + k]):
                k += 1
            if k == length and (position < half) == (start < half):
                found.append((link - 1) * size + position)
            link = earlier[link]
    places = np.zeros(len(found), np.int64)
    for k in range(len(found)):
        places[k] = found[k]
    return places
