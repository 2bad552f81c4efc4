"""The fragment index, which finds the places in the database that resemble a spectrum in part.

It lists the first few b ions after each cleavage site and the first few y ions before it, so that both unshifted
ends of a peptide vote for it, and every run of four residues, for peptides that are changed at both ends.
"""

from typing import NamedTuple

import numpy as np

from ionledger.analysis.identify.chemistry import RESIDUE, Masses
from ionledger.analysis.identify.database import MAY_END, MAY_START, PADDING, Database, as_leucine
from ionledger.analysis.kernel import Bytes, Floats, Ints, Ints32, kernel

BINS_PER_DA, MAX_DA = 128, 1800
N_BINS = BINS_PER_DA * MAX_DA
TAG_LENGTH, TAG_BASE = 4, 27
FIRST_TAG_KEY = 2 * N_BINS  # the keys are the bins of prefixes, the bins of suffixes, and then the tags
_N_KEYS = FIRST_TAG_KEY + TAG_BASE**TAG_LENGTH
_MIN_DEPTH, _MAX_DEPTH = 2, 10  # residues; a single one is shared by too many peptides to be worth its votes
_PIECE_SIZE = 500_000  # residues of targets; a piece's votes stay in the processor's cache


class FragmentIndex(NamedTuple):
    """Of one piece of the database and its decoys. The entries of key `k` lie from `offsets[k]` to the next."""

    sites: Ints  # the boundaries where a peptide may start or end
    offsets: Ints32
    entries: Ints32  # under a mass, the number of a site; under a tag, its place in the database


def pieces_of(database: Database) -> list[range]:
    """Stretches of the targets. They depend on the database alone, so no result depends on the memory."""
    size = database.decoy_offset - 2 * PADDING + 1
    edges = PADDING + np.linspace(0, size, -(-size // _PIECE_SIZE) + 1).astype(np.int64)
    return [range(first, stop) for first, stop in zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True)]


def build_index(database: Database, masses: Masses, piece: range) -> FragmentIndex:
    targets = np.arange(piece.start, piece.stop)
    places = np.concatenate([targets, targets + database.decoy_offset])
    sites = places[database.boundaries[places] != 0]
    arguments = (database.residues, database.boundaries, masses.fixed[RESIDUE], places, sites)
    cursors = np.zeros(_N_KEYS + 1, np.int32)
    _enter(*arguments, cursors[1:], np.zeros(0, np.int32))
    offsets = np.cumsum(cursors, dtype=np.int32)
    entries = np.zeros(offsets[-1], np.int32)
    _enter(*arguments, offsets.copy(), entries)
    return FragmentIndex(sites, offsets, entries)


@kernel
def _enter(
    residues: Bytes, boundaries: Bytes, steps: Floats, places: Ints, sites: Ints, cursors: Ints32, entries: Ints32
) -> None:
    """Advances the cursor of each entry's key, and writes the entry there if there is room."""
    for number, site in enumerate(sites):
        for side in range(2):
            if not boundaries[site] & (MAY_END if side else MAY_START):
                continue
            mass = 0.0
            for depth in range(1, _MAX_DEPTH + 1):
                step = steps[residues[site - depth if side else site + depth - 1]]
                mass += step
                if step <= 0 or mass >= MAX_DA:
                    break
                if depth >= _MIN_DEPTH:
                    key = side * N_BINS + int(mass * BINS_PER_DA)
                    if len(entries):
                        entries[cursors[key]] = number
                    cursors[key] += 1
    for place in places:
        tag = 0
        for k in range(TAG_LENGTH):
            tag = tag * TAG_BASE + as_leucine(residues[place + k])
        if len(entries):
            entries[cursors[FIRST_TAG_KEY + tag]] = place
        cursors[FIRST_TAG_KEY + tag] += 1
