"""The default test on made-up studies with what real ones have: uneven variances, outliers and missing faint values."""

import numpy as np
import pytest
from scipy import special

from ionledger.analysis.compare.catalog import Species, build_catalog
from ionledger.analysis.compare.comparison import Comparison, Measure
from ionledger.analysis.compare.design import Contrast, Run
from ionledger.analysis.compare.q_values import storey_q_values
from ionledger.analysis.compare.quantities import RunQuantities
from ionledger.analysis.compare.shrinkage import shrink_variances
from ionledger.schema.settings import Settings

N_PROTEINS = 1500
CHANGES = np.r_[np.tile([2.0, -2.0], 40), np.zeros(N_PROTEINS - 80)]
DESIGNS = {
    "3 against 3": ("AAABBB", "000000"),
    "2 against 2": ("AABB", "0000"),
    "1 against 3": ("AAAB", "0000"),
    "3 against 10": ("A" * 10 + "BBB", "0" * 13),
    "pairs": ("ABABABAB", "00112233"),
    "lopsided blocks": ("AAAABABBBB", "0000011111"),
}


def made_up(conditions, blocks, seed, measure="abundance", case_load=0.0):
    random = np.random.default_rng(seed)
    is_case, block = np.array([each == "B" for each in conditions]), np.array(list(blocks), int)
    protein = np.repeat(np.arange(N_PROTEINS), random.geometric(0.25, N_PROTEINS))
    spread = 0.3 * np.sqrt(5 / random.chisquare(5, (N_PROTEINS, 1)))
    amounts = random.normal(20, 1.5, (N_PROTEINS, 1)) + spread * random.normal(size=(N_PROTEINS, len(block)))
    amounts += CHANGES[:, None] * is_case + random.normal(0, 0.3, len(block)) + case_load * is_case
    logs = amounts[protein] + random.normal(0, 1.3, (len(protein), block.max() + 1))[:, block]
    logs += random.standard_t(5, logs.shape) * (0.15 + 0.3 * special.expit(19 - logs))
    if measure == "count":
        values = random.poisson(2 ** (logs - 20)) * 1.0
    else:
        values = 2**logs * (random.random(logs.shape) < 0.92 * special.expit(1.2 * (logs - 18.7)))

    species = [Species(f"s{at:05}", None, (f"P{each:04}",)) for at, each in enumerate(protein)]
    catalog = build_catalog(species, Settings().compare)
    runs = [Run(f"r{at:02}", conditions[at], f"r{at:02}", blocks[at]) for at in range(len(block))]
    scaled = Measure.of(RunQuantities(measure, runs, values), catalog, normalize=True)
    return Comparison(catalog, scaled, Contrast("B", "A"), Settings()).estimates


def assert_calibrated(studies):
    p_values = np.array([each.p_value for each in studies])
    null = p_values[:, CHANGES == 0]
    null = null[~np.isnan(null)]
    assert 0.015 < np.mean(null < 0.05) < 0.06
    assert np.mean(null < 0.001) < 0.0025
    is_called = np.array([storey_q_values(each)[0] <= 0.05 for each in p_values])
    assert is_called[:, CHANGES == 0].sum() <= 0.1 * is_called.sum() + 1
    assert np.nanmedian(p_values[:, CHANGES != 0]) < 0.02

    misses = np.array([np.abs(each.log2_fold_change - CHANGES) / each.margin for each in studies])
    for kind in (CHANGES == 0, CHANGES != 0):
        known = misses[:, kind][~np.isnan(misses[:, kind])]
        assert 0.9 < np.mean(known <= 1) < 0.995


@pytest.mark.parametrize("design", DESIGNS)
def test_p_values_q_values_and_intervals_mean_what_they_say(design):
    assert_calibrated([made_up(*DESIGNS[design], seed) for seed in range(3)])


@pytest.mark.parametrize("design", ["3 against 10", "pairs"])
def test_so_they_do_on_counts(design):
    assert_calibrated([made_up(*DESIGNS[design], seed, "count") for seed in range(3)])


def test_a_group_that_was_loaded_more_and_detects_more_has_not_changed():
    assert_calibrated([made_up("AAAABBBB", "0" * 8, seed, case_load=1.5) for seed in range(3)])


def test_fractional_degrees_of_freedom_do_not_inflate_the_trust_in_the_prior():
    """Three samples of which one lacks half the species: a sum of squares of rank 2, whose mean is 1.5."""
    random, n = np.random.default_rng(0), 20_000
    variances = 6 / random.chisquare(6, n) * (random.chisquare(1, (n, 2)) @ [1, 0.5]) / 1.5
    shrunk = shrink_variances(variances, np.full(n, 1.5), rank=np.full(n, 2.0))
    assert shrunk.prior_df == pytest.approx(6, rel=0.2)
    assert shrunk.prior_variance[0] == pytest.approx(1, rel=0.1)


def test_a_small_shallow_group_of_counts_gives_no_false_calls():
    random, depth = np.random.default_rng(3), np.r_[np.ones(8), 0.25, 0.25]
    counts = random.poisson(2 ** random.normal(3, 1.5, (N_PROTEINS, 1)) * depth) * 1.0
    catalog = build_catalog([Species(f"{at:04}", None, (f"P{at:04}",)) for at in range(N_PROTEINS)], Settings().compare)
    runs = [Run(f"r{at}", condition, f"r{at}") for at, condition in enumerate("AAAAAAAABB")]
    scaled = Measure.of(RunQuantities("count", runs, counts), catalog, normalize=True)
    p_values = Comparison(catalog, scaled, Contrast("B", "A"), Settings()).estimates.p_value
    assert 0.01 < np.mean(p_values[~np.isnan(p_values)] < 0.05) < 0.06
