"""How much of each species reaches the instrument, and when, in one run."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa
from scipy.special import erfc

from ionledger.analysis.kernel import Floats, Ints
from ionledger.analysis.simulate.scenario import Scenario

CYCLE_SECONDS = 1.5
_CROWDED_LOAD = 4e6  # the ion current that halves a signal when `ion_competition` is 1


def expand(starts: Ints, stops: Ints) -> tuple[Ints, Ints]:
    """Each number in each range, after the index of its range."""
    counts = stops - starts
    which = np.repeat(np.arange(len(starts)), counts)
    return which, np.arange(counts.sum()) + (starts - (np.cumsum(counts) - counts))[which]


@dataclass(frozen=True)
class Elution:
    """Each species' peak is an exponentially modified Gaussian, which co-eluting ions suppress."""

    cycle_seconds: Floats  # when each survey scan is taken
    area: Floats
    centre: Floats
    sigma: Floats
    tail: Floats
    spray: Floats  # the efficiency of the source in each cycle
    competition: float

    @cached_property
    def present(self) -> tuple[Ints, Ints]:
        """Each species, and each cycle during which it elutes."""
        first = np.searchsorted(self.cycle_seconds, self.centre - 4 * self.sigma)
        return expand(first, np.searchsorted(self.cycle_seconds, self.centre + 3 * self.sigma + 6 * self.tail))

    @cached_property
    def _load(self) -> Floats:
        species, cycle = self.present
        current = self._unsuppressed(species, self.cycle_seconds[cycle])
        return np.bincount(cycle, current, len(self.cycle_seconds)).astype(float)

    def current(self, species: Ints, seconds: Floats) -> Floats:
        """The ions of each species that arrive at each time, over all its isotopes."""
        own = self._unsuppressed(species, seconds)
        others = np.maximum(np.interp(seconds, self.cycle_seconds, self._load) - own, 0)
        spray = np.interp(seconds, self.cycle_seconds, self.spray)
        return np.asarray(own * spray / (1 + self.competition * others / _CROWDED_LOAD))

    def _unsuppressed(self, species: Ints, seconds: Floats) -> Floats:
        sigma, tail = self.sigma[species], self.tail[species]
        z, ratio = (seconds - self.centre[species]) / sigma, sigma / tail
        density = np.exp(ratio * (ratio / 2 - z)) * erfc((ratio - z) / np.sqrt(2)) / (2 * tail)
        return np.asarray(self.area[species] * density)

    def truth(self) -> dict[str, Floats]:
        """Each species' apex, the spread of its peak, and its area with and without competition."""
        every = np.arange(len(self.area))
        grid = self.centre[:, None] + np.linspace(0, 1, 41) * self.tail[:, None]
        heights = self._unsuppressed(every[:, None], grid)
        return {
            "apex_seconds": grid[every, heights.argmax(1)],
            "sigma_seconds": np.hypot(self.sigma, self.tail),
            "abundance": self._areas(),
            "unsuppressed_abundance": replace(self, competition=0.0)._areas(),
        }

    def _areas(self) -> Floats:
        species, cycle = self.present
        current = self.current(species, self.cycle_seconds[cycle])
        return np.bincount(species, CYCLE_SECONDS * current, len(self.area)).astype(float)


def elute(species: pa.Table, amounts: Floats, scenario: Scenario, random: np.random.Generator) -> Elution:
    """One injection. Its gradient is shifted and bent, and the charge states of a peptide move together."""
    length = scenario.gradient_seconds
    form, place = species["form_index"].to_numpy(), species["elution"].to_numpy()
    forms = form.max() + 1
    shift, bend = random.normal(0, 0.004 * length, 2)
    drift = shift + bend * np.sin(np.pi * (1.5 * place + random.random())) + random.normal(0, 0.6, forms)[form]
    margin = 0.03 * length + 10
    times = np.arange(CYCLE_SECONDS, length, CYCLE_SECONDS)
    return Elution(
        cycle_seconds=times,
        area=amounts * random.lognormal(0, 0.15) * random.lognormal(0, 0.12, len(amounts)),
        centre=margin + place * (length - 2 * margin) + drift,
        sigma=species["sigma_seconds"].to_numpy() * random.lognormal(0, 0.05),
        tail=species["tail_seconds"].to_numpy(),
        spray=random.lognormal(0, 0.04, len(times)),
        competition=float(scenario.ion_competition),
    )


def with_peak_shapes(species: pa.Table, random: np.random.Generator) -> pa.Table:
    """Gives each peptide form the width and the tail that it keeps from run to run."""
    form = species["form_index"].to_numpy()
    sigma, tail = random.lognormal([[np.log(1.9)], [np.log(1.3)]], [[0.15], [0.35]], (2, form.max() + 1))
    return species.append_column("sigma_seconds", pa.array(sigma[form])).append_column(
        "tail_seconds", pa.array(tail[form])
    )
