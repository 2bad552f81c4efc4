"""Candidates: peptides proposed for spectra, as rows of one structured array."""

from typing import Any

import numpy as np

from ionledger.analysis.identify.chemistry import (
    PACKED_BITS,
    PACKED_MASK,
    RESIDUE,
    RULE_BITS,
    RULE_MASK,
    Masses,
    c_terminus,
    n_terminus,
    place_of,
)
from ionledger.analysis.identify.database import CUT, MAY_END, MAY_START, Database, as_leucine
from ionledger.analysis.identify.edits import DELETION, INSERTION, ISOTOPE_ERROR, SUBSTITUTION, VARIABLE
from ionledger.analysis.identify.forms import Records
from ionledger.analysis.identify.packets import LADDER_SIZE, Ladders
from ionledger.analysis.identify.space import SearchSpace
from ionledger.analysis.kernel import Bytes, Flags, Floats, Ints, helper, kernel

MAX_EDITS = 8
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
        ("protein_prior", np.float64),  # what the run's other matches say of its protein; no part of the score
        ("is_semi_specific", np.int64),  # an end of the sample's form is no cleavage site
        ("certainty", np.float64),  # that its edits give the right sequence
        # How the sample's form differs from the database's. Sites count the peptide's residues from 1.
        ("n_edits", np.int64),
        ("edit", np.int16, MAX_EDITS),  # the row in the table of edits
        ("edit_kind", np.int8, MAX_EDITS),
        ("edit_site", np.int8, MAX_EDITS),
        ("edit_first", np.int8, MAX_EDITS),  # the sites that the spectrum cannot tell from that one
        ("edit_last", np.int8, MAX_EDITS),
        ("edit_mass", np.float64, MAX_EDITS),
        ("edit_certainty", np.float32, MAX_EDITS),
    ]
)
KEPT_PER_SPECTRUM = 5
TEMPERATURE = 1.5  # scores are divided by this before they are read as log probabilities


def best_per_spectrum(candidates: Records, keep: int = KEPT_PER_SPECTRUM) -> Records:
    """The best few of each spectrum, in order of spectrum and falling score. Chance decides a tie."""
    keys = [candidates[name] for name in ("isotope", "charge", "modifications", "length", "start")]
    merit = candidates["score"] + candidates["protein_prior"]
    ordered = candidates[np.lexsort([*keys, jitter(candidates["sequence_key"]), -merit, candidates["spectrum"]])]
    return ordered[ranks_of(ordered) < keep]


def ranks_of(ordered: Records) -> Ints:
    """Each candidate's place within its spectrum, from 0."""
    spectra = np.ascontiguousarray(ordered["spectrum"])
    return np.arange(len(ordered)) - np.searchsorted(spectra, spectra)


def ladders_of(candidates: Records, database: Database, masses: Masses) -> Ladders:
    """The ladders of the sample's forms."""
    ladders = Ladders(
        candidates["spectrum"].copy(),
        candidates["charge"].copy(),
        np.zeros(len(candidates), np.int64),
        np.zeros((len(candidates), LADDER_SIZE)),
    )
    _fill_ladders(database.residues, database.boundaries, masses, np.ascontiguousarray(candidates), ladders)
    return ladders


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
    return counts + edit_counts(candidates, VARIABLE)


def edit_counts(candidates: Records, kind: int) -> Ints:
    counts: Ints = (used_slots(candidates) & (candidates["edit_kind"] == kind)).sum(axis=1)
    return counts


def shift_masses(candidates: Records) -> Floats:
    """The sum of each candidate's shifts."""
    is_shift = used_slots(candidates) & (candidates["edit_kind"] != VARIABLE)
    masses: Floats = (candidates["edit_mass"] * is_shift).sum(axis=1)
    return masses


def shift_counts(candidates: Records) -> Ints:
    counts: Ints = candidates["n_edits"] - edit_counts(candidates, VARIABLE)
    return counts


def last_residues(candidates: Records, space: SearchSpace) -> Ints:
    """The code of the last residue of each one's form in the sample."""
    return residues_at(candidates, candidates["length"], space)


def residues_at(candidates: Records, sites: Ints, space: SearchSpace) -> Ints:
    """The code of the residue at one site of each, after any substitution."""
    codes: Ints = space.database.residues[candidates["start"] + sites - 1].astype(np.int64)
    is_replaced = (candidates["edit_site"] == sites[:, None]) & (candidates["edit_kind"] == SUBSTITUTION)
    row, slot = np.nonzero(is_replaced & used_slots(candidates))
    if len(row):
        codes[row] = space.edits.all.rows["new_residue"][candidates["edit"][row, slot]]
    return codes


def used_slots(candidates: Records) -> Flags:
    """Whether each slot of each candidate holds an edit."""
    is_used: Flags = np.arange(MAX_EDITS) < candidates["n_edits"][:, None]
    return is_used


@helper
def worst_slot(kept: Records) -> int:
    """Among any records that have a score."""
    worst = 0
    for slot in range(len(kept)):
        if kept[slot]["score"] < kept[worst]["score"]:
            worst = slot
    return worst


@helper
def jitter(number: Any) -> Any:
    """A tiny score for a number, or for an array of them. It breaks ties, which would else go to the targets."""
    return (1 + ((number * 2_654_435_761) >> 8 & 0xFFFF)) * 1e-8


@helper
def sequence_key(sequence: Bytes) -> int:
    key = 0
    for code in sequence:
        key = (key * 1_000_003 + as_leucine(code)) & (2**62 - 1)
    return key


@helper
def fill_ladder(residues: Bytes, boundaries: Bytes, masses: Masses, form: np.void, ladder: Floats) -> None:
    """The ladder of a form or a candidate, as the database has it."""
    start, length, packed = form["start"], form["length"], form["modifications"]
    before, after = boundaries[start], boundaries[start + length]
    mass = masses.fixed[n_terminus(before), residues[start]]
    for k in range(length):
        mass += masses.fixed[RESIDUE, residues[start + k]]
        ladder[k + 1] = mass
    ladder[length] += masses.fixed[c_terminus(after), residues[start + length - 1]]
    while packed:
        site, rule = (packed & PACKED_MASK) >> RULE_BITS, (packed & RULE_MASK) - 1
        first = min(max(site, 1), length)
        added = masses.added[place_of(site, length, before, after), residues[start + first - 1], rule]
        for k in range(first, length + 1):
            ladder[k] += added
        packed >>= PACKED_BITS


@helper
def edit_ladder(plain: Floats, candidate: np.void, ladder: Floats) -> int:
    """Applies a candidate's edits to the ladder of its peptide. Gives the new number of residues."""
    kinds, sites, masses = candidate["edit_kind"], candidate["edit_site"], candidate["edit_mass"]
    length, added = 0, 0.0
    for site in range(1, candidate["length"] + 1):
        steps = 1
        for k in range(candidate["n_edits"]):
            if sites[k] == site and kinds[k] != ISOTOPE_ERROR:
                if kinds[k] == INSERTION:  # after this residue
                    length += 1
                    ladder[length] = plain[site] + added
                added += masses[k]
                steps -= kinds[k] == DELETION
        length += steps
        if steps:
            ladder[length] = plain[site] + added
    return length


@kernel
def _fill_ladders(residues: Bytes, boundaries: Bytes, masses: Masses, candidates: Records, ladders: Ladders) -> None:
    plain = np.zeros(LADDER_SIZE)
    for row in range(len(candidates)):
        each = candidates[row]
        fill_ladder(residues, boundaries, masses, each, plain)
        ladders.length[row] = edit_ladder(plain, each, ladders.masses[row])
