"""The extended model: one network finds the likely cleavages, and a second weighs the residues that may come last."""

from dataclasses import dataclass

import numpy as np

from ionledger.analysis.cterm.chemistry import Labels
from ionledger.analysis.cterm.cleavages import suggested_cleavages
from ionledger.analysis.cterm.endings import describe_endings
from ionledger.analysis.cterm.network import Network, softmax
from ionledger.analysis.cterm.peaks import prepare
from ionledger.analysis.cterm.resolution import Resolution
from ionledger.analysis.kernel import Floats
from ionledger.analysis.spectra import Spectra

SURE_ENOUGH = 0.8  # below this probability the call is unknown; it makes about 97% of held-out HCD calls right


@dataclass(frozen=True)
class Extended:
    resolution: Resolution
    cleavages: Network
    endings: Network

    def scores(self, spectra: Spectra, labels: Labels) -> Floats:
        """By spectrum and ending, log probabilities up to a constant."""
        peaks = prepare(spectra, self.resolution, labels.is_isobaric)
        suggested = suggested_cleavages(peaks, labels.ending_masses, self.resolution)
        log_odds = self.cleavages.scores(suggested.features)
        return self.endings.scores(describe_endings(peaks, suggested, log_odds, labels, self.resolution))

    def probabilities(self, spectra: Spectra, labels: Labels) -> Floats:
        """Of R, K and other, by spectrum."""
        return by_class(self.scores(spectra, labels), labels)


def by_class(scores: Floats, labels: Labels) -> Floats:
    shares = softmax(scores)
    return np.column_stack([shares[:, labels.ending_classes == each].sum(axis=1) for each in range(3)])
