"""One contrast on one measure: the paper's filter and rollups, and every test. It knows no database and no truth."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ionledger.analysis.compare import rollup_tests
from ionledger.analysis.compare.catalog import Catalog
from ionledger.analysis.compare.design import Contrast
from ionledger.analysis.compare.groups import Groups, Labelings
from ionledger.analysis.compare.moderated import Estimates, moderated_abundances, moderated_counts
from ionledger.analysis.compare.quantities import Elements, RunQuantities, sum_by
from ionledger.analysis.compare.rollup_tests import Tests
from ionledger.analysis.compare.scaling import published_scales, ratio_scales
from ionledger.analysis.kernel import Flags, Floats, Ints
from ionledger.schema.settings import Settings

PUBLISHED_METHODS = ("wilcoxon", "t")
_PUBLISHED_MIN_SAMPLES = 3  # whoever asks for more means it


@dataclass(frozen=True)
class Measure:
    """One measure, with scale factors that were found over the whole study."""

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

    @property
    def name(self) -> str:
        return self.quantities.measure

    @property
    def sample_depths(self) -> Floats:
        """What each sample's total has been divided by."""
        unscaled = self.quantities.by_sample(np.ones(len(self.scales)))
        depths: Floats = unscaled.sum(axis=0) / self.quantities.by_sample(self.scales).sum(axis=0)
        return depths

    def of_runs(self, is_chosen: Flags) -> "Measure":
        published = {level: scales[is_chosen] for level, scales in self.published_scales.items()}
        return Measure(self.quantities.of_runs(is_chosen), self.scales[is_chosen], published)


class Rollup(NamedTuple):
    """The elements of one level that pass the filter, and the published w of each."""

    level: str
    kept: Ints  # among the level's elements
    elements: Elements
    w: Floats


class Result(NamedTuple):
    method: str
    level: str
    tests: Tests
    n_elements: Ints
    rollup: Rollup | None = None  # for the published Wilcoxon test, whose w the diagnostics look at


class Comparison:
    """`wilcoxon` and `t` keep to the paper: its filter, its scaling, no blocks.

    `moderated` and `wilcoxon_pooled` allow for blocks and scale by ratios. Their filter ignores the labels, so that it
    cannot favour lopsided species.
    """

    def __init__(self, catalog: Catalog, measure: Measure, contrast: Contrast, settings: Settings) -> None:
        self.catalog, self.contrast, self.settings = catalog, contrast, settings
        self.measure = measure.of_runs(np.array([run.condition in contrast for run in measure.quantities.runs]))
        designed = Groups.of(self.measure.quantities.runs, contrast.case)
        self.is_confounded = len(designed.blocks) > 1 and designed.n_unmatched == len(designed.is_case)
        self.groups = designed.unblocked() if self.is_confounded else designed
        self.independent = self.measure.quantities.independent()
        self.is_seen = self.measure.quantities.by_sample(self.measure.scales) > 0

    @property
    def has_replicates(self) -> bool:
        return max(self.groups.n_case, self.groups.n_control) > 1

    @property
    def min_samples(self) -> int:
        """Asking for every sample of a small group would drop a species for a single miss."""
        smaller = min(self.groups.n_case, self.groups.n_control)
        asked = self.settings.compare.min_samples
        return asked if asked > _PUBLISHED_MIN_SAMPLES else min(asked, max(smaller - 1, min(smaller, 2)))

    def passes_filter(self, method: str) -> Flags:
        """For each species, whether enough samples have it."""
        combine = np.maximum if method in PUBLISHED_METHODS else np.add
        passes: Flags = combine(*self._by_group(self.is_seen)) >= self.min_samples
        return passes

    @cached_property
    def n_samples_seen(self) -> tuple[Ints, Ints]:
        """For each protein, the numbers of case and of control samples with any of its species."""
        n_species = sum_by(self.catalog.protein_of_species, len(self.catalog.proteins), self.is_seen.astype(np.float64))
        return self._by_group(n_species > 0)

    def _by_group(self, is_seen: Flags) -> tuple[Ints, Ints]:
        return is_seen[:, self.groups.is_case].sum(axis=1), is_seen[:, ~self.groups.is_case].sum(axis=1)

    def _elements(self, method: str, level_name: str, quantities: RunQuantities) -> tuple[Ints, Elements]:
        """Filtered, summed to the level, scaled and combined by sample; with their places among the level's."""
        level, passes = self.catalog.levels[level_name], self.passes_filter(method)
        kept, element = np.unique(level.element_of_species[passes], return_inverse=True)
        scales = self.measure.published_scales[level_name] if method in PUBLISHED_METHODS else self.measure.scales
        values = quantities.of_rows(passes).rolled_up(element, len(kept)).by_sample(scales)
        return kept, Elements(self.measure.name, values, level.protein_of_element[kept], len(self.catalog.proteins))

    def _labelings(self, groups: Groups) -> Labelings:
        return groups.labelings(self.settings.compare.permutations, self.settings.seed)

    @cached_property
    def estimates(self) -> Estimates:
        """The moderated test. Its fold changes stand beside every method's p-values."""
        _, species = self._elements("moderated", "species", self.measure.quantities)
        if self.measure.name == "abundance":
            _, detected = self._elements("moderated", "species", self.independent)
            estimates = moderated_abundances(species, detected, self.groups, self.settings.compare.normalize)
        else:
            estimates = moderated_counts(species, self.groups, self.measure.sample_depths)
        unknown = np.full(len(estimates.z), np.nan)
        return estimates if self.has_replicates else estimates._replace(z=unknown, margin=unknown)

    def results(self) -> Iterator[Result]:
        """Every way of testing, one at a time."""
        protein = self.catalog.protein_of_species[self.passes_filter("moderated")]
        n_species = np.bincount(protein, minlength=len(self.catalog.proteins))
        yield Result("moderated", "species", Tests(self.estimates.z, self.estimates.p_value), n_species)
        for level in self.catalog.levels:
            yield from self._published_results(level)
            yield self._pooled_result(level)

    def _published_results(self, level: str) -> Iterator[Result]:
        (kept, elements), groups = self._elements("wilcoxon", level, self.independent), self.groups.unblocked()
        scores, labelings = rollup_tests.rank_scores(elements.values, groups), self._labelings(groups)
        rollup = Rollup(level, kept, elements, rollup_tests.case_sums(scores, groups))
        tests = rollup_tests.wilcoxon(elements, scores, groups, labelings)
        yield Result("wilcoxon", level, tests, elements.per_protein, rollup)
        yield Result("t", level, rollup_tests.t_test(elements, groups, labelings), elements.per_protein)

    def _pooled_result(self, level: str) -> Result:
        _, elements = self._elements("wilcoxon_pooled", level, self.independent)
        labelings, fewest = self._labelings(self.groups), self.settings.compare.permutations
        tests = rollup_tests.wilcoxon_pooled(elements, self.groups, labelings, fewest)
        return Result("wilcoxon_pooled", level, tests, elements.per_protein)
