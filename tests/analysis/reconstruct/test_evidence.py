import numpy as np
import pytest

from ionledger.analysis.reconstruct.evidence import support_features
from ionledger.analysis.reconstruct.ownership import Claims
from ionledger.analysis.reconstruct.species import Species
from ionledger.schema.masses import RESIDUE_MASSES, STANDARD_RESIDUES
from ionledger.schema.settings.section import Tolerance


@pytest.mark.parametrize("ppm", [10, 100])
def test_complements_and_neighbours_are_those_that_brute_force_finds(ppm):
    random = np.random.default_rng(0)
    mass = 100 + 4 * random.permutation(700) + random.random(700)  # so that no window holds two
    whole = mass[:3] + mass[3:6]
    precursor, product = np.nonzero(random.random((3, 700)) < 0.9)
    alone, unused = random.random(len(product)), np.zeros(700)
    claims, products = Claims(precursor, product, alone, alone), Species(None, unused, unused, mass)
    found = support_features(claims, alone, whole, products, Tolerance(ppm / 0.7, "ppm"))

    own, is_sibling = mass[product], (precursor[:, None] == precursor) & (product[:, None] != product)
    is_complement = np.abs((own[:, None] + own) / whole[precursor] - 1) <= ppm * 1e-6
    steps = [np.abs(own / (own[:, None] + RESIDUE_MASSES[each]) - 1) <= ppm * 1e-6 for each in STANDARD_RESIDUES]
    is_heavier = np.any(steps, 0)
    for ours, is_related in zip(found, (is_complement, is_heavier.T, is_heavier), strict=True):
        assert ours.any()
        assert np.array_equal(ours, (np.sqrt(alone) * (is_related & is_sibling)).max(1))
