"""The weights of ions: a general starting point, and what a run's own confident matches make of it.

Instruments, collision energies and labels all change which ions appear, so no table of weights is shipped.
"""

import numpy as np

from ionledger.analysis.identify.packets import (
    IS_SUFFIX,
    N_CHARGE_CLASSES,
    N_ERROR_BINS,
    N_INTACT,
    N_TYPES,
    N_ZONES,
    ZONE_DA,
    IonModel,
    Ladders,
    match_ions,
)
from ionledger.analysis.identify.peaks import LEVEL_ENDS, N_LEVELS, Peaks, half_width
from ionledger.analysis.kernel import Floats, Ints
from ionledger.schema.settings.section import Tolerance

_SHAPE = (N_CHARGE_CLASSES, N_TYPES, N_ZONES, N_LEVELS)
# How often each ion type is seen, for precursors of charge 1, 2, and more.
_SEEN = np.array(
    [
        [0.5, 0.4, 0.0, 0.0, 0.1, 0.15, 0.1, 0.1, 0.1],
        [0.6, 0.35, 0.05, 0.0, 0.08, 0.1, 0.06, 0.08, 0.08],
        [0.45, 0.3, 0.2, 0.1, 0.05, 0.06, 0.04, 0.05, 0.05],
    ]
)
_TRUE_PSEUDOCOUNT, _RANDOM_PSEUDOCOUNT = 100, 1000  # the starting point counts as so many ions in each cell
_MAX_GAIN = 25.0
_NEIGHBOURS = (-17, -7, 11, 23)  # in order of mass; their peptides serve as random ones


def starting_model(tolerance: Tolerance) -> IonModel:
    true, random = _starting_rates(tolerance)
    errors = np.log(np.linspace(1.6, 0.4, N_ERROR_BINS))
    return IonModel(np.log(true / random), errors, tolerance.relative, tolerance.absolute, _MAX_GAIN)


def learned_model(confident: Ladders, peaks: Peaks, tolerance: Tolerance) -> IonModel:
    """Compares how confident peptides match their own spectra, and the spectra of others of about their mass."""
    start = starting_model(tolerance)
    true, true_errors = _counts(confident, peaks, start)
    random, random_errors = _counts(_swapped(confident), peaks, start)
    true_rates, random_rates = _starting_rates(tolerance)
    true, random = true + _TRUE_PSEUDOCOUNT * true_rates, random + _RANDOM_PSEUDOCOUNT * random_rates
    weights = np.log(_shares(true) / _shares(random))
    weights[..., 0] = np.minimum(weights[..., 0], 0)
    errors = _shares(true_errors + 20 * np.exp(start.error_weights)) / _shares(random_errors + 20)
    return start._replace(weights=weights, error_weights=np.minimum.accumulate(np.log(errors)))


def _starting_rates(tolerance: Tolerance) -> tuple[Floats, Floats]:
    """How often an ion meets a peak of each level, or none, in right and in random matches."""
    sizes = np.diff(LEVEL_ENDS, prepend=0)
    ranks = LEVEL_ENDS - sizes / 2
    # Fragment masses crowd together, so even a narrow window meets a peak as often as one of 0.2 Da would.
    random = sizes * min((2 * half_width(tolerance, 700) + 0.2) / 1200, 0.004) * np.where(ranks < 60, 1, 0.5)
    spread = _shares(sizes / (ranks + np.where(np.arange(N_TYPES) < 2, 4, 30)[:, None]))
    true = random + (1 - random.sum()) * _SEEN[:, :, None] * spread
    return _with_missing(true[:, :, None, :]), _with_missing(random)


def _with_missing(rates: Floats) -> Floats:
    whole = np.concatenate([1 - rates.sum(axis=-1, keepdims=True), rates], axis=-1)
    return np.broadcast_to(whole, _SHAPE).copy()


def _shares(counts: Floats) -> Floats:
    shares: Floats = counts / counts.sum(axis=-1, keepdims=True)
    return shares


def _swapped(ladders: Ladders) -> Ladders:
    """Each spectrum with several other spectra's peptides."""
    total = ladders.masses[np.arange(len(ladders.length)), ladders.length]
    by_mass = np.argsort(total, kind="stable")
    own = np.tile(by_mass, len(_NEIGHBOURS))
    other = np.concatenate([np.roll(by_mass, shift) for shift in _NEIGHBOURS])
    differs = np.abs(total[own] - total[other]) > 1e-4
    own, other = own[differs], other[differs]
    return Ladders(ladders.spectrum[own], ladders.charge[own], ladders.length[other], ladders.masses[other])


def _counts(ladders: Ladders, peaks: Peaks, model: IonModel) -> tuple[Floats, Floats]:
    """The number of ions in each cell of the weights, and of intact ones in each bin of error."""
    _, ions = match_ions(ladders, peaks, model)
    classes = np.minimum(ladders.charge, N_CHARGE_CLASSES) - 1
    cells = (classes[ions.row], ions.type, _zone(ions.mass), peaks.level[ladders.spectrum[ions.row], ions.peak])
    counts = np.bincount(np.ravel_multi_index(cells, _SHAPE), minlength=np.prod(_SHAPE)).reshape(_SHAPE).astype(float)

    row, cleavage = np.nonzero(np.arange(1, ladders.masses.shape[1]) < ladders.length[:, None])
    prefix = ladders.masses[row, cleavage + 1]
    for is_suffix, mass in ((False, prefix), (True, ladders.masses[row, ladders.length[row]] - prefix)):
        sought = np.bincount(classes[row] * N_ZONES + _zone(mass), minlength=N_CHARGE_CLASSES * N_ZONES)
        for ion in np.flatnonzero(is_suffix == IS_SUFFIX):
            counts[:, ion, :, 0] = sought.reshape(-1, N_ZONES) - counts[:, ion].sum(axis=-1)

    intact = ions.where(ions.type < N_INTACT)
    errors = np.abs(intact.mz - intact.calculated_mz) / (model.relative * intact.calculated_mz + model.absolute)
    return counts, np.histogram(errors, N_ERROR_BINS, (0, 1))[0].astype(float)


def _zone(mass: Floats) -> Ints:
    return np.clip(mass * (1 / ZONE_DA), 0, N_ZONES - 1).astype(np.int64)
