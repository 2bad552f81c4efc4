import numpy as np
import pytest
from scipy import optimize, stats

from ionledger.analysis.features.surface import LAMBDA, RHO, SIGMA, ZETA, Points, fit_surfaces, poisson_shares

SPACING = 0.5


def equation_1(parameters, seconds, mz):
    """As the paper has it: every point gets the whole sum over isotopes."""
    amplitude, mu, sigma, mean, zeta, rho = parameters
    k = np.arange(4)
    in_mz = np.exp(-((mz[:, None] - zeta - k * SPACING) ** 2) / (2 * rho**2)) @ stats.poisson.pmf(k, mean)
    return amplitude * np.exp(-((seconds - mu) ** 2) / (2 * sigma**2)) * in_mz


def noisy_surface(seed, n_scans, mz_offsets):
    random = np.random.default_rng(seed)
    rho = 0.01 if len(mz_offsets) > 1 else 1e-3
    zeta = random.normal(0, 0.003) if len(mz_offsets) > 1 else 0.0
    truth = np.array([10 ** random.uniform(3, 9), random.normal(900, 1), 3, random.uniform(0.4, 2), zeta, rho])
    times = 900 + np.linspace(-1, 1, n_scans) * min(n_scans, 8)
    seconds, isotope, offset = (each.ravel() for each in np.meshgrid(times, np.arange(4), mz_offsets))
    clean = equation_1(truth, seconds, isotope * SPACING + offset)
    intensity = clean * random.lognormal(0, 0.1, len(clean)) + random.normal(0, 0.005 * truth[0], len(clean))
    start = truth * [2, 1, 0.7, 1.3, 0, 1] + [0, 1.5, 0, 0, 0, 0]
    return Points(np.array([0, len(clean)]), seconds, isotope, offset, intensity), start


def both_fits(points, start, lower, upper):
    ours, r_squared = fit_surfaces(points, start[None], lower[None], upper[None])
    is_free = lower < upper

    def residuals(free):
        parameters = start.copy()
        parameters[is_free] = free
        return equation_1(parameters, points.seconds, points.isotope * SPACING + points.mz_offset) - points.intensity

    is_bounded = np.isfinite(upper[is_free]).any()
    how = {"bounds": (lower[is_free], upper[is_free])} if is_bounded else {"method": "lm"}
    first = np.clip(start, lower, upper)[is_free]
    theirs = optimize.least_squares(residuals, first, x_scale="jac", ftol=1e-14, xtol=1e-14, gtol=1e-14, **how)
    assert r_squared[0] == pytest.approx(1 - 2 * theirs.cost / len(points.intensity) / points.intensity.var(), abs=1e-7)
    assert ours[0, is_free] == pytest.approx(theirs.x, rel=1e-4, abs=1e-6)
    assert np.array_equal(ours[0, ~is_free], start[~is_free])
    return ours[0]


def no_bounds():
    return np.full(6, -np.inf), np.full(6, np.inf)


@pytest.mark.parametrize("seed", range(8))
def test_the_whole_surface_equals_scipys_fit(seed):
    points, start = noisy_surface(seed, 9, np.linspace(-0.03, 0.03, 9))
    start[RHO] *= 1.4
    both_fits(points, start, *no_bounds())


@pytest.mark.parametrize("n_scans", [3, 5, 25])
@pytest.mark.parametrize("seed", range(5))
def test_isotope_heights_equal_scipys_fit(seed, n_scans):
    points, start = noisy_surface(seed, n_scans, [0.0])
    lower, upper = no_bounds()
    lower[[ZETA, RHO]] = upper[[ZETA, RHO]] = start[[ZETA, RHO]]
    both_fits(points, start, lower, upper)


@pytest.mark.parametrize("seed", range(5))
def test_a_fit_against_its_bounds_equals_scipys(seed):
    points, start = noisy_surface(seed, 9, np.linspace(-0.03, 0.03, 9))
    lower, upper = no_bounds()
    upper[SIGMA], lower[LAMBDA] = 2.5, 1.0
    assert both_fits(points, start, lower, upper)[SIGMA] == 2.5


def test_a_surface_without_points_keeps_its_start():
    points, start = noisy_surface(0, 5, [0.0])
    lower, upper = no_bounds()
    empty = Points(np.array([0, 0]), *(column[:0] for column in points[1:]))
    fitted, r_squared = fit_surfaces(empty, start[None], lower[None], upper[None])
    assert np.array_equal(fitted[0], start) and r_squared[0] == 0


def test_poisson_shares():
    means = np.array([0.3, 2.5])
    assert poisson_shares(means, 6) == pytest.approx(stats.poisson.pmf(np.arange(6), means[:, None]))
