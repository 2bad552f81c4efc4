"""Packet alignment: lays the residues near a start in the database on a spectrum's possible positions.

A cell puts one boundary between residues on one position. From a cell, the next residues either lead to a position
as they are, or do so with a shift, at the cost of the likeliest edit of that mass. Both ends are free, since a
substitution may add or remove a cleavage site. Only the best few cells of each boundary are followed.
"""

from typing import NamedTuple

import numpy as np

from ionledger.analysis.identify.candidates import CANDIDATE, KEPT_PER_SPECTRUM, MAX_EDITS, jitter
from ionledger.analysis.identify.chemistry import RESIDUE, c_terminus, n_terminus
from ionledger.analysis.identify.costs import (
    MISS_COST,
    MISSED_CLEAVAGE_COST,
    UNSPECIFIC_END_COST,
    VARIABLE_COST,
    unknown_cost,
)
from ionledger.analysis.identify.database import CUT, MAY_END, MAY_START
from ionledger.analysis.identify.edits import NO_EDIT, VARIABLE, first_edit_from
from ionledger.analysis.identify.forms import MAX_MASS, Records
from ionledger.analysis.identify.positions import Positions, first_position_from, index_by_mass, position_at
from ionledger.analysis.identify.rules import Rules
from ionledger.analysis.identify.shortlist import SAME_PLACE, slot_for
from ionledger.analysis.kernel import Bytes, Floats, Ints, helper, in_chunks, kernel

_CELL = np.dtype(
    [
        ("score", np.float64),
        ("mass", np.float64),  # of the residues so far, with their shifts
        ("shift", np.float64),  # since the cell before, or 0
        ("slack", np.float64),  # how far off the mass may be after an unknown shift
        ("peaks", np.int64),  # of the positions on the path; as in PSAwEL, none may be used again
        ("span", np.int64),  # a bit for each kind of residue since the cell before
        *((name, np.int16) for name in ("position", "column", "first_column", "from_column", "from_slot")),
        *((name, np.int16) for name in ("edit", "n_edits", "n_shifts")),
    ]
)
_N_COLUMNS, _N_SLOTS = 68, 4  # a column for each boundary
_FIRST = _N_SLOTS  # one more slot holds the path that starts in the column
_ENDED, _WALKER = _N_COLUMNS, _N_COLUMNS + 1  # more columns, for finished paths and for the one being extended
_DROP = 13.0  # a cell this far below the best so far is given up
_MAX_SPAN, _MAX_LAST_SPAN = 4, 12  # residues around a shift that show no cleavage
_LIGHTEST_RESIDUE = 56.0


class _Table(NamedTuple):
    """One alignment under way."""

    positions: Records
    end: int  # the position that is the C-terminus
    first_position: Bytes
    origin: int  # the place in the database of column 0
    cells: Records  # by column and slot
    floors: Floats  # by column, the score that a new cell must beat


def align(positions: Positions, starts: Ints, start_priors: Floats, rules: Rules) -> Records:
    """For each precursor, its best few alignments near these starts (0 is none). An unused slot has length 0."""
    kept = np.zeros((len(starts), KEPT_PER_SPECTRUM), CANDIDATE)
    kept["score"] = -np.inf

    def work(a: int, b: int) -> None:
        _align_all(positions.rows[a:b], positions.counts[a:b], starts[a:b], start_priors[a:b], rules, kept[a:b])

    in_chunks(work, len(kept), 100)
    return kept


@kernel
def _align_all(positions: Records, counts: Ints, starts: Ints, priors: Floats, rules: Rules, kept: Records) -> None:
    first_position = np.zeros(MAX_MASS, np.uint8)
    cells, floors = np.zeros((_WALKER + 1, _N_SLOTS + 1), _CELL), np.zeros(_WALKER + 1)
    for row in range(len(counts)):
        index_by_mass(positions[row], counts[row], first_position)
        for seed in range(starts.shape[1]):
            if starts[row, seed]:
                table = _Table(
                    positions[row], counts[row] - 1, first_position, starts[row, seed] - SAME_PLACE, cells, floors
                )
                _fill(table, rules)
                score = cells[_ENDED, 0]["score"] + priors[row, seed] + jitter(starts[row, seed])
                candidate = kept[row, slot_for(kept[row], table.origin + cells[_ENDED, 0]["first_column"])]
                if score > candidate["score"]:
                    candidate["score"] = score
                    _trace(table, rules, candidate)


