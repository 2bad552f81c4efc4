"""Packet alignment: lays the residues near a start in the database on a spectrum's possible positions.

A cell puts one boundary between residues on one position. From a cell, the next residues either lead to a position
as they are, or do so with a shift, at the cost of the likeliest edit of that mass. Both ends are free, since a
substitution may add or remove a cleavage site. Only the best few cells of each boundary are followed.
"""

from typing import NamedTuple

import numpy as np

from ionledger.analysis.identify.candidates import CANDIDATE, KEPT_PER_SPECTRUM, MAX_EDITS
from ionledger.analysis.identify.chemistry import RESIDUE, place_of
from ionledger.analysis.identify.closed import MISSED_CLEAVAGE_COST, UNSPECIFIC_END_COST
from ionledger.analysis.identify.database import CUT, MAY_END, MAY_START
from ionledger.analysis.identify.edits import (
    NO_EDIT,
    UNKNOWN,
    UNKNOWN_COST,
    UNKNOWN_COST_PER_DA,
    VARIABLE,
    VARIABLE_COST,
    EditsByMass,
    first_edit_from,
)
from ionledger.analysis.identify.forms import MAX_MASS, Records
from ionledger.analysis.identify.helper import helper
from ionledger.analysis.identify.positions import MISS_COST, Positions, index_by_mass, position_at, terminal_masses
from ionledger.analysis.identify.shortlist import SAME_PLACE
from ionledger.analysis.identify.space import SearchSpace
from ionledger.analysis.kernel import Bytes, Flags, Floats, Ints, in_chunks, kernel
from ionledger.schema.settings.search import SearchSettings

_CELL = np.dtype(
    [(name, np.float64) for name in ("score", "mass", "slack", "shift")]  # slack: how far off an unknown shift may be
    + [("used", np.int64)]  # the peaks of the positions on the path
    + [(name, np.int32) for name in ("position", "column", "first_column", "from_column", "from_slot")]
    + [(name, np.int32) for name in ("edit", "n_edits", "n_shifts")]
)
_N_COLUMNS, _CELLS_PER_COLUMN = 68, 4
_FIRST = _CELLS_PER_COLUMN  # one more slot holds the path that starts there
_END = _N_COLUMNS  # one more column holds the paths that have reached the C-terminus
_DROP = 16.0  # a cell this far below the best so far is given up
_MAX_SPAN, _MAX_LAST_SPAN = 5, 12  # residues around a shift that show no cleavage
_LIGHTEST_RESIDUE = 56.0


class Rules(NamedTuple):
    """The database, and what an alignment may do to it."""

    residues: Bytes
    boundaries: Bytes
    cuts: Flags
    fixed: Floats  # as in Masses, but less the usual modification of each terminus
    edits: EditsByMass
    enzyme_weight: float  # 0 for a non-specific digestion
    min_length: int
    max_length: int
    max_shifts: int
    max_shift_da: float
    widest_da: float

    @staticmethod
    def of(space: SearchSpace, settings: SearchSettings, edits: EditsByMass) -> "Rules":
        database, (n_term, c_term) = space.database, terminal_masses(space.chemistry.masses)
        fixed = space.chemistry.masses.fixed - np.array([0, n_term, c_term, n_term, c_term])[:, None]
        return Rules(
            *(database.residues, database.boundaries, database.cuts, fixed, edits),
            *(float(space.digestion.specific_ends > 0), settings.min_length, settings.max_length),
            *(settings.max_shifts, float(settings.max_shift_da), float(space.edits.widest_da)),
        )


def align(positions: Positions, starts: Ints, start_priors: Floats, rules: Rules) -> Records:
    """For each precursor, its best few alignments near these starts. An unused slot has length 0."""
    kept = np.zeros((len(starts), KEPT_PER_SPECTRUM), CANDIDATE)
    in_chunks(lambda a, b: _align_all(positions, starts, start_priors, rules, kept, a, b), len(kept), 100)
    return kept


