"""Writes a candidate out: the sample's sequence, its ProForma, and what each shift may be."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ionledger.analysis.identify.chemistry import RESIDUE, terminal_places
from ionledger.analysis.identify.database import encode
from ionledger.analysis.identify.edits import (
    DELETION,
    INSERTION,
    ISOTOPE_ERROR,
    KINDS,
    MODIFICATION,
    NO_EDIT,
    SUBSTITUTION,
    UNKNOWN,
    VARIABLE,
    Edit,
)
from ionledger.analysis.identify.forms import Records
from ionledger.analysis.identify.space import SearchSpace
from ionledger.schema.proforma import Modification, Peptidoform, Placed

SURE = 0.75  # an edit less certain than this is written as a mass on a range of residues
_ALTERNATIVES = 3


class Change(NamedTuple):
    """An edit at its site in one peptide, and the range of sites that it may have."""

    site: int
    first: int
    last: int
    certainty: float
    edit: Edit


@dataclass(frozen=True)
class Proposal:
    peptide: str  # the database's
    termini: tuple[int, int]  # the places that its ends are
    changes: list[Change]
    sequence: str  # the sample's
    form: Peptidoform

    @property
    def shifts(self) -> list[Change]:
        return [change for change in self.changes if change.edit.kind != VARIABLE]


def proposals_of(candidates: Records, space: SearchSpace) -> list[Proposal]:
    database, chemistry = space.database, space.chemistry
    peptides = database.peptides(candidates["start"], candidates["length"])
    termini = terminal_places(database.boundaries, candidates["start"], candidates["length"])
    proposals = []
    for peptide, ends, candidate in zip(peptides, termini, candidates, strict=True):
        if candidate["n_edits"]:
            changes = _changes(candidate, space)
            sequence = "".join(_edited_residues(peptide, changes))
            proposals.append(Proposal(peptide, ends, changes, sequence, _edited_form(peptide, ends, changes, space)))
        else:
            placed = chemistry.placed(peptide, ends, chemistry.variable_by_site(int(candidate["modifications"])))
            proposals.append(Proposal(peptide, ends, [], peptide, Peptidoform(peptide, tuple(placed))))
    return proposals


def shift_rows(proposal: Proposal, reach: float, space: SearchSpace) -> list[dict[str, object]]:
    """The proposal's rows of the table `shifts`. Other edits within `reach` of a shift's mass are its alternatives."""
    return [
        {
            "shift": number,
            "mass_da": change.edit.mass,
            "first_residue": change.first,
            "last_residue": change.last,
            "residues": proposal.peptide[change.first - 1 : change.last],
            "kind": KINDS[change.edit.kind],
            "explanation": change.edit.label or None,
            "position": change.site,
            "probability": change.certainty,
            "alternatives": _alternatives(change, proposal, reach, space),
        }
        for number, change in enumerate(proposal.shifts, 1)
    ]


def _changes(candidate: np.void, space: SearchSpace) -> list[Change]:
    names = ("edit_site", "edit_first", "edit_last", "edit_certainty", "edit", "edit_mass")
    columns = (candidate[name][: candidate["n_edits"]].tolist() for name in names)
    changes = [
        Change(site, first, last, certainty, Edit(UNKNOWN, "", mass, 0) if row == NO_EDIT else space.edits.edits[row])
        for site, first, last, certainty, row, mass in zip(*columns, strict=True)
    ]
    return sorted(changes, key=lambda change: change.site)


def _edited_residues(peptide: str, changes: list[Change]) -> list[str]:
    """What each residue has become: itself, another, none, or two."""
    residues = list(peptide)
    for site, _, _, _, edit in changes:
        if edit.kind in (SUBSTITUTION, DELETION):
            residues[site - 1] = edit.new_residue
        elif edit.kind == INSERTION:
            residues[site - 1] += edit.new_residue
    return residues


def _edited_form(peptide: str, termini: tuple[int, int], changes: list[Change], space: SearchSpace) -> Peptidoform:
    changes = [change for change in changes if change.edit.kind != ISOTOPE_ERROR]
    ranges = _unsure_ranges(changes)
    sure = [change for change in changes if not any(change in held for held in ranges.values())]
    residues = _edited_residues(peptide, sure)
    sequence = "".join(residues)
    before = np.cumsum([0, *map(len, residues)]).tolist()  # the new residues before each old one
    modified: dict[int, Modification | None] = {}
    for site, _, _, _, edit in sure:
        if edit.kind in (MODIFICATION, VARIABLE):
            is_n_term = edit.places >> termini[0] & 1
            number = before[site] if edit.places >> RESIDUE & 1 else 0 if is_n_term else len(sequence) + 1
            modified[number] = edit.modification
    placed = space.chemistry.placed(sequence, termini, modified)
    placed += [Placed(before[first - 1] + 1, before[last], _as_one(held)) for (first, last), held in ranges.items()]
    return Peptidoform(sequence, tuple(placed))


def _unsure_ranges(changes: list[Change]) -> dict[tuple[int, int], list[Change]]:
    """Stretches of residues that do not overlap, each with the changes that are written on it as one mass."""
    unsure = [
        change
        for change in changes
        if change.edit.kind == UNKNOWN
        or (change.edit.kind != VARIABLE and change.certainty < SURE and change.first < change.last)
    ]
    stretches: list[tuple[int, int]] = []
    for first, last in sorted((change.first, change.last) for change in unsure):
        if stretches and first <= stretches[-1][1]:
            first, last = stretches[-1][0], max(last, stretches.pop()[1])
        stretches.append((first, last))
    ranges = {}
    for first, last in stretches:
        inside = [change for change in changes if first <= change.site <= last]
        held = [change for change in inside if change in unsure or change.edit.kind in (INSERTION, DELETION)]
        if abs(sum(change.edit.mass for change in held)) > 1e-4:  # residues that merely swap are spelled out
            ranges[first, last] = held
    return ranges


def _as_one(changes: list[Change]) -> Modification:
    mass = sum(change.edit.mass for change in changes)
    if any(change.edit.kind == UNKNOWN for change in changes):
        # Two decimals are what a measured mass can keep from one spectrum of a species to the next.
        return Modification(f"{mass:+.2f}", round(mass, 2))
    named = changes[0].edit.modification
    return named if named and len(changes) == 1 and named.mass == mass else Modification.of_mass(mass)


def _alternatives(change: Change, proposal: Proposal, reach: float, space: SearchSpace) -> list[str]:
    residues = sum(1 << code for code in set(encode(proposal.peptide[change.first - 1 : change.last]).tolist()))
    places = 1 << RESIDUE | (change.first == 1) << proposal.termini[0]
    places |= (change.last == len(proposal.peptide)) << proposal.termini[1]
    fitting = [
        edit for edit in space.edits.near(change.edit.mass, reach) if edit.residues & residues and edit.places & places
    ]
    labels = dict.fromkeys(edit.label for edit in sorted(fitting, key=lambda edit: edit.cost))
    return [label for label in labels if label != change.edit.label][:_ALTERNATIVES]
