"""From targets to features: trace, find the peak, take out other ions, fit, and judge the fit."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from ionledger.analysis.features.elution import find_elution
from ionledger.analysis.features.fitting import Peaks, fit_peaks
from ionledger.analysis.features.overlap import raised_in_passing, too_tall, without_other_envelopes
from ionledger.analysis.features.surface import AMPLITUDE, LAMBDA, MU, RHO, SIGMA, ZETA, poisson_shares
from ionledger.analysis.features.survey import MAX_ISOTOPES, Calibration, Survey, Targets
from ionledger.analysis.features.traces import trace
from ionledger.analysis.kernel import Flags, Floats, Ints, in_chunks

_CHUNK = 256
_BROAD = 4.0  # times the typical width: a peak that outlasts its traces is traced again as one this broad
_MIN_R_SQUARED = 0.5
_MIN_COSINE = 0.6
_OVERLAP = 0.1  # of the signal: a feature that loses more to other ions is marked
_MAX_OVERLAP = 0.85
_WIDEST_SURFACE = 0.1  # the tolerance at m/z 1,000
_MARGIN_SCANS = 3  # stored on either side of the peak, to show its surroundings


def find_features(survey: Survey, calibration: Calibration, targets: Targets, *, with_sics: bool = True) -> pa.Table:
    """One row per target, with the measured columns of `features`, its `sics`, and its `failure` or NULL."""
    if survey.profiles is not None and calibration.half_width(np.array(1000.0)) > _WIDEST_SURFACE:
        survey = replace(survey, profiles=None)  # such peaks run into each other: there is no surface to fit
    order = np.argsort(targets.seconds, kind="stable")  # neighbours in time find the same scans in the cache

    def fitted(rows: Ints, calibration: Calibration) -> tuple[pa.Table, Flags]:
        peaks = _find_peaks(survey, calibration, targets.take(rows))
        parameters, r_squared = fit_peaks(survey, calibration, peaks)
        found = _describe(peaks, parameters, r_squared)
        return found.append_column("sics", _sics(peaks, parameters)) if with_sics else found, _outlasts_trace(peaks)

    def work(start: int, stop: int) -> pa.Table:
        found, is_broad = fitted(order[start:stop], calibration)
        if not is_broad.any():
            return found
        broad = replace(calibration, sigma_seconds=_BROAD * calibration.sigma_seconds)
        again, _ = fitted(order[start:stop][is_broad], broad)
        places = np.where(is_broad, len(is_broad) + np.cumsum(is_broad) - 1, np.arange(len(is_broad)))
        return pa.concat_tables([found, again]).take(places)

    return pa.concat_tables(in_chunks(work, max(len(targets), 1), _CHUNK)).take(np.argsort(order))


def _find_peaks(survey: Survey, calibration: Calibration, targets: Targets) -> Peaks:
    traces = trace(survey, calibration, targets)
    own = without_other_envelopes(traces, targets.poisson_mean)
    elution = find_elution(survey, calibration, targets, traces, own)
    own *= elution.is_inside[..., None]
    heights = np.einsum("tsk,ts->tk", own, elution.envelope)
    is_fitted = (heights > 0) & ~too_tall(heights, traces.shares)
    is_raised = raised_in_passing(own, traces.shares, survey.detection_limit[traces.scan])
    is_clean = elution.is_inside[..., None] & is_fitted[:, None] & ~is_raised
    weights = is_clean & traces.is_resolved[:, None, None]
    moment, total = (np.einsum("tsk,tsk->t", each, weights) for each in (traces.mz_moment, traces.intensity))
    mz = targets.mz + moment / np.where(total > 0, total, np.inf)
    return Peaks(targets, traces, elution, own, is_clean, mz)


def _outlasts_trace(peaks: Peaks) -> Flags:
    heights = peaks.elution.envelope * peaks.elution.is_inside
    at_ends = np.maximum(heights[:, 0], heights[np.arange(len(heights)), peaks.traces.n_scans - 1])
    outlasts: Flags = at_ends > 0.05 * heights.max(axis=1)
    return outlasts


def _describe(peaks: Peaks, parameters: Floats, r_squared: Floats) -> pa.Table:
    targets, traces, elution = peaks.targets, peaks.traces, peaks.elution
    amplitude, sigma, rho = parameters[:, AMPLITUDE], parameters[:, SIGMA], parameters[:, RHO]
    share = (poisson_shares(parameters[:, LAMBDA], MAX_ISOTOPES) * (traces.shares > 0)).sum(axis=1)
    volume = amplitude * share * np.sqrt(2 * np.pi) * sigma * np.where(np.isnan(rho), 1.0, np.sqrt(2 * np.pi) * rho)
    mz = peaks.mz + parameters[:, ZETA]

    heights = np.einsum("tsk,ts->tk", peaks.own, elution.envelope)
    lengths = np.linalg.norm(heights, axis=1) * np.linalg.norm(traces.shares, axis=1)
    cosine = (heights * traces.shares).sum(axis=1) / np.where(lengths > 0, lengths, np.inf)
    is_subtracted = peaks.own.sum(axis=(1, 2)) < (1 - _OVERLAP) * np.einsum(
        "tsk,ts->t", traces.intensity, elution.is_inside
    )
    return pa.table(
        {
            "mz": mz,
            "mz_error_ppm": np.where(traces.is_resolved, (mz / targets.mz - 1) * 1e6, np.nan),
            "apex_seconds": parameters[:, MU],
            "sigma_seconds": sigma,
            "abundance": volume,
            "amplitude": amplitude,
            "poisson_mean": np.where(traces.is_resolved, parameters[:, LAMBDA], targets.poisson_mean),
            "sigma_mz": rho,
            "n_isotopes": targets.n_isotopes,
            "n_scans": peaks.n_scans,
            "start_seconds": peaks.seconds_at(elution.first),
            "end_seconds": peaks.seconds_at(elution.last),
            "r_squared": r_squared,
            "isotope_cosine": np.where(traces.is_resolved, cosine, np.nan),
            "is_overlapped": (is_subtracted | (peaks.covered_share > _OVERLAP)) & traces.is_resolved,
            "failure": _failures(peaks, parameters, r_squared, cosine),
        }
    )


def _failures(peaks: Peaks, parameters: Floats, r_squared: Floats, cosine: Floats) -> pa.Array:
    """The first reason that applies to each target."""
    targets, traces, elution = peaks.targets, peaks.traces, peaks.elution
    rows = np.arange(len(targets))
    nearest = np.abs(traces.seconds - targets.seconds[:, None]).argmin(axis=1)
    was_subtracted = (traces.intensity[rows, nearest, 0] > 0) & (elution.envelope[rows, nearest] == 0)
    # Where other ions cover the later isotopes, the first two must vouch for the envelope.
    is_alike = (cosine >= _MIN_COSINE) | ((peaks.covered_share > _OVERLAP) & peaks.is_fitted[:, :2].all(axis=1))
    has_envelope = ((peaks.own > 0).sum(axis=2) >= 2).any(axis=1) & is_alike
    apex, first, last = parameters[:, MU], peaks.seconds_at(elution.first), peaks.seconds_at(elution.last)
    is_flat = (2 * parameters[:, SIGMA] >= last - first) & (peaks.n_scans > 3)
    reasons = {
        "overlapped": (was_subtracted & (peaks.n_scans < 2) | (peaks.covered_share > _MAX_OVERLAP))
        & traces.is_resolved,
        "no_signal": peaks.n_scans == 0,
        "too_few_scans": peaks.n_scans < np.where(traces.is_resolved, 2, 3),
        "no_envelope": ~has_envelope & traces.is_resolved,
        "no_apex": (apex <= first) | (apex >= last) | is_flat,
        "poor_fit": ~(r_squared >= _MIN_R_SQUARED) | ~(parameters[:, AMPLITUDE] > 0),
    }
    applies = np.column_stack(list(reasons.values()))
    return pa.array(list(reasons)).take(pa.array(applies.argmax(axis=1), mask=~applies.any(axis=1)))


def _sics(peaks: Peaks, parameters: Floats) -> pa.Array:
    """For each target, a list of its isotopes' rows of `sics`."""
    traces, elution = peaks.traces, peaks.elution
    target, isotope = np.nonzero(traces.shares > 0)
    steps = np.arange(traces.seconds.shape[1])
    stop = np.minimum(elution.last + 1 + _MARGIN_SCANS, traces.n_scans)
    is_shown = ((steps >= elution.first[:, None] - _MARGIN_SCANS) & (steps < stop[:, None]))[target]
    offsets = np.concatenate([[0], np.cumsum(is_shown.sum(axis=1))])
    heights = parameters[:, [AMPLITUDE]] * poisson_shares(parameters[:, LAMBDA], MAX_ISOTOPES)
    columns = {
        "isotope": isotope,
        "mz": peaks.mz[target] + isotope * peaks.targets.spacing[target],
        "rt_seconds": pa.ListArray.from_arrays(offsets, traces.seconds[target][is_shown].astype(np.float32)),
        "intensity": pa.ListArray.from_arrays(
            offsets, traces.intensity[target, :, isotope][is_shown].astype(np.float32)
        ),
        "fitted_height": heights[target, isotope],
        "is_fitted": peaks.is_fitted[target, isotope],
    }
    rows = pa.StructArray.from_arrays(list(columns.values()), list(columns))
    return pa.ListArray.from_arrays(np.searchsorted(target, np.arange(len(parameters) + 1)), rows)
