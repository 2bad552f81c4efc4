"""The pass from start to finish: read the study, test each contrast, and gather the diagnostics."""

from collections import Counter

import numpy as np
import pyarrow as pa

from ionledger.analysis.compare import caveats, interference
from ionledger.analysis.compare.catalog import CONFIDENT, build_catalog, read_species, spiked_warnings
from ionledger.analysis.compare.comparison import Comparison, Measure, Rollup
from ionledger.analysis.compare.design import Contrast, choose_contrasts, read_design
from ionledger.analysis.compare.quantities import read_quantities
from ionledger.analysis.compare.rows import Rows, add_elements, add_result
from ionledger.analysis.compare.truth import ExpectedChange, Knowledge, Truth
from ionledger.analysis.passes import Outcome
from ionledger.schema.progress import Progress
from ionledger.schema.settings import Settings
from ionledger.schema.store import Store

_DISCOVERY_Q = 0.05


def compare_study(store: Store, settings: Settings, progress: Progress) -> Outcome:
    work = _Workflow(store, settings)
    if work.measures:
        for done, contrast in enumerate(work.contrasts, 1):
            work.add_contrast(contrast)
            progress("compare", done, len(work.contrasts) + 1)
    else:
        work.warnings.append(caveats.why_nothing_is_left(store, work.catalog))
    tables = {"species_groups": work.catalog.groups_table, "semi_tryptic_shares": _semi_tryptic_shares(store)}
    return Outcome(work.rows.tables() | tables, dict(work.counts), work.warnings)


