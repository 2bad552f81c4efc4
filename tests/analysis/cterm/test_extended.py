from itertools import combinations, pairwise

import numpy as np
import pytest
from pyteomics import mass
from scipy.special import log_softmax
from sklearn.neural_network import MLPRegressor
from threadpoolctl import threadpool_limits

from ionledger.analysis.cterm.chemistry import Labels
from ionledger.analysis.cterm.cleavages import suggested_cleavages
from ionledger.analysis.cterm.endings import Rungs, sum_ladders
from ionledger.analysis.cterm.extended import by_class
from ionledger.analysis.cterm.learning.descent import loss_gradients
from ionledger.analysis.cterm.learning.examples import folds_by_peptide, select
from ionledger.analysis.cterm.learning.tagging import tagged
from ionledger.analysis.cterm.learning.validation import fit_both, predict
from ionledger.analysis.cterm.model_file import shipped
from ionledger.analysis.cterm.network import Network
from ionledger.analysis.cterm.peaks import prepare
from ionledger.analysis.cterm.resolution import RESOLUTIONS


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_a_network_scores_as_scikit_learns_does():
    random = np.random.default_rng(0)
    features = (random.normal(size=(200, 7)) * (random.random((200, 7)) < 0.6)).astype(np.float32)
    reference = MLPRegressor(hidden_layer_sizes=[5], max_iter=20, random_state=0).fit(features, features[:, 0] ** 2)
    hidden, output = (np.vstack(layer) for layer in zip(reference.coefs_, reference.intercepts_, strict=True))
    assert Network(hidden, output.ravel()).scores(features) == pytest.approx(reference.predict(features), abs=1e-5)


@pytest.mark.parametrize("alternatives", [1, 4])
def test_the_gradients_are_the_slopes_of_the_loss(alternatives):
    random = np.random.default_rng(0)
    features, chosen = random.normal(size=(30, alternatives, 3)), random.integers(max(alternatives, 2), size=30)
    hidden, output = random.normal(size=(4, 5)), random.normal(size=6)

    def loss():
        scores = np.maximum(features @ hidden[:-1] + hidden[-1], 0) @ output[:-1] + output[-1]
        scores = np.hstack([0 * scores, scores]) if alternatives == 1 else scores
        return -log_softmax(scores, axis=1)[np.arange(30), chosen].mean()

    for weights, gradient in zip(
        (hidden, output), loss_gradients(Network(hidden, output), features, chosen), strict=True
    ):
        for place in np.ndindex(weights.shape):
            before = loss()
            weights[place] += 1e-7
            assert gradient[place] == pytest.approx((loss() - before) / 1e-7, abs=1e-4)


def test_the_ladders_are_summed_as_by_brute_force():
    random = np.random.default_rng(0)
    suffix, odds = np.sort(random.uniform(120, 900, (2, 8))), random.random((2, 8))
    gaps, endings = random.random((2, 400)).astype(np.float32), np.array([156.1, 357.3])

    def gap_odds(gap, kind):
        return float(gaps[kind, round(gap)]) if 56 < gap <= 399 else 0

    expected = np.zeros((2, 2, 4))
    for row, ending in np.ndindex(2, 2):
        for ladder in (list(each) for length in range(1, 9) for each in combinations(range(8), length)):
            first, *later = (high - low for low, high in pairwise([endings[ending], *suffix[row, ladder]]))
            onward, own = np.prod([gap_odds(gap, 1) for gap in later]), odds[row, ladder]
            starts = [gap_odds(first, kind) for kind in (1, 1, 0, 0)]
            rungs = [own.prod(), np.prod(np.sqrt(own) / 4), own.prod(), own.prod() * (not later)]
            expected[row, ending] += onward * np.array(starts) * rungs
    found = sum_ladders(Rungs(np.array([0, 8, 16]), suffix.ravel(), odds.ravel()), endings, gaps, 1.0)
    assert expected.min() > 0
    assert found == pytest.approx(expected)


@pytest.mark.parametrize("name", ["ion_trap", "hcd"])
def test_each_cleavage_gets_its_strongest_y_and_b_ions(annotated, name):
    resolution = RESOLUTIONS[annotated[name].resolution]
    peaks = prepare(annotated[name].spectra.take(np.arange(0, 1600, 40)), resolution, False)
    cleavages = suggested_cleavages(peaks, Labels().ending_masses, resolution)
    row = np.repeat(np.arange(40), np.diff(cleavages.offsets))
    y = cleavages.suffix + mass.calculate_mass(formula="H2O")
    for column, neutral in enumerate([y, peaks.mass[row] - y]):
        mz = neutral[:, None] + 1.007276467
        is_near = np.abs(peaks.mz[row] - mz) <= resolution.absolute + resolution.relative * mz
        assert cleavages.features[:, column] == pytest.approx((is_near * peaks.strength[row]).max(axis=1))


def test_imitated_tags_move_the_precursor_and_the_y_ions(annotated):
    plain = annotated["hcd"].take(np.arange(0, 2800, 14))
    shares = []
    for batch, tag in [(plain, 0), (tagged(plain, np.random.default_rng(0)), 229.162932)]:
        spectra, is_seen = batch.spectra, []
        for row, peptide in enumerate(batch.peptides):
            y = mass.fast_mass(peptide.sequence[-3:], ion_type="y", charge=1) + tag * peptide.sequence[-3:].count("K")
            is_seen.append(np.abs(spectra.mz[slice(*spectra.offsets[row : row + 2])] - y).min() < 0.02)
        shares.append(np.mean(is_seen))
        masses = (spectra.values("precursor_mz") - 1.007276) * spectra.values("precursor_charge")
        assert masses == pytest.approx([peptide.mass for peptide in batch.peptides], rel=25e-6)
    assert shares[0] > 0.5
    assert shares[1] == pytest.approx(shares[0], abs=0.03)


@pytest.mark.parametrize(("name", "least"), [("ion_trap", 0.85), ("hcd", 0.92)])
def test_a_new_fit_is_right_on_unseen_peptides_and_agrees_with_the_shipped_one(annotated, name, least):
    batch = annotated[name]
    is_unseen = folds_by_peptide(batch.sequences) == 0
    with threadpool_limits(1):
        fit = fit_both(select([batch], ~is_unseen))
    unseen = select([batch], is_unseen)
    new, old = (by_class(predict(each, unseen)[0], Labels()) for each in (fit, shipped(batch.resolution).fit))
    assert np.mean(new.argmax(axis=1) == batch.classes[is_unseen]) >= least
    assert np.mean(new.argmax(axis=1) == old.argmax(axis=1)) > 0.94
    assert new.max(axis=1).mean() == pytest.approx(np.mean(new.argmax(axis=1) == batch.classes[is_unseen]), abs=0.04)
