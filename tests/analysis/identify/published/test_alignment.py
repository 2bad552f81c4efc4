from itertools import combinations, pairwise

import numpy as np
import pytest
from pyteomics import mass as reference

from ionledger.analysis.identify.published.alignment import best_alignment, peak_ladder
from ionledger.analysis.identify.published.positions import Targets, filtered_peaks, possible_positions, single_peaks
from ionledger.schema.masses import RESIDUE_MASSES
from ionledger.schema.settings.psa import PsaSettings
from ionledger.schema.settings.section import Tolerance

SETTINGS, TOLERANCE = PsaSettings(), Tolerance.parse("20 ppm")
PEPTIDE_MASS = 600.0  # in the small cases


def prefixes(peptide):
    return np.cumsum([RESIDUE_MASSES[residue] for residue in peptide[:-1]])


def ions(peptide):
    b = [reference.fast_mass(peptide[:cut], ion_type="b", charge=1) for cut in range(1, len(peptide))]
    y = [reference.fast_mass(peptide[cut:], ion_type="y", charge=1) for cut in range(1, len(peptide))]
    return np.sort(b + y)


def score_of(path, ladder, targets, exclude):
    """A path's score straight from the definition, or None if it breaks a rule."""
    if not path:
        return 0
    last_offset = targets.mass[path[-1][1]] - ladder[path[-1][0]]
    shifts = int(abs(last_offset - (targets.precursor_mass - PEPTIDE_MASS)) > 2 * targets.tolerance)
    for (rung, target), (next_rung, next_target) in pairwise(path):
        step = targets.mass[next_target] - targets.mass[target]
        if abs(step - (ladder[next_rung] - ladder[rung])) > targets.tolerance:
            shifts += 1
            if step < targets.least_step:
                return None
    total, used = -shifts * targets.penalty, set()
    for _, target in path:
        total += targets.score[target]
        if exclude and targets.complement[target] in used:
            total -= max(targets.score[target], targets.score[targets.complement[target]])
        used.add(target)
    return total if shifts <= targets.most_shifts else None


def brute_force(ladder, targets, exclude=False):
    scores = [
        score_of(list(zip(rungs, chosen, strict=True)), ladder, targets, exclude)
        for length in range(len(ladder) + 1)
        for rungs in combinations(range(len(ladder)), length)
        for chosen in combinations(range(len(targets.mass)), length)
    ]
    return max(score for score in scores if score is not None)


def small_case(seed, method):
    """Masses on a coarse grid with a little noise, so that many offsets coincide."""
    random = np.random.default_rng(seed)
    ladder = np.cumsum(random.choice([60.0, 80.0, 100.0], 5))
    mass = np.sort(random.choice(np.arange(40.0, 500.0, 20.0), 7, replace=False)) + random.uniform(-0.3, 0.3, 7)
    complement = np.arange(7)[::-1].copy()
    precursor = PEPTIDE_MASS + 20.0 * random.integers(-2, 3)
    if method == "sa":
        return ladder, Targets(mass, np.ones(7), np.full(7, -1), 0.4, 1e-9, int(seed % 4), 0.6, precursor)
    return ladder, Targets(mass, random.uniform(8, 25, 7), complement, 0.4, 57.0, int(seed % 4), 10.0, precursor)


@pytest.mark.parametrize("method", ["psa", "sa"])
def test_the_dynamic_program_equals_brute_force(method):
    for seed in range(60):
        ladder, targets = small_case(seed, method)
        score, path = best_alignment(ladder, PEPTIDE_MASS, targets)
        assert score == pytest.approx(brute_force(ladder, targets))
        assert score == pytest.approx(score_of(path, ladder, targets, exclude=False))


def test_psawel_scores_a_real_path_and_is_bounded_by_brute_force():
    optimal = lowered = 0
    for seed in range(60):
        ladder, targets = small_case(seed, "psawel")
        score, path = best_alignment(ladder, PEPTIDE_MASS, targets, exclude=True)
        bound = brute_force(ladder, targets, exclude=True)
        assert score == pytest.approx(score_of(path, ladder, targets, exclude=True))
        assert score <= bound + 1e-9
        optimal += score == pytest.approx(bound)
        lowered += score < best_alignment(ladder, PEPTIDE_MASS, targets)[0] - 1e-9
    assert optimal >= 50
    assert lowered >= 20


def test_each_cleavage_is_a_possible_position_worth_its_b_and_y():
    peptide = "SAMPLEVYK"
    targets = possible_positions(ions(peptide), reference.fast_mass(peptide), TOLERANCE, SETTINGS)
    score, path = best_alignment(prefixes(peptide), reference.fast_mass(peptide), targets)
    assert score == pytest.approx(8 * (8.3 + 8.7))
    found = [target for _, target in path]
    assert targets.mass[found] == pytest.approx(prefixes(peptide), abs=1e-4)
    assert targets.mass[targets.complement[found]] == pytest.approx(reference.fast_mass(peptide) - prefixes(peptide))


def test_psa_follows_a_substitution_that_tears_sa_apart():
    sample, database = "SAMPDEVYK", "SAMPLEVYK"
    mass, listed = reference.fast_mass(sample), reference.fast_mass(database)
    score, _ = best_alignment(prefixes(database), listed, possible_positions(ions(sample), mass, TOLERANCE, SETTINGS))
    assert score == pytest.approx(8 * 17 - 10)
    ladder = peak_ladder(prefixes(database), listed)
    assert ladder == pytest.approx(ions(database), abs=1e-4)
    assert best_alignment(ladder, listed, single_peaks(ions(database), listed, TOLERANCE, SETTINGS))[0] == 16
    assert best_alignment(ladder, listed, single_peaks(ions(sample), mass, TOLERANCE, SETTINGS))[0] < 15


def test_six_peaks_are_kept_per_window():
    mz = np.array([*np.arange(100.0, 110.0), 400.0])
    assert filtered_peaks(mz, np.array([*np.arange(10.0, 20.0), 1.0]), SETTINGS).tolist() == [*range(104, 110), 400]


def test_a_spectrum_without_peaks_aligns_to_nothing():
    targets = possible_positions(np.empty(0), 900.0, TOLERANCE, SETTINGS)
    assert best_alignment(prefixes("PEPTIDEK"), 900.0, targets) == (0, [])