@helper
def _fill(table: _Table, rules: Rules) -> None:
    for column in range(_WALKER):
        table.floors[column] = -np.inf
        for cell in table.cells[column]:
            cell["score"], cell["position"] = -np.inf, -1
    for column in range(2 * SAME_PLACE + 1):
        cell, before = table.cells[column, _FIRST], rules.boundaries[table.origin + column]
        cell["score"] = 0 if before & MAY_START else -UNSPECIFIC_END_COST * rules.enzyme_weight
        cell["mass"] = rules.fixed[n_terminus(before), rules.residues[table.origin + column]]
        cell["position"], cell["column"], cell["first_column"] = 0, column, column
    best = 0.0
    for column in range(_N_COLUMNS):
        for cell in table.cells[column]:
            best = max(best, cell["score"])
        for slot in range(_N_SLOTS + 1):
            floor = -_DROP if slot == _FIRST else best - _DROP  # a false earlier start must not stop a later one
            if table.cells[column, slot]["score"] > floor:
                _extend(table, rules, column, slot, floor)


@helper
def _extend(table: _Table, rules: Rules, column: int, slot: int, floor: float) -> None:
    """Offers every cell that follows from this one, over one residue and over several."""
    positions = table.positions
    table.cells[_WALKER, 0] = table.cells[column, slot]
    walker = table.cells[_WALKER, 0]
    walker["from_column"], walker["from_slot"], walker["span"] = column, slot, 0
    lightest, has_met = walker["mass"] + _LIGHTEST_RESIDUE, False
    while _advance(walker, table.origin, rules) and walker["mass"] < positions[table.end]["mass"] + rules.widest_da:
        width, mass = walker["column"] - column, walker["mass"]
        met = -1 if has_met else position_at(positions, table.first_position, mass)
        if width <= (2 if has_met else _MAX_SPAN):
            k = first_position_from(table.first_position, max(mass - rules.widest_da, lightest))
            heaviest = mass + rules.widest_da
        else:
            k, heaviest = (met, positions[met]["mass"]) if met > 0 else (table.end, mass)
        while k < table.end and positions[k]["mass"] <= heaviest:
            _offer_position(table, rules, k, floor)
            k += 1
        if lightest < positions[table.end]["mass"] < mass + rules.widest_da:
            _offer_end(table, rules)
        has_met |= met > 0 and not positions[met]["peaks"] & walker["peaks"]
        walker["score"] -= MISS_COST
        if has_met and width >= 3:
            break


@helper
def _advance(walker: np.void, origin: int, rules: Rules) -> bool:
    """Adds the next residue, if there is one."""
    code, length = rules.residues[origin + walker["column"]], walker["column"] - walker["first_column"]
    if rules.fixed[RESIDUE, code] <= 0 or length == rules.max_length or walker["column"] + 1 == _N_COLUMNS:
        return False
    if length and rules.boundaries[origin + walker["column"]] & CUT:
        walker["score"] -= MISSED_CLEAVAGE_COST * rules.enzyme_weight
    walker["mass"] += rules.fixed[RESIDUE, code]
    walker["span"] |= 1 << code
    walker["column"] += 1
    return True


@helper
def _offer_position(table: _Table, rules: Rules, k: int, floor: float) -> None:
    walker, position = table.cells[_WALKER, 0], table.positions[k]
    needed = max(floor, table.floors[walker["column"]])
    score, shift = walker["score"] + position["score"], position["mass"] - walker["mass"]
    is_shift = abs(shift) > position["reach"]
    if score - VARIABLE_COST * is_shift > needed and not position["peaks"] & walker["peaks"]:
        edit, cost = _cheapest(table, rules, shift, position["reach"], 1 << RESIDUE) if is_shift else (NO_EDIT, 0.0)
        if score - cost > needed:
            _enter(table, rules, k, score - cost, edit, shift * is_shift)


