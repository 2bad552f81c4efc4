"""The method `apex`: one spectrum for each precursor, from the products that it most likely made."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil

import numpy as np

from ionledger.analysis.kernel import Floats, Floats32, Ints, in_chunks
from ionledger.analysis.reconstruct.cycles import Cycles, Window, stretch
from ionledger.analysis.reconstruct.evidence import probabilities
from ionledger.analysis.reconstruct.output import Batch, Pairings, Peaks
from ionledger.analysis.reconstruct.ownership import Candidates, Claims, molecules, share_products
from ionledger.analysis.reconstruct.sics import lags, standardised
from ionledger.analysis.reconstruct.species import Finder, Species
from ionledger.analysis.spectra import Spectra

_MOST_PRECURSOR_CHARGE, _MOST_PRODUCT_CHARGE = 6, 3
# In widths of an elution peak at half height.
_BLOCK, _MARGIN, _PRECURSOR_REACH, _PRODUCT_REACH, _MOST_LAG = 50, 4, 2, 1.1, 0.5
# A spectrum holds its likeliest products, and is made only if a few of them are fairly likely.
_MOST_PEAKS, _LEAST_PROBABILITY = 100, 0.01
_LEAST_FAIR_PEAKS, _FAIR_PROBABILITY = 4, 0.04


def reconstruct(cycles: Cycles, min_correlation: float) -> tuple[list[Batch], dict[str, int]]:
    """The spectra, and a count of the precursors that got none. Blocks of cycles are worked on side by side."""

    def work(start: int, stop: int) -> tuple[list[Batch], int]:
        block = Block(cycles, start, stop)
        return [block.spectra(each, min_correlation) for each in block.contests()], int(np.sum(block.home >= 0))

    count = len(cycles.surveys)
    pairs = ceil(count / (2 * _BLOCK * cycles.peak_scans))  # an odd block would leave a core idle
    blocks = in_chunks(work, count, ceil(count / (2 * pairs)))
    batches = [batch for made, _ in blocks for batch in made]
    left_out = sum(found for _, found in blocks) - sum(len(batch.charge) for batch in batches)
    return batches, {"precursors_without_products": left_out}


@dataclass(frozen=True)
class Contest:
    """The precursors and products of one window in one block, and which may have made which."""

    scans: Spectra
    precursors: Species
    candidates: Candidates
    products: Species
    claims: Claims

    def profiles(self, chosen: Ints) -> tuple[Floats32, Floats32]:
        """The precursor's and the product's profile in each chosen claim, around the product's apex."""
        precursor, product = self.claims.precursor[chosen], self.claims.product[chosen]
        longer, shorter = self.candidates.profile, self.products.sics.intensity
        shift = (
            self.products.apex[product] - self.candidates.apex[precursor] + (longer.shape[1] - shorter.shape[1]) // 2
        )
        return np.lib.stride_tricks.sliding_window_view(longer, shorter.shape[1], 1)[precursor, shift], shorter[product]

    def winners(self, probability: Floats, min_correlation: float) -> tuple[Ints, Floats32]:
        """The claims that become peaks, in order of precursor and m/z, and their correlations."""
        precursor = self.claims.precursor
        chosen = self._of_fair_precursors(np.flatnonzero(probability >= _LEAST_PROBABILITY), probability)
        # Where nothing competes, a poor fit gets the whole share: hence a bar on the correlation too.
        correlation = np.zeros(len(precursor), np.float32)
        correlation[chosen] = np.einsum("it,it->i", *map(standardised, self.profiles(chosen)))
        chosen = self._of_fair_precursors(np.flatnonzero(correlation > min_correlation), probability)

        chosen = chosen[np.lexsort((-probability[chosen], precursor[chosen]))]
        rank = np.arange(len(chosen)) - np.searchsorted(precursor[chosen], precursor[chosen])
        chosen = chosen[rank < _MOST_PEAKS]
        chosen = chosen[np.lexsort((self.products.sics.mz[self.claims.product[chosen]], precursor[chosen]))]
        return chosen, correlation[chosen]

    def _of_fair_precursors(self, chosen: Ints, probability: Floats) -> Ints:
        precursor = self.claims.precursor[chosen]
        fair_peaks = np.bincount(precursor, probability[chosen] >= _FAIR_PROBABILITY)
        return chosen[fair_peaks[precursor] >= _LEAST_FAIR_PEAKS]


