"""Explains each shift of an alignment: tries every edit of its mass, and every pair of substitutions, on each site.

Each trial is a whole peptide, scored against the peaks as the closed search would score it.
"""

from typing import NamedTuple

import numpy as np

from ionledger.analysis.identify.alignment import Rules
from ionledger.analysis.identify.candidates import CANDIDATE, MAX_EDITS, edit_ladder, fill_ladder, sequence_key
from ionledger.analysis.identify.chemistry import RESIDUE, Masses, place_of
from ionledger.analysis.identify.closed import MISSED_CLEAVAGE_COST, UNSPECIFIC_END_COST
from ionledger.analysis.identify.database import CUT, MAY_END, MAY_START, N_CODES
from ionledger.analysis.identify.edits import (
    DELETION,
    INSERTION,
    ISOTOPE_ERROR,
    NO_EDIT,
    SUBSTITUTION,
    UNKNOWN,
    UNKNOWN_COST,
    UNKNOWN_COST_PER_DA,
    VARIABLE,
    first_edit_from,
)
from ionledger.analysis.identify.forms import Records
from ionledger.analysis.identify.helper import helper
from ionledger.analysis.identify.instrument import Instrument
from ionledger.analysis.identify.packets import (
    LADDER_SIZE,
    N_TYPES,
    Found,
    IonModel,
    View,
    score_ladder,
    view_of,
)
from ionledger.analysis.identify.peaks import Peaks
from ionledger.analysis.kernel import Bytes, Floats, Ints, in_chunks, kernel
from ionledger.schema.masses import ISOTOPE_SPACING, WATER

TEMPERATURE = 1.5  # ions are less independent than their summed weights take them to be
_SAME_SCORE = 2.0  # sites whose ions score within this of the best cannot be told apart
_MAX_TRIALS = 400  # for one shift
_TYPICAL_PRECURSOR_PRIOR = -1.0  # an unknown shift fits any precursor


class _Bench(NamedTuple):
    """What scoring the trials of one candidate needs."""

    spectrum: View
    observed: float  # the precursor's mass
    reach: float
    deviation: float
    plain: Floats  # the ladder of the database's peptide
    ladder: Floats
    found: Found
    gains: Floats
    sequence: Bytes


def explain(candidates: Records, observed: Floats, instrument: Instrument, masses: Masses, rules: Rules) -> Records:
    """The candidates with their likeliest edits and their exact scores, less those that no edits make fit."""
    reach = instrument.precursor_reach(observed, candidates["charge"])
    fragment_reach = (
        (instrument.ions.relative * observed / 2 + instrument.ions.absolute) * 5 * instrument.fragment_spread
    )
    precursors = np.column_stack([observed, reach, reach * instrument.precursor_spread, fragment_reach])
    edits = rules.edits.rows
    substitutions = np.full((N_CODES, N_CODES), NO_EDIT)
    for edit in edits[edits["kind"] == SUBSTITUTION]:
        substitutions[int(edit["residues"]).bit_length() - 1, edit["new_residue"]] = edit["row"]
    arguments = (instrument.peaks, instrument.ions, masses, rules, substitutions)
    in_chunks(lambda a, b: _explain_all(candidates[a:b], precursors[a:b], *arguments), len(candidates), 500)
    return candidates[np.isfinite(candidates["score"])]


@kernel
def _explain_all(
    candidates: Records,
    precursors: Floats,
    peaks: Peaks,
    model: IonModel,
    masses: Masses,
    rules: Rules,
    substitutions: Ints,
) -> None:
    plain, ladder, sequence = np.zeros(LADDER_SIZE), np.zeros(LADDER_SIZE), np.zeros(LADDER_SIZE, np.uint8)
    found, trial = np.zeros((LADDER_SIZE, N_TYPES), np.int16), np.zeros(2, CANDIDATE)
    gains = np.zeros(LADDER_SIZE)
    options = np.zeros((_MAX_TRIALS, 4), np.int64)
    for row in range(len(candidates)):
        each = candidates[row]
        view = view_of(peaks, model, each["spectrum"], each["charge"])
        bench = _Bench(
            view, precursors[row, 0], precursors[row, 1], precursors[row, 2], plain, ladder, found, gains, sequence
        )
        fill_ladder(
            rules.residues, rules.boundaries, masses, each["start"], each["length"], each["modifications"], plain
        )
        each["certainty"] = 1.0
        for k in range(each["n_edits"]):
            count = _list_options(each, k, precursors[row, 3], rules, substitutions, options)
            _choose(candidates[row : row + 1], k, options[:count], bench, rules, trial)
        each["sequence_key"] = sequence_key(sequence, each["modifications"] * 0, _evaluate(each, bench, rules))


