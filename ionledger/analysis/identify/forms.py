"""Digestion: every peptide of the database with every choice of variable modifications, sorted by mass."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ionledger.analysis.identify.chemistry import PACKED_BITS, RESIDUE, RULE_BITS, RULE_MASK, Masses, place_of
from ionledger.analysis.identify.database import CUT, MAY_END, MAY_START, PADDING, Database
from ionledger.analysis.identify.helper import helper
from ionledger.analysis.kernel import Bytes, Floats, Ints, kernel
from ionledger.schema.masses import WATER
from ionledger.schema.settings.search import SearchSettings

MAX_MASS = 8000
BINS_PER_DA = 32
N_BINS = MAX_MASS * BINS_PER_DA
FORM = np.dtype([("modifications", np.int64), ("start", np.int32), ("mass", np.float32), ("length", np.int8)])

_SPECIFIC_ENDS = {"specific": 2, "semi-specific": 1, "non-specific": 0}
_STARTS_PER_CALL = 100_000  # Ctrl-C is noticed between calls
_NO_FORMS = np.zeros(0, FORM)

Records = NDArray[np.void]


class Digestion(NamedTuple):
    specific_ends: int
    missed_cleavages: int
    min_length: int
    max_length: int
    max_modifications: int

    @staticmethod
    def of(settings: SearchSettings) -> "Digestion":
        ends = _SPECIFIC_ENDS[settings.digestion]
        missed = settings.missed_cleavages if ends else settings.max_length
        return Digestion(ends, missed, settings.min_length, settings.max_length, settings.max_variable_modifications)


class Digest:
    """The forms of a database. They are counted by bin of mass, and listed for any range of bins on demand."""

    def __init__(self, database: Database, masses: Masses, digestion: Digestion) -> None:
        self.digestion = digestion
        self._arguments = (database.residues, database.boundaries, masses, digestion)
        self._size = len(database.residues)

    def estimated_count(self, most: float) -> float:
        """The number of forms, from a sample of the database. Counting stops early once it is above `most`."""
        step = max(1, self._size // 50_000)
        starts = np.arange(0, self._size - PADDING, step)
        return float(step * _digest(*self._arguments, starts, np.zeros(N_BINS, np.int64), _NO_FORMS, most / step))

    def bin_offsets(self) -> Ints:
        """For each bin and one more, the number of forms in the bins below it."""
        counts = np.zeros(N_BINS, np.int64)
        self._visit(counts, _NO_FORMS)
        return np.concatenate([[0], np.cumsum(counts)])

    def forms(self, offsets: Ints, bins: range) -> Records:
        """The forms in these bins, by bin and then in the order of the database."""
        cursors = np.full(N_BINS, -1)
        cursors[bins.start : bins.stop] = offsets[bins.start : bins.stop] - offsets[bins.start]
        forms = np.zeros(offsets[bins.stop] - offsets[bins.start], FORM)
        self._visit(cursors, forms)
        return forms

    def _visit(self, cursors: Ints, forms: Records) -> None:
        for first in range(0, self._size - PADDING, _STARTS_PER_CALL):
            starts = np.arange(first, min(first + _STARTS_PER_CALL, self._size - PADDING))
            _digest(*self._arguments, starts, cursors, forms, np.inf)


def bin_of(masses: Floats) -> Ints:
    return np.clip(masses * BINS_PER_DA, 0, N_BINS - 1).astype(np.int64)


@kernel
def _digest(
    residues: Bytes,
    boundaries: Bytes,
    masses: Masses,
    digestion: Digestion,
    starts: Ints,
    cursors: Ints,
    forms: Records,
    most: float,
) -> int:
    """Advances the cursor of each form's bin, unless that is negative, and writes the form there if there is room."""
    fixed = masses.fixed
    options, option_masses = np.zeros(64 * RULE_MASK, np.int64), np.zeros(64 * RULE_MASK)
    chosen, packed, mass_with = np.zeros(8, np.int64), np.zeros(8, np.int64), np.zeros(8)
    count = 0
    for start in starts:
        specific_start = (boundaries[start] & MAY_START) != 0
        if specific_start + 1 < digestion.specific_ends:
            continue
        mass, missed = WATER, 0
        for length in range(1, digestion.max_length + 1):
            end = start + length
            if fixed[RESIDUE, residues[end - 1]] == 0 or missed > digestion.missed_cleavages:
                break
            mass += fixed[RESIDUE, residues[end - 1]]
            missed += boundaries[end] & CUT
            specific_ends = specific_start + ((boundaries[end] & MAY_END) != 0)
            if length < digestion.min_length or specific_ends < digestion.specific_ends:
                continue
            n_options, terminal_mass = _options(residues, boundaries, masses, start, length, options, option_masses)
            # Depth first through the sets of options on distinct sites; chosen[d] is the next to try at depth d.
            depth, chosen[0], mass_with[0] = 0, 0, mass + terminal_mass
            while depth >= 0 and count <= most:
                count += 1
                mass_bin = int(mass_with[depth] * BINS_PER_DA)
                if 0 <= mass_bin < N_BINS and cursors[mass_bin] >= 0:
                    if len(forms):
                        form = forms[cursors[mass_bin]]
                        form["modifications"], form["mass"] = packed[depth], mass_with[depth]
                        form["start"], form["length"] = start, length
                    cursors[mass_bin] += 1
                while depth >= 0 and (depth == digestion.max_modifications or chosen[depth] == n_options):
                    depth -= 1
                if depth >= 0:
                    option = following = chosen[depth]
                    while following < n_options and options[following] >> RULE_BITS == options[option] >> RULE_BITS:
                        following += 1
                    chosen[depth], chosen[depth + 1] = option + 1, following
                    packed[depth + 1] = packed[depth] << PACKED_BITS | options[option]
                    mass_with[depth + 1] = mass_with[depth] + option_masses[option]
                    depth += 1
    return count


@helper
def _options(
    residues: Bytes, boundaries: Bytes, masses: Masses, start: int, length: int, options: Ints, option_masses: Floats
) -> tuple[int, float]:
    """Lists the variable modifications that a peptide may have. Gives their number, and its fixed terminal mass."""
    count, terminal_mass = 0, 0.0
    for site in range(length + 2):
        place = place_of(site, length, boundaries[start], boundaries[start + length])
        code = residues[start + min(max(site, 1), length) - 1]
        if place != RESIDUE:
            terminal_mass += masses.fixed[place, code]
        rules, rule = masses.rules[place, code], 0
        while rules >> rule:
            if rules >> rule & 1:
                options[count], option_masses[count] = site << RULE_BITS | rule + 1, masses.added[place, code, rule]
                count += 1
            rule += 1
    return count, terminal_mass
