"""Follows each m/z from scan to scan, and cuts what it finds into single elution peaks."""

from dataclasses import dataclass

import numpy as np

from ionledger.analysis.kernel import Floats, Floats32, Ints, kernel
from ionledger.analysis.spectra import Spectra
from ionledger.schema.settings.section import Tolerance

_VALLEY = 0.6  # two maxima are two peaks if the trace falls to this share of the lower one between them


@dataclass(frozen=True)
class Traces:
    """Elution peaks in order of apex and m/z. Trace `i` has one point for each scan from `first[i]` on.

    Its points lie from `offsets[i]` to `offsets[i + 1]` in `intensity`.
    """

    mz: Floats
    height: Floats
    first: Ints
    apex: Ints
    offsets: Ints
    intensity: Floats32

    def __len__(self) -> int:
        return len(self.mz)

    def summed(self, row: Ints, first: Ints, length: int) -> Floats32:
        """Adds each trace to its `row` of the result, whose row `i` holds `length` scans from `first[i]`."""
        rows = np.zeros((len(first), length), np.float32)
        _add(self.offsets, self.intensity, row, first[row] - self.first, rows)
        return rows


def trace(scans: Spectra, tolerance: Tolerance, peak_scans: float) -> Traces:
    """The elution peaks that span at least two scans. `peak_scans` is their typical width at half height."""
    following, scan = _link(scans.offsets, scans.mz, tolerance.relative, tolerance.absolute)
    starts, first, mz, intensity = _lay_out(following, scan, scans.mz, scans.intensity)
    begin, top, end, mean_mz = _cut(starts, mz, intensity, int(peak_scans / 4))
    origin = (first - starts[:-1])[np.searchsorted(starts, begin, side="right") - 1]
    order = np.lexsort((mean_mz, origin + top))
    begin, top, end, origin = begin[order], top[order], end[order], origin[order]
    offsets = np.concatenate([[0], np.cumsum(end - begin)])
    points = intensity[np.repeat(begin - offsets[:-1], end - begin) + np.arange(offsets[-1])]
    return Traces(mean_mz[order], intensity[top].astype(float), origin + begin, origin + top, offsets, points)


@kernel
def _link(offsets: Ints, mz: Floats, relative: float, absolute: float) -> tuple[Ints, Ints]:
    """Each peak's successor or -1, and its scan. Mutual nearest neighbours are linked, across one scan at most."""
    following, scan = np.full(len(mz), -1), np.empty(len(mz), np.int64)
    is_continuation = np.zeros(len(mz), np.bool_)
    for now in range(len(offsets) - 1):
        scan[offsets[now] : offsets[now + 1]] = now
        for before in range(now - 1, max(now - 3, -1), -1):
            old, new = offsets[before], offsets[now]
            while old < offsets[before + 1] and new < offsets[now + 1]:
                gap, reach = mz[new] - mz[old], relative * mz[old] + absolute
                if following[old] >= 0 or gap > reach:
                    old += 1
                elif is_continuation[new] or gap < -reach:
                    new += 1
                elif old + 1 < offsets[before + 1] and following[old + 1] < 0 and abs(mz[new] - mz[old + 1]) < gap:
                    old += 1
                elif new + 1 < offsets[now + 1] and not is_continuation[new + 1] and abs(mz[new + 1] - mz[old]) < -gap:
                    new += 1
                else:
                    following[old], is_continuation[new] = new, True
    return following, scan


@kernel
def _lay_out(following: Ints, scan: Ints, mz: Floats, intensity: Floats32) -> tuple[Ints, Ints, Floats, Floats32]:
    """Each chain of peaks as one stretch of points, with zeros for the scans that it skips."""
    is_head, size, chains = following >= 0, 0, 0
    for peak in range(len(mz)):
        if following[peak] >= 0:
            is_head[following[peak]] = False
            size += scan[following[peak]] - scan[peak] + is_head[peak]
            chains += is_head[peak]
    starts, first = np.zeros(chains + 1, np.int64), np.empty(chains, np.int64)
    point_mz, point_intensity = np.zeros(size), np.zeros(size, np.float32)
    chain = 0
    for head in range(len(mz)):
        if is_head[head]:
            peak, point = head, 0
            while peak >= 0:
                point = starts[chain] + scan[peak] - scan[head]
                point_mz[point], point_intensity[point] = mz[peak], intensity[peak]
                peak = following[peak]
            first[chain], starts[chain + 1] = scan[head], point + 1
            chain += 1
    return starts, first, point_mz, point_intensity


@kernel
def _cut(starts: Ints, mz: Floats, intensity: Floats32, smoothing: int) -> tuple[Ints, Ints, Ints, Floats]:
    """The first point, top point, end and mean m/z of each elution peak. Neighbours share their valley."""
    begins, tops, ends = np.empty(len(mz), np.int64), np.empty(len(mz), np.int64), np.empty(len(mz), np.int64)
    mean_mz, count = np.empty(len(mz)), 0
    for chain in range(len(starts) - 1):
        start, stop = starts[chain], starts[chain + 1]
        begin, top, valley, top_level, valley_level = start, start, start, 0.0, 0.0
        for point in range(start, stop + 1):
            level = _smoothed(intensity, point, start, stop, smoothing) if point < stop else 0.0
            if point == stop or valley_level < _VALLEY * min(top_level, level):
                end = stop if point == stop else valley + 1
                total, moment, seen = 0.0, 0.0, 0
                for each in range(begin, end):
                    weight = float(intensity[each]) ** 2
                    total, moment, seen = total + weight, moment + weight * mz[each], seen + (weight > 0)
                if seen >= 2:
                    begins[count], tops[count], ends[count], mean_mz[count] = begin, top, end, moment / total
                    count += 1
                begin, top_level = valley, 0.0
            if level > top_level:
                top, top_level, valley, valley_level = point, level, point, level
            elif level < valley_level:
                valley, valley_level = point, level
    return begins[:count], tops[:count], ends[:count], mean_mz[:count]


@kernel
def _smoothed(intensity: Floats32, point: int, start: int, stop: int, reach: int) -> float:
    """A triangular moving average."""
    total = 0.0
    for each in range(max(start, point - reach), min(stop, point + reach + 1)):
        total += intensity[each] * (reach + 1 - abs(each - point))
    return total


@kernel
def _add(offsets: Ints, intensity: Floats32, row: Ints, shift: Ints, rows: Floats32) -> None:
    for each in range(len(row)):
        size = offsets[each + 1] - offsets[each]
        for column in range(max(0, -shift[each]), min(rows.shape[1], size - shift[each])):
            rows[row[each], column] += intensity[offsets[each] + shift[each] + column]