@helper
def _list_options(candidate: np.void, k: int, reach: float, rules: Rules, substitutions: Ints, options: Ints) -> int:
    """Each option for edit k is a site and an edit, and perhaps a second site and substitution."""
    edits, mass, start = rules.edits.rows, candidate["edit_mass"][k], candidate["start"]
    first, last = max(candidate["edit_first"][k] - 1, 1), min(candidate["edit_last"][k] + 1, candidate["length"])
    taken, n_shifts = 0, 0
    for other in range(candidate["n_edits"]):
        if other != k:
            taken |= 1 << candidate["edit_site"][other]
            n_shifts += candidate["edit_kind"][other] != VARIABLE
    may_split = n_shifts + 2 <= rules.max_shifts and candidate["n_edits"] < MAX_EDITS
    count = 0
    for is_pair in range(1 + may_split):
        for site in range(first, last + 1):
            if taken >> site & 1:
                continue
            if not is_pair and n_shifts < rules.max_shifts and abs(mass) <= rules.max_shift_da:
                count = _add(options, count, site, NO_EDIT, site * 0, NO_EDIT)
            for second_site in range(site + 1, last + 1) if is_pair else range(0, 1):
                for new in range(N_CODES if is_pair else 1):
                    second = substitutions[rules.residues[start + second_site - 1], new] if is_pair else NO_EDIT
                    if is_pair and (
                        second == NO_EDIT
                        or taken >> second_site & 1
                        or not _applies(edits[second], candidate, second_site, rules)
                    ):
                        continue
                    rest = mass - edits[second]["mass"] if is_pair else mass
                    row = first_edit_from(rules.edits.first_row, rest - reach)
                    while edits[row]["mass"] <= rest + reach:
                        kind = edits[row]["kind"]
                        is_allowed = kind == VARIABLE or (
                            kind == SUBSTITUTION if is_pair else n_shifts < rules.max_shifts
                        )
                        if (
                            is_allowed
                            and edits[row]["mass"] >= rest - reach
                            and _applies(edits[row], candidate, site, rules)
                        ):
                            count = _add(options, count, site, row, second_site, second)
                        row += 1
    return count


@helper
def _add(options: Ints, count: int, site: int, edit: int, second_site: int, second: int) -> int:
    if count == len(options):
        return count
    options[count, 0], options[count, 1], options[count, 2], options[count, 3] = site, edit, second_site, second
    return count + 1


@helper
def _applies(edit: np.void, candidate: np.void, site: int, rules: Rules) -> bool:
    start, length = candidate["start"], candidate["length"]
    code = rules.residues[start + site - 1]
    if not edit["residues"] >> code & 1:
        return False
    if 1 < site < length:
        return bool(edit["places"] >> RESIDUE & 1)
    terminus = place_of(
        0 if site == 1 else length + 1, length, rules.boundaries[start], rules.boundaries[start + length]
    )
    if edit["kind"] == SUBSTITUTION:  # the terminus must keep its fixed modification
        return bool(rules.fixed[terminus, code] == rules.fixed[terminus, edit["new_residue"]])
    if edit["kind"] == DELETION or (edit["kind"] == INSERTION and site == length):  # that is another end, not an edit
        return False
    return bool(edit["places"] & (1 << RESIDUE | 1 << terminus))


