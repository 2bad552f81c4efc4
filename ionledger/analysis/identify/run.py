"""One run, ready to be searched."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ionledger.analysis.identify.c_terminus import Calls
from ionledger.analysis.identify.candidates import last_residues
from ionledger.analysis.identify.forms import Records
from ionledger.analysis.identify.instrument import Instrument
from ionledger.analysis.identify.positions import possible_positions
from ionledger.analysis.identify.precursors import Precursors
from ionledger.analysis.identify.significance import Chances
from ionledger.analysis.identify.space import SearchSpace
from ionledger.analysis.kernel import Flags, Floats, Ints
from ionledger.analysis.spectra import Spectra


@dataclass(frozen=True)
class Run:
    spectra: Spectra
    precursors: Precursors
    instrument: Instrument
    space: SearchSpace
    calls: Calls | None = None  # of the C-terminal residue, if a setting uses them

    def batches(self) -> list[Ints]:
        """The precursors, in lots whose possible positions fit in memory."""
        count, size = len(self.precursors), self.space.batch_size
        return [np.arange(first, min(first + size, count)) for first in range(0, count, size)]

    @cached_property
    def chances(self) -> Chances:
        return Chances(self.space.chemistry.masses, self.instrument)

    @cached_property
    def spectrum_sums(self) -> Floats:
        """For each precursor, how well all sequences together explain its spectrum."""
        masses, lots = self.space.chemistry.masses, map(self.precursors.take, self.batches())
        return np.concatenate(
            [self.chances.of_positions(possible_positions(lot, self.instrument, masses)) for lot in lots]
        )

    def allowed(self, candidates: Records) -> Records:
        """Those whose last residue their spectrum allows."""
        if self.calls is None:
            return candidates
        allowed = self.precursors.last_residues[np.searchsorted(self.precursors.spectrum, candidates["spectrum"])]
        is_allowed: Flags = allowed >> last_residues(candidates, self.space) & 1 == 1
        return candidates[is_allowed]
