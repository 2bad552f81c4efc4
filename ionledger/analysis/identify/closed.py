"""The closed search: each spectrum against the peptides whose mass is its precursor's."""

import numpy as np

from ionledger.analysis.identify.candidates import (
    CANDIDATE,
    KEPT_PER_SPECTRUM,
    best_per_spectrum,
    fill_ladder,
    jitter,
    sequence_key,
    unspecific_ends,
    worst_slot,
)
from ionledger.analysis.identify.chemistry import PACKED_BITS
from ionledger.analysis.identify.costs import MISSED_CLEAVAGE_COST, UNSPECIFIC_END_COST, VARIABLE_COST
from ionledger.analysis.identify.database import CUT, MAY_END, MAY_START
from ionledger.analysis.identify.forms import ENDS, Digest, Records, Text, bin_of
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
from ionledger.analysis.kernel import Bytes, helper, in_chunks, kernel
from ionledger.schema.masses import ISOTOPE_SPACING, WATER

_WINDOW = np.dtype(
    [(name, np.int64) for name in ("spectrum", "charge", "isotope", "last_residues", "first_form", "stop_form")]
    + [(name, np.float64) for name in ("mass", "reach")]
)
_FORMS_PER_CHUNK = 500_000


def closed_search(precursors: Precursors, instrument: Instrument, digest: Digest) -> Records:
    """The best few candidates of each spectrum that has any, in order of spectrum and falling score."""
    windows = _windows(precursors, instrument)
    first_bins, last_bins = bin_of(windows["mass"] - windows["reach"]), bin_of(windows["mass"] + windows["reach"])
    windows["first_form"], windows["stop_form"] = digest.offsets[first_bins], digest.offsets[last_bins + 1]
    found = [np.zeros(0, CANDIDATE)]
    for held, forms, below in digest.slabs(first_bins, last_bins):
        in_slab = windows[held]
        in_slab["first_form"] -= below
        in_slab["stop_form"] -= below
        found += _search_slab(in_slab, forms, instrument, digest)
        del forms  # before the next slab is built
    return best_per_spectrum(np.concatenate(found))


def _windows(precursors: Precursors, instrument: Instrument) -> Records:
    """The windows of mass to search: one for each precursor and isotope error."""
    isotopes = np.array(sorted(instrument.isotope_priors))
    windows = np.zeros((len(precursors), len(isotopes)), _WINDOW)
    windows["spectrum"], windows["charge"] = precursors.spectrum[:, None], precursors.charge[:, None]
    windows["isotope"], windows["last_residues"] = isotopes, precursors.last_residues[:, None]
    windows["mass"] = instrument.precursor_masses(precursors)[:, None] - ISOTOPE_SPACING * isotopes
    windows["reach"] = instrument.precursor_reach(windows["mass"], windows["charge"])
    return windows.ravel()


def _search_slab(windows: Records, forms: Records, instrument: Instrument, digest: Digest) -> list[Records]:
    text = Text(digest.database.residues, digest.database.boundaries, digest.masses)
    is_enzymatic = digest.digestion.ends != ENDS["non-specific"]

    def search(first: int, stop: int) -> Records:
        kept = np.zeros((stop - first, KEPT_PER_SPECTRUM), CANDIDATE)
        kept["score"] = -np.inf
        _search(windows[first:stop], forms, text, is_enzymatic, (instrument.peaks, instrument.ions), kept)
        found = kept[kept["length"] > 0]
        found["certainty"], found["is_semi_specific"] = 1, np.logical_or(*unspecific_ends(found, digest.database))
        precursor_prior = instrument.precursor_prior(found)
        found["prior"] += precursor_prior
        found["score"] += precursor_prior
        return best_per_spectrum(found)

    forms_per_window = int((windows["stop_form"] - windows["first_form"]).sum()) // max(len(windows), 1)
    return in_chunks(search, len(windows), min(2000, 1 + _FORMS_PER_CHUNK // (forms_per_window + 1)))


@kernel
def _search(
    windows: Records, forms: Records, text: Text, is_enzymatic: bool, spectra: tuple[Peaks, IonModel], kept: Records
) -> None:
    """Keeps each window's best forms by their intact ions, then scores those by all ions."""
    residues, boundaries, masses = text
    ladder, gains, found = np.zeros(LADDER_SIZE), np.zeros(LADDER_SIZE), np.zeros((LADDER_SIZE, N_TYPES), np.int16)
    for row, window in enumerate(windows):
        view = view_of(*spectra, window["spectrum"], window["charge"])
        n_types, to_beat = N_INTACT if window["charge"] > 2 else 2, -np.inf
        for form in forms[window["first_form"] : window["stop_form"]]:
            is_near = abs(form["mass"] - window["mass"]) <= window["reach"]
            if is_near and window["last_residues"] >> residues[form["start"] + form["length"] - 1] & 1:
                fill_ladder(residues, boundaries, masses, form, ladder)
                score = score_ladder(view, ladder, form["length"], n_types, found, gains)
                if score > to_beat:
                    to_beat = _keep(kept[row], form, residues, score, _prior(boundaries, form, is_enzymatic))
        for each in kept[row]:
            if each["length"]:
                fill_ladder(residues, boundaries, masses, each, ladder)
                each["score"] = each["prior"] + score_ladder(view, ladder, each["length"], N_TYPES, found, gains)
                each["spectrum"], each["charge"] = window["spectrum"], window["charge"]
                each["isotope"], each["mass"] = window["isotope"], ladder[each["length"]] + WATER
                each["error_da"] = window["mass"] - each["mass"]


@helper
def _prior(boundaries: Bytes, form: np.void, is_enzymatic: bool) -> float:
    start, end, packed = form["start"], form["start"] + form["length"], form["modifications"]
    prior = 0.0
    while packed:
        prior -= VARIABLE_COST
        packed >>= PACKED_BITS
    if is_enzymatic:
        for place in range(start + 1, end):
            prior -= MISSED_CLEAVAGE_COST * (boundaries[place] & CUT)
        prior -= UNSPECIFIC_END_COST * (((boundaries[start] & MAY_START) == 0) + ((boundaries[end] & MAY_END) == 0))
    return prior


@helper
def _keep(best: Records, form: np.void, residues: Bytes, score: float, prior: float) -> float:
    """Puts a form in place of a worse copy of itself, or else of the worst one kept. Gives the worst score after."""
    key, slot = sequence_key(residues[form["start"] : form["start"] + form["length"]]), worst_slot(best)
    score, margin = score - jitter(key), 0.0
    for other, each in enumerate(best):
        if each["sequence_key"] == key and each["modifications"] == form["modifications"]:
            # Targets come first, so a decoy that spells one is dropped.
            slot, margin = other, np.inf if form["start"] >= len(residues) // 2 > each["start"] else 1e-6
    each = best[slot]
    if score + prior - margin > each["score"]:
        each["start"], each["length"], each["modifications"] = form["start"], form["length"], form["modifications"]
        each["sequence_key"], each["prior"], each["score"] = key, prior, score + prior
    to_beat: float = best[worst_slot(best)]["score"]
    return to_beat
