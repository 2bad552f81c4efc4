"""Edits: every way in which the sample's peptide may differ from the database's, each with its mass and its cost."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from math import log
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ionledger.analysis.identify.chemistry import RESIDUE, Chemistry, sites_of
from ionledger.analysis.identify.costs import COMMON_COST, INDEL_COST, ISOTOPE_COST, RARE_COST, VARIABLE_COST
from ionledger.analysis.identify.database import ANY_RESIDUE, N_CODES
from ionledger.analysis.identify.forms import Records
from ionledger.analysis.identify.substitutions import FREQUENCIES, ORDER, substitution_probabilities
from ionledger.analysis.kernel import Ints32, helper
from ionledger.schema import unimod
from ionledger.schema.masses import ISOTOPE_SPACING, RESIDUE_MASSES
from ionledger.schema.proforma import Modification
from ionledger.schema.settings.search import ModificationRule, SearchSettings

KINDS = ("unknown", "substitution", "insertion", "deletion", "modification", "isotope_error", "variable")
UNKNOWN, SUBSTITUTION, INSERTION, DELETION, MODIFICATION, ISOTOPE_ERROR, VARIABLE = range(len(KINDS))
NO_EDIT = -1  # the row of an unknown shift

EDIT = np.dtype(
    [("mass", np.float64), ("cost", np.float64)]
    # The residues and places where it applies have a bit each. `row` is its place in the full table.
    + [(name, np.int32) for name in ("residues", "places", "kind", "new_residue", "row")],
    align=True,
)
_BINS_PER_DA, _MAX_DA = 16, 1024


@dataclass(frozen=True)
class Edit:
    kind: int
    label: str
    mass: float
    cost: float
    residues: int = ANY_RESIDUE
    places: int = 1 << RESIDUE
    new_residue: str = ""
    modification: Modification | None = None


class EditsByMass(NamedTuple):
    rows: Records  # by mass; the last, which NO_EDIT finds, is an unknown shift of infinite mass
    first_row: Ints32  # by bin of mass


class EditTable:
    """`all` has every edit. `likely` leaves out the rare modifications, which alignment takes as unknown shifts."""

    def __init__(self, chemistry: Chemistry, settings: SearchSettings) -> None:
        named = [_modified(rule, chemistry, VARIABLE, VARIABLE_COST) for rule in chemistry.variable_rules]
        others = [*_from_unimod(chemistry), *_lacking_fixed(chemistry), *_isotope_errors()]
        self.edits = sorted(
            [
                *_of_residues(chemistry),
                *(edit for edits in named for edit in edits if settings.max_variable_modifications),
                *(edit for edit in others if abs(edit.mass) <= settings.max_shift_da),
            ],
            key=lambda edit: (edit.mass, edit.cost),
        )
        self.edits = [edit for edit in self.edits if 1e-4 < abs(edit.mass) < _MAX_DA]
        rows = [
            (edit.mass, edit.cost, edit.residues, edit.places, edit.kind, _code(edit.new_residue or "@"), row)
            for row, edit in enumerate(self.edits)
        ]
        self.all = _by_mass(rows)
        self.likely = _by_mass([row for row in rows if row[1] < RARE_COST])
        self.widest_da = max(settings.max_shift_da, *(abs(edit.mass) for edit in self.edits))

    def near(self, mass: float, reach: float) -> list[Edit]:
        first = bisect_left(self.edits, mass - reach, key=attrgetter("mass"))
        return self.edits[first : bisect_right(self.edits, mass + reach, key=attrgetter("mass"))]

    def twins_of(self, modification: str) -> dict[int, int]:
        """From the row of each substitution that has the same mass on the same residue, to the modification's row."""
        rows = self.all.rows
        named = [row for row, edit in enumerate(self.edits) if (edit.kind, edit.label) == (MODIFICATION, modification)]
        return {
            int(twin["row"]): row
            for row in named
            for twin in rows[(rows["kind"] == SUBSTITUTION) & (np.abs(rows["mass"] - rows["mass"][row]) < 1e-4)]
            if twin["residues"] & rows["residues"][row] and twin["places"] & rows["places"][row]
        }


@helper
def first_edit_from(first_row: Ints32, mass: float) -> int:
    """A row at or a little before the first edit of at least this mass."""
    row: int = first_row[min(max(int((mass + _MAX_DA) * _BINS_PER_DA), 0), len(first_row) - 1)] + 0
    return row