@helper
def _offer_end(table: _Table, rules: Rules) -> None:
    walker, end = table.cells[_WALKER, 0], table.positions[table.end]
    place = table.origin + walker["column"]
    terminus = c_terminus(rules.boundaries[place])
    shift = end["mass"] - walker["mass"] - rules.fixed[terminus, rules.residues[place - 1]]
    reach = end["reach"] + walker["slack"]
    is_shift = abs(shift) > reach
    if (
        walker["score"] <= table.cells[_ENDED, 0]["score"]
        or walker["column"] - walker["first_column"] < rules.min_length
    ):
        return
    if is_shift and walker["column"] - walker["from_column"] > _MAX_LAST_SPAN:
        return
    edit, cost = _cheapest(table, rules, shift, reach, 1 << RESIDUE | 1 << terminus) if is_shift else (NO_EDIT, 0.0)
    if not (
        rules.boundaries[place] & MAY_END or rules.cuts[rules.edits.rows[edit]["new_residue"], rules.residues[place]]
    ):
        cost += UNSPECIFIC_END_COST * rules.enzyme_weight
    _enter(table, rules, table.end, walker["score"] - cost, edit, shift * is_shift)


@helper
def _cheapest(table: _Table, rules: Rules, shift: float, reach: float, places: int) -> tuple[int, float]:
    """The likeliest edit of this mass on the residues that the walker has passed, and its cost."""
    walker = table.cells[_WALKER, 0]
    best, cost, may_shift = NO_EDIT, np.inf, walker["n_shifts"] < rules.max_shifts
    if walker["n_edits"] == MAX_EDITS:
        return best, cost
    if may_shift and 3 * reach < abs(shift) <= rules.max_shift_da:
        cost = unknown_cost(shift)
    if walker["position"] == 0:
        places |= 1 << n_terminus(rules.boundaries[table.origin + walker["first_column"]])
    edits, row = rules.edits.rows, first_edit_from(rules.edits.first_row, shift - reach)
    while edits[row]["mass"] <= shift + reach:
        edit = edits[row]
        if edit["residues"] & walker["span"] and edit["places"] & places and (may_shift or edit["kind"] == VARIABLE):
            misfit = (edit["mass"] - shift) / reach
            if misfit >= -1 and edit["cost"] + 2 * misfit * misfit < cost:
                best, cost = row, edit["cost"] + 2 * misfit * misfit
        row += 1
    return best, cost


@helper
def _enter(table: _Table, rules: Rules, k: int, score: float, edit: int, shift: float) -> None:
    """Puts the walker on position k, in place of a worse cell on that position, or else of the column's worst."""
    walker, position = table.cells[_WALKER, 0], table.positions[k]
    number = _ENDED if k == table.end else walker["column"]
    column, slot = table.cells[number, :_N_SLOTS], 0
    for other in range(_N_SLOTS):
        if column[slot]["position"] != k and (
            column[other]["position"] == k or column[other]["score"] < column[slot]["score"]
        ):
            slot = other
    if score <= column[slot]["score"]:
        return
    column[slot] = walker
    cell = column[slot]
    cell["score"], cell["position"], cell["edit"] = score, k, edit
    cell["shift"] = shift if edit == NO_EDIT else rules.edits.rows[edit]["mass"]
    cell["mass"] += cell["shift"]
    cell["peaks"] |= position["peaks"]
    if shift:
        cell["slack"] = position["reach"] if edit == NO_EDIT else cell["slack"]
        cell["n_edits"] += 1
        cell["n_shifts"] += rules.edits.rows[edit]["kind"] != VARIABLE
    table.floors[number] = np.inf
    for each in column:
        table.floors[number] = min(table.floors[number], each["score"])


@helper
def _trace(table: _Table, rules: Rules, candidate: np.void) -> None:
    """Writes the best finished path into a candidate, each edit on the first residue that it fits."""
    cell = table.cells[_ENDED, 0]
    first = cell["first_column"]
    candidate["start"], candidate["length"] = table.origin + first, cell["column"] - first
    candidate["n_edits"] = cell["n_edits"]
    while cell["n_edits"]:
        if cell["shift"]:
            k, edit, column = cell["n_edits"] - 1, rules.edits.rows[cell["edit"]], cell["from_column"] + 1
            candidate["edit_first"][k], candidate["edit_last"][k] = column - first, cell["column"] - first
            while column < cell["column"] and not edit["residues"] >> rules.residues[table.origin + column - 1] & 1:
                column += 1
            candidate["edit"][k], candidate["edit_kind"][k] = edit["row"], edit["kind"]
            candidate["edit_site"][k], candidate["edit_mass"][k] = column - first, cell["shift"]
        cell = table.cells[cell["from_column"], cell["from_slot"]]
