"""Shortlists, for each spectrum, the places in the database that are worth aligning it to."""

from typing import NamedTuple

import numpy as np

from ionledger.analysis.identify.candidates import jitter, worst_slot
from ionledger.analysis.identify.chemistry import RESIDUE
from ionledger.analysis.identify.costs import MISS_COST, UNSPECIFIC_END_COST
from ionledger.analysis.identify.database import MAY_END, MAY_START
from ionledger.analysis.identify.forms import MAX_MASS, Records
from ionledger.analysis.identify.fragment_index import BINS_PER_DA, FIRST_TAG_KEY, N_BINS, FragmentIndex
from ionledger.analysis.identify.positions import Positions, index_by_mass, position_at
from ionledger.analysis.identify.space import SearchSpace
from ionledger.analysis.identify.tags import read_tags
from ionledger.analysis.kernel import Bytes, Floats, Floats32, Ints, helper, in_chunks, kernel

_SEED = np.dtype([("score", np.float64), ("start", np.int64)])
SEEDS_PER_SPECTRUM = 20
SAME_PLACE = 2  # residues within which two starts count as one

_SITES_PER_SIDE = 40  # of each piece, that are looked at more closely
_HOPELESS = 20.0  # a seed this far below the best is not aligned
_MAX_MISSES, _FAR = 3, 100
_SHIFT_COST, _LOOSE_END_COST = 7.0, 12.0  # stand in for the edits that an alignment would need
_SITE_REACH_DA = 260.0


class _Text(NamedTuple):
    residues: Bytes
    boundaries: Bytes
    steps: Floats  # by residue code
    protein_starts: Ints
    protein_priors: Floats
    highest_prior: float


class _Spectrum(NamedTuple):
    positions: Records
    first_position: Bytes
    end: float  # the mass of the C-terminus


def shortlist(positions: Positions, protein_priors: Floats, space: SearchSpace) -> Ints:
    """For each precursor, the likeliest starts of its peptide. An unused slot holds 0."""
    database, masses = space.database, space.chemistry.masses
    proteins = (database.protein_starts, protein_priors, float(protein_priors.max()))
    text = _Text(database.residues, database.boundaries, masses.fixed[RESIDUE], *proteins)
    tags = read_tags(positions, masses)
    seeds = np.zeros((len(tags), SEEDS_PER_SPECTRUM), _SEED)  # so a seed must score above 0, the score of chance
    for index in space.fragment_indexes() if len(seeds) else ():
        site_priors = protein_priors[database.protein_of(index.sites)].astype(np.float32)

        def search(a: int, b: int, piece: tuple[FragmentIndex, Floats32] = (index, site_priors)) -> None:
            _search(positions.rows[a:b], positions.counts[a:b], tags[a:b], piece, text, seeds[a:b])

        in_chunks(search, len(seeds), 250)
    return np.where(seeds["score"] > seeds["score"].max(axis=1, keepdims=True) - _HOPELESS, seeds["start"], 0)


@kernel
def _search(
    positions: Records, counts: Ints, tags: Records, piece: tuple[FragmentIndex, Floats32], text: _Text, seeds: Records
) -> None:
    index, priors = piece
    first_position = np.zeros(MAX_MASS, np.uint8)
    votes, leaders = priors.copy(), np.zeros(_SITES_PER_SIDE, _SEED)
    for row, count in enumerate(counts):
        index_by_mass(positions[row], count, first_position)
        spectrum = _Spectrum(positions[row], first_position, positions[row, count - 1]["mass"])
        to_beat = seeds[row, worst_slot(seeds[row])]["score"]
        for side in range(2):
            _vote(positions[row, :count], side, index, votes)
            _count_votes(positions[row, :count], side, piece, votes, leaders)
            for leader in leaders:
                if leader["score"] > 0:
                    place = index.sites[leader["start"]]
                    to_beat = _consider(spectrum, text, place, side * spectrum.end, seeds[row], to_beat)
        for tag in tags[row]:
            key, mass = FIRST_TAG_KEY + tag["key"], positions[row, tag["first_position"]]["mass"]
            for entry in range(index.offsets[key], index.offsets[key + 1] if tag["key"] else 0):
                to_beat = _consider(spectrum, text, index.entries[entry] + 0, mass, seeds[row], to_beat)


@helper
def _entries_at(positions: Records, k: int, side: int, index: FragmentIndex) -> tuple[int, int]:
    """Where the index lists the sites with a prefix (side 0) or suffix (side 1) that ends at position k."""
    mass = positions[-1]["mass"] - positions[k]["mass"] if side else positions[k]["mass"]
    low, high = int((mass - positions[k]["reach"]) * BINS_PER_DA), int((mass + positions[k]["reach"]) * BINS_PER_DA)
    if low < 0 or high >= N_BINS:
        return 0, 0
    return index.offsets[side * N_BINS + low], index.offsets[side * N_BINS + high + 1]


