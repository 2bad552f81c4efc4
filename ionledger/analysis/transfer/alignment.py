"""Aligns runs to one consensus of retention times, at a cost that grows linearly with their number."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ionledger.analysis.kernel import Floats, Ints

FEWEST_ANCHORS = 10
_MAD_TO_SIGMA = 1.4826
_ANCHORS_PER_SCATTER = 150


@dataclass(frozen=True)
class Apexes:
    """The features that one run identified."""

    species: Ints  # numbers that the runs share
    seconds: Floats


@dataclass(frozen=True)
class Warp:
    """A rising line through knots, from the consensus time to a run's own. It continues straight past its ends."""

    consensus_seconds: Floats
    run_seconds: Floats
    scatter_seconds: Floats  # the standard deviation of the anchors about the line, at each knot
    n_anchors: int

    def to_run(self, seconds: Floats) -> Floats:
        return _through(seconds, self.consensus_seconds, self.run_seconds)

    def to_consensus(self, seconds: Floats) -> Floats:
        return _through(seconds, self.run_seconds, self.consensus_seconds)

    def scatter(self, consensus_seconds: Floats) -> Floats:
        return np.interp(consensus_seconds, self.consensus_seconds, self.scatter_seconds)


@dataclass(frozen=True)
class Alignment:
    consensus_seconds: Floats  # by species; NaN for one that no aligned run has
    warps: dict[str, Warp]  # without the runs that share too few species with the others


def align(runs: Mapping[str, Apexes], n_species: int) -> Alignment:
    """The consensus is each species' median time over the runs, on the clock of the run with the most features.

    A run's warp is fitted to the consensus of the other runs, so its scatter is the error of a true prediction.
    """
    aligned = _onto_one_clock(runs, n_species)
    species = np.concatenate([runs[run].species for run in aligned])
    consensus, of_others = _medians(species, np.concatenate(list(aligned.values())), n_species)
    warps = {}
    for run, others in zip(aligned, np.split(of_others, np.cumsum([len(t) for t in aligned.values()])), strict=False):
        if warp := fit_warp(others, runs[run].seconds):
            warps[run] = warp
    return Alignment(consensus, warps)


def fit_warp(consensus_seconds: Floats, run_seconds: Floats) -> Warp | None:
    """Joins the medians of consecutive anchors, which wrong matches do not move. NaN marks what is no anchor."""
    order = np.argsort(consensus_seconds, kind="stable")[: np.count_nonzero(~np.isnan(consensus_seconds))]
    x, y = consensus_seconds[order], run_seconds[order]
    if len(x) < FEWEST_ANCHORS:
        return None
    n_knots = int(np.clip(np.sqrt(len(x)) * 1.4, 2, len(x) // 5))
    knots, values = _binned_medians(x, n_knots), np.sort(_binned_medians(y, n_knots))
    # The slope within a bin adds to the noise of its median, so the line is refined on what it leaves over.
    values = np.sort(values + _binned_medians(y - _through(x, knots, values), n_knots))
    is_rising = np.append(True, (np.diff(knots) > 0) & (np.diff(values) > 0))
    knots, values = knots[is_rising], values[is_rising]
    if len(knots) < 2:
        return None
    n_bins = max(len(x) // _ANCHORS_PER_SCATTER, 1)
    scatter = _MAD_TO_SIGMA * _binned_medians(np.abs(y - _through(x, knots, values)), n_bins)
    scatter *= np.sqrt((len(x) + n_knots) / (len(x) - n_knots))  # a line lies closer to its anchors than to new ions
    return Warp(knots, values, np.interp(knots, _binned_medians(x, n_bins), scatter), len(x))


def _onto_one_clock(runs: Mapping[str, Apexes], n_species: int) -> dict[str, Floats]:
    """Each run's times on the first one's clock. Every run adds its species, which may anchor the runs after it."""
    first, *rest = sorted(runs, key=lambda run: (-len(runs[run].species), run))
    aligned = {first: runs[first].seconds}
    sums, counts = np.zeros(n_species), np.zeros(n_species)
    sums[runs[first].species], counts[runs[first].species] = runs[first].seconds, 1
    for run in rest + rest:  # a second chance, for a run whose neighbours came after it
        if run in aligned:
            continue
        species, seconds = runs[run].species, runs[run].seconds
        if warp := fit_warp(sums[species] / np.where(counts[species] > 0, counts[species], np.nan), seconds):
            aligned[run] = warp.to_consensus(seconds)
            sums[species] += aligned[run]
            counts[species] += 1
    return aligned


def _medians(species: Ints, seconds: Floats, n_species: int) -> tuple[Floats, Floats]:
    """The median time of each species, and for each feature that of its species' other features; NaN if none."""
    order = np.lexsort((seconds, species))
    ordered = np.append(seconds[order], np.nan)
    counts = np.bincount(species, minlength=n_species)
    starts = np.cumsum(counts) - counts
    medians = np.where(counts > 0, (ordered[starts + (counts - 1) // 2] + ordered[starts + counts // 2]) / 2, np.nan)

    own, start, n_others = np.argsort(order), starts[species], counts[species] - 1
    low, high = start + (n_others - 1) // 2, start + n_others // 2
    of_others = (ordered[low + (low >= own)] + ordered[high + (high >= own)]) / 2
    return medians, np.where(n_others > 0, of_others, np.nan)


def _binned_medians(values: Floats, n_bins: int) -> Floats:
    return np.array([np.median(part) for part in np.array_split(values, n_bins)])


def _through(at: Floats, x: Floats, y: Floats) -> Floats:
    slope = (y[-1] - y[0]) / (x[-1] - x[0]) if x[-1] > x[0] else 1.0
    line: Floats = np.interp(at, x, y) + slope * (at - np.clip(at, x[0], x[-1]))
    return line