@kernel
def _choose(chosen: Records, k: int, options: Ints, bench: _Bench, rules: Rules, scratch: Records) -> None:
    """Gives edit k of the one candidate in `chosen` its best option, its certainty and its range of sites."""
    edits, scratch[1] = rules.edits.rows, chosen[0]
    n_edits, scores = chosen[0]["n_edits"], np.full(len(options), -np.inf)
    best, best_bare = -np.inf, -np.inf
    first, last = chosen[0]["edit_site"][k] + 0, chosen[0]["edit_site"][k] + 0
    for number in range(len(options)):
        scratch[0] = scratch[1]
        trial = scratch[0]
        for part in range(1 + (options[number, 2] > 0)):
            slot, row = n_edits if part else k, options[number, 2 * part + 1]
            trial["edit_site"][slot], trial["edit"][slot], trial["n_edits"] = (
                options[number, 2 * part],
                row,
                n_edits + part,
            )
            trial["edit_kind"][slot] = edits[row]["kind"]
            trial["edit_mass"][slot] = trial["edit_mass"][k] if row == NO_EDIT else edits[row]["mass"]
        _evaluate(trial, bench, rules)
        scores[number] = trial["score"]
        if trial["score"] > best:
            best, chosen[0] = trial["score"], trial
            first, last = options[number, 0], max(options[number, 0], options[number, 2])
        if options[number, 1] == NO_EDIT:
            best_bare = max(best_bare, trial["score"])
    total = 1e-300
    for number in range(len(options)):
        total += np.exp((scores[number] - best) / TEMPERATURE)
        if scores[number] > (best_bare if options[number, 1] == NO_EDIT else best) - _SAME_SCORE:
            first, last = min(first, options[number, 0]), max(last, options[number, 0], options[number, 2])
    candidate = chosen[0]
    if best == -np.inf:  # nothing fits, and a candidate with no residues is dropped
        candidate["certainty"] = 0.0
        return
    candidate["certainty"] *= 1 / total
    for slot in (k, candidate["n_edits"] - 1 if candidate["n_edits"] > n_edits else k):
        candidate["edit_first"][slot], candidate["edit_last"][slot] = first, last
        candidate["edit_certainty"][slot] = 1 / total


@helper
def _evaluate(candidate: np.void, bench: _Bench, rules: Rules) -> int:
    """Sets a candidate's mass, isotope, prior and score, and spells it in `bench.sequence`. Gives its length."""
    length = edit_ladder(bench.plain, candidate, bench.ladder)
    prior, isotope, unknown = -_spell(candidate, rules, bench.sequence), 0, -1
    for k in range(candidate["n_edits"]):
        kind = candidate["edit_kind"][k]
        prior -= (
            UNKNOWN_COST + UNKNOWN_COST_PER_DA * abs(candidate["edit_mass"][k])
            if kind == UNKNOWN
            else rules.edits.rows[candidate["edit"][k]]["cost"]
        )
        isotope += round(candidate["edit_mass"][k]) if kind == ISOTOPE_ERROR else 0
        unknown = k if kind == UNKNOWN else unknown
    error = bench.observed - isotope * ISOTOPE_SPACING - bench.ladder[length] - WATER
    if unknown >= 0:
        candidate["edit_mass"][unknown] += error
        edit_ladder(bench.plain, candidate, bench.ladder)
        error, prior = 0.0, prior + _TYPICAL_PRECURSOR_PRIOR
    prior -= 2 * np.log1p((error / bench.deviation) ** 2 / 3)
    candidate["mass"], candidate["isotope"], candidate["error_da"] = bench.ladder[length] + WATER, isotope, error
    candidate["prior"], candidate["score"] = prior, -np.inf
    if abs(error) <= bench.reach and candidate["certainty"] > 0:
        candidate["score"] = prior + score_ladder(
            bench.spectrum, bench.ladder, length, N_TYPES, bench.found, bench.gains
        )
    return length


@helper
def _spell(candidate: np.void, rules: Rules, sequence: Bytes) -> float:
    """Writes the sample's sequence. Gives the cost of its missed cleavages and unspecific ends."""
    start, length = candidate["start"], candidate["length"]
    n_unspecific = 0
    count, cost, previous, was_changed = 0, 0.0, rules.residues[start - 1] + 0, False
    for site in range(1, length + 2):
        code, kind, new = rules.residues[start + site - 1] + 0, UNKNOWN + 0, 0
        for k in range(candidate["n_edits"]):
            if candidate["edit_site"][k] == site:
                kind, new = candidate["edit_kind"][k] + 0, rules.edits.rows[candidate["edit"][k]]["new_residue"] + 0
        code = new if kind == SUBSTITUTION else code
        flags = rules.boundaries[start + site - 1] + 0
        if was_changed or kind == SUBSTITUTION:
            flags = flags & ~CUT | CUT * rules.cuts[previous, code]
        if site == 1 or site > length:
            n_unspecific += not flags & (MAY_START if site == 1 else MAY_END)
        else:
            cost += MISSED_CLEAVAGE_COST * (flags & CUT)
        sequence[count], sequence[count + 1] = code, new
        count += 1 + (kind == INSERTION) - (kind == DELETION)
        previous, was_changed = new if kind == INSERTION else code, kind in (SUBSTITUTION, INSERTION)
    candidate["is_semi_specific"] = n_unspecific > 0
    return (cost + UNSPECIFIC_END_COST * n_unspecific) * rules.enzyme_weight
