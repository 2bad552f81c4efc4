"""The closed search: each spectrum against the peptides whose mass is its precursor's."""

from typing import NamedTuple

import numpy as np

from ionledger.analysis.identify.candidates import (
    CANDIDATE,
    KEPT_PER_SPECTRUM,
    best_per_spectrum,
    fill_ladder,
    sequence_key,
    unspecific_ends,
)
from ionledger.analysis.identify.chemistry import PACKED_BITS, Masses
from ionledger.analysis.identify.database import CUT, MAY_END, MAY_START
from ionledger.analysis.identify.forms import Records, bin_of
from ionledger.analysis.identify.helper import helper
from ionledger.analysis.identify.instrument import Instrument
from ionledger.analysis.identify.packets import (
    LADDER_SIZE,
    N_INTACT,
    N_TYPES,
    IonModel,
    score_ladder,
    view_of,
)
from ionledger.analysis.identify.peaks import Peaks
from ionledger.analysis.identify.precursors import Precursors
from ionledger.analysis.identify.space import SearchSpace
from ionledger.analysis.kernel import Bytes, in_chunks, kernel
from ionledger.schema.masses import ISOTOPE_SPACING, WATER

# Logs of how much rarer such peptides are. They choose among one spectrum's candidates; the discriminant refits them.
MISSED_CLEAVAGE_COST, MODIFICATION_COST, UNSPECIFIC_END_COST = 1.5, 2.0, 5.0

_WINDOW = np.dtype(
    [(name, np.int64) for name in ("spectrum", "charge", "isotope", "first_form", "stop_form")]
    + [(name, np.float64) for name in ("mass", "reach")]
)
_FORMS_PER_CHUNK = 500_000


class _Peptides(NamedTuple):
    residues: Bytes
    boundaries: Bytes
    masses: Masses
    is_enzymatic: bool


def closed_search(precursors: Precursors, instrument: Instrument, space: SearchSpace) -> Records:
    """The best few candidates of each spectrum that has any, in order of spectrum and falling score."""
    windows = _windows(precursors, instrument)
    first_bins, last_bins = bin_of(windows["mass"] - windows["reach"]), bin_of(windows["mass"] + windows["reach"])
    windows["first_form"], windows["stop_form"] = space.bin_offsets[first_bins], space.bin_offsets[last_bins + 1]
    found = [np.zeros(0, CANDIDATE)]
    for held, forms, below in space.slabs(first_bins, last_bins):
        in_slab = windows[held]
        in_slab["first_form"] -= below
        in_slab["stop_form"] -= below
        found += _search_slab(in_slab, forms, instrument, space)
        del forms  # before the next slab is built
    return best_per_spectrum(np.concatenate(found))


def _windows(precursors: Precursors, instrument: Instrument) -> Records:
    """The windows of mass to search: one for each precursor and isotope error."""
    isotopes = np.array(sorted(instrument.isotope_priors))
    windows = np.zeros((len(precursors), len(isotopes)), _WINDOW)
    windows["spectrum"], windows["charge"] = precursors.spectrum[:, None], precursors.charge[:, None]
    windows["isotope"] = isotopes
    windows["mass"] = instrument.precursor_masses(precursors)[:, None] - ISOTOPE_SPACING * isotopes
    windows["reach"] = instrument.precursor_reach(windows["mass"], windows["charge"])
    return windows.ravel()


