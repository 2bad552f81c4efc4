"""The second stage of the cascade: alignment with mass shifts, for what the closed search has left."""

import numpy as np

from ionledger.analysis.identify.alignment import align
from ionledger.analysis.identify.candidates import best_per_spectrum
from ionledger.analysis.identify.coverage import Coverage
from ionledger.analysis.identify.explanation import explain
from ionledger.analysis.identify.forms import Records
from ionledger.analysis.identify.matches import Matches
from ionledger.analysis.identify.positions import possible_positions
from ionledger.analysis.identify.precursors import Precursors
from ionledger.analysis.identify.rules import Rules
from ionledger.analysis.identify.run import Run
from ionledger.analysis.identify.shortlist import SEEDS_PER_SPECTRUM, shortlist
from ionledger.analysis.kernel import Flags, Floats, Ints
from ionledger.schema.progress import Progress


def with_alignments(closed: Matches, is_confident: Flags, progress: Progress) -> Records:
    """Each spectrum's best candidates, whether the closed search or alignment found them."""
    run, database = closed.run, closed.run.space.database
    priors = Coverage(closed.best[is_confident], database).protein_priors()
    # Even a confident match is aligned where it stands: the sample may differ from it by edits that cancel in mass.
    known = np.zeros(len(run.precursors), np.int64)
    known[closed.precursor] = closed.best["start"]
    is_settled = np.isin(run.precursors.spectrum, closed.best["spectrum"][is_confident & (closed.best["isotope"] == 0)])
    found = [closed.candidates]
    for batch in run.batches():
        progress("align", batch[0], len(known))
        found.append(_aligned(run, run.precursors.take(batch), known[batch], ~is_settled[batch], priors))
    progress("align", len(known), len(known))
    candidates = np.concatenate(found)
    candidates["protein_prior"] = priors[database.protein_of(candidates["start"])]
    return best_per_spectrum(_distinct(candidates, database.decoy_offset))


def _aligned(run: Run, precursors: Precursors, known: Ints, is_left: Flags, priors: Floats) -> Records:
    space, instrument = run.space, run.instrument
    positions = possible_positions(precursors, instrument, space.chemistry.masses)
    starts = np.zeros((len(precursors), 1 + SEEDS_PER_SPECTRUM), np.int64)
    starts[:, 0], starts[is_left, 1:] = known, shortlist(positions.take(is_left), priors, space)
    kept = align(positions, starts, priors[space.database.protein_of(starts)], Rules.of(space, space.edits.likely))
    kept["spectrum"], kept["charge"] = precursors.spectrum[:, None], precursors.charge[:, None]
    row, slot = np.nonzero(kept["length"])
    return run.allowed(explain(kept[row, slot], instrument.precursor_masses(precursors)[row], instrument, space))


def _distinct(candidates: Records, decoy_offset: int) -> Records:
    """The likeliest candidate for each form proposed for a spectrum. A decoy that spells a target is dropped."""
    is_exact = candidates["n_edits"] == 0
    exact = candidates[is_exact]
    exact = _first_of_each_form(exact, -exact["score"] - exact["protein_prior"], exact["start"] >= decoy_offset)
    candidates = np.concatenate([exact, candidates[~is_exact]])
    return _first_of_each_form(candidates, -candidates["score"] - candidates["protein_prior"])


def _first_of_each_form(candidates: Records, *orders: Floats | Flags) -> Records:
    """The last of `orders` counts most."""
    keys = [candidates["mass"].round(3), candidates["sequence_key"], candidates["spectrum"]]
    order = np.lexsort([*orders, *keys])
    is_first = np.ones(len(order), np.bool_)
    is_first[1:] = np.any([np.diff(key[order]) != 0 for key in keys], axis=0)
    return candidates[order[is_first]]
