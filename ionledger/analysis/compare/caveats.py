"""What the user should know before believing a contrast."""

from ionledger.analysis.compare.catalog import Catalog
from ionledger.analysis.compare.comparison import PUBLISHED_METHODS, Comparison
from ionledger.analysis.compare.design import Run
from ionledger.analysis.compare.quantities import RunQuantities, Sample
from ionledger.schema.errors import listed
from ionledger.schema.store import Store

_LEFT_OUT = {
    "contaminant": "are flagged contaminants (see compare.keep_contaminants)",
    "shared": "are shared between protein groups",
    "semi-tryptic": "are semi-tryptic (see compare.keep_semi_tryptic)",
    "no protein": "name no protein",
}
_FEWEST_USEFUL_LABELINGS = 100
_FEWEST_PROTEINS_TO_SCALE = 10


def why_nothing_is_left(store: Store, catalog: Catalog) -> str:
    """Names the filters that took every species."""
    n_decoys, n_doubtful = store.rows("""
        SELECT count(DISTINCT species) FILTER (is_decoy),
            count(DISTINCT species) FILTER (NOT (is_decoy OR is_confident))
        FROM species_quantities JOIN run_design USING (run)
    """)[0]
    losses = {
        "are decoys": n_decoys,
        "fail infer.peptide_fdr or infer.protein_fdr": n_doubtful,
        **{_LEFT_OUT[reason]: count for reason, count in sorted(catalog.left_out.items())},
        "have no value in any run": len(catalog.species),
    }
    causes = "; ".join(f"{count:,} {cause}" for cause, count in losses.items() if count)
    return f"No species is left to test: {causes}."


def empty_runs(runs: list[Run], quantities: dict[str, RunQuantities]) -> list[str]:
    warnings = []
    for measure, of_measure in quantities.items():
        if lacking := sorted(set(runs).difference(of_measure.runs)):
            names = listed(run.name for run in lacking)
            warnings.append(f"These runs have no {measure}s, and are left out of the tests on them: {names}.")
    return warnings


def missing_fractions(runs: list[Run]) -> list[str]:
    fractions: dict[Sample, set[str]] = {}
    for run in runs:
        fractions.setdefault(Sample(run.sample, run.condition), set()).add(run.fraction)
    n_fractions = len({run.fraction for run in runs})
    if incomplete := sorted(sample.name for sample, its in fractions.items() if len(its) < n_fractions):
        return [
            f"These samples lack some of the {n_fractions} fractions, so their sums are too low: {listed(incomplete)}. "
            "In the design, the fractions of one sample must share its name in the column sample."
        ]
    return []


def contrast_caveats(comparison: Comparison) -> list[str]:
    checks = (_replicate_caveats, _block_caveats, _filter_caveats, _scaling_caveats)
    return [caveat for check in checks for caveat in check(comparison)]


def _scaling_caveats(comparison: Comparison) -> list[str]:
    n_proteins = len(set(comparison.catalog.protein_of_species.tolist()))
    if not comparison.settings.compare.normalize or n_proteins >= _FEWEST_PROTEINS_TO_SCALE:
        return []
    return [
        f"The runs were scaled on fewer than {_FEWEST_PROTEINS_TO_SCALE} proteins, which hides a change that most of "
        "them share and gives its opposite to the rest. Set compare.normalize = false."
    ]


def _replicate_caveats(comparison: Comparison) -> list[str]:
    groups, method = comparison.groups, comparison.settings.compare.method
    if not comparison.has_replicates:
        return ["With one sample per group the noise cannot be estimated, so there are fold changes but no p-values."]
    n_labelings = (groups.unblocked() if method in PUBLISHED_METHODS else groups).n_labelings
    if method == "moderated" or n_labelings >= _FEWEST_USEFUL_LABELINGS:
        return []
    smallest = (2 if groups.n_case == groups.n_control else 1) / n_labelings
    limited = "no p-value" if method in PUBLISHED_METHODS else "hardly a q-value"
    return [
        f"The samples can be labelled in only {n_labelings} ways, so {limited} can be below {smallest:.2g}. "
        "The method moderated has no such limit."
    ]


def _block_caveats(comparison: Comparison) -> list[str]:
    if comparison.is_confounded:
        return [
            "No block holds both conditions: the blocks coincide with the condition and cannot be fitted. "
            "They are ignored, so a difference between blocks will pass for one between conditions."
        ]
    if (method := comparison.settings.compare.method) in PUBLISHED_METHODS and len(comparison.groups.blocks) > 1:
        return [f"The p-values of {method} ignore the blocks, as published. moderated and wilcoxon_pooled use them."]
    if n_unmatched := comparison.groups.n_unmatched:
        return [f"Blocks that hold only one of the conditions say nothing of the difference ({n_unmatched} samples)."]
    return []


def _filter_caveats(comparison: Comparison) -> list[str]:
    method = comparison.settings.compare.method
    if comparison.passes_filter(method).any():
        return []
    where = " of either group" if method in PUBLISHED_METHODS else ""
    return [
        f"No species was seen in {comparison.min_samples} samples{where}, "
        "so that filter leaves nothing to test. Lower compare.min_samples."
    ]
