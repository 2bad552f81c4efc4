"""Keeps other ions' signal out of a feature.

A lighter envelope reaches into the first isotopes, and is subtracted. A heavier envelope, or a stray ion, raises some
isotopes only: those are left out of the fit, and the Poisson model stands in for them.
"""

import numpy as np

from ionledger.analysis.features.traces import Traces
from ionledger.analysis.kernel import Flags, Floats

# How much of the monoisotopic peak a lighter envelope explains in a scan, and what follows from that.
_NEGLIGIBLE = 0.25  # less is what impure labels leave below their own envelope
_ALL = 0.7  # the remainder is within the error of the isotope model
_IMPOSSIBLE = 1.7  # so the lighter peak is no envelope of this charge

_TOO_TALL = 1.8  # times what the other isotopes imply
_TOO_TALL_IN_A_SCAN = 2.5
_MAJOR_SHARE = 0.2  # a weaker monoisotopic peak is too noisy to judge the others by


def without_other_envelopes(traces: Traces, poisson_mean: Floats) -> Floats:
    """The intensities less what lighter envelopes add to them, or less the background where they are unresolved."""
    own = traces.intensity.copy()
    for row in np.flatnonzero(~traces.is_resolved & (traces.n_scans > 0)):
        pooled = own[row, : traces.n_scans[row], 0]
        pooled[:] = np.maximum(pooled - np.percentile(pooled, 30), 0)

    is_present = np.pad(traces.lighter[..., 1] > 0, ((0, 0), (1, 1)))
    is_eluting = is_present[:, 1:-1] & (is_present[:, :-2] | is_present[:, 2:])
    target, scan = np.nonzero(is_eluting & (own[..., 0] > 0))
    second_last, last = traces.lighter[target, scan].T
    mean = poisson_mean[target, None]
    # Poisson peak k is lambda / k times the one before, so two peaks tell how far into their envelope they lie.
    place = 1 + mean * (second_last / last)[:, None] + np.arange(own.shape[2])
    foreign = last[:, None] * np.cumprod(mean / place, axis=1)
    explained = (foreign[:, 0] / own[target, scan, 0])[:, None]
    remainder = np.where(explained < _ALL, np.maximum(own[target, scan] - foreign, 0), 0)
    own[target, scan] = np.where((explained > _NEGLIGIBLE) & (explained < _IMPOSSIBLE), remainder, own[target, scan])
    return own


def too_tall(heights: Floats, shares: Floats) -> Flags:
    """By target and isotope, whether it stands far above what the others imply.

    Interference only adds, so the reference is whichever of the two main isotopes implies less.
    """
    implied = heights / np.where(shares > 0, shares, np.inf)
    is_major = (shares >= np.sort(shares, axis=1)[:, [-2]]) & (heights > 0) & (shares > 0)
    reference = np.where(is_major, implied, np.inf).min(axis=1, keepdims=True)
    # The Poisson model is too low for the last isotopes, and the noise counts for more there.
    is_too_tall: Flags = heights > reference * (_TOO_TALL * shares + 0.05)
    return is_too_tall


def raised_in_passing(own: Floats, shares: Floats, detection_limit: Floats) -> Flags:
    """By target, scan and isotope, whether it stands far above what the scan's monoisotopic peak implies.

    That is the mark of a heavier envelope that elutes on one flank, which the sums over the whole peak would not show.
    """
    implied = np.maximum(own[..., 0], detection_limit)[..., None] * (shares / shares[:, :1])[:, None]
    noise = 0.05 * own[..., 0].max(axis=1)[:, None, None]
    is_raised: Flags = (own > _TOO_TALL_IN_A_SCAN * implied + noise) & (shares[:, 0] >= _MAJOR_SHARE)[:, None, None]
    return is_raised
