"""Digestion: every peptide of the database with every choice of variable modifications, sorted by mass."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ionledger.analysis.identify.chemistry import PACKED_BITS, RESIDUE, RULE_BITS, RULE_MASK, Masses, place_of
from ionledger.analysis.identify.database import CUT, MAY_END, MAY_START, PADDING, Database
from ionledger.analysis.kernel import Bytes, Floats, Ints, helper, kernel
from ionledger.schema.errors import SettingsError
from ionledger.schema.masses import WATER
from ionledger.schema.settings.search import SearchSettings

MAX_MASS = 8000
BINS_PER_DA = 32
N_BINS = MAX_MASS * BINS_PER_DA
FORM = np.dtype([("modifications", np.int64), ("start", np.int32), ("mass", np.float32), ("length", np.int8)])

ENDS = {"specific": 0b1000, "semi-specific": 0b1110, "non-specific": 0b1111, "free C-terminus": 0b0100}
MAX_FORMS = 2_000_000_000  # beyond this, a run takes many hours
MAX_SLABS = 64

# One variable modification or a set of them, and the first option that may be added to it.
_CHOICE = np.dtype([("packed", np.int64), ("mass", np.float64), ("next", np.int64)])
_STARTS_PER_CALL = 100_000  # Ctrl-C is noticed between calls
_NO_FORMS = np.zeros(0, FORM)

Records = NDArray[np.void]


class Text(NamedTuple):
    """The database and the masses of its residues, in the form that kernels take."""

    residues: Bytes
    boundaries: Bytes
    masses: Masses


class Digestion(NamedTuple):
    ends: int  # a bit for each allowed pair of ends, numbered 2 * (N-terminus is specific) + (C-terminus is specific)
    missed_cleavages: int
    min_length: int
    max_length: int
    max_modifications: int

    @staticmethod
    def of(settings: SearchSettings) -> "Digestion":
        missed = settings.max_length if settings.digestion == "non-specific" else settings.missed_cleavages
        limits = (settings.min_length, settings.max_length, settings.max_variable_modifications)
        return Digestion(ENDS[settings.digestion], missed, *limits)


class Digest:
    """The forms of a database, by bin of mass. They are kept if they fit in `room_bytes`, or else listed in slabs."""

    def __init__(self, database: Database, masses: Masses, digestion: Digestion, room_bytes: int) -> None:
        self.database, self.masses, self.digestion = database, masses, digestion
        self._room = room_bytes // FORM.itemsize
        self._starts = range(PADDING, len(database.residues) - PADDING)

    @cached_property
    def offsets(self) -> Ints:
        """For each bin and one more, the number of forms in the bins below it."""
        counts = np.zeros(N_BINS, np.int64)
        self._visit_all(counts, _NO_FORMS)
        return np.concatenate([[0], np.cumsum(counts)])

    def slabs(self, first_bins: Ints, last_bins: Ints) -> Iterator[tuple[Ints, Records, int]]:
        """Shares windows of mass out among slabs of forms that fit in memory.

        Gives the windows that each slab holds whole, its forms, and the number of forms below it.
        """
        if self.offsets[-1] <= self._room:
            yield np.arange(len(first_bins)), self._all_forms, 0
            return
        waiting = np.argsort(last_bins, kind="stable")
        while len(waiting):
            low = int(first_bins[waiting].min())
            fits = self.offsets[last_bins[waiting] + 1] - self.offsets[low] <= self._room
            held, waiting = np.split(waiting, [max(1, int(fits.sum()))])
            yield np.sort(held), self._forms(low, int(last_bins[held].max()) + 1), int(self.offsets[low])

    @cached_property
    def _all_forms(self) -> Records:
        return self._forms(0, N_BINS)

    def _forms(self, first_bin: int, stop_bin: int) -> Records:
        """The forms in these bins, by bin and then in the order of the database."""
        cursors = np.full(N_BINS, -1)
        cursors[first_bin:stop_bin] = self.offsets[first_bin:stop_bin] - self.offsets[first_bin]
        forms = np.zeros(self.offsets[stop_bin] - self.offsets[first_bin], FORM)
        self._visit_all(cursors, forms)
        return forms

    def check_count(self, scale: float = 1.0) -> None:
        """Raises if a database `scale` times this one has too many forms. It counts a sample, and stops early."""
        most, step = min(MAX_FORMS, MAX_SLABS * self._room), max(1, len(self._starts) // 50_000)
        allowed = most / step / scale
        if self._visit(self._starts[::step], np.zeros(N_BINS, np.int64), _NO_FORMS, allowed) > allowed:
            raise SettingsError(
                f"The search space is too large: the digest gives more than {most:,} modified peptides and decoys.",
                "Use fewer variable modifications, a more specific digestion or a smaller FASTA"
                + (", or raise memory_gb." if most < MAX_FORMS else "."),
            )

    def _visit_all(self, cursors: Ints, forms: Records) -> None:
        for first in range(0, len(self._starts), _STARTS_PER_CALL):
            self._visit(self._starts[first : first + _STARTS_PER_CALL], cursors, forms, np.inf)

    def _visit(self, starts: range, cursors: Ints, forms: Records, most: float) -> int:
        text = Text(self.database.residues, self.database.boundaries, self.masses)
        return _digest(text, self.digestion, (starts.start, starts.stop, starts.step), cursors, forms, most)


def bin_of(masses: Floats) -> Ints:
    return np.clip(masses * BINS_PER_DA, 0, N_BINS - 1).astype(np.int64)


@kernel
def _digest(
    text: Text, digestion: Digestion, starts: tuple[int, int, int], cursors: Ints, forms: Records, most: float
) -> int:
    """Enters the forms of the peptides with these starts, and gives their number. It gives up beyond `most`."""
    residues, boundaries, fixed = text.residues, text.boundaries, text.masses.fixed
    options, path = np.zeros(64 * RULE_MASK, _CHOICE), np.zeros(8, _CHOICE)
    count = 0
    for start in range(*starts):
        ends = digestion.ends >> 2 if boundaries[start] & MAY_START else digestion.ends & 3
        mass, missed = WATER, 0
        for length in range(1, digestion.max_length + 1 if ends else 1):
            step, after = fixed[RESIDUE, residues[start + length - 1]], boundaries[start + length]
            if step == 0 or missed > digestion.missed_cleavages or count > most:
                break
            mass, missed = mass + step, missed + (after & CUT)
            if length >= digestion.min_length and ends & (2 if after & MAY_END else 1):
                n_options, terminal_mass = _list_options(text, start, length, options)
                path[0]["mass"] = mass + terminal_mass
                count += _combine(
                    options[:n_options], path[: digestion.max_modifications + 1], (start, length), cursors, forms
                )
    return count


@helper
def _list_options(text: Text, start: int, length: int, options: Records) -> tuple[int, float]:
    """Lists the variable modifications that a peptide may have. Gives their number, and its fixed terminal mass."""
    residues, boundaries, masses = text
    count, terminal_mass = 0, 0.0
    for site in range(length + 2):
        place = place_of(site, length, boundaries[start], boundaries[start + length])
        code = residues[start + min(max(site, 1), length) - 1]
        if place != RESIDUE:
            terminal_mass += masses.fixed[place, code]
        rules, rule, first = masses.rules[place, code], 0, count
        while rules >> rule:
            if rules >> rule & 1:
                options[count]["packed"] = site << RULE_BITS | rule + 1
                options[count]["mass"] = masses.added[place, code, rule]
                count += 1
            rule += 1
        for option in range(first, count):
            options[option]["next"] = count
    return count, terminal_mass


@helper
def _combine(options: Records, path: Records, peptide: tuple[int, int], cursors: Ints, forms: Records) -> int:
    """Goes depth first through the sets of options on distinct sites, and gives their number.

    Each advances the cursor of its bin, unless that is negative, and is written there if there are `forms` to fill.
    """
    count = depth = path[0]["next"] = 0
    while depth >= 0:
        count += 1
        mass_bin = int(path[depth]["mass"] * BINS_PER_DA)
        if 0 <= mass_bin < N_BINS and cursors[mass_bin] >= 0:
            if len(forms):
                form = forms[cursors[mass_bin]]
                form["modifications"], form["mass"] = path[depth]["packed"], path[depth]["mass"]
                form["start"], form["length"] = peptide
            cursors[mass_bin] += 1
        while depth >= 0 and (depth == len(path) - 1 or path[depth]["next"] == len(options)):
            depth -= 1
        if depth >= 0:
            parent, child, option = path[depth], path[depth + 1], options[path[depth]["next"]]
            child["packed"] = parent["packed"] << PACKED_BITS | option["packed"]
            child["mass"], child["next"] = parent["mass"] + option["mass"], option["next"]
            parent["next"] += 1
            depth += 1
    return count
