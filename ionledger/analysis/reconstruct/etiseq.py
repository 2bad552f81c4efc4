"""ETISEQ as published (Wong, Schwahn and Downard, 2009), and its baseline, which skips the correlation."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ionledger.analysis.kernel import Flags, Floats, Floats32, Ints, in_chunks
from ionledger.analysis.reconstruct.cycles import Cycles, Window, with_peaks
from ionledger.analysis.reconstruct.output import Batch, Pairings, Peaks
from ionledger.analysis.reconstruct.selection import is_background, tallest_of_clusters
from ionledger.analysis.reconstruct.sics import Sics, extract, lags, standardised
from ionledger.analysis.spectra import Spectra
from ionledger.schema.settings.reconstruct import ReconstructSettings
from ionledger.schema.settings.section import Tolerance

_LEAST_REACH = 2  # scans on either side; with fewer, Pearson's r means nothing


@dataclass(frozen=True)
class Ions:
    """The ions selected from one scan, in order of m/z."""

    mz: Floats
    intensity: Floats32
    charge: Ints

    def __getitem__(self, chosen: Ints | Flags) -> "Ions":
        return Ions(self.mz[chosen], self.intensity[chosen], self.charge[chosen])


def reconstruct(cycles: Cycles, settings: ReconstructSettings) -> tuple[list[Batch], dict[str, int]]:
    """The spectra, and counts of what was left out."""
    before = _peak_count(cycles)
    cycles = _without_background(cycles, settings.background_share)
    selected = list(_select_precursors(cycles, settings))
    homes = [cycles.home_window(ions.mz) for ions in selected]
    jobs = [
        (window, scan, selected[cycle][homes[cycle] == index])
        for index, window in enumerate(cycles.windows)
        for scan, cycle in enumerate(window.cycle.tolist())
        if index in homes[cycle]
    ]
    chunks = in_chunks(
        lambda start, stop: [_spectra(cycles, *job, settings) for job in jobs[start:stop]], len(jobs), 16
    )
    batches = [batch for chunk in chunks for batch in chunk]
    left_out = sum(len(ions.mz) for ions in selected) - sum(len(batch.charge) for batch in batches)
    return batches, {"background_peaks": before - _peak_count(cycles), "precursors_without_products": left_out}


def _peak_count(cycles: Cycles) -> int:
    return len(cycles.surveys.mz) + sum(len(window.scans.mz) for window in cycles.windows)


def _without_background(cycles: Cycles, share: float) -> Cycles:
    def cleaned(scans: Spectra, tolerance: Tolerance) -> Spectra:
        return with_peaks(scans, ~is_background(scans, tolerance, share))

    windows = [replace(each, scans=cleaned(each.scans, cycles.product_tolerance)) for each in cycles.windows]
    return replace(cycles, surveys=cleaned(cycles.surveys, cycles.survey_tolerance), windows=windows)


def _ions(scans: Spectra, scan: int, tolerance: Tolerance, noise_threshold: float = 0.0) -> Ions:
    """The tallest peak of each isotope cluster that is not noise."""
    peaks = slice(scans.offsets[scan], scans.offsets[scan + 1])
    mz, intensity = scans.mz[peaks], scans.intensity[peaks]
    is_tallest, charge = tallest_of_clusters(mz, intensity, tolerance)
    noise = noise_threshold * np.median(intensity) if len(mz) else 0.0
    return Ions(mz, intensity, charge)[is_tallest & (intensity >= noise)]


def _select_precursors(cycles: Cycles, settings: ReconstructSettings) -> Iterator[Ions]:
    """The top n of each survey scan, passing over what the x scans before it selected."""
    tolerance = cycles.survey_tolerance
    recent: deque[Floats] = deque(maxlen=min(settings.exclusion_scans, len(cycles.surveys)))
    for scan in range(len(cycles.surveys)):
        ions = _ions(cycles.surveys, scan, tolerance)
        excluded, widths = np.sort(np.concatenate([[], *recent])), tolerance.relative * ions.mz + tolerance.absolute
        is_free = np.searchsorted(excluded, ions.mz - widths) == np.searchsorted(excluded, ions.mz + widths)
        ions = ions[is_free & (cycles.home_window(ions.mz) >= 0)]
        ions = ions[np.sort(np.argsort(-ions.intensity, kind="stable")[: settings.precursors_per_scan])]
        recent.append(ions.mz)
        yield ions


def _spectra(cycles: Cycles, window: Window, scan: int, precursors: Ions, settings: ReconstructSettings) -> Batch:
    """One spectrum for each precursor of one cycle."""
    products = _ions(window.scans, scan, cycles.product_tolerance, settings.noise_threshold)
    precursor_sics, product_sics = _sics(cycles, window, scan, (precursors.mz, products.mz), settings.sic_seconds)
    is_paired, lag, correlation = _correlate(precursor_sics.intensity, product_sics.intensity, settings)

    # A product goes to every precursor that it matches, and one that matches none goes to all.
    is_matched = np.asarray(is_paired.any(0))
    is_given = is_paired | ~is_matched
    kept = np.flatnonzero(is_given.any(1))
    spectrum, peak = np.nonzero(is_given[kept])
    paired_spectrum, product = np.nonzero(is_paired[kept][:, is_matched])
    return Batch(
        source=window.scans.table.slice(scan, 1),
        precursors=precursor_sics[kept],
        charge=cycles.polarity * precursors.charge[kept],
        rt_seconds=np.full(len(kept), cycles.surveys.table["rt_seconds"][window.cycle[scan]].as_py()),
        precursor_intensity=precursors.intensity[kept].astype(float),
        peaks=Peaks(spectrum, products.mz[peak], products.intensity[peak]),
        products=product_sics[is_matched],
        pairings=Pairings(paired_spectrum, product, lag[is_paired], correlation[is_paired]),
    )


def _sics(cycles: Cycles, window: Window, scan: int, mz: tuple[Floats, Floats], seconds: float) -> tuple[Sics, Sics]:
    """The precursors' and the products' chromatograms, over the same cycles."""
    times = window.scans.values("rt_seconds")
    first = max(min(int(np.searchsorted(times, times[scan] - seconds / 2)), scan - _LEAST_REACH), 0)
    stop = min(max(int(np.searchsorted(times, times[scan] + seconds / 2)), scan + _LEAST_REACH + 1), len(times))
    cycle = window.cycle[first:stop]
    precursors = _extracted(cycles.surveys, mz[0], int(cycle[0]), int(cycle[-1]) + 1, cycles.survey_tolerance)
    shared = cycle - cycle[0]  # a staggered window is not measured in every cycle
    precursors = Sics(precursors.mz, precursors.seconds[:, shared], precursors.intensity[:, shared])
    return precursors, _extracted(window.scans, mz[1], first, stop, cycles.product_tolerance)


def _extracted(scans: Spectra, mz: Floats, first: int, stop: int, tolerance: Tolerance) -> Sics:
    firsts = np.full(len(mz), first)
    return Sics.of(scans, mz, firsts, extract(scans, mz, firsts, stop - first, tolerance))


def _correlate(precursors: Floats32, products: Floats32, settings: ReconstructSettings) -> tuple[Flags, Ints, Floats32]:
    """For each precursor and product: whether they pair, their lag and their correlation."""
    correlation = np.einsum("it,jt->ij", standardised(precursors), standardised(products))
    lag = np.zeros(correlation.shape, np.int64)
    is_alike = (correlation > settings.min_correlation) & (settings.method == "etiseq")
    precursor, product = np.nonzero(is_alike)
    lag[is_alike] = lags(precursors[precursor], products[product])
    return is_alike & (np.abs(lag) <= settings.max_lag_scans), lag, correlation
