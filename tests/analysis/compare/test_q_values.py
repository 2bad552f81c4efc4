import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ionledger.analysis.compare.q_values import estimate_pi0, storey_q_values


def test_equals_r_on_the_hedenfalk_data(data):
    p_values, expected = np.loadtxt(data / "qvalue/hedenfalk.tsv", skiprows=1, unpack=True)
    q_values, pi0 = storey_q_values(p_values)
    assert pi0 == pytest.approx(0.669926, abs=1e-5)
    assert np.abs(q_values - expected).max() < 1e-5


@pytest.mark.parametrize(
    "p_values",
    [[], [0.01], np.linspace(0, 1, 50) ** 4, np.linspace(0, 0.5, 1000), np.ones(1000), np.tile([0.1, 0.4, 1], 400)],
    ids=["none", "one", "few", "truncated", "all ones", "discrete"],
)
def test_pi0_is_one_where_it_cannot_be_estimated(p_values):
    assert estimate_pi0(np.array(p_values)) == 1


def test_pi0_does_not_collapse_when_the_largest_p_values_are_scarce():
    assert estimate_pi0(np.r_[np.linspace(0, 0.7, 1000), 1.0]) == pytest.approx(2 * 0.2 / 0.7, abs=0.01)


@given(st.lists(st.one_of(st.floats(0, 1), st.just(np.nan)), max_size=40))
def test_q_values_keep_the_order_and_the_gaps(p_values):
    p_values = np.sort(np.array(p_values, dtype=float))
    q_values, _ = storey_q_values(p_values)
    assert np.array_equal(np.isnan(q_values), np.isnan(p_values))
    assert (np.diff(q_values[~np.isnan(q_values)]) >= 0).all()
