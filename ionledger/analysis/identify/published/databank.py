"""The peptides that spectra are aligned with. Variable modifications are left for the alignment to find as shifts."""

from functools import cached_property

import numpy as np

from ionledger.analysis.identify.candidates import CANDIDATE, ladders_of
from ionledger.analysis.identify.chemistry import N_TERM
from ionledger.analysis.identify.forms import N_BINS, Records
from ionledger.analysis.identify.space import SearchSpace
from ionledger.analysis.kernel import Floats, Floats32, Ints, Ints32, kernel
from ionledger.schema.errors import SettingsError
from ionledger.schema.masses import WATER

_BYTES_PER_CLEAVAGE = 56  # its mass, and its place in both sorted lists, while they are sorted
_CHUNK = 20_000


class Databank:
    """Each distinct peptide once. Peptide `i` has the prefix masses from `offsets[i]` to `offsets[i + 1]`."""

    def __init__(self, space: SearchSpace, *, decoys: bool = True) -> None:
        forms = np.concatenate([forms for _, forms, _ in space.digest.slabs(np.array([0]), np.array([N_BINS - 1]))])
        forms = forms[(forms["modifications"] == 0) & (decoys | ~space.database.is_decoy(forms["start"]))]
        if int(forms["length"].sum(dtype=np.int64)) * _BYTES_PER_CLEAVAGE > 2 * space.index_bytes:
            raise SettingsError(
                f"The published methods hold all {len(forms):,} peptides in memory, which memory_gb does not allow.",
                "Raise memory_gb, allow fewer missed cleavages, or use search.method = 'cascade'.",
            )
        forms = forms[np.lexsort([forms["length"], forms["start"]])]  # targets first, so a twin decoy is dropped
        firsts: dict[str, int] = {}
        for row, peptide in enumerate(space.database.peptides(forms["start"], forms["length"])):
            firsts.setdefault(peptide.replace("I", "L"), row)
        # Shuffled, so that a tie in score favours neither targets nor decoys.
        forms = forms[np.random.default_rng(0).permutation(np.fromiter(firsts.values(), np.int64))]
        self.label_mass = max(float(space.chemistry.masses.fixed[N_TERM].max()), 0.0)
        self.start, self.length = forms["start"].astype(np.int64), forms["length"].astype(np.int64)
        self.offsets = np.concatenate([[0], np.cumsum(self.length - 1)]).astype(np.int64)
        self.prefixes, self.mass = np.empty(self.offsets[-1]), np.empty(len(forms))
        for first in range(0, len(forms), _CHUNK):
            rows = np.arange(first, min(first + _CHUNK, len(forms)))
            ladders, length = (
                ladders_of(self.candidates(rows), space.database, space.chemistry.masses),
                self.length[rows],
            )
            rung = np.arange(ladders.masses.shape[1])
            inner = ladders.masses[(rung >= 1) & (rung < length[:, None])]
            self.prefixes[self.offsets[first] : self.offsets[rows[-1] + 1]] = inner
            self.mass[rows] = ladders.masses[np.arange(len(rows)), length] + WATER

    def __len__(self) -> int:
        return len(self.start)

    def ladder(self, peptide: int) -> Floats:
        return self.prefixes[self.offsets[peptide] : self.offsets[peptide + 1]]

    def candidates(self, peptides: Ints) -> Records:
        candidates = np.zeros(len(peptides), CANDIDATE)
        candidates["start"], candidates["length"] = self.start[peptides], self.length[peptides]
        candidates["sequence_key"] = peptides
        return candidates

    def shortlist(self, positions: Floats, worth: Floats, precursor_mass: float, tolerance: float, size: int) -> Ints:
        """The peptides whose ends, unshifted, meet the most worth among the possible positions. 0 gives them all."""
        if not 0 < size < len(self):
            return np.arange(len(self))
        votes = np.zeros(len(self), np.float32)
        for (masses, owners), seen in zip(self.sorted_ends, (positions, precursor_mass - positions), strict=True):
            _vote(masses.searchsorted(seen - tolerance), masses.searchsorted(seen + tolerance), worth, owners, votes)
        voted = np.flatnonzero(votes >= 0.25 * votes.max())  # few, so that they are quick to sort
        return np.sort(voted[np.argsort(-votes[voted], kind="stable")[:size]])

    @cached_property
    def sorted_ends(self) -> list[tuple[Floats, Ints32]]:
        """All prefix masses in order, with their peptides, and the same for the suffixes."""
        owners = np.repeat(np.arange(len(self), dtype=np.int32), self.length - 1)
        ends = []
        for masses in (self.prefixes, self.mass[owners] - self.prefixes):
            order = np.argsort(masses)
            ends.append((masses[order], owners[order]))
        return ends


@kernel
def _vote(firsts: Ints, stops: Ints, worth: Floats, owners: Ints32, votes: Floats32) -> None:
    for position in range(len(firsts)):
        for entry in range(firsts[position], stops[position]):
            votes[owners[entry]] += worth[position]
