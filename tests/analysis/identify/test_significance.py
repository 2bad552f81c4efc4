from types import SimpleNamespace

import numpy as np
import pytest
from pyteomics import mass

from ionledger.analysis.identify.packets import Ladders
from ionledger.analysis.identify.significance import Chances
from ionledger.analysis.identify.substitutions import (
    CHANGED_SHARE,
    FREQUENCIES,
    ORDER,
    substitution_probabilities,
)


def test_the_sum_over_all_sequences_equals_listing_them(made_up):
    ladder = np.cumsum([0, *(mass.std_aa_mass[residue] for residue in "GASG")])
    gains = np.array([0, 2.0, 0.0, 3.0, 0])

    def listed(prefix):
        """Every way to go on from this mass to the peptide's."""
        gain = np.exp(gains[np.abs(ladder - prefix) < 1e-4].sum())
        if prefix > ladder[-1] - 1:
            return float(abs(prefix - ladder[-1]) < 1e-4)
        steps = zip(ORDER, FREQUENCIES, strict=True)
        return gain * sum(frequency * listed(prefix + mass.std_aa_mass[residue]) for residue, frequency in steps)

    masses = made_up.space({"P": "A"}, fixed_modifications=[]).chemistry.masses
    chances = Chances(masses, SimpleNamespace(fragment_reach=lambda mz, deviations: 0.002))
    one = np.array([0])
    [log_sum] = chances.of_ladders(Ladders(one, one, np.array([4]), ladder[None]), gains[None])
    assert log_sum == pytest.approx(np.log(listed(0.0)), abs=0.05)


def test_substitutions_are_reversible_and_favour_like_residues():
    probabilities = substitution_probabilities()
    flows = FREQUENCIES[:, None] * probabilities
    np.testing.assert_allclose(flows, flows.T)
    assert flows.sum() == pytest.approx(CHANGED_SHARE)
    assert [ORDER[probabilities[ORDER.index(old)].argmax()] for old in "VDRY"] == ["I", "E", "K", "F"]
