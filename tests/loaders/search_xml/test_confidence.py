import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyteomics import auxiliary

from ionledger.loaders.search_xml import confidence


def test_q_values_from_decoys_equal_pyteomics():
    rng = np.random.default_rng(0)
    is_decoy = rng.random(2000) < 0.3
    score = np.round(rng.normal(size=2000) + 4 * (~is_decoy & (rng.random(2000) < 0.6)), 1)
    theirs = auxiliary.qvalues(
        np.arange(2000), key=score, is_decoy=is_decoy, reverse=True, formula=1, correction=1, remove_decoy=False
    )
    assert np.sort(confidence.q_values_from_decoys(score, is_decoy)) == pytest.approx(theirs["q"])


def test_a_stray_decoy_does_not_get_everything_accepted():
    assert confidence.q_values_from_decoys(np.arange(1000.0), np.arange(1000) == 3) is None


@given(st.lists(st.floats(0, 1), min_size=1))
def test_a_q_value_from_probabilities_is_the_mean_error_of_the_better_matches(values):
    values = np.array(values)
    expected = [np.mean(1 - values[values >= each]) for each in values]
    assert confidence.q_values_from_probabilities(values) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("named", "kind", "value"),
    [
        ([("xcorr", "2.5"), ("expect", "1e-3"), ("deltacn", "9")], "E-value", 3),
        ([("MS-GF:EValue", "1"), ("MS-GF:SpecEValue", "1e-10"), ("MS-GF:RawScore", "9")], "spectral E-value", 10),
        ([("Mascot:score", "40"), ("Byonic:Delta Score", "9")], "score", 40),
        ([("percolator:score", "-1.5"), ("percolator:Q value", "0.1")], "Percolator score", -1.5),
    ],
)
def test_the_best_known_score_is_turned_so_that_higher_is_better(named, kind, value):
    found, values = confidence.ranking([confidence.scores_of(named)])
    assert (found, values[0]) == (kind, pytest.approx(value))


def test_a_peptide_q_value_is_not_taken_for_the_match_s():
    assert confidence.scores_of([("MS-GF:PepQValue", "0.5"), ("MS-GF:QValue", "0.1")]) == {"q-value": 0.1}
