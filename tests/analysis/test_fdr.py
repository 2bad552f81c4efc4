import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ionledger.analysis.fdr import target_decoy_q_values


@given(st.lists(st.tuples(st.integers(0, 8), st.booleans()), max_size=40))
def test_q_values_are_the_least_fdr_over_all_thresholds(items):
    score, is_decoy = np.array([s for s, _ in items], float), np.array([d for _, d in items], bool)
    fdr = {cut: (is_decoy[score >= cut].sum() + 1) / max((~is_decoy[score >= cut]).sum(), 1) for cut in score}
    expected = [min(1, *(rate for cut, rate in fdr.items() if cut <= own)) for own in score]
    assert target_decoy_q_values(score, is_decoy) == pytest.approx(expected)
