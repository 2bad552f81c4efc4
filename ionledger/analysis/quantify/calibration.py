"""Reads the m/z error and the width of peaks off a run, at the ions that were matched in it."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ionledger.analysis.features.finder import find_features
from ionledger.analysis.features.rows import succeeded
from ionledger.analysis.features.survey import Calibration, Survey, Targets
from ionledger.analysis.kernel import Floats, Ints
from ionledger.analysis.spectra import Spectra
from ionledger.schema.settings.section import Tolerance

_FEWEST_IONS = 3
_MAD_TO_SIGMA = 1.4826
_UNCALIBRATED = Tolerance(20.0, "ppm")
_HIGH_RESOLUTION_PPM = 30.0  # the largest scatter of an instrument that resolves isotopes
_LARGEST_ERROR_PPM = 100.0
_DRIFT_WINDOW = 51  # ions

_LANDMARKS = 40  # the tallest peaks of a scan, which are sought again in the next
_FEWEST_LANDMARKS = 8
_JUMP_RANGE_PPM = (2.0, 40.0)


def mass_accuracy(survey: Survey, targets: Targets) -> tuple[Floats, Tolerance]:
    """Each scan's systematic error in ppm, and the tolerance that covers the scatter about it.

    The error drifts, which the matched ions show, and it jumps when a lock mass is found or lost, which shows
    between one scan and the next.
    """
    ions = _spread_over_time(targets, 3000)
    scans = np.maximum(np.searchsorted(survey.seconds, ions.seconds, side="right") - 1, 0)
    errors = np.array([_to_nearest(survey.centroids, scan, ions.mz[[ion]])[0] for ion, scan in enumerate(scans)])
    is_near = np.abs(errors) < 0.7
    errors, ppm, scans = errors[is_near], errors[is_near] / ions.mz[is_near] * 1e6, scans[is_near]
    is_sharp = np.abs(ppm) < _LARGEST_ERROR_PPM
    if is_sharp.sum() >= _FEWEST_IONS and _scatter(ppm) <= _HIGH_RESOLUTION_PPM:
        ppm, scans = ppm[is_sharp], scans[is_sharp]
        # Before the first ion and after the last, nothing would reveal a missed jump, so the error is held there.
        jumps = np.cumsum(_jumps_ppm(survey.centroids))[np.arange(len(survey.seconds)).clip(scans[0], scans[-1])]
        drift = _running_median(ppm - jumps[scans])
        error_ppm = jumps + np.interp(np.arange(len(jumps)), scans, drift)
        return error_ppm, Tolerance(round(float(np.clip(6 * _scatter(ppm - error_ppm[scans]), 10, 90)), 1), "ppm")
    gaps = np.diff(survey.centroids.mz)
    resolves_finely = np.count_nonzero((gaps > 0) & (gaps < 0.08)) > 0.02 * len(gaps)
    if len(errors) < _FEWEST_IONS or resolves_finely:  # then it is the matches that are off, not the scans
        return np.zeros(len(survey.seconds)), _UNCALIBRATED
    # An unresolved envelope's centroid lies above its first isotope, which must not be taken for an error.
    return np.zeros(len(survey.seconds)), Tolerance(round(float(np.clip(3 * _scatter(errors), 0.3, 0.6)), 2), "Da")


def with_peak_width(survey: Survey, targets: Targets, tolerance: Tolerance) -> Calibration:
    """The width sets the smoothing and the length of the traces from which it is read, so this goes round."""
    pilots = _spread_over_time(targets, 250)
    calibration = Calibration(tolerance, max(float(np.median(survey.interval_seconds(pilots.seconds))), 3.0))
    for _ in range(5):
        found = find_features(replace(survey, profiles=None), calibration, pilots, with_sics=False)
        sigmas = found["sigma_seconds"].to_numpy()[succeeded(found) & (found["n_scans"].to_numpy() >= 3)]
        if len(sigmas) < _FEWEST_IONS:
            break
        previous, calibration = calibration, Calibration(tolerance, float(f"{np.median(sigmas):.3g}"))
        if 0.8 < calibration.sigma_seconds / previous.sigma_seconds < 1.25:
            break
    return calibration


def _spread_over_time(targets: Targets, most: int) -> Targets:
    places = np.linspace(0, len(targets) - 1, min(len(targets), most)).round().astype(np.int64)
    return targets.take(np.argsort(targets.seconds, kind="stable")[places])


def _to_nearest(peaks: Spectra, scan: int, mz: Floats) -> Floats:
    """From each m/z to the scan's nearest peak."""
    present = peaks.mz[peaks.offsets[scan] : peaks.offsets[scan + 1]]
    if not len(present):
        return np.full(len(mz), np.inf)
    after = present.searchsorted(mz)
    above, below = present.take(after, mode="clip") - mz, present.take(after - 1, mode="clip") - mz
    return np.where(np.abs(above) < np.abs(below), above, below)


def _jumps_ppm(peaks: Spectra) -> Floats:
    """How far each scan's peaks have all moved since the scan before; 0 unless that stands out from their scatter."""
    moves = np.full((len(peaks), _LANDMARKS), np.inf)
    for scan in range(1, len(peaks)):
        before = np.s_[peaks.offsets[scan - 1] : peaks.offsets[scan]]
        landmarks = peaks.mz[before][_tallest(peaks.intensity[before].astype(np.float64))]
        moves[scan, : len(landmarks)] = _to_nearest(peaks, scan, landmarks) / landmarks * 1e6
    found = np.where(np.abs(moves) < _JUMP_RANGE_PPM[1], moves, np.nan)
    found[np.isnan(found).all(axis=1)] = 0.0
    jump = np.nanmedian(found, axis=1)
    n_agreeing = (np.abs(moves - jump[:, None]) < np.minimum(np.abs(jump[:, None]) / 2, 3.0)).sum(axis=1)
    n_needed = np.maximum(_FEWEST_LANDMARKS, 0.4 * np.isfinite(moves).sum(axis=1))
    is_jump = (np.abs(jump) > _JUMP_RANGE_PPM[0]) & (n_agreeing >= n_needed)
    return np.where(is_jump, jump, 0.0)


def _tallest(intensity: Floats) -> Ints:
    if len(intensity) <= _LANDMARKS:
        return np.arange(len(intensity))
    return np.flatnonzero(intensity >= np.partition(intensity, -_LANDMARKS)[-_LANDMARKS])[:_LANDMARKS]


def _running_median(values: Floats) -> Floats:
    if len(values) <= _DRIFT_WINDOW:
        return np.full(len(values), np.median(values))
    return np.median(sliding_window_view(np.pad(values, _DRIFT_WINDOW // 2, "reflect"), _DRIFT_WINDOW), axis=1)


def _scatter(values: Floats) -> float:
    """A standard deviation that outliers do not move."""
    return _MAD_TO_SIGMA * float(np.median(np.abs(values - np.median(values))))
