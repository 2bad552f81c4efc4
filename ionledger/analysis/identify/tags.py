"""Tags: runs of four residues that can be read off a spectrum's possible positions."""

import numpy as np

from ionledger.analysis.identify.candidates import worst_slot
from ionledger.analysis.identify.chemistry import RESIDUE, Masses
from ionledger.analysis.identify.database import encode
from ionledger.analysis.identify.forms import MAX_MASS, Records
from ionledger.analysis.identify.fragment_index import TAG_BASE, TAG_LENGTH
from ionledger.analysis.identify.positions import MAX_POSITIONS, Positions, first_position_from, index_by_mass
from ionledger.analysis.kernel import Floats, Ints, in_chunks, kernel
from ionledger.schema.masses import STANDARD_RESIDUES

TAG = np.dtype([("score", np.float32), ("key", np.int32), ("first_position", np.int32)])
_TAGS_PER_SPECTRUM = 48
_MAX_EDGES = 6  # from one position


def read_tags(positions: Positions, masses: Masses) -> Records:
    """Each precursor's best tags. The key of an unused slot is 0."""
    codes = encode(STANDARD_RESIDUES.replace("I", "")).astype(np.int64)
    tags = np.zeros((len(positions.counts), _TAGS_PER_SPECTRUM), TAG)
    steps = masses.fixed[RESIDUE, codes]
    in_chunks(lambda a, b: _read(positions.rows[a:b], positions.counts[a:b], codes, steps, tags[a:b]), len(tags), 1000)
    return tags


@kernel
def _read(positions: Records, counts: Ints, codes: Ints, steps: Floats, tags: Records) -> None:
    first_position = np.zeros(MAX_MASS, np.uint8)
    edges = np.zeros((MAX_POSITIONS, _MAX_EDGES, 2), np.int64)  # the next position, and the residue in between
    n_edges = np.zeros(MAX_POSITIONS, np.int64)
    for row in range(len(counts)):
        here = positions[row]
        index_by_mass(here, counts[row], first_position)
        for k in range(counts[row]):
            n_edges[k] = 0
            for residue in range(len(codes)):
                mass = here[k]["mass"] + steps[residue]
                other = first_position_from(first_position, mass - here[k]["reach"])
                while here[other]["mass"] < mass + 1 and n_edges[k] < _MAX_EDGES:
                    if abs(here[other]["mass"] - mass) <= max(here[other]["reach"], here[k]["reach"]):
                        edges[k, n_edges[k], 0], edges[k, n_edges[k], 1] = other, codes[residue]
                        n_edges[k] += 1
                    other += 1
        _keep_best_paths(here[: counts[row]], edges, n_edges, tags[row])


@kernel
def _keep_best_paths(positions: Records, edges: Ints, n_edges: Ints, tags: Records) -> None:
    path, tried = np.zeros(TAG_LENGTH + 1, np.int64), np.zeros(TAG_LENGTH + 1, np.int64)
    worst = 0
    for first in range(len(positions)):
        depth, path[0], tried[0] = 0, first, 0
        while depth >= 0:
            if depth < TAG_LENGTH and tried[depth] < n_edges[path[depth]]:
                path[depth + 1], tried[depth + 1] = edges[path[depth], tried[depth], 0], 0
                tried[depth] += 1
                depth += 1
                continue
            if depth == TAG_LENGTH:
                key, score = 0, positions[first]["score"]
                for k in range(TAG_LENGTH):
                    key = key * TAG_BASE + edges[path[k], tried[k] - 1, 1]
                    score += positions[path[k + 1]]["score"]
                if score > tags[worst]["score"]:
                    tags[worst]["score"], tags[worst]["key"], tags[worst]["first_position"] = score, key, first
                    worst = worst_slot(tags)
            depth -= 1
