"""Explains each shift of an alignment: tries every edit of its mass, and every pair of substitutions, on each site."""

from typing import NamedTuple

import numpy as np

from ionledger.analysis.identify.candidates import CANDIDATE, MAX_EDITS, TEMPERATURE, fill_ladder, sequence_key
from ionledger.analysis.identify.chemistry import RESIDUE, Masses, c_terminus, n_terminus
from ionledger.analysis.identify.database import N_CODES
from ionledger.analysis.identify.edits import DELETION, INSERTION, NO_EDIT, SUBSTITUTION, VARIABLE, first_edit_from
from ionledger.analysis.identify.forms import Records
from ionledger.analysis.identify.instrument import Instrument
from ionledger.analysis.identify.packets import LADDER_SIZE, N_TYPES, IonModel, view_of
from ionledger.analysis.identify.peaks import Peaks
from ionledger.analysis.identify.rules import Rules
from ionledger.analysis.identify.space import SearchSpace
from ionledger.analysis.identify.trials import Bench, evaluate, is_bystander
from ionledger.analysis.kernel import Flags, Floats, Ints, helper, in_chunks, kernel

_SAME_SCORE = 2.0  # sites that score within this of the best cannot be told apart
_MAX_OPTIONS = 400  # for one shift
# An edit on a site, and perhaps a substitution on a later one; 0 stands for no second site.
_OPTION = np.dtype([("site", np.int64, 2), ("edit", np.int64, 2), ("score", np.float64), ("sequence_key", np.int64)])


class _Context(NamedTuple):
    peaks: Peaks
    model: IonModel
    masses: Masses
    substitutions: Ints  # by old and new residue, the row of the edit


def explain(candidates: Records, observed: Floats, instrument: Instrument, space: SearchSpace) -> Records:
    """The candidates with their likeliest edits and their exact scores, less those that no edits make fit."""
    reach = instrument.precursor_reach(observed, candidates["charge"])
    shift_reach = instrument.fragment_reach(observed / 2, deviations=5)
    precursors = np.column_stack([observed, reach, reach * instrument.precursor_spread, shift_reach])
    rules = Rules.of(space, space.edits.all)
    context = _Context(instrument.peaks, instrument.ions, space.chemistry.masses, np.full((N_CODES, N_CODES), NO_EDIT))
    for edit in rules.edits.rows[rules.edits.rows["kind"] == SUBSTITUTION]:
        context.substitutions[int(edit["residues"]).bit_length() - 1, edit["new_residue"]] = edit["row"]
    in_chunks(lambda a, b: _explain_all(candidates[a:b], precursors[a:b], context, rules), len(candidates), 500)
    fits: Flags = np.isfinite(candidates["score"]) & np.isfinite(candidates["certainty"])
    return candidates[fits]


@kernel
def _explain_all(candidates: Records, precursors: Floats, context: _Context, rules: Rules) -> None:
    plain, ladder, gains = np.zeros(LADDER_SIZE), np.zeros(LADDER_SIZE), np.zeros(LADDER_SIZE)
    found, sequence = np.zeros((LADDER_SIZE, N_TYPES), np.int16), np.zeros(LADDER_SIZE, np.uint8)
    options, drafts = np.zeros(_MAX_OPTIONS, _OPTION), np.zeros(3, CANDIDATE)
    for row in range(len(candidates)):
        drafts[0] = candidates[row]
        each, (observed, reach, deviation, shift_reach) = drafts[0], precursors[row]
        view = view_of(context.peaks, context.model, each["spectrum"], each["charge"])
        bench = Bench(view, observed, reach, deviation, plain, ladder, found, gains, sequence)
        fill_ladder(rules.residues, rules.boundaries, context.masses, each, plain)
        each["certainty"] = 1.0
        for k in range(each["n_edits"]):
            listed = options[: _list_options(each, k, shift_reach, rules, context.substitutions, options)]
            _weigh(each, k, listed, _choose(drafts, k, listed, bench, rules))
        each["sequence_key"] = sequence_key(sequence[: evaluate(each, bench, rules)])
        if is_bystander(each, bench):
            each["score"] = -np.inf
        candidates[row] = each