def _by_mass(rows: list[tuple[float, float, int, int, int, int, int]]) -> EditsByMass:
    table = np.array([*rows, (np.inf, np.inf, 0, 0, UNKNOWN, 0, NO_EDIT)], EDIT)
    edges = np.arange(2 * _MAX_DA * _BINS_PER_DA) / _BINS_PER_DA - _MAX_DA
    return EditsByMass(table, np.searchsorted(table["mass"], edges).astype(np.int32))


def _code(residue: str) -> int:
    return ord(residue) % N_CODES


def _of_residues(chemistry: Chemistry) -> Iterator[Edit]:
    """Substitutions, insertions and deletions. A residue comes and goes with its fixed modification."""
    mass = {residue: float(chemistry.masses.fixed[RESIDUE, _code(residue)]) for residue in ORDER}
    for old, probabilities in zip(ORDER, substitution_probabilities().tolist(), strict=True):
        for new, probability in _with_one_leucine(probabilities):
            yield Edit(SUBSTITUTION, f"{old}>{new}", mass[new] - mass[old], -log(probability), 1 << _code(old), 1, new)
        yield Edit(DELETION, f"-{old}", -mass[old], INDEL_COST, 1 << _code(old))
    for new, frequency in _with_one_leucine(FREQUENCIES.tolist()):
        yield Edit(INSERTION, f"+{new}", mass[new], INDEL_COST - log(frequency), new_residue=new)


def _with_one_leucine(probabilities: list[float]) -> list[tuple[str, float]]:
    """No spectrum tells I from L, so the likelier stands for both."""
    chances = dict(zip(ORDER, probabilities, strict=True))
    rarer, likelier = sorted("IL", key=chances.__getitem__)
    chances[likelier] += chances.pop(rarer)
    return [(residue, chance) for residue, chance in chances.items() if chance > 0]


def _grouped(sites: Iterable[tuple[int, int]], chemistry: Chemistry) -> Iterator[tuple[Modification | None, int, int]]:
    """Sites, as the fixed modification that they have, their residues and their place."""
    residues: defaultdict[tuple[Modification | None, int], int] = defaultdict(int)
    for place, code in sites:
        residues[chemistry.fixed.get((place, code)), place] |= 1 << code
    for (fixed, place), bits in residues.items():
        yield fixed, bits, 1 << place


def _modified(rule: ModificationRule, chemistry: Chemistry, kind: int, cost: float) -> Iterator[Edit]:
    new = rule.modification
    for fixed, residues, places in _grouped(sites_of(rule), chemistry):
        yield Edit(kind, new.label, new.mass - (fixed.mass if fixed else 0), cost, residues, places, modification=new)


def _lacking_fixed(chemistry: Chemistry) -> Iterator[Edit]:
    for fixed, residues, places in _grouped(chemistry.fixed, chemistry):
        if fixed:
            yield Edit(MODIFICATION, f"no {fixed.label}", -fixed.mass, COMMON_COST, residues, places)


def _isotope_errors() -> Iterator[Edit]:
    for isotope in (-1, 1, 2, 3):
        yield Edit(ISOTOPE_ERROR, f"isotope {isotope:+}", isotope * ISOTOPE_SPACING, ISOTOPE_COST + abs(isotope - 1))


def _from_unimod(chemistry: Chemistry) -> Iterator[Edit]:
    """Unimod's modifications. An isotopic label counts only if the settings name it, but then on any of its sites."""
    named = {each.label for each in (*chemistry.fixed.values(), *chemistry.variable)}
    for entry in unimod.entries():
        modification, rules = Modification(entry.name, entry.mass), {}
        for site in entry.specificities:
            is_label = site.classification == "Isotopic label"
            if site.classification == "AA substitution" or (is_label and entry.name not in named):
                continue
            if site.site in RESIDUE_MASSES or site.position != "Anywhere":
                terminus = "" if site.position == "Anywhere" else site.position.removeprefix("Any ")
                cost = COMMON_COST if site.is_common or entry.name in named else RARE_COST
                rules[ModificationRule(modification, site.site * (site.site in RESIDUE_MASSES), terminus)] = cost
        for rule, cost in rules.items():
            yield from _modified(rule, chemistry, MODIFICATION, cost)
