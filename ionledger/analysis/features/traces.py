"""Selected ion chromatograms (SICs) of each target's isotopes, around its time."""

from dataclasses import dataclass

import numpy as np

from ionledger.analysis.features.surface import poisson_shares
from ionledger.analysis.features.survey import MAX_ISOTOPES, Calibration, Survey, Targets
from ionledger.analysis.kernel import Flags, Floats, Floats32, Ints, kernel

N_LIGHTER = 2  # places below the monoisotopic peak, which show whether it lies in another ion's envelope
SPREADS_SOUGHT = 4.0
_SIGMAS_TRACED = 12.0


@dataclass(frozen=True)
class Traces:
    """Arrays by target, scan and isotope. A target's row is filled up to its `n_scans`, and padded with zeros.

    An envelope whose isotopes the run cannot resolve is one trace, in the place of isotope 0.
    """

    scan: Ints
    n_scans: Ints
    seconds: Floats
    intensity: Floats
    mz_moment: Floats  # intensity times the distance from the traced m/z
    lighter: Floats  # the intensity at isotopes -2 and -1
    shares: Floats  # by target and isotope, as expected; 0 for an isotope that is not traced
    is_resolved: Flags


def trace(survey: Survey, calibration: Calibration, targets: Targets) -> Traces:
    reach = np.maximum(_SIGMAS_TRACED * calibration.sigma_seconds, 4 * survey.interval_seconds(targets.seconds))
    reach += SPREADS_SOUGHT * targets.spread_seconds
    first = np.searchsorted(survey.seconds, targets.seconds - reach)
    n_scans = np.searchsorted(survey.seconds, targets.seconds + reach, side="right") - first
    scan = np.minimum(first[:, None] + np.arange(n_scans.max(initial=1)), len(survey.seconds) - 1)

    is_resolved = (2 * calibration.half_width(targets.mz) < targets.spacing) | (survey.profiles is not None)
    centres, half_widths = _windows(calibration, targets, is_resolved)
    intensity, moment = np.zeros((2, *scan.shape, centres.shape[1]))
    peaks = survey.centroids
    _sum_windows(peaks.offsets, peaks.mz, peaks.intensity, first, n_scans, centres, half_widths, intensity, moment)

    shares = poisson_shares(targets.poisson_mean, MAX_ISOTOPES) * (half_widths[:, N_LIGHTER:] > 0)
    shares[~is_resolved, 0] = 1.0
    own, lighter = np.s_[..., N_LIGHTER:], np.s_[..., :N_LIGHTER]
    return Traces(
        scan, n_scans, survey.seconds[scan], intensity[own], moment[own], intensity[lighter], shares, is_resolved
    )


def _windows(calibration: Calibration, targets: Targets, is_resolved: Flags) -> tuple[Floats, Floats]:
    """The centre and half-width in m/z of each trace. A half-width of 0 leaves the trace out."""
    isotopes = np.arange(-N_LIGHTER, MAX_ISOTOPES)
    centres = targets.mz[:, None] + targets.spacing[:, None] * isotopes
    is_traced = np.where(is_resolved[:, None], isotopes < targets.n_isotopes[:, None], isotopes == 0)
    widest = np.where(is_resolved, targets.spacing / 2, np.inf)
    half_widths = np.minimum(calibration.half_width(targets.mz), widest)[:, None] * is_traced
    half_envelope = np.where(is_resolved, 0.0, targets.spacing * (targets.n_isotopes - 2) / 2)
    centres[:, N_LIGHTER] += half_envelope
    half_widths[:, N_LIGHTER] += half_envelope
    return centres, half_widths


@kernel
def first_from(mz: Floats, start: int, stop: int, value: float) -> int:
    """The first place from `start` to `stop` whose m/z is at least `value`."""
    while start < stop:
        middle = (start + stop) // 2
        if mz[middle] < value:
            start = middle + 1
        else:
            stop = middle
    return start


@kernel
def _sum_windows(
    offsets: Ints,
    mz: Floats,
    intensity: Floats32,
    first_scan: Ints,
    n_scans: Ints,
    centres: Floats,
    half_widths: Floats,
    sums: Floats,
    moments: Floats,
) -> None:
    for target in range(len(first_scan)):
        for step in range(n_scans[target]):
            scan = first_scan[target] + step
            stop = offsets[scan + 1]
            peak = first_from(mz, offsets[scan], stop, centres[target, 0] - half_widths[target, 0])
            for window in range(centres.shape[1]):
                centre, half_width = centres[target, window], half_widths[target, window]
                while half_width > 0 and peak < stop and mz[peak] <= centre + half_width:
                    if mz[peak] >= centre - half_width:
                        sums[target, step, window] += intensity[peak]
                        moments[target, step, window] += intensity[peak] * (mz[peak] - centre)
                    peak += 1
