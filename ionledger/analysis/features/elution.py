"""Finds the elution peak that a target means, and where it ends."""

from dataclasses import dataclass

import numpy as np

from ionledger.analysis.features.survey import Calibration, Survey, Targets
from ionledger.analysis.features.traces import SPREADS_SOUGHT, Traces
from ionledger.analysis.kernel import Flags, Floats, Ints, kernel

_FLOOR = 0.02  # of the apex: a peak ends below it
_VALLEY = 0.6  # a dip to this share of the lower of two maxima parts them
_SMOOTHING = 0.5  # of the run's typical sigma


@dataclass(frozen=True)
class Elution:
    """Each target's peak, as places in its traces."""

    envelope: Floats  # by target and scan, the height that all isotopes together would have
    first: Ints
    apex: Ints
    last: Ints

    @property
    def is_inside(self) -> Flags:
        steps = np.arange(self.envelope.shape[1])
        return (steps >= self.first[:, None]) & (steps <= self.last[:, None])


def find_elution(survey: Survey, calibration: Calibration, targets: Targets, traces: Traces, own: Floats) -> Elution:
    """Starts from the tallest signal near each target's time, and follows it to its apex and down either side."""
    envelope = _envelope_height(own, traces.shares, survey.detection_limit[traces.scan])
    smooth = np.zeros_like(envelope)
    _smooth(traces.seconds, envelope, traces.n_scans, _SMOOTHING * calibration.sigma_seconds, smooth)

    # A match may be taken a scan or two after its ion was last seen.
    slack = np.maximum(survey.interval_seconds(targets.seconds), calibration.sigma_seconds) / 2
    distance = (traces.seconds - targets.seconds[:, None]) / np.hypot(targets.spread_seconds, slack)[:, None]
    appeal = np.sqrt(smooth) * np.exp(-0.5 * distance**2) * (envelope > 0) * (np.abs(distance) <= SPREADS_SOUGHT)
    first, apex, last = np.zeros((3, len(targets)), np.int64)
    apex[:] = appeal.argmax(axis=1)
    _delimit(smooth, np.where(appeal.any(axis=1), traces.n_scans, 0), first, apex, last)
    return Elution(envelope, first, apex, last)


def _envelope_height(own: Floats, shares: Floats, detection_limit: Floats) -> Floats:
    """What the two tallest isotopes imply, but little more than the lesser does: a lone ion is no envelope."""
    tallest = np.argsort(-shares, axis=1, kind="stable")[:, :2]
    one, other = (own[np.arange(len(own)), :, isotope] for isotope in tallest.T)
    one_share, other_share = np.take_along_axis(shares, tallest, axis=1).T[..., None]
    cap = np.minimum(
        np.maximum(one, detection_limit) / one_share,
        np.where(other_share > 0, np.maximum(other, detection_limit) / np.maximum(other_share, 1e-9), np.inf),
    )
    height: Floats = np.minimum((one + other) / (one_share + other_share), 1.5 * cap)
    return height


@kernel
def _smooth(seconds: Floats, heights: Floats, n_scans: Ints, sigma: float, smooth: Floats) -> None:
    """A Gaussian filter in time, since survey scans are not evenly spaced."""
    for target in range(len(heights)):
        start = 0
        for centre in range(n_scans[target]):
            while seconds[target, start] < seconds[target, centre] - 2.5 * sigma:
                start += 1
            total = weights = 0.0
            for scan in range(start, n_scans[target]):
                distance = (seconds[target, scan] - seconds[target, centre]) / sigma
                if distance > 2.5:
                    break
                weight = np.exp(-0.5 * distance * distance)
                total += weight * heights[target, scan]
                weights += weight
            smooth[target, centre] = total / weights


@kernel
def _delimit(smooth: Floats, n_scans: Ints, first: Ints, apex: Ints, last: Ints) -> None:
    """Moves each `apex` to the top of its peak, and fills in the ends. A target with no scans gets an empty peak."""
    for target in range(len(smooth)):
        heights, previous = smooth[target], -1
        last[target] = -1
        while n_scans[target] and apex[target] != previous:
            previous = apex[target]
            for direction in range(-1, 2, 2):
                end = scan = apex[target]
                while 0 <= scan + direction < n_scans[target] and heights[end] > _FLOOR * heights[apex[target]]:
                    scan += direction
                    if heights[end] < _VALLEY * min(heights[scan], heights[apex[target]]):
                        break
                    if heights[scan] > heights[apex[target]]:
                        apex[target] = end = scan
                    elif heights[scan] <= heights[end]:
                        end = scan
                (first if direction < 0 else last)[target] = end
