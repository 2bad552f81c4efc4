"""Fits equation 1 to each target's elution peak: isotope heights on centroids, the whole surface on profiles."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ionledger.analysis.features.elution import Elution
from ionledger.analysis.features.surface import AMPLITUDE, LAMBDA, MU, RHO, SIGMA, ZETA, Points, fit_surfaces
from ionledger.analysis.features.survey import Calibration, Survey, Targets
from ionledger.analysis.features.traces import Traces
from ionledger.analysis.kernel import Flags, Floats, Ints

_LAMBDA_RANGE = 1.6  # either way of what the mass implies
_NO_EXTRA_NEUTRONS = 1e-9  # the lambda that puts a whole unresolved envelope into its one trace


@dataclass(frozen=True)
class Peaks:
    """The targets' elution peaks, ready to be fitted."""

    targets: Targets
    traces: Traces
    elution: Elution
    own: Floats  # by target, scan and isotope: less other ions' signal, and 0 outside the peak
    is_clean: Flags  # likewise: within the peak, and neither covered by another ion nor empty throughout
    mz: Floats  # monoisotopic, as observed

    @cached_property
    def has_signal(self) -> Flags:
        """By target and scan."""
        return np.asarray(np.einsum("tsk,tsk->ts", self.own, self.is_clean) > 0)

    @cached_property
    def n_scans(self) -> Ints:
        return np.asarray(self.has_signal.sum(axis=1))

    @cached_property
    def is_fitted(self) -> Flags:
        """By target and isotope."""
        return np.asarray(np.einsum("tsk,tsk->tk", self.own, self.is_clean) > 0)

    @cached_property
    def covered_share(self) -> Floats:
        """By target, the share of its signal that is left out as another ion's."""
        total = self.own.sum(axis=(1, 2))
        return np.asarray(np.einsum("tsk,tsk->t", self.own, ~self.is_clean) / np.where(total > 0, total, 1))

    def seconds_at(self, places: Ints) -> Floats:
        return self.traces.seconds[np.arange(len(places)), places]


def fit_peaks(survey: Survey, calibration: Calibration, peaks: Peaks) -> tuple[Floats, Floats]:
    """Each peak's parameters and R squared. Rho is NaN unless the whole surface was fitted."""
    target, step, isotope = np.nonzero(_is_point(peaks))
    offsets = np.searchsorted(target, np.arange(len(peaks.targets) + 1))
    own = peaks.own[target, step, isotope]
    ridge = Points(offsets, peaks.traces.seconds[target, step], isotope.copy(), np.zeros(len(own)), own)
    start, lower, upper = _start_and_bounds(survey, calibration, peaks)
    parameters, r_squared = fit_surfaces(ridge, start, lower, upper)
    if survey.profiles is None or not len(own):
        parameters[:, RHO] = np.nan
        return parameters, r_squared

    from ionledger.analysis.features.profile import peak_sigmas, profile_points

    rows = np.arange(len(start))
    top_step, top_isotope = np.divmod(
        (peaks.own * peaks.is_clean).reshape(len(rows), -1).argmax(axis=1), peaks.own.shape[2]
    )
    spacing = peaks.targets.spacing
    rho = peak_sigmas(survey.profiles, peaks.traces.scan[rows, top_step], peaks.mz + top_isotope * spacing)
    raw = peaks.traces.intensity[target, step, isotope]
    mz = peaks.mz[target] + isotope * spacing[target]
    own_share = np.divide(own, raw, out=np.zeros(len(own)), where=raw > 0)
    points = profile_points(survey.profiles, ridge, peaks.traces.scan[target, step], mz, rho[target], own_share)
    parameters[:, RHO], lower[:, RHO], upper[:, RHO] = rho, rho / 3, rho * 3
    lower[:, ZETA], upper[:, ZETA] = -2 * rho, 2 * rho
    return fit_surfaces(points, parameters, lower, upper)


def _is_point(peaks: Peaks) -> Flags:
    """An empty scan between two with signal is a dropout, not a zero."""
    has_signal = peaks.has_signal
    is_between = np.maximum.accumulate(has_signal, axis=1) & np.maximum.accumulate(has_signal[:, ::-1], axis=1)[:, ::-1]
    is_point: Flags = peaks.is_clean & (has_signal | ~is_between)[..., None]
    return is_point


def _start_and_bounds(survey: Survey, calibration: Calibration, peaks: Peaks) -> tuple[Floats, Floats, Floats]:
    elution, typical = peaks.elution, calibration.sigma_seconds
    heights = elution.envelope * elution.is_inside
    apex_seconds = peaks.seconds_at(elution.apex)
    first, last = peaks.seconds_at(elution.first), peaks.seconds_at(np.maximum(elution.last, elution.first))
    interval = survey.interval_seconds(apex_seconds)
    start, lower, upper = np.zeros((3, len(heights), 6))

    start[:, AMPLITUDE], upper[:, AMPLITUDE] = heights.max(axis=1), np.inf
    start[:, MU], lower[:, MU], upper[:, MU] = apex_seconds, first, last

    # A peak much narrower than the scans' spacing could hide any height between two of them.
    narrowest = np.minimum(0.4 * interval, typical)
    # Two scans cannot tell a peak's width as well as its height and time, so the run's typical width stands in.
    has_width = peaks.n_scans >= 3
    start[:, SIGMA] = typical
    lower[:, SIGMA] = np.where(has_width, narrowest, np.minimum(typical, 0.7 * interval))
    upper[:, SIGMA] = np.where(has_width, np.maximum((last - first) / 2, narrowest), lower[:, SIGMA])

    expected = np.where(peaks.traces.is_resolved, peaks.targets.poisson_mean, _NO_EXTRA_NEUTRONS)
    freedom = np.where(peaks.is_fitted.sum(axis=1) > 1, _LAMBDA_RANGE, 1.0)
    start[:, LAMBDA], lower[:, LAMBDA], upper[:, LAMBDA] = expected, expected / freedom, expected * freedom

    start[:, RHO] = lower[:, RHO] = upper[:, RHO] = 1.0
    return start, lower, upper
