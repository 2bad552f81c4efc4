"""Sorts a run's scans into cycles: a survey scan, then at most one high-energy scan for each isolation window."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ionledger.analysis.kernel import Flags, Floats, Ints
from ionledger.analysis.reconstruct.sics import measure_peak_scans, measure_tolerance
from ionledger.analysis.spectra import Spectra
from ionledger.schema.settings.reconstruct import ReconstructSettings
from ionledger.schema.settings.section import Tolerance

LEAST_CYCLES = 5
_WIDEST_PLACEHOLDER_MZ = 100


@dataclass(frozen=True)
class Window:
    """The high-energy scans of one isolation window. An all-ion run has one, which may have no bounds."""

    low_mz: float
    high_mz: float
    scans: Spectra
    cycle: Ints  # the survey scan that each follows


@dataclass(frozen=True)
class Cycles:
    """The scans of one polarity."""

    polarity: int
    surveys: Spectra
    windows: list[Window]
    survey_tolerance: Tolerance
    product_tolerance: Tolerance
    unused_scans: int  # of windows that come too seldom

    @cached_property
    def peak_scans(self) -> float:
        """The typical width of an elution peak at half height, in survey scans."""
        return measure_peak_scans(self.surveys, self.survey_tolerance)

    def home_window(self, mz: Floats) -> Ints:
        """The window in which each precursor lies farthest from an edge, or -1 if none holds it."""
        margins = np.array([np.minimum(mz - each.low_mz, each.high_mz - mz) for each in self.windows])
        return np.where(margins.max(0) >= 0, margins.argmax(0), -1)

    def measured(self) -> dict[str, Any]:
        return {
            "cycles": len(self.surveys),
            "windows": len(self.windows),
            "survey_tolerance": str(self.survey_tolerance),
            "product_tolerance": str(self.product_tolerance),
            "peak_width_scans": round(self.peak_scans, 1),
        }


def by_polarity(surveys: Spectra, high_energy: Spectra) -> Iterator[tuple[int, Spectra, Spectra]]:
    """A run that switches polarity is two runs interleaved. A scan that states none has that of the others."""
    stated = [each.values("polarity", 0) for each in (surveys, high_energy)]
    usual = -1 if sum(each.sum() for each in stated) < 0 else 1
    of_surveys, of_high_energy = (np.where(each == 0, usual, each) for each in stated)
    for polarity in np.unique(of_high_energy).tolist():
        yield polarity, _chosen(surveys, of_surveys == polarity), _chosen(high_energy, of_high_energy == polarity)


def cycles_of(
    polarity: int, surveys: Spectra, high_energy: Spectra, is_all_ion: bool, settings: ReconstructSettings
) -> Cycles:
    """Leaves out each window that has fewer than LEAST_CYCLES cycles."""
    cycle = np.maximum(np.searchsorted(surveys.values("rt_seconds"), high_energy.values("rt_seconds"), "right") - 1, 0)
    bounds, window_of = np.unique(_isolation_bounds(high_energy, is_all_ion), axis=0, return_inverse=True)
    members = np.split(np.argsort(window_of.ravel(), kind="stable"), np.cumsum(np.bincount(window_of.ravel()))[:-1])
    windows = [
        Window(low, high, high_energy if len(bounds) == 1 else high_energy.take(rows), cycle[rows])
        for (low, high), rows in zip(bounds.tolist(), members, strict=True)
        if len(np.unique(cycle[rows])) >= LEAST_CYCLES
    ]
    unused_scans = len(high_energy) - sum(len(window.scans) for window in windows)
    if settings.tolerance == "auto":
        busiest = max((window.scans for window in windows), key=lambda scans: len(scans.mz), default=high_energy)
        survey_tolerance, product_tolerance = measure_tolerance(surveys), measure_tolerance(busiest)
    else:
        survey_tolerance = product_tolerance = Tolerance.parse(settings.tolerance)

    for index, window in enumerate(windows):
        scans = _usable(window.scans, settings.excluded_mz, product_tolerance)
        scans = _one_per_cycle(scans, window.cycle, product_tolerance)
        windows[index] = replace(window, scans=scans, cycle=np.unique(window.cycle))
    surveys = _usable(surveys, settings.excluded_mz, survey_tolerance)
    return Cycles(polarity, surveys, windows, survey_tolerance, product_tolerance, unused_scans)


def in_range(scans: Spectra, scan_range: tuple[int, ...]) -> Spectra:
    if not scan_range:
        return scans
    numbers = scans.values("scan")
    return _chosen(scans, (numbers >= scan_range[0]) & (numbers <= scan_range[1]))


def with_peaks(scans: Spectra, is_kept: Flags) -> Spectra:
    if is_kept.all():
        return scans
    offsets = np.searchsorted(np.flatnonzero(is_kept), scans.offsets)
    return Spectra(scans.table, offsets, scans.mz[is_kept], scans.intensity[is_kept])


def stretch(scans: Spectra, start: int, stop: int) -> Spectra:
    """Consecutive scans, without a copy of their peaks."""
    offsets = scans.offsets[start : stop + 1]
    peaks = slice(offsets[0], offsets[-1])
    return Spectra(
        scans.table.slice(start, stop - start), offsets - offsets[0], scans.mz[peaks], scans.intensity[peaks]
    )


def _chosen(scans: Spectra, is_chosen: Flags) -> Spectra:
    return scans if is_chosen.all() else scans.take(np.flatnonzero(is_chosen))


def _isolation_bounds(scans: Spectra, is_all_ion: bool) -> Floats:
    """Each scan's window. An all-ion run has one, whether it states each scan's range of peaks or a placeholder."""
    low, high = scans.values("isolation_low_mz"), scans.values("isolation_high_mz")
    is_stated = high > low + (_WIDEST_PLACEHOLDER_MZ if is_all_ion else 0)
    bounds = np.round(np.column_stack([np.where(is_stated, low, 0), np.where(is_stated, high, np.inf)]), 2)
    return np.tile([bounds[:, 0].min(), bounds[:, 1].max()], (len(bounds), 1)) if is_all_ion else bounds


def _usable(scans: Spectra, excluded_mz: tuple[float, ...], tolerance: Tolerance) -> Spectra:
    is_usable = (scans.intensity > 0) & (scans.mz > 0)
    for mz in excluded_mz:
        is_usable &= np.abs(scans.mz - mz) > tolerance.relative * mz + tolerance.absolute
    return with_peaks(scans, is_usable)


def _one_per_cycle(scans: Spectra, cycle: Ints, tolerance: Tolerance) -> Spectra:
    """Sums the scans of a cycle, which some methods take at several collision energies."""
    _, firsts, merged_scan, sizes = np.unique(cycle, return_index=True, return_inverse=True, return_counts=True)
    if len(firsts) == len(scans):
        return scans
    owner = np.repeat(merged_scan, np.diff(scans.offsets))
    order = np.lexsort((scans.mz, owner))
    mz, intensity = scans.mz[order], scans.intensity[order]
    is_new = (np.diff(owner, prepend=-1) > 0) | (np.diff(mz, prepend=0) > tolerance.relative * mz + tolerance.absolute)
    peak = np.cumsum(is_new) - 1
    total = np.bincount(peak, intensity)
    table = scans.table.take(firsts).drop_columns("rt_seconds")
    table = table.append_column("rt_seconds", [np.bincount(merged_scan, scans.values("rt_seconds")) / sizes])
    offsets = np.searchsorted(owner[is_new], np.arange(len(firsts) + 1))
    return Spectra(table, offsets, np.bincount(peak, mz * intensity) / total, total.astype(np.float32))
