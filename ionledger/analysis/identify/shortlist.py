"""Shortlists, for each spectrum, the places in the database that are worth aligning it to."""

from typing import NamedTuple

import numpy as np

from ionledger.analysis.identify.chemistry import RESIDUE
from ionledger.analysis.identify.closed import UNSPECIFIC_END_COST
from ionledger.analysis.identify.database import MAY_END, MAY_START
from ionledger.analysis.identify.forms import MAX_MASS, Records
from ionledger.analysis.identify.fragment_index import BINS_PER_DA, FIRST_TAG_KEY, N_BINS, FragmentIndex, pieces_of
from ionledger.analysis.identify.helper import helper
from ionledger.analysis.identify.positions import MISS_COST, Positions, index_by_mass, position_at
from ionledger.analysis.identify.space import SearchSpace
from ionledger.analysis.identify.tags import read_tags
from ionledger.analysis.kernel import Bytes, Floats, Floats32, Ints, in_chunks, kernel
from ionledger.schema.progress import Progress

SEED = np.dtype([("score", np.float64), ("start", np.int64)])  # a start of 0 marks an unused slot
SEEDS_PER_SPECTRUM = 24
SAME_PLACE = 2  # residues within which two starts count as one

_SITES_PER_SIDE = 40  # of each piece, that are looked at more closely
_MAX_MISSES = 3
_SHIFT_COST, _LOOSE_END_COST = 7.0, 12.0  # stand in for the edits that an alignment would need
_SITE_REACH_DA = 260.0


class _Text(NamedTuple):
    residues: Bytes
    boundaries: Bytes
    steps: Floats  # by residue code
    protein_starts: Ints
    protein_priors: Floats


def shortlist(positions: Positions, protein_priors: Floats, space: SearchSpace, progress: Progress) -> Records:
    """For each precursor, the likeliest starts of its peptide."""
    database, masses = space.database, space.chemistry.masses
    text = _Text(database.residues, database.boundaries, masses.fixed[RESIDUE], database.protein_starts, protein_priors)
    tags = read_tags(positions, masses)
    seeds = np.zeros((len(tags), SEEDS_PER_SPECTRUM), SEED)
    seeds["score"] = -np.inf
    n_pieces = len(pieces_of(database))
    for done, index in enumerate(space.fragment_indexes(), 1):
        site_priors = protein_priors[database.protein_of(index.sites)].astype(np.float32)

        def search(a: int, b: int, index: FragmentIndex = index, site_priors: Floats32 = site_priors) -> None:
            _search(positions.rows[a:b], positions.count[a:b], tags[a:b], index, site_priors, text, seeds[a:b])

        in_chunks(search, len(seeds), 250)
        progress("shortlist", done, n_pieces)
    return seeds


@kernel
def _search(
    positions: Records, counts: Ints, tags: Records, index: FragmentIndex, priors: Floats32, text: _Text, seeds: Records
) -> None:
    first_position = np.zeros(MAX_MASS, np.uint8)
    votes, leaders = priors.copy(), np.zeros(_SITES_PER_SIDE, SEED)
    for row in range(len(counts)):
        here, end = positions[row], positions[row, counts[row] - 1]["mass"]
        index_by_mass(here, counts[row], first_position)
        for side in range(2):
            _vote(here[1 : counts[row] - 1], side, end, index, priors, votes, leaders)
            for leader in leaders:
                if leader["score"] > 0:
                    _consider(here, first_position, end, text, index.sites[leader["start"]], side * end, seeds[row])
        for tag in tags[row]:
            if tag["key"]:
                key, mass = FIRST_TAG_KEY + tag["key"], here[tag["first_position"]]["mass"]
                for place in index.entries[index.offsets[key] : index.offsets[key + 1]]:
                    _consider(here, first_position, end, text, place + 0, mass, seeds[row])