@kernel
def _align_all(
    positions: Positions, starts: Ints, start_priors: Floats, rules: Rules, kept: Records, first: int, stop: int
) -> None:
    first_position = np.zeros(MAX_MASS, np.uint8)
    cells, floors = np.zeros((_N_COLUMNS + 1, _CELLS_PER_COLUMN + 1), _CELL), np.zeros(_N_COLUMNS + 1)
    for row in range(first, stop):
        here, best = positions.rows[row, : positions.count[row] + 1], kept[row]
        index_by_mass(here, positions.count[row], first_position)
        for each in best:
            each["score"] = -np.inf
        for seed in range(starts.shape[1]):
            if not starts[row, seed]:
                continue
            origin = starts[row, seed] - SAME_PLACE
            last = _align(here, first_position, rules, origin, cells, floors)
            slot, start = 0, origin + last["first_column"]
            for other in range(len(best)):
                if best[other]["score"] < best[slot]["score"]:
                    slot = other
            for other in range(len(best)):
                if abs(best[other]["start"] - start) <= SAME_PLACE:
                    slot = other
            if last["score"] + start_priors[row, seed] > best[slot]["score"]:
                best[slot]["score"] = last["score"] + start_priors[row, seed]
                _trace(cells, last, origin, rules, best[slot])


@helper
def _align(
    positions: Records, first_position: Bytes, rules: Rules, origin: int, cells: Records, floors: Floats
) -> np.void:
    """Fills the cells for the residues from `origin` on, and gives the best one at the C-terminus."""
    for column in range(len(cells)):
        floors[column] = -np.inf
        for cell in cells[column]:
            cell["score"], cell["position"] = -np.inf, -1
    for column in range(2 * SAME_PLACE + 1):
        cell, before = cells[column, _FIRST], rules.boundaries[origin + column]
        cell["score"] = 0 if before & MAY_START else -UNSPECIFIC_END_COST * rules.enzyme_weight
        cell["mass"] = rules.fixed[place_of(0, 1, before, before), rules.residues[origin + column]]
        cell["position"], cell["column"], cell["first_column"], cell["used"] = 0, column, column, 0
        cell["slack"], cell["n_edits"], cell["n_shifts"] = 0, 0, 0
        _extend(positions, first_position, rules, origin, cells, floors, column, _FIRST + 0 * column, -_DROP)
    best = 0.0
    for column in range(_N_COLUMNS):
        for cell in cells[column]:
            best = max(best, cell["score"])
        for slot in range(_CELLS_PER_COLUMN):
            if cells[column, slot]["score"] > best - _DROP:
                _extend(positions, first_position, rules, origin, cells, floors, column, slot, best - _DROP)
    last: np.void = cells[_END, 0]
    return last


@helper
def _extend(
    positions: Records,
    first_position: Bytes,
    rules: Rules,
    origin: int,
    cells: Records,
    floors: Floats,
    column: int,
    slot: int,
    floor: float,
) -> None:
    """Offers every cell that follows from this one, over one residue and over several."""
    residues, boundaries, fixed = rules.residues, rules.boundaries, rules.fixed
    cell, end = cells[column, slot], len(positions) - 2
    start = origin + cell["first_column"]
    score, mass, span, has_met = cell["score"], cell["mass"], 0, False
    places = 1 << RESIDUE | (cell["position"] == 0) << place_of(0, 1, boundaries[start], boundaries[start])
    for there in range(column + 1, min(_N_COLUMNS, cell["first_column"] + rules.max_length + 1)):
        code, after, width = residues[origin + there - 1], boundaries[origin + there], there - column
        if fixed[RESIDUE, code] <= 0 or (has_met and width > 3):
            return
        if origin + there - 1 > start:
            score -= MISSED_CLEAVAGE_COST * rules.enzyme_weight * (boundaries[origin + there - 1] & CUT)
        mass, span = mass + fixed[RESIDUE, code], span | 1 << code
        if mass > positions[end]["mass"] + rules.widest_da:
            return
        met = -1 if has_met else position_at(positions, first_position, mass)
        k = (
            first_position[
                min(max(int(max(mass - rules.widest_da, cell["mass"] + _LIGHTEST_RESIDUE)), 0), MAX_MASS - 1)
            ]
            + 0
        )
        if width > _MAX_SPAN or (has_met and width > 2):
            k = met if 0 < met < end else end
        while k <= end and positions[k]["mass"] <= mass + rules.widest_da:
            position, target, where = positions[k], there, places
            shift, gain = position["mass"] - mass, position["score"]
            if k == end:
                c_term = place_of(2, 1, after, after)
                shift, where, target = shift - fixed[c_term, code], places | 1 << c_term, _END
            reach = position["reach"] + cell["slack"] * (k == end)
            needed = cells[_END, 0]["score"] if k == end else max(floor, floors[there])
            is_shift = abs(shift) > reach
            if (
                score + gain - VARIABLE_COST * is_shift > needed
                and not position["peaks"] & cell["used"]
                and (
                    k < end
                    or (there - cell["first_column"] >= rules.min_length and (width <= _MAX_LAST_SPAN or not is_shift))
                )
            ):
                edit, cost = _cheapest(rules, cell, shift, reach, span, where) if is_shift else (NO_EDIT, 0.0)
                if k == end and not after & MAY_END:
                    is_new_site = (
                        edit != NO_EDIT and rules.cuts[rules.edits.rows[edit]["new_residue"], residues[origin + there]]
                    )
                    cost += 0 if is_new_site else UNSPECIFIC_END_COST * rules.enzyme_weight
                if score + gain - cost > needed:
                    new = _claim(cells[target, :_FIRST], k, score + gain - cost)
                    if new >= 0:
                        child = cells[target, new]
                        child["shift"] = shift * is_shift if edit == NO_EDIT else rules.edits.rows[edit]["mass"]
                        child["mass"], child["used"] = mass + child["shift"], cell["used"] | position["peaks"]
                        child["slack"] = reach if is_shift and edit == NO_EDIT else cell["slack"]
                        child["column"], child["first_column"] = there, cell["first_column"]
                        child["from_column"], child["from_slot"], child["edit"] = column, slot, edit
                        child["n_edits"] = cell["n_edits"] + is_shift
                        child["n_shifts"] = cell["n_shifts"] + (is_shift and rules.edits.rows[edit]["kind"] != VARIABLE)
                        floors[target] = np.inf
                        for other in cells[target, :_FIRST]:
                            floors[target] = min(floors[target], other["score"])
            k = end if k < end and (width > _MAX_SPAN or (has_met and width > 2)) else k + 1
        has_met |= met > 0 and not positions[met]["peaks"] & cell["used"]
        score -= MISS_COST


