"""One contrast on one measure: the paper's filter and rollups, and every test. It knows no database and no truth."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ionledger.analysis.compare import rollup_tests
from ionledger.analysis.compare.catalog import Catalog
from ionledger.analysis.compare.design import Contrast
from ionledger.analysis.compare.groups import Groups
from ionledger.analysis.compare.moderated import Estimates, moderated_abundances, moderated_counts
from ionledger.analysis.compare.quantities import Elements, RunQuantities, sum_by
from ionledger.analysis.compare.rollup_tests import Tests
from ionledger.analysis.compare.scaling import published_scales, ratio_scales
from ionledger.analysis.kernel import Flags, Floats, Ints
from ionledger.schema.settings import Settings


@dataclass(frozen=True)
class Measure:
    """One measure over the whole study, with each run's scale factors."""

    quantities: RunQuantities
    scales: Floats
    published_scales: dict[str, Floats]  # by level: the paper scales each rollup by itself

    @staticmethod
    def of(quantities: RunQuantities, catalog: Catalog, normalize: bool) -> "Measure":
        if not normalize:
            ones = np.ones(len(quantities.runs))
            return Measure(quantities, ones, dict.fromkeys(catalog.levels, ones))
        published = {
            name: published_scales(quantities.rolled_up(level.element_of_species, len(level.elements)))
            for name, level in catalog.levels.items()
        }
        return Measure(quantities, ratio_scales(quantities), published)


class Rollup(NamedTuple):
    """The elements of one level that pass the filter, and the published w of each."""

    kept: Ints  # among the level's elements
    elements: Elements
    rank_scores: Floats
    w: Floats


class Result(NamedTuple):
    method: str
    level: str
    tests: Tests
    n_elements: Ints


class Comparison:
    def __init__(self, catalog: Catalog, measure: Measure, contrast: Contrast, settings: Settings) -> None:
        self.catalog, self.contrast, self.settings = catalog, contrast, settings
        self._measure = measure
        self._is_compared = np.array([run.condition in contrast for run in measure.quantities.runs])
        self.quantities = measure.quantities.of_runs(self._is_compared)
        self.measure = self.quantities.measure
        designed = Groups.of(self.quantities.runs, contrast.case)
        self.is_confounded = len(designed.blocks) > 1 and designed.n_unmatched == len(designed.is_case)
        self.groups = designed.unblocked() if self.is_confounded else designed
        self.values = self.quantities.by_sample(measure.scales[self._is_compared])

    @property
    def has_replicates(self) -> bool:
        return max(self.groups.n_case, self.groups.n_control) > 1

    @property
    def min_samples(self) -> int:
        """Asking for every sample of a small group would drop a species for a single miss."""
        smaller = min(self.groups.n_case, self.groups.n_control)
        return min(self.settings.compare.min_samples, max(smaller - 1, min(smaller, 2)))

    @cached_property
    def passes_filter(self) -> Flags:
        """For each species, whether enough samples of either group have it."""
        return np.maximum(*self._n_seen(self.values)) >= self.min_samples

    @cached_property
    def n_samples_seen(self) -> tuple[Ints, Ints]:
        """For each protein, the numbers of case and of control samples with any of its species."""
        return self._n_seen(sum_by(self.catalog.protein_of_species, len(self.catalog.proteins), self.values))

    def _n_seen(self, values: Floats) -> tuple[Ints, Ints]:
        seen = values > 0
        return seen[:, self.groups.is_case].sum(axis=1), seen[:, ~self.groups.is_case].sum(axis=1)

    @cached_property
    def modelled_species(self) -> Elements:
        """Those that `moderated` uses. Its filter ignores the labels, so it cannot favour lopsided species."""
        kept = (self.values > 0).sum(axis=1) >= self.min_samples
        values = self.values if kept.all() else self.values[kept]
        return Elements(self.measure, values, self.catalog.protein_of_species[kept], len(self.catalog.proteins))

    @cached_property
    def estimates(self) -> Estimates:
        """The moderated test. Its fold changes stand beside every method's p-values."""
        if self.measure == "abundance":
            estimates = moderated_abundances(self.modelled_species, self.groups, self.settings.compare.normalize)
        else:
            estimates = moderated_counts(self.modelled_species, self.groups)
        unknown = np.full(len(estimates.z), np.nan)
        return estimates if self.has_replicates else estimates._replace(z=unknown, margin=unknown)

    def moderated_result(self) -> Result:
        tests = Tests(self.estimates.z, self.estimates.p_value)
        return Result("moderated", "species", tests, self.modelled_species.per_protein)

    def rollup(self, level_name: str) -> Rollup:
        level = self.catalog.levels[level_name]
        index, element = np.unique(level.element_of_species[self.passes_filter], return_inverse=True)
        rolled = self.quantities.of_rows(self.passes_filter).rolled_up(element, len(index))
        values = rolled.by_sample(self._measure.published_scales[level_name][self._is_compared])
        elements = Elements(self.measure, values, level.protein_of_element[index], len(self.catalog.proteins))
        scores = rollup_tests.rank_scores(values, self.groups.unblocked())
        return Rollup(index, elements, scores, rollup_tests.case_sums(scores, self.groups))

    def rollup_results(self, level: str, rollup: Rollup) -> Iterator[Result]:
        """The paper knows no blocks, so `wilcoxon` and `t` relabel freely."""
        elements, groups = rollup.elements, self.groups
        permutations, seed = self.settings.compare.permutations, self.settings.seed
        free, within_blocks = groups.unblocked().labelings(permutations, seed), groups.labelings(permutations, seed)
        block_scores = rollup_tests.rank_scores(elements.values, groups) if groups.block.any() else rollup.rank_scores
        for method, tests in {
            "wilcoxon": rollup_tests.wilcoxon(elements, rollup.rank_scores, groups, free),
            "wilcoxon_pooled": rollup_tests.wilcoxon_pooled(
                elements, block_scores, groups, within_blocks, permutations
            ),
            "t": rollup_tests.t_test(elements, groups, free),
        }.items():
            yield Result(method, level, tests, elements.per_protein)