@helper
def _vote(
    positions: Records, side: int, end: float, index: FragmentIndex, priors: Floats32, votes: Floats32, leaders: Records
) -> None:
    """Finds the sites whose prefixes (side 0) or suffixes (side 1) match best. Leaves the votes as it found them."""
    offsets, entries = index.offsets, index.entries
    for leader in leaders:
        leader["score"] = 0
    worst, to_beat = 0, np.float32(0)
    for is_counting in (False, True):
        for position in positions:
            mass = end - position["mass"] if side else position["mass"]
            low, high = int((mass - position["reach"]) * BINS_PER_DA), int((mass + position["reach"]) * BINS_PER_DA)
            if low < 0 or high >= N_BINS:
                continue
            voters = entries[offsets[side * N_BINS + low] : offsets[side * N_BINS + high + 1]]
            if not is_counting:
                weight = np.float32(position["score"] + MISS_COST / 2)
                for site in voters:
                    votes[np.uint32(site)] += weight
                continue
            for site in voters:
                total = votes[np.uint32(site)]
                votes[np.uint32(site)] = priors[np.uint32(site)]
                if total >= to_beat and total > priors[site]:
                    score = total + _jitter(site)
                    if score > leaders[worst]["score"]:
                        leaders[worst]["score"], leaders[worst]["start"] = score, site
                        worst = _worst(leaders)
                        to_beat = np.float32(leaders[worst]["score"] - 1e-3)


@helper
def _jitter(number: int) -> float:
    """Breaks ties without favouring the targets, which come first."""
    return ((number * 2_654_435_761) >> 8 & 0xFFFF) * 1e-8


@helper
def _worst(seeds: Records) -> int:
    worst = 0
    for slot in range(len(seeds)):
        if seeds[slot]["score"] < seeds[worst]["score"]:
            worst = slot
    return worst


@helper
def _consider(
    positions: Records, first_position: Bytes, end: float, text: _Text, place: int, mass: float, seeds: Records
) -> None:
    """Scores the idea that a boundary in the database lies at this mass, and keeps it if it is among the best."""
    left, start = _to_terminus(positions, first_position, text, place, mass, 0.0)
    right, _ = _to_terminus(positions, first_position, text, place, mass, end)
    here = position_at(positions, first_position, mass)
    protein = np.searchsorted(text.protein_starts, place % (len(text.residues) // 2), side="right") - 1
    score = left + right + positions[here]["score"] + text.protein_priors[protein] + _jitter(start)
    slot = _worst(seeds)
    if score > seeds[slot]["score"]:
        for other in range(len(seeds)):
            if abs(seeds[other]["start"] - start) <= SAME_PLACE:
                slot = other
        if score > seeds[slot]["score"]:
            seeds[slot]["score"], seeds[slot]["start"] = score, start


@helper
def _to_terminus(
    positions: Records, first_position: Bytes, text: _Text, place: int, mass: float, terminus: float
) -> tuple[float, int]:
    """The best score from a boundary to one terminus, and where in the database that terminus would be.

    It follows the residues as far as they match, and then comes back from any cleavage site near the terminus.
    """
    residues, boundaries, steps = text.residues, text.boundaries, text.steps
    way, flags = (1, MAY_END) if terminus > 0 else (-1, MAY_START)
    own, reached = _follow(positions, first_position, residues, steps, place, mass, way, place + 100 * way)
    best, best_place = own - _LOOSE_END_COST, place
    while True:
        short = (terminus - mass) * way
        is_site = boundaries[place] & flags
        if short > -55 and best == own - _LOOSE_END_COST:
            best_place = place
        if abs(short) < 1 and position_at(positions, first_position, mass) >= 0:
            score = own - MISS_COST * min(abs(place - reached), 3) - (0 if is_site else UNSPECIFIC_END_COST)
        elif is_site and abs(short) < _SITE_REACH_DA and (place - reached) * way > 0:
            score = own - _SHIFT_COST
            score += _follow(positions, first_position, residues, steps, place, terminus, -way, reached)[0]
        else:
            score = -np.inf
        if score > best:
            best, best_place = score, place
        step = steps[residues[place if way > 0 else place - 1]]
        if step <= 0 or short - step < -_SITE_REACH_DA:
            return best, best_place
        place, mass = place + way, mass + way * step


@helper
def _follow(
    positions: Records,
    first_position: Bytes,
    residues: Bytes,
    steps: Floats,
    place: int,
    mass: float,
    way: int,
    limit: int,
) -> tuple[float, int]:
    """The best score of a walk along the residues with no shift, and the boundary where it ends."""
    score, best, best_place, misses = 0.0, 0.0, place, 0
    while misses < _MAX_MISSES and place + way != limit:
        step = steps[residues[place if way > 0 else place - 1]]
        if step <= 0:
            break
        place, mass = place + way, mass + way * step
        k = position_at(positions, first_position, mass)
        score, misses = (score + positions[k]["score"], 0) if k >= 0 else (score - MISS_COST, misses + 1)
        if score >= best:
            best, best_place = score, place
    return best, best_place
