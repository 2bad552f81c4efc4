"""The dynamic program behind PSA, PSAwEL and SA.

A cell puts rung `i` of a peptide's ladder on target `j`, at the offset of their masses. With `k` shifts its score is
the target's plus the best of: nothing (for k = 0); an earlier cell at the same offset with k shifts; any earlier cell
with k - 1 shifts, less the penalty. The first offset is free, which is why a shift at the N-terminus is not counted.
One at the C-terminus is: an alignment ends at the precursor's offset from the peptide, or pays a shift to get there.
"""

from typing import NamedTuple

import numpy as np

from ionledger.analysis.identify.published.positions import Targets
from ionledger.analysis.kernel import Floats, Ints, kernel
from ionledger.schema.masses import PROTON

_BUCKETS = 4096
_NONE = -1


class Cells(NamedTuple):
    """Room for one alignment at a time. Cell (i, j) is `i * targets + j`, and its state `cell * layers + k`."""

    score: Floats  # by state
    previous: Ints  # by state: the state before it on its best path
    offset: Floats  # by cell
    bucket_head: Ints  # cells are hashed by offset, to find those on the same diagonal
    bucket_next: Ints
    best_on_target: Ints  # by target and k: the best state so far
    best_up_to_target: Ints


@kernel
def room_for(longest_ladder: int, targets: Targets) -> Cells:
    cells, layers = longest_ladder * len(targets.mass), targets.most_shifts + 1
    return Cells(
        np.empty(cells * layers),
        np.empty(cells * layers, np.int64),
        np.empty(cells),
        np.empty(_BUCKETS, np.int64),
        np.empty(cells, np.int64),
        np.empty(len(targets.mass) * layers, np.int64),
        np.empty(len(targets.mass) * layers, np.int64),
    )


@kernel
def align(ladder: Floats, peptide_mass: float, targets: Targets, exclude: bool, cells: Cells) -> tuple[float, int]:
    """The best score and its last state, or 0 and -1. `exclude` turns on PSAwEL's exclusion list."""
    score, previous, offset, bucket_head, bucket_next, best_on_target, best_up_to_target = cells
    mass, tolerance = targets.mass, targets.tolerance
    width, layers = len(mass), targets.most_shifts + 1
    bucket_head[:] = _NONE
    best_on_target[:] = _NONE
    best_up_to_target[:] = _NONE
    for rung in range(len(ladder)):
        before = -1  # the last target that a shift may come from
        for target in range(width):
            while mass[before + 1] <= mass[target] - targets.least_step and before + 1 < target:
                before += 1
            cell, worth = rung * width + target, targets.score[target]
            offset[cell] = mass[target] - ladder[rung]
            may_clash = exclude and 0 <= targets.complement[target] < target
            score[cell * layers], previous[cell * layers] = worth, _NONE
            for shifts in range(1, layers):
                state = cell * layers + shifts
                origin = best_up_to_target[before * layers + shifts - 1] if before >= 0 else _NONE
                score[state] = -np.inf if origin == _NONE else score[origin] + worth - targets.penalty
                previous[state] = origin
                if may_clash and origin != _NONE and _worth_after(origin, target, targets, previous) < worth:
                    _shift_with_exclusion(state, before, targets, cells)
            # Buckets are twice the tolerance wide, so all offsets within reach lie in two of them.
            lowest = int(np.floor((offset[cell] - tolerance) / (2 * tolerance)))
            for bucket in range(lowest, lowest + 2):
                other = bucket_head[bucket & (_BUCKETS - 1)]
                while other != _NONE:
                    if abs(offset[other] - offset[cell]) <= tolerance and other % width < target:
                        for shifts in range(layers):
                            origin, state = other * layers + shifts, cell * layers + shifts
                            gain = _worth_after(origin, target, targets, previous) if may_clash else worth
                            if score[origin] + gain > score[state]:
                                score[state], previous[state] = score[origin] + gain, origin
                    other = bucket_next[other]
        for target in range(width):
            cell = rung * width + target
            bucket = int(np.floor(offset[cell] / (2 * tolerance))) & (_BUCKETS - 1)
            bucket_next[cell], bucket_head[bucket] = bucket_head[bucket], cell
            for shifts in range(layers):
                slot, state = target * layers + shifts, cell * layers + shifts
                best = best_on_target[slot]
                if score[state] > (-np.inf if best == _NONE else score[best]):
                    best = best_on_target[slot] = state
                lower = best_up_to_target[slot - layers] if target else _NONE
                best_up_to_target[slot] = (
                    lower if best == _NONE or (lower != _NONE and score[lower] >= score[best]) else best
                )
    return _best_end(len(ladder) * width, targets.precursor_mass - peptide_mass, targets, cells)


