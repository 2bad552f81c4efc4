"""Possible positions: the masses at which a spectrum shows a cleavage, whatever the peptide.

A position's mass is that of the residues before it, so b and y ions support the same position, and a shift moves
all later ones alike. The first position is the N-terminus and the last is the C-terminus.
"""

from typing import NamedTuple

import numpy as np

from ionledger.analysis.identify.chemistry import C_TERM, N_TERM, RESIDUE, Masses
from ionledger.analysis.identify.costs import MISS_COST
from ionledger.analysis.identify.forms import MAX_MASS, Records
from ionledger.analysis.identify.instrument import Instrument
from ionledger.analysis.identify.packets import (
    IS_SUFFIX,
    MZ_OFFSET,
    MZ_PER_DA,
    N_INTACT,
    N_TYPES,
    Found,
    IonModel,
    View,
    score_ladder,
    view_of,
)
from ionledger.analysis.identify.peaks import MAX_PEAKS, Peaks
from ionledger.analysis.identify.precursors import Precursors
from ionledger.analysis.kernel import Bytes, Flags, Floats, Ints, helper, in_chunks, kernel
from ionledger.schema.masses import WATER

MAX_POSITIONS = 160
_MIN_POSITIONS, _DA_PER_POSITION = 30, 25  # a heavier precursor keeps more
POSITION = np.dtype(
    [
        ("mass", np.float64),  # without the fixed modification of the N-terminus
        ("reach", np.float64),  # how far off that may be
        ("score", np.float64),  # of its packet
        ("peaks", np.int64),  # a bit for each tall peak that it rests on; its mirror image rests on the same
    ]
)
_REACH_IN_DEVIATIONS = 4.5
_LISTED_DA = 350.0  # below this, few masses are sums of residues


class Positions(NamedTuple):
    """Tables by precursor."""

    rows: Records  # in order of mass, ending in an infinite one
    counts: Ints

    def take(self, chosen: Flags) -> "Positions":
        return Positions(self.rows[chosen], self.counts[chosen])


class _Frame(NamedTuple):
    n_term: float
    c_term: float
    sums: Floats  # of a few residues, sorted
    fragment_share: float  # of the tolerance, that a position reaches


def terminal_masses(masses: Masses) -> tuple[float, float]:
    """The fixed modifications that most peptides have at either end."""
    is_residue = masses.fixed[RESIDUE] > 0
    return float(np.median(masses.fixed[N_TERM, is_residue])), float(np.median(masses.fixed[C_TERM, is_residue]))


def possible_positions(precursors: Precursors, instrument: Instrument, masses: Masses) -> Positions:
    count = len(precursors)
    positions = Positions(
        np.zeros((count, MAX_POSITIONS + 1), POSITION),
        np.zeros(count, np.int64),
    )
    positions.rows["mass"] = np.inf
    frame = _Frame(
        *terminal_masses(masses), _short_sums(masses), min(1.0, _REACH_IN_DEVIATIONS * instrument.fragment_spread)
    )
    mass = instrument.precursor_masses(precursors)
    reach = instrument.precursor_reach(mass, precursors.charge)
    reach *= min(1.0, _REACH_IN_DEVIATIONS * instrument.precursor_spread)
    queries = (precursors.spectrum, precursors.charge, mass - WATER, reach)
    in_chunks(lambda a, b: _find(queries, instrument.peaks, instrument.ions, frame, positions, a, b), count, 500)
    return positions


def _short_sums(masses: Masses) -> Floats:
    plain = masses.fixed[RESIDUE]
    steps = np.unique((plain[:, None] + masses.added[RESIDUE])[plain > 0].round(4))
    sums = np.zeros(1)
    for _ in range(int(_LISTED_DA / 57)):
        sums = np.union1d(sums, (sums[:, None] + steps).round(4))
        sums = sums[sums < _LISTED_DA + 10]
    return np.append(sums[1:], np.inf)


@helper
def index_by_mass(positions: Records, count: int, first_position: Bytes) -> None:
    """For each whole mass, notes the first position that may reach it."""
    done = 0
    for k in range(count):
        until = int(min(positions[k]["mass"] + positions[k]["reach"] + 1, MAX_MASS))
        first_position[done:until] = k
        done = max(done, until)
    first_position[done:] = count