def _search_slab(windows: Records, forms: Records, instrument: Instrument, space: SearchSpace) -> list[Records]:
    database, is_enzymatic = space.database, space.digestion.specific_ends > 0
    peptides = _Peptides(database.residues, database.boundaries, space.chemistry.masses, is_enzymatic)

    def search(first: int, stop: int) -> Records:
        kept = np.zeros((stop - first, KEPT_PER_SPECTRUM), CANDIDATE)
        _search(windows[first:stop], forms, peptides, instrument.peaks, instrument.ions, kept)
        found = kept[kept["length"] > 0]
        found["certainty"], found["is_semi_specific"] = 1, np.logical_or(*unspecific_ends(found, database))
        precursor_prior = instrument.precursor_prior(found)
        found["prior"] += precursor_prior
        found["score"] += precursor_prior
        return best_per_spectrum(found)

    forms_per_window = int((windows["stop_form"] - windows["first_form"]).sum()) // max(len(windows), 1)
    return in_chunks(search, len(windows), min(2000, 1 + _FORMS_PER_CHUNK // (forms_per_window + 1)))


@kernel
def _search(
    windows: Records, forms: Records, peptides: _Peptides, peaks: Peaks, model: IonModel, kept: Records
) -> None:
    """Keeps each window's best forms by their intact ions, then scores those by all ions."""
    residues, boundaries, masses, is_enzymatic = peptides
    ladder, found = np.zeros(LADDER_SIZE), np.zeros((LADDER_SIZE, N_TYPES), np.int16)
    gains = np.zeros(LADDER_SIZE)
    for row in range(len(windows)):
        window, best = windows[row], kept[row]
        view = view_of(peaks, model, window["spectrum"], window["charge"])
        n_types = N_INTACT if window["charge"] > 2 else 2
        n_kept, to_beat = 0, -np.inf
        for index in range(window["first_form"], window["stop_form"]):
            form = forms[index]
            if abs(form["mass"] - window["mass"]) > window["reach"]:
                continue
            start, length, packed = form["start"] + 0, form["length"] + 0, form["modifications"]
            fill_ladder(residues, boundaries, masses, start, length, packed, ladder)
            score = score_ladder(view, ladder, length, n_types, found, gains)
            if score <= to_beat:
                continue
            prior = _prior(boundaries, start, length, packed, is_enzymatic)
            key = sequence_key(residues, start, length)
            slot = _slot(best, n_kept, key, packed, score + prior, start >= len(residues) // 2)
            if slot >= 0:
                each = best[slot]
                each["start"], each["length"], each["modifications"], each["sequence_key"] = start, length, packed, key
                each["prior"], each["score"] = prior, score + prior
                n_kept = max(n_kept, slot + 1)
                if n_kept == len(best):
                    to_beat = np.inf
                    for other in range(n_kept):
                        to_beat = min(to_beat, best[other]["score"])
        for slot in range(n_kept):
            each = best[slot]
            fill_ladder(residues, boundaries, masses, each["start"], each["length"], each["modifications"], ladder)
            each["score"] = each["prior"] + score_ladder(view, ladder, each["length"], N_TYPES, found, gains)
            each["spectrum"], each["charge"], each["isotope"] = window["spectrum"], window["charge"], window["isotope"]
            each["mass"] = ladder[each["length"]] + WATER
            each["error_da"] = window["mass"] - each["mass"]


@helper
def _prior(boundaries: Bytes, start: int, length: int, packed: int, is_enzymatic: bool) -> float:
    prior = 0.0
    while packed:
        prior -= MODIFICATION_COST
        packed >>= PACKED_BITS
    if is_enzymatic:
        for position in range(start + 1, start + length):
            prior -= MISSED_CLEAVAGE_COST * (boundaries[position] & CUT)
        unspecific = ((boundaries[start] & MAY_START) == 0) + ((boundaries[start + length] & MAY_END) == 0)
        prior -= UNSPECIFIC_END_COST * unspecific
    return prior


@helper
def _slot(best: Records, n_kept: int, key: int, packed: int, score: float, is_decoy: bool) -> int:
    """Where a form goes among those kept, or -1. Targets come first, so a decoy that equals one is dropped."""
    worst = 0
    for slot in range(n_kept):
        if best[slot]["sequence_key"] == key and best[slot]["modifications"] == packed:
            return slot if score > best[slot]["score"] + 1e-6 and not is_decoy else -1
        if best[slot]["score"] < best[worst]["score"]:
            worst = slot
    if n_kept < len(best):
        return n_kept
    return worst if score > best[worst]["score"] else -1