@helper
def _vote(positions: Records, side: int, index: FragmentIndex, votes: Floats32) -> None:
    for k in range(1, len(positions) - 1):
        first, stop = _entries_at(positions, k, side, index)
        weight = np.float32(positions[k]["score"] + MISS_COST / 2)
        for site in index.entries[first:stop]:
            votes[np.uint32(site)] += weight  # an unsigned index needs no check for a negative one


@helper
def _count_votes(
    positions: Records, side: int, piece: tuple[FragmentIndex, Floats32], votes: Floats32, leaders: Records
) -> None:
    """Finds the sites with most votes, and sets all votes back to the sites' priors."""
    index, priors = piece
    for leader in leaders:
        leader["score"] = 0
    worst, to_beat = 0, np.float32(0)
    for k in range(1, len(positions) - 1):
        first, stop = _entries_at(positions, k, side, index)
        for site in index.entries[first:stop]:
            total = votes[np.uint32(site)]
            if total >= to_beat and total + jitter(site) > leaders[worst]["score"]:
                leaders[worst]["score"], leaders[worst]["start"], votes[site] = total + jitter(site), site, -1
                worst = worst_slot(leaders)
                to_beat = np.float32(leaders[worst]["score"] - 1e-3)
    for site in range(len(votes)):
        votes[site] = priors[site]


@helper
def slot_for(kept: Records, start: int) -> int:
    """The record that a new one with this start competes with: the one at the same place, or else the worst."""
    for slot in range(len(kept)):
        if abs(kept[slot]["start"] - start) <= SAME_PLACE:
            return slot
    return worst_slot(kept)


@helper
def _consider(spectrum: _Spectrum, text: _Text, place: int, mass: float, seeds: Records, to_beat: float) -> float:
    """Keeps the idea that a boundary in the database lies at this mass, if it beats the worst seed. Gives the worst."""
    left, start = _to_terminus(spectrum, text, place, mass, -1)
    right, _ = _to_terminus(spectrum, text, place, mass, 1)
    here = position_at(spectrum.positions, spectrum.first_position, mass)
    score = left + right + spectrum.positions[here]["score"] + jitter(start)
    if score + text.highest_prior <= to_beat:
        return to_beat
    score += text.protein_priors[np.searchsorted(text.protein_starts, place % (len(text.residues) // 2), "right") - 1]
    seed = seeds[slot_for(seeds, start)]
    if score > seed["score"]:
        seed["score"], seed["start"] = score, start
    worst: float = seeds[worst_slot(seeds)]["score"]
    return worst


@helper
def _to_terminus(spectrum: _Spectrum, text: _Text, place: int, mass: float, way: int) -> tuple[float, int]:
    """The best score from a boundary to the terminus on one side, and where in the database that terminus would be.

    It follows the residues as far as they match, and then comes back from any cleavage site near the terminus.
    """
    terminus, flags = (spectrum.end, MAY_END) if way > 0 else (0.0, MAY_START)
    own, reached = _follow(spectrum, text, place, mass, way, place + _FAR * way)
    best, best_place = -np.inf, place
    while True:
        short, is_site = (terminus - mass) * way, text.boundaries[place] & flags
        score = -_LOOSE_END_COST - abs(short) / _SITE_REACH_DA
        if abs(short) < 1 and position_at(spectrum.positions, spectrum.first_position, mass) >= 0:
            score = -MISS_COST * min(abs(place - reached), _MAX_MISSES) - (0 if is_site else UNSPECIFIC_END_COST)
        elif is_site and abs(short) < _SITE_REACH_DA and (place - reached) * way > 0:
            score = _follow(spectrum, text, place, terminus, -way, reached)[0] - _SHIFT_COST
        if score > best:
            best, best_place = score, place
        step = text.steps[text.residues[place if way > 0 else place - 1]]
        if step <= 0 or short - step < -_SITE_REACH_DA:
            return own + best, best_place
        place, mass = place + way, mass + way * step


@helper
def _follow(spectrum: _Spectrum, text: _Text, place: int, mass: float, way: int, limit: int) -> tuple[float, int]:
    """The best score of a walk along the residues with no shift, and the boundary where it ends."""
    score, best, best_place, misses = 0.0, 0.0, place, 0
    while misses < _MAX_MISSES and place + way != limit:
        step = text.steps[text.residues[place if way > 0 else place - 1]]
        if step <= 0:
            break
        place, mass = place + way, mass + way * step
        k = position_at(spectrum.positions, spectrum.first_position, mass)
        score, misses = (score + spectrum.positions[k]["score"], 0) if k >= 0 else (score - MISS_COST, misses + 1)
        if score >= best:
            best, best_place = score, place
    return best, best_place
