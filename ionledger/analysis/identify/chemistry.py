"""The modifications of a search as tables of masses, and how a peptide's variable ones pack into one number."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ionledger.analysis.identify.database import N_CODES, PROTEIN_END, PROTEIN_START, encode
from ionledger.analysis.kernel import Bytes, Floats, Ints, helper
from ionledger.schema.masses import RESIDUE_MASSES
from ionledger.schema.proforma import Modification, Placed
from ionledger.schema.settings.search import ModificationRule, SearchSettings

# Where a modification may sit. A protein's terminus is also its peptide's.
RESIDUE, N_TERM, C_TERM, PROTEIN_N_TERM, PROTEIN_C_TERM = range(5)
_PLACES = {
    "": (RESIDUE,),
    "N-term": (N_TERM, PROTEIN_N_TERM),
    "C-term": (C_TERM, PROTEIN_C_TERM),
    "Protein N-term": (PROTEIN_N_TERM,),
    "Protein C-term": (PROTEIN_C_TERM,),
}

# A variable modification packs as its site (0 is the N-terminus) and, in the low bits, its rule's number plus 1.
RULE_BITS, PACKED_BITS = 5, 11
RULE_MASK, PACKED_MASK = 2**RULE_BITS - 1, 2**PACKED_BITS - 1


class Masses(NamedTuple):
    """Tables by place and residue code."""

    fixed: Floats  # fixed modifications, and at RESIDUE the residue too; 0 there if it has no single mass
    rules: Ints  # a bit for each variable rule that applies
    added: Floats  # [place, residue, rule]: what the rule adds, less the fixed modification that it displaces


class Chemistry:
    """The fixed and variable modifications, as `masses` for kernels and by name for people."""

    def __init__(self, settings: SearchSettings) -> None:
        variable = [ModificationRule.parse(text) for text in sorted(set(settings.variable_modifications))]
        fixed = [ModificationRule.parse(text) for text in settings.fixed_modifications]
        self.variable_rules = variable
        self.variable = [rule.modification for rule in variable]
        self.fixed: dict[tuple[int, int], Modification] = {
            site: rule.modification
            for rule in sorted(fixed, key=lambda rule: rule.terminus.startswith("Protein"))  # the narrower rule wins
            for site in sites_of(rule)
        }
        self.masses = self._tables(variable)

    def _tables(self, variable: list[ModificationRule]) -> Masses:
        fixed, rules = np.zeros((5, N_CODES)), np.zeros((5, N_CODES), np.int64)
        added = np.zeros((5, N_CODES, RULE_MASK))
        for site, modification in self.fixed.items():
            fixed[site] = modification.mass
        for number, rule in enumerate(variable):
            for place, code in sites_of(rule):
                added[place, code, number] = rule.modification.mass - fixed[place, code]
                rules[place, code] |= int(added[place, code, number] != 0) << number
        fixed[RESIDUE, encode("".join(RESIDUE_MASSES))] += list(RESIDUE_MASSES.values())
        return Masses(fixed, rules, added)

    def variable_by_site(self, packed: int) -> dict[int, Modification]:
        found = {}
        while packed:
            found[(packed & PACKED_MASK) >> RULE_BITS] = self.variable[(packed & RULE_MASK) - 1]
            packed >>= PACKED_BITS
        return found

    def placed(
        self, sequence: str, termini: tuple[int, int], variable: Mapping[int, Modification | None]
    ) -> list[Placed]:
        """All modifications of a peptide, given the places that its two termini are and its variable ones by site."""
        codes = [ord(letter) % N_CODES for letter in sequence]
        sites = [(termini[0], codes[0]), *((RESIDUE, code) for code in codes), (termini[1], codes[-1])]
        chosen = {number: self.fixed[site] for number, site in enumerate(sites) if site in self.fixed}
        return [Placed(number, number, each) for number, each in {**chosen, **variable}.items() if each]


def sites_of(rule: ModificationRule) -> Iterator[tuple[int, int]]:
    residues = rule.residues + "J" * ("I" in rule.residues and "L" in rule.residues)
    for place in _PLACES[rule.terminus]:
        for code in encode(residues or "".join(RESIDUE_MASSES)).tolist():
            yield place, code


def terminal_places(boundaries: Bytes, starts: Ints, lengths: Ints) -> list[tuple[int, int]]:
    n_terms = np.where(boundaries[starts] & PROTEIN_START, PROTEIN_N_TERM, N_TERM)
    c_terms = np.where(boundaries[starts + lengths] & PROTEIN_END, PROTEIN_C_TERM, C_TERM)
    return list(zip(n_terms.tolist(), c_terms.tolist(), strict=True))


@helper
def n_terminus(boundary: int) -> int:
    """The place that a peptide's N-terminus is at this boundary."""
    return PROTEIN_N_TERM if boundary & PROTEIN_START else N_TERM


@helper
def c_terminus(boundary: int) -> int:
    return PROTEIN_C_TERM if boundary & PROTEIN_END else C_TERM


@helper
def place_of(site: int, length: int, before: int, after: int) -> int:
    """The place that a site is, in a peptide between the boundaries `before` and `after`."""
    return n_terminus(before) if site == 0 else c_terminus(after) if site > length else RESIDUE
