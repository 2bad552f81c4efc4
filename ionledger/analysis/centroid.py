"""Reduces each peak of a profile spectrum to its m/z and height."""

import numpy as np

from ionledger.analysis.kernel import Flags, Floats, Floats32, Ints, kernel


@kernel
def centroid(offsets: Ints, mz: Floats, intensity: Floats32, is_profile: Flags) -> tuple[Ints, Floats, Floats32]:
    """Keeps each local maximum of a profile spectrum, refined by its neighbours. Other spectra pass unchanged."""
    new_offsets = np.zeros(len(offsets), np.int64)
    new_mz, new_intensity = np.empty(len(mz)), np.empty(len(mz), np.float32)
    kept = 0
    for spectrum in range(len(offsets) - 1):
        start, stop = offsets[spectrum], offsets[spectrum + 1]
        for point in range(start, stop):
            apex_mz, height = float(mz[point]), float(intensity[point])
            if is_profile[spectrum]:
                # Some writers leave out the zeros between peaks, so the next point may belong to a distant peak.
                left_gap = mz[point] - mz[point - 1] if point > start else np.inf
                right_gap = mz[point + 1] - mz[point] if point + 1 < stop else np.inf
                reach = min(3 * min(left_gap, right_gap), 0.3)
                left = float(intensity[point - 1]) if left_gap <= reach else 0.0
                right = float(intensity[point + 1]) if right_gap <= reach else 0.0
                if height <= 0 or height <= left or height < right:
                    continue
                if left > 0 and right > 0 and left_gap > 0 and right_gap > 0:
                    offset, height = _gaussian_apex(left_gap, right_gap, left, height, right)
                    apex_mz += offset
                elif left > 0:
                    apex_mz -= left_gap * left / (left + height)
                elif right > 0:
                    apex_mz += right_gap * right / (right + height)
            new_mz[kept], new_intensity[kept] = apex_mz, height
            kept += 1
        new_offsets[spectrum + 1] = kept
    return new_offsets, new_mz[:kept].copy(), new_intensity[:kept].copy()


@kernel
def _gaussian_apex(left_gap: float, right_gap: float, left: float, top: float, right: float) -> tuple[float, float]:
    """The offset from the top point, and the height, of the Gaussian through three points: a parabola in logs."""
    rise, fall = np.log(top / left) / left_gap, np.log(right / top) / right_gap
    curvature = (fall - rise) / (left_gap + right_gap)
    slope = rise + curvature * left_gap
    offset = -slope / (2 * curvature)
    return offset, top * min(np.exp(slope * offset / 2), 2.0)  # a flank near zero would inflate it without bound