class _Workflow:
    def __init__(self, store: Store, settings: Settings) -> None:
        self.store, self.settings, self.rows = store, settings, Rows()
        self.design, self.species = read_design(store), read_species(store)
        self.catalog = build_catalog(self.species, settings.compare)
        self.expected = [
            ExpectedChange(*row)
            for row in store.rows("SELECT protein, contrast, log2_fold_change FROM expected_changes ORDER BY ALL")
        ]
        within_conditions = "condition" in settings.transfer.within
        quantities = read_quantities(store, self.catalog.species, self.design.runs, within_conditions)
        self.measures = {
            name: Measure.of(each, self.catalog, settings.compare.normalize) for name, each in quantities.items()
        }
        self.contrasts = choose_contrasts(settings.compare.contrasts, self.design.conditions)
        compared = [run for run in self.design.runs if any(run.condition in each for each in self.contrasts)]
        self.warnings = [
            *self.design.warnings,
            *spiked_warnings(self.species, settings.compare),
            *caveats.empty_runs(compared, quantities),
            *caveats.missing_fractions(compared),
        ]
        self.counts = Counter({"contrasts": 0, "protein_groups": len(self.catalog.proteins), "discoveries": 0})
        for reason, count in sorted(self.catalog.left_out.items()):
            self.counts[f"{reason}_species_left_out".replace(" ", "_").replace("-", "_")] = count
        for name, measure in self.measures.items():
            self.rows.add(
                "run_scales",
                run=pa.array([run.name for run in measure.quantities.runs]),
                measure=name,
                scale_factor=measure.scales,
                published_scale_factor=measure.published_scales["species"],
            )

    def add_contrast(self, contrast: Contrast) -> None:
        comparisons = [
            Comparison(self.catalog, measure, contrast, self.settings)
            for measure in self.measures.values()
            if {run.condition for run in measure.quantities.runs}.issuperset(contrast)
        ]
        if not comparisons:
            self.warnings.append(f"{contrast.name} is not tested: no measure has runs in both conditions.")
            return
        # Abundance is the more sensitive measure, so it is the default unless only counts have replicates.
        default = max(comparisons, key=lambda each: each.has_replicates)
        self._add_description(default)
        knowledge = Knowledge(self.settings.compare.spiked, self.expected, contrast)
        truth = self._add_truth(contrast, knowledge)
        for comparison in comparisons:
            for result in comparison.results():
                q_values = add_result(self.rows, comparison, result, truth)
                if comparison is default and (result.method, result.level) == (self.settings.compare.method, "species"):
                    self.counts["discoveries"] += int((q_values <= _DISCOVERY_Q).sum())
                if result.rollup:
                    add_elements(self.rows, comparison, result.rollup)
                    if knowledge and (comparison.measure.name, result.level) == ("abundance", "species"):
                        self._add_interference(comparison, result.rollup, knowledge, truth)

    def _add_description(self, comparison: Comparison) -> None:
        contrast, groups, notes = comparison.contrast, comparison.groups, caveats.contrast_caveats(comparison)
        self.warnings += [f"{contrast.name}: {note}" for note in notes]
        self.counts["contrasts"] += 1
        self.rows.add(
            "contrasts",
            contrast=contrast.name,
            position=self.counts["contrasts"],
            case_condition=contrast.case,
            control_condition=contrast.control,
            n_case=groups.n_case,
            n_control=groups.n_control,
            n_blocks=len(groups.blocks),
            min_samples=comparison.min_samples,
            method=self.settings.compare.method,
            measure=comparison.measure.name,
            level="species",
            log2_offset=comparison.estimates.offset,
            caveat=" ".join(notes) or None,
        )

    def _add_truth(self, contrast: Contrast, knowledge: Knowledge) -> Truth:
        truth = knowledge.truth(self.catalog.proteins.to_pylist())
        known = truth.is_changed | truth.is_background
        self.rows.add(
            "protein_truth",
            contrast=contrast.name,
            protein=self.catalog.proteins.filter(known),
            is_changed=truth.is_changed[known],
            expected_log2_fold_change=truth.log2_fold_change[known],
        )
        if self.expected and np.isnan(truth.log2_fold_change).all():
            self.warnings.append(f"{contrast.name}: no line of the expected changes fits this contrast's proteins.")
        return truth

    def _add_interference(self, comparison: Comparison, rollup: Rollup, knowledge: Knowledge, truth: Truth) -> None:
        contrast, settings = comparison.contrast, self.settings.compare
        is_background = truth.is_background[rollup.elements.protein]
        kept, w = rollup.kept[is_background], rollup.w[is_background]
        background, spiked = self.catalog.species.take(kept), knowledge.changed_species(self.species)

        def features_of(condition: str) -> interference.Features:
            runs = [run.name for run in comparison.measure.quantities.runs if run.condition == condition]
            return interference.read_features(self.store, background, spiked, runs, settings.peak_width_seconds)

        case, control = features_of(contrast.case), features_of(contrast.control)
        if not len(background) or not (case.is_spiked.any() or control.is_spiked.any()):
            return
        distance = case.distances(settings.interference_distance)
        self.rows.add(
            "interference",
            contrast=contrast.name,
            species=background,
            peptide=self.catalog.peptides.take(kept),
            protein=self.catalog.proteins.take(self.catalog.protein_of_species[kept]),
            distance_seconds=distance,
            cohort=interference.cohorts(distance),
            w=w,
        )
        verdict = interference.competition_test(rollup.elements.values[is_background], comparison.groups, case, control)
        self.rows.add(
            "interference_tests", contrast=contrast.name, **interference.cohort_statistics(w, distance), **verdict
        )


def _semi_tryptic_shares(store: Store) -> pa.Table:
    """The paper's Figure 4. Shares are rounded, because the order of a sum in SQL varies."""
    return store.arrow(f"""
        SELECT run, count(*) AS n_species, count(*) FILTER (is_semi_tryptic) AS n_semi_tryptic,
            n_semi_tryptic / n_species AS species_share,
            round(sum(spectral_count * is_semi_tryptic::INTEGER) / nullif(sum(spectral_count), 0), 8) AS count_share,
            round(sum(abundance * is_semi_tryptic::INTEGER) / nullif(sum(abundance), 0), 8) AS abundance_share
        FROM {CONFIDENT}
        WHERE is_semi_tryptic IS NOT NULL AND (abundance > 0 OR spectral_count > 0)
        GROUP BY run ORDER BY run
    """)
