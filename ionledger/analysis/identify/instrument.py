"""What a search assumes of the instrument in one run: its accuracy, its systematic errors and the ions it gives."""

from dataclasses import dataclass

import numpy as np

from ionledger.analysis.identify.forms import Records
from ionledger.analysis.identify.packets import IonModel
from ionledger.analysis.identify.peaks import Peaks
from ionledger.analysis.identify.precursors import Precursors
from ionledger.analysis.kernel import Floats, Ints
from ionledger.schema.masses import PROTON
from ionledger.schema.settings.section import Tolerance


@dataclass(frozen=True)
class Instrument:
    precursor_tolerance: Tolerance
    fragment_tolerance: Tolerance
    peaks: Peaks  # recalibrated
    ions: IonModel
    precursor_bias_ppm: Floats  # by spectrum
    precursor_spread: float  # the standard deviation of right matches' errors, as a share of the tolerance
    fragment_spread: float  # the same for fragments
    isotope_priors: dict[int, float]  # logs, with 0 for the commonest

    def precursor_masses(self, precursors: Precursors) -> Floats:
        mz = precursors.mz / (1 + 1e-6 * self.precursor_bias_ppm[precursors.spectrum])
        return (mz - PROTON) * precursors.charge

    def precursor_reach(self, mass: Floats, charge: Ints) -> Floats:
        """The tolerance in daltons of neutral mass."""
        return self.precursor_tolerance.relative * (mass + PROTON * charge) + self.precursor_tolerance.absolute

    def fragment_reach(self, mz: Floats, deviations: float) -> Floats:
        """So many standard deviations of the error at each m/z, but no more than the tolerance."""
        return (self.ions.relative * mz + self.ions.absolute) * min(1.0, deviations * self.fragment_spread)

    def precursor_deviation(self, candidates: Records) -> Floats:
        """Each candidate's precursor error, in standard deviations."""
        reach = self.precursor_reach(candidates["mass"], candidates["charge"])
        deviation: Floats = candidates["error_da"] / (reach * self.precursor_spread)
        return deviation

    def precursor_prior(self, candidates: Records) -> Floats:
        """The log likelihood of each candidate's isotope and precursor error, by Student's t with 3 degrees."""
        prior = -2 * np.log1p(self.precursor_deviation(candidates) ** 2 / 3)
        for isotope, weight in self.isotope_priors.items():
            prior[candidates["isotope"] == isotope] += weight
        return prior
