"""Scores an edited candidate exactly: as a whole peptide against the peaks, as the closed search would."""

from typing import NamedTuple

import numpy as np

from ionledger.analysis.identify.candidates import edit_ladder
from ionledger.analysis.identify.costs import MISSED_CLEAVAGE_COST, UNSPECIFIC_END_COST, unknown_cost
from ionledger.analysis.identify.database import CUT, MAY_END, MAY_START
from ionledger.analysis.identify.edits import (
    DELETION,
    INSERTION,
    ISOTOPE_ERROR,
    MODIFICATION,
    SUBSTITUTION,
    UNKNOWN,
    VARIABLE,
)
from ionledger.analysis.identify.packets import N_TYPES, Found, View, score_ladder
from ionledger.analysis.identify.rules import Rules
from ionledger.analysis.kernel import Bytes, Floats, helper
from ionledger.schema.masses import ISOTOPE_SPACING, WATER

_TYPICAL_PRECURSOR_COST = 1.0  # an unknown shift fits any precursor, which must not count in its favour
_BYSTANDER_MARGIN = 2.0


class Bench(NamedTuple):
    """What the trials of one candidate share."""

    spectrum: View
    observed: float  # the precursor's mass
    reach: float
    deviation: float
    plain: Floats  # the ladder of the database's peptide
    ladder: Floats
    found: Found
    gains: Floats
    sequence: Bytes


@helper
def evaluate(candidate: np.void, bench: Bench, rules: Rules) -> int:
    """Sets a candidate's mass, isotope, prior and score, and spells it in `bench.sequence`. Gives its length."""
    length = edit_ladder(bench.plain, candidate, bench.ladder)
    cost, isotope, unknown = _spell(candidate, rules, bench.sequence), 0, -1
    for k in range(candidate["n_edits"]):
        kind, mass = candidate["edit_kind"][k], candidate["edit_mass"][k]
        cost += unknown_cost(mass) if kind == UNKNOWN else rules.edits.rows[candidate["edit"][k]]["cost"]
        isotope += round(mass) if kind == ISOTOPE_ERROR else 0
        unknown = k if kind == UNKNOWN else unknown
    error = bench.observed - isotope * ISOTOPE_SPACING - bench.ladder[length] - WATER
    if unknown >= 0:
        candidate["edit_mass"][unknown] += error
        edit_ladder(bench.plain, candidate, bench.ladder)
        error, cost = 0.0, cost + _TYPICAL_PRECURSOR_COST
    cost += 2 * np.log1p((error / bench.deviation) ** 2 / 3)  # as in Instrument.precursor_prior
    candidate["mass"], candidate["isotope"], candidate["error_da"] = bench.ladder[length] + WATER, isotope, error
    candidate["prior"], candidate["score"] = -cost, -np.inf
    if abs(error) <= bench.reach:
        candidate["score"] = (
            score_ladder(bench.spectrum, bench.ladder, length, N_TYPES, bench.found, bench.gains) - cost
        )
    return length


@helper
def is_bystander(candidate: np.void, bench: Bench) -> bool:
    """Whether the fragments fit better without the shifts: a peptide that was isolated along with the precursor.

    A named modification is spared, since some fall off in fragmentation.
    """
    is_shifted = False
    for kind in candidate["edit_kind"][: candidate["n_edits"]]:
        if kind in (MODIFICATION, ISOTOPE_ERROR):
            return False
        is_shifted |= kind != VARIABLE
    plain = score_ladder(bench.spectrum, bench.plain, candidate["length"], N_TYPES, bench.found, bench.gains)
    return is_shifted and plain > candidate["score"] - candidate["prior"] + _BYSTANDER_MARGIN


@helper
def _spell(candidate: np.void, rules: Rules, sequence: Bytes) -> float:
    """Writes the sample's sequence. Gives the cost of its missed cleavages and unspecific ends."""
    start, length = candidate["start"], candidate["length"]
    count = n_missed = n_unspecific = 0
    previous, was_changed = rules.residues[start - 1], False
    for site in range(1, length + 2):
        code, kind, new = rules.residues[start + site - 1], UNKNOWN, 0
        for k in range(candidate["n_edits"]):
            if candidate["edit_site"][k] == site:
                kind, new = candidate["edit_kind"][k], rules.edits.rows[candidate["edit"][k]]["new_residue"]
        code = new if kind == SUBSTITUTION else code
        flags = rules.boundaries[start + site - 1]
        if was_changed or kind == SUBSTITUTION:
            flags = flags & ~CUT | CUT * rules.cuts[previous, code]
        if 1 < site <= length:
            n_missed += flags & CUT
        else:
            n_unspecific += not flags & (MAY_START if site == 1 else MAY_END)
        sequence[count], sequence[count + 1] = code, new
        count += 1 + (kind == INSERTION) - (kind == DELETION)
        previous, was_changed = new if kind == INSERTION else code, kind in (SUBSTITUTION, INSERTION)
    candidate["is_semi_specific"] = n_unspecific > 0
    return (MISSED_CLEAVAGE_COST * n_missed + UNSPECIFIC_END_COST * n_unspecific) * rules.enzyme_weight
