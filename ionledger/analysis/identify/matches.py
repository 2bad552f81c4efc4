"""Each spectrum's best candidate, with all that the features and the tables need to know of it."""

from functools import cached_property

import numpy as np

from ionledger.analysis.identify.candidates import ladders_of, ranks_of
from ionledger.analysis.identify.forms import Records
from ionledger.analysis.identify.packets import Ions, match_ions
from ionledger.analysis.identify.proposals import Proposal, proposals_of
from ionledger.analysis.identify.run import Run
from ionledger.analysis.kernel import Flags, Floats, Ints


class Matches:
    def __init__(self, candidates: Records, run: Run) -> None:
        """`candidates` are all that were kept, in order of spectrum and then from best to worst."""
        self.candidates, self.run = candidates, run
        self.best = candidates[ranks_of(candidates) == 0]
        self.is_decoy: Flags = run.space.database.is_decoy(self.best["start"])
        self.ladders = ladders_of(self.best, run.space.database, run.space.chemistry.masses)
        self.gains, self.ions = match_ions(self.ladders, run.instrument.peaks, run.instrument.ions)

    def __len__(self) -> int:
        return len(self.best)

    @cached_property
    def proposals(self) -> list[Proposal]:
        return proposals_of(self.best, self.run.space)

    @cached_property
    def precursor(self) -> Ints:
        """Each match's entry among the run's precursors."""
        listed = self.run.precursors
        wanted: Ints = self.best["spectrum"] << 32 | self.best["charge"]
        return np.searchsorted(listed.spectrum << 32 | listed.charge, wanted)

    @cached_property
    def owner(self) -> Ints:
        """For each candidate, the match of its spectrum."""
        return np.searchsorted(self.best["spectrum"], self.candidates["spectrum"])

    @cached_property
    def explained_intensity(self) -> Floats:
        shares = self.run.instrument.peaks.share[self.best["spectrum"][self.ions.row], self.ions.peak]
        return np.minimum(self.total(self.ions, shares.astype(np.float64)), 1)

    def total(self, ions: Ions, values: Floats | None = None) -> Floats:
        """For each match, the sum of these ions' values, or else their number."""
        return np.bincount(ions.row, values, len(self.best)).astype(np.float64)