@kernel
def _best_end(n_cells: int, end_offset: float, targets: Targets, cells: Cells) -> tuple[float, int]:
    best, end, layers = 0.0, _NONE, targets.most_shifts + 1
    for cell in range(n_cells):
        # The precursor has an error of its own, on top of the cell's.
        needs_shift = abs(cells.offset[cell] - end_offset) > 2 * targets.tolerance
        for state in range(cell * layers, (cell + 1) * layers - needs_shift):
            if cells.score[state] - needs_shift * targets.penalty > best:
                best, end = cells.score[state] - needs_shift * targets.penalty, state
    return best, end


@kernel
def _shift_with_exclusion(state: int, before: int, targets: Targets, cells: Cells) -> None:
    """The best earlier cell has used this target's complement, so the best on each target is tried."""
    layers = targets.most_shifts + 1
    target = state // layers % len(targets.mass)
    cells.score[state] = -np.inf
    for earlier in range(before, -1, -1):  # the later ones tend to be better, and spare a look at the rest
        origin = cells.best_on_target[earlier * layers + state % layers - 1]
        if origin != _NONE and cells.score[origin] + targets.score[target] - targets.penalty > cells.score[state]:
            gain = _worth_after(origin, target, targets, cells.previous)
            if cells.score[origin] + gain - targets.penalty > cells.score[state]:
                cells.score[state], cells.previous[state] = cells.score[origin] + gain - targets.penalty, origin


@kernel
def _worth_after(state: int, target: int, targets: Targets, previous: Ints) -> float:
    """S2, or S2 - max(S1, S2) if the path that ends in `state` has used the target's complement."""
    complement, worth = targets.complement[target], float(targets.score[target])
    while state != _NONE:
        if state // (targets.most_shifts + 1) % len(targets.mass) == complement:
            return worth - max(float(targets.score[complement]), worth)
        state = previous[state]
    return worth


@kernel
def peak_ladder(prefixes: Floats, peptide_mass: float) -> Floats:
    """SA's theoretical spectrum: the b and y ions, merged in order of m/z."""
    ladder, b, y = np.empty(2 * len(prefixes)), 0, len(prefixes) - 1
    for rung in range(len(ladder)):
        if y < 0 or (b < len(prefixes) and prefixes[b] < peptide_mass - prefixes[y]):
            ladder[rung], b = prefixes[b] + PROTON, b + 1
        else:
            ladder[rung], y = peptide_mass - prefixes[y] + PROTON, y - 1
    return ladder


@kernel
def alignment_scores(
    ladders: tuple[Ints, Floats, Floats], peptides: Ints, targets: Targets, as_peaks: bool, exclude: bool
) -> Floats:
    """Each peptide's best score. `ladders` holds the databank's offsets, prefix masses and peptide masses."""
    offsets, prefixes, masses = ladders
    longest = 0
    for peptide in peptides:
        longest = max(longest, offsets[peptide + 1] - offsets[peptide])
    cells, scores = room_for(2 * longest, targets), np.zeros(len(peptides))
    for row in range(len(peptides)):
        ladder, mass = prefixes[offsets[peptides[row]] : offsets[peptides[row] + 1]], masses[peptides[row]]
        scores[row] = align(peak_ladder(ladder, mass) if as_peaks else ladder, mass, targets, exclude, cells)[0]
    return scores


def best_alignment(
    ladder: Floats, peptide_mass: float, targets: Targets, exclude: bool = False
) -> tuple[float, list[tuple[int, int]]]:
    """The best score, and the (rung, target) pairs that give it."""
    cells = room_for(len(ladder), targets)
    (score, state), path = align(ladder, peptide_mass, targets, exclude, cells), []
    while state != _NONE:
        path.append(divmod(int(state) // (targets.most_shifts + 1), len(targets.mass)))
        state = cells.previous[state]
    return score, path[::-1]