class Block:
    """The precursors whose apex lies in some cycles. It looks beyond them, so that no peak is cut in two."""

    def __init__(self, cycles: Cycles, start: int, stop: int) -> None:
        self.cycles = cycles
        margin = round(_MARGIN * cycles.peak_scans)
        self.first, self.end = max(start - margin, 0), min(stop + margin, len(cycles.surveys))
        self.surveys = stretch(cycles.surveys, self.first, self.end)

        reach = round(_PRECURSOR_REACH * cycles.peak_scans) + 1
        finder = Finder(cycles.survey_tolerance, cycles.polarity, _MOST_PRECURSOR_CHARGE, cycles.peak_scans, reach)
        found = finder.find(self.surveys)
        self.precursors = found[np.flatnonzero(found.charge)]
        apex = self.first + self.precursors.apex
        # A background ion gets no spectrum, but it competes, and so keeps its products out of the others'.
        is_own = (apex >= start) & (apex < stop) & ~self.precursors.is_flat
        self.home = np.where(is_own, cycles.home_window(self.precursors.sics.mz), -1)

    def contests(self) -> Iterator[Contest]:
        for index in np.unique(self.home[self.home >= 0]).tolist():
            window = self.cycles.windows[index]
            scans = stretch(window.scans, *np.searchsorted(window.cycle, [self.first, self.end]).tolist())
            if len(scans) > 1 and len(scans.mz):
                yield self._contest(index, window, scans)

    def spectra(self, contest: Contest, min_correlation: float) -> Batch:
        precursors, products, claims = contest.precursors, contest.products, contest.claims
        probability = probabilities(claims, precursors.mass, products, self.cycles.product_tolerance)
        chosen, correlation = contest.winners(probability, min_correlation)
        made, spectrum = np.unique(claims.precursor[chosen], return_inverse=True)
        used, product = np.unique(claims.product[chosen], return_inverse=True)
        intensity = products.height[used][product] * np.sqrt(probability[chosen])
        return Batch(
            source=contest.scans.table.slice(0, 1),
            precursors=precursors.sics[made],
            charge=self.cycles.polarity * precursors.charge[made],
            rt_seconds=self.surveys.values("rt_seconds")[precursors.apex[made]],
            precursor_intensity=precursors.height[made].astype(float),
            peaks=Peaks(spectrum, products.sics.mz[used][product], intensity.astype(np.float32)),
            products=products.sics[used],
            pairings=Pairings(spectrum, product, lags(*contest.profiles(chosen)), correlation),
        )

    def _contest(self, index: int, window: Window, scans: Spectra) -> Contest:
        cycles, mz = self.cycles, self.precursors.sics.mz
        inside = np.flatnonzero((mz >= window.low_mz - 1) & (mz <= window.high_mz))  # isotope peaks reach in
        precursors = self.precursors[inside]
        peak_scans = cycles.peak_scans * len(scans) / len(self.surveys)
        reach, lag = max(2, round(_PRODUCT_REACH * peak_scans)), max(1, round(_MOST_LAG * peak_scans))
        finder = Finder(cycles.product_tolerance, cycles.polarity, _MOST_PRODUCT_CHARGE, peak_scans, reach)
        products = finder.find(scans)
        candidates = self._candidates(precursors, scans.values("rt_seconds"), reach + lag)
        claims = share_products(candidates, products, self._log_yield(window, scans))
        # The others get their spectra in another block or window, and are here only to compete.
        claims = claims[(self.home[inside] == index)[claims.precursor]]
        return Contest(scans, precursors, candidates, products, claims)

    def _candidates(self, precursors: Species, seconds: Floats, reach: int) -> Candidates:
        """The precursors as the window's scans would have seen them, a little after each survey scan."""
        survey_seconds, points = self.surveys.values("rt_seconds"), precursors.sics.intensity
        apex = np.searchsorted((seconds[1:] + seconds[:-1]) / 2, survey_seconds[precursors.apex])
        scans = apex[:, None] + np.arange(-reach, reach + 1)
        among_surveys = np.interp(seconds, survey_seconds, np.arange(len(survey_seconds)))
        columns = among_surveys.take(scans, mode="clip") - precursors.apex[:, None] + points.shape[1] // 2
        places = np.clip(columns, 0, points.shape[1] - 1) + points.shape[1] * np.arange(len(apex))[:, None]
        profile = np.interp(places, np.arange(points.size), points.ravel()) * ((scans >= 0) & (scans < len(seconds)))
        molecule = molecules(precursors.mass, apex, self.cycles.survey_tolerance, max(1, round(reach / 5)))
        return Candidates(apex, profile.astype(np.float32), precursors.mass, precursors.charge, molecule)

    def _log_yield(self, window: Window, scans: Spectra) -> float:
        """How much ion current the window's scans record for each unit that the survey scans record in it."""
        is_inside = (self.surveys.mz >= window.low_mz) & (self.surveys.mz <= window.high_mz)
        fed = self.surveys.intensity.sum(where=is_inside, dtype=float) / len(self.surveys)
        return float(np.log(scans.intensity.sum(dtype=float) / len(scans) / fed)) if fed else 0.0