@helper
def _cheapest(rules: Rules, cell: np.void, shift: float, reach: float, span: int, places: int) -> tuple[int, float]:
    """The likeliest edit of this mass that applies to one of the residues in `span`, and its cost."""
    if cell["n_edits"] == MAX_EDITS:
        return NO_EDIT, np.inf
    may_shift = cell["n_shifts"] < rules.max_shifts
    best, cost = NO_EDIT, np.inf
    if may_shift and 3 * reach < abs(shift) <= rules.max_shift_da:
        cost = UNKNOWN_COST + UNKNOWN_COST_PER_DA * abs(shift)
    edits, row = rules.edits.rows, first_edit_from(rules.edits.first_row, shift - reach)
    while edits[row]["mass"] <= shift + reach:
        edit = edits[row]
        applies = edit["residues"] & span and edit["places"] & places and (may_shift or edit["kind"] == VARIABLE)
        if applies and edit["mass"] >= shift - reach:
            misfit = (edit["mass"] - shift) / reach
            if edit["cost"] + 2 * misfit * misfit < cost:
                best, cost = row, edit["cost"] + 2 * misfit * misfit
        row += 1
    return best, cost


@helper
def _claim(column: Records, position: int, score: float) -> int:
    """The slot of a column for a new cell: that of the same position, or else the worst. -1 if that one is better."""
    slot = 0
    for other in range(len(column)):
        if column[other]["position"] == position:
            slot = other
            break
        if column[other]["score"] < column[slot]["score"]:
            slot = other
    if score <= column[slot]["score"]:
        return -1
    column[slot]["score"], column[slot]["position"] = score, position
    return slot


@helper
def _trace(cells: Records, cell: np.void, origin: int, rules: Rules, candidate: np.void) -> None:
    """Writes the path that ends in a cell into a candidate, each edit on the first residue that it fits."""
    first = cell["first_column"]
    candidate["start"], candidate["length"], candidate["n_edits"] = (
        origin + first,
        cell["column"] - first,
        cell["n_edits"],
    )
    while cell["n_edits"]:
        if cell["shift"] != 0:
            k, edit, column = cell["n_edits"] - 1, rules.edits.rows[cell["edit"]], cell["from_column"] + 1
            candidate["edit_first"][k], candidate["edit_last"][k] = column - first, cell["column"] - first
            while column < cell["column"] and not edit["residues"] >> rules.residues[origin + column - 1] & 1:
                column += 1
            candidate["edit"][k], candidate["edit_site"][k] = edit["row"], column - first
            candidate["edit_kind"][k] = UNKNOWN if cell["edit"] == NO_EDIT else edit["kind"]
            candidate["edit_mass"][k] = cell["shift"]
        cell = cells[cell["from_column"], cell["from_slot"]]