@helper
def _list_options(candidate: np.void, k: int, reach: float, rules: Rules, substitutions: Ints, options: Records) -> int:
    """Lists what edit k may be, on its own residues and their two neighbours. Gives the number of options."""
    edits, mass = rules.edits.rows, candidate["edit_mass"][k]
    first, last = max(candidate["edit_first"][k] - 1, 1), min(candidate["edit_last"][k] + 1, candidate["length"])
    free, room = -1, rules.max_shifts  # a bit for each site that no other edit has; the shifts that this may become
    for other in range(candidate["n_edits"]):
        if other != k:
            free &= ~(1 << candidate["edit_site"][other])
            room -= candidate["edit_kind"][other] != VARIABLE
    count = 0
    for site in range(first, last + 1):
        if free >> site & 1:
            if room and abs(mass) <= rules.max_shift_da:
                count = _add(options, count, (site, 0), (NO_EDIT, NO_EDIT))
            for row in _rows_near(rules, mass, reach):
                if (room or edits[row]["kind"] == VARIABLE) and _applies(edits[row], candidate, site, rules):
                    count = _add(options, count, (site, 0), (row, NO_EDIT))
    if room < 2 or candidate["n_edits"] == MAX_EDITS:
        return count
    for later in range(first + 1, last + 1):
        for second in substitutions[rules.residues[candidate["start"] + later - 1]]:
            if second == NO_EDIT or not free >> later & 1 or not _applies(edits[second], candidate, later, rules):
                continue
            for row in _rows_near(rules, mass - edits[second]["mass"], reach):
                for site in range(first, later if edits[row]["kind"] in (SUBSTITUTION, VARIABLE) else first):
                    if free >> site & 1 and _applies(edits[row], candidate, site, rules):
                        count = _add(options, count, (site, later), (row, second))
    return count


@helper
def _rows_near(rules: Rules, mass: float, reach: float) -> range:
    first = stop = first_edit_from(rules.edits.first_row, mass - reach)
    while rules.edits.rows[stop]["mass"] <= mass + reach:
        first += rules.edits.rows[stop]["mass"] < mass - reach
        stop += 1
    return range(first, stop)


@helper
def _add(options: Records, count: int, sites: tuple[int, int], edits: tuple[int, int]) -> int:
    if count == len(options):
        return count
    for part in range(2):
        options[count]["site"][part], options[count]["edit"][part] = sites[part], edits[part]
    return count + 1


@helper
def _applies(edit: np.void, candidate: np.void, site: int, rules: Rules) -> bool:
    start, length = candidate["start"], candidate["length"]
    code = rules.residues[start + site - 1]
    if not edit["residues"] >> code & 1:
        return False
    if 1 < site < length:
        return bool(edit["places"] >> RESIDUE & 1)
    terminus = n_terminus(rules.boundaries[start]) if site == 1 else c_terminus(rules.boundaries[start + length])
    if edit["kind"] == SUBSTITUTION:  # the terminus must keep its fixed modification
        return bool(rules.fixed[terminus, code] == rules.fixed[terminus, edit["new_residue"]])
    if edit["kind"] == DELETION or (edit["kind"] == INSERTION and site == length):  # that is another end, not an edit
        return False
    return bool(edit["places"] & (1 << RESIDUE | 1 << terminus))


@helper
def _choose(drafts: Records, k: int, options: Records, bench: Bench, rules: Rules) -> int:
    """Scores each option for edit k of `drafts[0]`, and leaves the best one there. Gives its number, or -1."""
    drafts[1] = drafts[0]
    best, best_score = -1, -np.inf
    for number, option in enumerate(options):
        drafts[2] = drafts[1]
        trial = drafts[2]
        for part in range(2 if option["site"][1] else 1):
            slot, row = trial["n_edits"] if part else k, option["edit"][part]
            trial["edit_site"][slot], trial["edit"][slot] = option["site"][part], row
            trial["edit_kind"][slot] = rules.edits.rows[row]["kind"]
            if row != NO_EDIT:
                trial["edit_mass"][slot] = rules.edits.rows[row]["mass"]
            trial["n_edits"] += part
        option["sequence_key"] = sequence_key(bench.sequence[: evaluate(trial, bench, rules)])
        option["score"] = trial["score"]
        if option["score"] > best_score:
            best, best_score, drafts[0] = number, option["score"], trial
    return best


@helper
def _weigh(candidate: np.void, k: int, options: Records, best: int) -> None:
    """Notes how certain the chosen option and its sequence are, and the sites of all options that are about as good.

    The unknown shifts among them cost the same everywhere, so they show what the spectrum alone cannot tell apart.
    """
    if best < 0:
        candidate["certainty"] = np.nan
        return
    best_score, best_unknown, total, agreeing = options[best]["score"], -np.inf, 0.0, 0.0
    for option in options:
        weight = np.exp((option["score"] - best_score) / TEMPERATURE)
        total += weight
        if option["edit"][0] == NO_EDIT:
            best_unknown = max(best_unknown, option["score"])
        elif option["sequence_key"] == options[best]["sequence_key"]:
            agreeing += weight
    first, last = candidate["length"], 0
    for option in options:
        if option["score"] > (best_unknown if option["edit"][0] == NO_EDIT else best_score) - _SAME_SCORE:
            first, last = min(first, option["site"][0]), max(last, option["site"][0], option["site"][1])
    candidate["certainty"] *= agreeing / total
    for slot in (k, candidate["n_edits"] - 1 if options[best]["site"][1] else k):
        candidate["edit_first"][slot], candidate["edit_last"][slot] = first, last
        candidate["edit_certainty"][slot] = 1 / total
