"""Tells deamidation from the substitutions N>D and Q>E. They give the same molecule, so no spectrum can."""

import numpy as np

from ionledger.analysis.identify.candidates import ranks_of, residues_at, used_slots
from ionledger.analysis.identify.database import encode
from ionledger.analysis.identify.edits import MODIFICATION
from ionledger.analysis.identify.forms import Records
from ionledger.analysis.identify.matches import Matches
from ionledger.analysis.identify.packets import LADDER_SIZE
from ionledger.analysis.kernel import Flags, Ints

_ASPARAGINE, _GLYCINE = encode("NG").tolist()


def with_deamidations(matches: Matches, is_confident: Flags) -> Records:
    """The candidates, with such a substitution in a best match read as deamidation where that is likelier.

    It is if the run also shows the residue unchanged, and for N before G, which deamidates within hours.
    """
    space, best = matches.run.space, matches.best.copy()
    unchanged = _unchanged_places(best[is_confident])
    for substitution, deamidation in space.edits.twins_of("Deamidated").items():
        row, slot = np.nonzero(used_slots(best) & (best["edit"] == substitution))
        site = best["edit_site"][row, slot].astype(np.int64)
        place = best["start"][row] + site - 1
        is_labile = (space.database.residues[place] == _ASPARAGINE) & (
            residues_at(best[row], site + 1, space) == _GLYCINE
        )
        is_likelier = is_labile | np.isin(place, unchanged)
        chosen = row[is_likelier], slot[is_likelier]
        best["edit"][chosen], best["edit_kind"][chosen] = deamidation, MODIFICATION
    candidates = matches.candidates.copy()
    candidates[ranks_of(candidates) == 0] = best
    return candidates


def _unchanged_places(matches: Records) -> Ints:
    """The places in the database that these matches cover, and that none of their own edits may sit on."""
    sites = np.arange(1, LADDER_SIZE)
    is_unchanged = sites <= matches["length"][:, None]
    for slot, is_used in enumerate(used_slots(matches).T):
        first, last = matches["edit_first"][:, [slot]], matches["edit_last"][:, [slot]]
        is_unchanged &= ~(is_used[:, None] & (first <= sites) & (sites <= last))
    places: Ints = (matches["start"][:, None] + sites - 1)[is_unchanged]
    return places
