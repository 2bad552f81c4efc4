"""The ions that elute in a stretch of scans, each with the elution profile of all its isotope peaks together."""

from dataclasses import dataclass

import numpy as np

from ionledger.analysis.kernel import Flags, Floats, Floats32, Ints
from ionledger.analysis.reconstruct.envelopes import find_envelopes
from ionledger.analysis.reconstruct.sics import Sics
from ionledger.analysis.reconstruct.traces import trace
from ionledger.analysis.spectra import Spectra
from ionledger.schema.masses import PROTON
from ionledger.schema.settings.section import Tolerance


@dataclass(frozen=True)
class Species:
    """In order of apex and m/z. The middle point of each chromatogram is its apex."""

    sics: Sics  # with the monoisotopic m/z
    apex: Ints
    charge: Ints  # 0 for an ion with no isotope peak
    mass: Floats  # neutral, taking an unknown charge as 1

    def __len__(self) -> int:
        return len(self.apex)

    def __getitem__(self, rows: Ints) -> "Species":
        return Species(self.sics[rows], self.apex[rows], self.charge[rows], self.mass[rows])

    @property
    def height(self) -> Floats32:
        return self.sics.intensity[:, self.sics.intensity.shape[1] // 2]

    @property
    def is_flat(self) -> Flags:
        """Whether it never falls to half its height."""
        lowest = self.sics.intensity.min(1, where=~np.isnan(self.sics.seconds), initial=np.inf)
        return np.asarray(lowest >= self.height / 2)


@dataclass(frozen=True)
class Finder:
    """What to look for in one kind of scan."""

    tolerance: Tolerance
    polarity: int
    most_charge: int
    peak_scans: float
    reach: int  # the scans that a chromatogram has on either side of its apex

    def find(self, scans: Spectra) -> Species:
        traces = trace(scans, self.tolerance, self.peak_scans)
        mono, charge = find_envelopes(traces, self.tolerance, max(1, round(self.peak_scans / 3)), self.most_charge)
        every = np.arange(len(traces))
        heads = np.flatnonzero(mono == every)
        length = 2 * self.reach + 1

        # The tallest isotope peak has the surest apex.
        by_height = np.lexsort((-traces.height, mono))
        apex = traces.apex[by_height[np.searchsorted(mono[by_height], heads)]]
        order = np.lexsort((traces.mz[heads], apex))
        heads, apex = heads[order], apex[order]
        row = np.empty(len(traces), np.int64)
        row[heads] = np.arange(len(heads))
        profiles = traces.summed(row[mono], apex - self.reach, length)
        mass = (traces.mz[heads] - self.polarity * PROTON) * np.maximum(charge[heads], 1)
        return Species(Sics.of(scans, traces.mz[heads], apex - self.reach, profiles), apex, charge[heads], mass)