@helper
def first_position_from(first_position: Bytes, mass: float) -> int:
    """A position at or a little before the first that reaches this mass."""
    k: int = first_position[min(max(int(mass), 0), MAX_MASS - 1)] + 0
    return k


@helper
def position_at(positions: Records, first_position: Bytes, mass: float) -> int:
    """The position that reaches a mass, or -1."""
    k = first_position_from(first_position, mass)
    while positions[k]["mass"] - positions[k]["reach"] <= mass:
        if mass <= positions[k]["mass"] + positions[k]["reach"]:
            return k
        k += 1
    return -1


@kernel
def _find(
    queries: tuple[Ints, Ints, Floats, Floats],
    peaks: Peaks,
    model: IonModel,
    frame: _Frame,
    positions: Positions,
    first: int,
    stop: int,
) -> None:
    spectra, charges, totals, reaches = queries
    proposed = np.zeros(N_INTACT * MAX_PEAKS, POSITION)
    found = np.zeros((len(proposed), 2, N_TYPES), np.int16)
    for row in range(first, stop):
        view = view_of(peaks, model, spectra[row], charges[row])
        n_types = N_INTACT if charges[row] > 2 else 2
        count = _propose(view, n_types, totals[row], reaches[row], frame, proposed, found)
        end = max(totals[row] - frame.n_term - frame.c_term, 1.0)
        positions.counts[row] = _select(proposed[:count], found, end, 2 * reaches[row], positions.rows[row])


@kernel
def _propose(
    view: View, n_types: int, total: float, total_reach: float, frame: _Frame, proposed: Records, found: Found
) -> int:
    """Reads each peak as each intact ion, and scores the packet that this implies."""
    ladder, gains, count = np.zeros(3), np.zeros(3), 0
    ladder[2] = total
    for ion in range(n_types):
        for peak in range(MAX_PEAKS):
            mz = np.float64(view.mz[peak])
            mass = (mz - MZ_OFFSET[ion]) / MZ_PER_DA[ion]
            if not mass < total:
                break
            reach = (view.relative * mz + view.absolute) * frame.fragment_share / MZ_PER_DA[ion]
            ladder[1] = total - mass if IS_SUFFIX[ion] else mass
            before, after = ladder[1] - frame.n_term, total - ladder[1] - frame.c_term
            # Reporter ions and losses from the precursor would look like the first and last residues.
            shorter, slack = min(before, after), reach + total_reach
            if shorter < _LISTED_DA and frame.sums[np.searchsorted(frame.sums, shorter - slack)] > shorter + slack:
                continue
            each = proposed[count]
            each["mass"], each["reach"] = before, np.hypot(reach, total_reach)
            score_ladder(view, ladder, 2, N_TYPES, found[count], gains)
            each["score"] = gains[1] - MISS_COST
            count += 1
    return count


@kernel
def _select(proposed: Records, found: Found, end: float, end_reach: float, positions: Records) -> int:
    """Keeps the best of the proposed positions, one for each mass, and puts them between the two termini."""
    keys = np.zeros(len(proposed))
    for k in range(len(proposed)):
        keys[k] = proposed[k]["reach"] - proposed[k]["score"]
    count, most = 0, min(MAX_POSITIONS - 2, _MIN_POSITIONS + int(end / _DA_PER_POSITION))
    bits, n_bits = np.zeros(MAX_PEAKS, np.int64), 0
    for k in np.argsort(keys):
        each, place = proposed[k], 1
        while place <= count and positions[place]["mass"] < each["mass"] - each["reach"]:
            place += 1
        if count == most or (place <= count and positions[place]["mass"] <= each["mass"] + each["reach"]):
            continue
        count += 1
        for later in range(count, place, -1):
            positions[later] = positions[later - 1]
        positions[place] = each
        for peak in found[k, 1, :N_INTACT]:
            if peak >= 0 and not bits[peak] and n_bits < 63:
                bits[peak], n_bits = 1 << n_bits, n_bits + 1
            positions[place]["peaks"] |= bits[peak] if peak >= 0 else 0
    positions[0]["mass"], positions[0]["reach"] = 0.0, 1e-3
    positions[count + 1]["mass"], positions[count + 1]["reach"] = end, end_reach
    return count + 2
