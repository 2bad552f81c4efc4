"""Candidates: peptides proposed for spectra, as rows of one structured array."""

import numpy as np

from ionledger.analysis.identify.chemistry import (
    PACKED_BITS,
    PACKED_MASK,
    RESIDUE,
    RULE_BITS,
    RULE_MASK,
    Masses,
    place_of,
)
from ionledger.analysis.identify.database import CUT, MAY_END, MAY_START, Database, as_leucine
from ionledger.analysis.identify.forms import Records
from ionledger.analysis.identify.packets import LADDER_SIZE, Ladders
from ionledger.analysis.kernel import Bytes, Flags, Floats, Ints, kernel

CANDIDATE = np.dtype(
    [
        ("spectrum", np.int64),  # its row among the run's spectra
        ("charge", np.int64),
        ("isotope", np.int64),
        ("start", np.int64),  # in the database
        ("length", np.int64),
        ("modifications", np.int64),  # packed
        ("sequence_key", np.int64),  # equal for equal sequences, with I = L
        ("mass", np.float64),
        ("error_da", np.float64),  # of the recalibrated precursor
        ("prior", np.float64),  # the log of how likely such a peptide is, before its fragments are seen
        ("score", np.float64),  # the prior and the ions' weights
    ]
)
KEPT_PER_SPECTRUM = 5


def best_per_spectrum(candidates: Records, keep: int = KEPT_PER_SPECTRUM) -> Records:
    """The best few of each spectrum, in order of spectrum and falling score. A tie goes to the earlier peptide."""
    keys = [candidates[name] for name in ("isotope", "charge", "modifications", "length", "start")]
    ordered = candidates[np.lexsort([*keys, -candidates["score"], candidates["spectrum"]])]
    return ordered[ranks_of(ordered) < keep]


def ranks_of(ordered: Records) -> Ints:
    """Each candidate's place within its spectrum, from 0."""
    spectra = np.ascontiguousarray(ordered["spectrum"])
    return np.arange(len(ordered)) - np.searchsorted(spectra, spectra)


def ladders_of(candidates: Records, database: Database, masses: Masses) -> Ladders:
    ladders = np.zeros((len(candidates), LADDER_SIZE))
    _fill_ladders(database.residues, database.boundaries, masses, np.ascontiguousarray(candidates), ladders)
    return Ladders(*(candidates[name].copy() for name in ("spectrum", "charge", "length")), ladders)  # type: ignore[call-arg]


def unspecific_ends(candidates: Records, database: Database) -> tuple[Flags, Flags]:
    """Whether each candidate's N-terminus, and its C-terminus, is no cleavage site."""
    starts, ends = candidates["start"], candidates["start"] + candidates["length"]
    return database.boundaries[starts] & MAY_START == 0, database.boundaries[ends] & MAY_END == 0


def missed_cleavages(candidates: Records, database: Database) -> Ints:
    inner = np.arange(1, LADDER_SIZE)
    is_cut = database.boundaries[candidates["start"][:, None] + inner] & CUT != 0
    missed: Ints = (is_cut & (inner < candidates["length"][:, None])).sum(axis=1)
    return missed


def modification_counts(candidates: Records) -> Ints:
    counts: Ints = (candidates["modifications"][:, None] >> PACKED_BITS * np.arange(5) != 0).sum(axis=1)
    return counts


@kernel
def sequence_key(residues: Bytes, start: int, length: int) -> int:
    key = 0
    for position in range(start, start + length):
        key = (key * 1_000_003 + as_leucine(residues[position])) & (2**62 - 1)
    return key


@kernel
def fill_ladder(
    residues: Bytes, boundaries: Bytes, masses: Masses, start: int, length: int, packed: int, ladder: Floats
) -> None:
    before, after = boundaries[start], boundaries[start + length]
    mass = masses.fixed[place_of(0, length, before, after), residues[start]]
    for k in range(length):
        mass += masses.fixed[RESIDUE, residues[start + k]]
        ladder[k + 1] = mass
    ladder[length] += masses.fixed[place_of(length + 1, length, before, after), residues[start + length - 1]]
    while packed:
        site = (packed & PACKED_MASK) >> RULE_BITS
        first = min(max(site, 1), length)
        added = masses.added[
            place_of(site, length, before, after), residues[start + first - 1], (packed & RULE_MASK) - 1
        ]
        for k in range(first, length + 1):
            ladder[k] += added
        packed >>= PACKED_BITS


@kernel
def _fill_ladders(residues: Bytes, boundaries: Bytes, masses: Masses, candidates: Records, ladders: Floats) -> None:
    for row in range(len(candidates)):
        each = candidates[row]
        fill_ladder(residues, boundaries, masses, each["start"], each["length"], each["modifications"], ladders[row])
