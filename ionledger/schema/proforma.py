"""How a peptide is written: the part of ProForma 2.0 that holds names, mass shifts, termini and ranges.

`[TMT6plex]-PEM[Oxidation](TID)[+14.0157]EK` has a label at the N-terminus, an oxidised M, and 14.0157 Da somewhere
on TID. A species is such a text, a slash and the charge.
"""

import re
from dataclasses import dataclass
from functools import cache

from ionledger.schema import unimod
from ionledger.schema.errors import suggest
from ionledger.schema.masses import RESIDUE_MASSES, WATER

_MASS = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)")
_TAG = r"\[(?:[^\[\]]|\[[^\[\]]*\])+\]"  # Unimod names such as Cation:Fe[II] hold brackets themselves
_TOKEN = re.compile(rf"{_TAG}|[A-Z()-]")


@dataclass(frozen=True, order=True)
class Modification:
    """A Unimod name or a signed mass, as it stands between the brackets, and what it weighs."""

    label: str
    mass: float

    @staticmethod
    def of_mass(mass: float) -> "Modification":
        """A bare mass shift, to four decimals."""
        label = f"{mass:+.4f}"
        return Modification(label, float(label))

    @staticmethod
    @cache
    def parse(text: str) -> "Modification":
        """From a Unimod name, a Unimod accession or a mass. Raises ValueError for anything else."""
        text = text.strip()
        if _MASS.fullmatch(text):
            return Modification(text if text[0] in "+-" else f"+{text}", float(text))
        if entry := unimod.find(text.removeprefix("U:")):
            return Modification(entry.name, entry.mass)
        advice = suggest(text, (entry.name for entry in unimod.entries()))
        raise ValueError(f"'{text}' is neither a Unimod name nor a mass. {advice}")


@dataclass(frozen=True, order=True)
class Placed:
    """A modification on one of the residues `first` to `last`, counted from 1.

    The N-terminus is position 0, and the C-terminus is the peptide's length plus 1.
    """

    first: int
    last: int
    modification: Modification


@dataclass(frozen=True)
class Peptidoform:
    """A sequence with its modifications. `str()` gives its ProForma, the same text whatever their order."""

    sequence: str
    modifications: tuple[Placed, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "modifications", tuple(sorted(self.modifications)))

    @property
    def mass(self) -> float:
        """The neutral monoisotopic mass. Raises KeyError for B, Z or X."""
        residues = sum(RESIDUE_MASSES[residue] for residue in self.sequence)
        return residues + WATER + sum(placed.modification.mass for placed in self.modifications)

    def __str__(self) -> str:
        at = ["", *self.sequence, ""]
        ranges: dict[tuple[int, int], str] = {}
        for placed in self.modifications:
            tag = f"[{placed.modification.label}]"
            if placed.first == placed.last:
                at[placed.first] += tag
            else:
                ranges[placed.first, placed.last] = ranges.get((placed.first, placed.last), "") + tag
        end_of_previous = 0
        for (first, last), tags in ranges.items():
            if not end_of_previous < first < last <= len(self.sequence):
                raise ValueError(f"The ranges on {self.sequence} overlap or leave the sequence: {list(ranges)}.")
            at[first] = "(" + at[first]
            at[last] += ")" + tags
            end_of_previous = last
        return (at[0] and at[0] + "-") + "".join(at[1:-1]) + (at[-1] and "-" + at[-1])

    @staticmethod
    def parse(text: str) -> "Peptidoform":
        """Reads what `str()` writes. Raises ValueError for anything else."""
        residue = rf"[A-Z](?:{_TAG})*"
        if not re.fullmatch(rf"(?:(?:{_TAG})+-)?(?:{residue}|\((?:{residue})+\)(?:{_TAG})+)+(?:-(?:{_TAG})+)?", text):
            raise ValueError(f"'{text}' is not a peptide in ProForma.")
        sequence, placed = "", []
        first = last = range_start = 0
        for token in _TOKEN.findall(text):
            if token == "(":
                range_start = len(sequence) + 1
            elif token == ")":
                first = range_start
            elif token == "-":
                first = last = len(sequence) + 1
            elif token[0] == "[":
                placed.append(Placed(first, last, Modification.parse(token[1:-1])))
            else:
                sequence += token
                first = last = len(sequence)
        return Peptidoform(sequence, tuple(placed))


def species_name(proforma: str, charge: int | None) -> str:
    """A species as the tables name it, such as `PEPTIDEK/2`."""
    return proforma if charge is None else f"{proforma}/{charge}"
