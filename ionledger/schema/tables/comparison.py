"""What the pass compare finds."""

from typing import Any

import sqlalchemy as sa

from ionledger.schema.tables import quantification  # noqa: F401  (sample_quantities reads species_quantities)
from ionledger.schema.tables.definition import (
    BOOLEAN,
    DOUBLE,
    INTEGER,
    TEXT,
    column,
    comments_of,
    run_column,
    table,
    view,
)


def _contrast() -> sa.Column[Any]:
    return column("contrast", TEXT, "The two conditions compared, as 'case vs control'.", required=True)


def _protein() -> sa.Column[Any]:
    return column("protein", TEXT, "The accession, or a group's accessions joined by semicolons.", required=True)


def _measure() -> sa.Column[Any]:
    return column("measure", TEXT, "The quantity: abundance or count.", required=True)


def _level() -> sa.Column[Any]:
    return column("level", TEXT, "What the species were summed to: species, peptide or protein.", required=True)


def _way_of_testing() -> list[sa.Column[Any]]:
    method = column("method", TEXT, "The test: moderated, wilcoxon, wilcoxon_pooled or t.", required=True)
    return [method, _measure(), _level()]


table(
    "contrasts",
    "One row per contrast. Its method, measure and level are those behind `differential`.",
    _contrast(),
    column("position", INTEGER, "Its place among the contrasts, from 1.", required=True),
    column("case_condition", TEXT, "The case group. A positive change is higher here.", required=True),
    column("control_condition", TEXT, "The control group.", required=True),
    column("n_case", INTEGER, "The number of case samples.", required=True),
    column("n_control", INTEGER, "The number of control samples.", required=True),
    column("n_blocks", INTEGER, "The number of blocks allowed for; 1 if none is.", required=True),
    column("min_samples", INTEGER, "compare.min_samples, lowered for small groups.", required=True),
    *_way_of_testing(),
    column("log2_offset", DOUBLE, "Taken off the scaled fold changes, so that the commonest one is 0.", required=True),
    column("caveat", TEXT, "What limits this contrast, such as too few samples; NULL if nothing does."),
)

table(
    "species_groups",
    "One row per confident target species, with the protein group that it counts for.",
    column("species", TEXT, "The species.", required=True),
    column("peptide", TEXT, "Its plain sequence; NULL for a quantity of a whole protein."),
    column("protein", TEXT, "Its group's accessions; if it is left out, all that it may come from."),
    column("left_out", TEXT, "Why no test uses it: contaminant, shared, semi-tryptic or no protein; else NULL."),
)

table(
    "run_scales",
    "One row per run and measure: what its quantities are divided by, to make runs comparable.",
    run_column(),
    _measure(),
    column("scale_factor", DOUBLE, "The factor behind moderated, wilcoxon_pooled and the fold changes.", required=True),
    column("published_scale_factor", DOUBLE, "The run's median abundance or total count, over that of a typical run."),
)

view(
    "sample_quantities",
    "One row per tested species in a sample: scaled, with technical replicates averaged and fractions summed.",
    """
    WITH scales AS (
        SELECT run,
            max(scale_factor) FILTER (measure = 'abundance') AS abundance_scale,
            max(scale_factor) FILTER (measure = 'count') AS count_scale
        FROM run_scales GROUP BY run
    ), scaled_runs AS (
        SELECT *, count(count_scale) OVER (PARTITION BY sample, fraction) AS n_counted
        FROM run_design JOIN scales USING (run)
    ), fractions AS (
        SELECT protein, species, species_groups.peptide, sample, condition, fraction,
            avg(nullif(abundance, 0) / abundance_scale) AS abundance,
            sum(spectral_count / count_scale / n_counted) AS spectral_count
        FROM species_quantities JOIN species_groups USING (species) JOIN scaled_runs USING (run)
        WHERE is_confident AND NOT is_decoy AND left_out IS NULL
        GROUP BY ALL
    )
    SELECT protein, species, peptide, sample, condition,
        sum(abundance) AS abundance, sum(spectral_count) AS spectral_count
    FROM fractions GROUP BY ALL
    """,
    protein="The protein group that the species counts for.",
    species="The species.",
    peptide="Its plain sequence.",
    sample="The sample.",
    condition="The sample's condition.",
    abundance="The scaled abundance, on a linear scale; NULL if missing.",
    spectral_count="The scaled spectral count.",
)

protein_tests = table(
    "protein_tests",
    "One row per contrast, protein and way of testing.",
    _contrast(),
    _protein(),
    *_way_of_testing(),
    column("statistic", DOUBLE, "tau, the mean of the elements' w or t; for moderated, a z-score. Up is positive."),
    column("log2_fold_change", DOUBLE, "Case over control; NULL if no element was measured on both sides."),
    column("log2_fold_change_low", DOUBLE, "The lower end of its 95% confidence interval."),
    column("log2_fold_change_high", DOUBLE, "The upper end of its 95% confidence interval."),
    column("p_value", DOUBLE, "The two-sided p-value; NULL if untested."),
    column("q_value", DOUBLE, "Storey's q-value, within its contrast and way of testing."),
    column("n_elements", INTEGER, "The number of its species, peptides or proteins that pass the filter."),
    column("n_case_seen", INTEGER, "The number of case samples in which it was seen."),
    column("n_control_seen", INTEGER, "The number of control samples in which it was seen."),
    column("absent_from", TEXT, "case or control, if it was seen only in the other group."),
    column("untested_reason", TEXT, "Why it has no p-value; NULL if it has one."),
)

view(
    "differential",
    "One row per contrast and protein, by the method that compare.method names.",
    """
    SELECT protein_tests.* EXCLUDE (method, measure, level)
    FROM protein_tests JOIN contrasts USING (contrast, method, measure, level)
    """,
    **{name: text for name, text in comments_of(protein_tests).items() if name not in ("method", "measure", "level")},
)

table(
    "test_summaries",
    "One row per contrast and way of testing.",
    _contrast(),
    *_way_of_testing(),
    column("n_tested", INTEGER, "The number of proteins with a p-value.", required=True),
    column("pi0", DOUBLE, "The estimated share of unchanged proteins; 1 where it cannot be estimated."),
    column("n_labelings", INTEGER, "The number of labelings behind a permutation test; NULL for other tests."),
    column("is_exact", BOOLEAN, "Those are all the labelings that there are."),
    column("auc", DOUBLE, "The area under its ROC curve; NULL without a truth."),
)

table(
    "element_tests",
    "One row per contrast, measure and element (a species, peptide or protein): the published Wilcoxon statistic.",
    _contrast(),
    _measure(),
    _level(),
    column("element", TEXT, "The species, peptide or protein.", required=True),
    _protein(),
    column("w", DOUBLE, "The rank sum, scaled from -1 to 1; positive if higher in the case group.", required=True),
    column("control_total", DOUBLE, "Its scaled quantity, summed over the control samples.", required=True),
    column("n_control_missing", INTEGER, "The number of control samples that lack it.", required=True),
    column("abundance_stratum", TEXT, "high if control_total is above the median, else low.", required=True),
    column("missingness_stratum", TEXT, "many if at least half of the controls lack it, else few.", required=True),
)

table(
    "protein_truth",
    "One row per contrast and protein whose true change is known, from compare.spiked or `expected_changes`.",
    _contrast(),
    _protein(),
    column("is_changed", BOOLEAN, "It is spiked or expected to change; otherwise it is background.", required=True),
    column("expected_log2_fold_change", DOUBLE, "The true change, where `expected_changes` gives it."),
)

table(
    "roc_points",
    "One row per corner of a ROC curve. Proteins are ranked by the size of their statistic.",
    _contrast(),
    *_way_of_testing(),
    column("position", INTEGER, "The point's place along the curve, from 1.", required=True),
    column("false_positive_rate", DOUBLE, "The share of the tested background that is called.", required=True),
    column("true_positive_rate", DOUBLE, "The share of the tested changed proteins that is called.", required=True),
)

view(
    "discovery_counts",
    "One row per contrast, way of testing and kind of protein: the calls at q <= 0.05 (Table 2 of Milac et al.).",
    """
    SELECT contrast, method, measure, level,
        CASE is_changed WHEN true THEN 'changed' WHEN false THEN 'background' ELSE 'unknown' END AS truth,
        count(p_value) AS n_tested,
        count(*) FILTER (q_value <= 0.05 AND statistic > 0) AS n_up,
        count(*) FILTER (q_value <= 0.05 AND statistic < 0) AS n_down
    FROM protein_tests LEFT JOIN protein_truth USING (contrast, protein)
    GROUP BY ALL
    """,
    **comments_of(protein_tests, "contrast", "method", "measure", "level"),
    truth="changed (spiked or expected to change), background or unknown.",
    n_tested="The number of proteins with a p-value.",
    n_up="The number called higher in the case group.",
    n_down="The number called lower in the case group.",
)

interference = table(
    "interference",
    "One row per contrast and background species: how near to a spiked feature it elutes in the case samples.",
    _contrast(),
    column("species", TEXT, "The species.", required=True),
    column("peptide", TEXT, "Its plain sequence."),
    _protein(),
    column("distance_seconds", DOUBLE, "The gap between its extent and the nearest spiked feature's; 0 if they meet."),
    column("cohort", TEXT, "zero, positive, or missing if no case run gives a distance.", required=True),
    column("w", DOUBLE, "Its Wilcoxon statistic on abundance; negative if lower in the case group.", required=True),
)

view(
    "interference_cohorts",
    "One row per contrast and interference cohort (Table 3 of Milac et al.).",
    """
    SELECT contrast, cohort, count(*) AS n_species, round(avg(w), 9) AS mean_w,
        median(distance_seconds) AS median_distance_seconds
    FROM interference GROUP BY ALL
    """,
    **comments_of(interference, "contrast", "cohort"),
    n_species="The number of background species in it.",
    mean_w="Their mean w.",
    median_distance_seconds="Their median interference distance.",
)

table(
    "interference_tests",
    "One row per contrast: whether background species that elute near spiked ones are suppressed.",
    _contrast(),
    column("n_positive", INTEGER, "The size of the positive cohort.", required=True),
    column("spearman_rho", DOUBLE, "Spearman's correlation of w with distance, in the positive cohort."),
    column("spearman_p_value", DOUBLE, "Its two-sided p-value."),
    column("zero_less_positive_w", DOUBLE, "The zero cohort's mean w less the positive cohort's."),
    column("drift_rho", DOUBLE, "Spearman's correlation of a species' change with its time. It can mimic competition."),
    column("competition_rho", DOUBLE, "The rank correlation of its change with the co-eluting spike's, less drift."),
    column("competition_p_value", DOUBLE, "The one-sided p-value that this is negative."),
    column("is_competition", BOOLEAN, "That p-value is below 0.01: the contrast shows ion competition.", required=True),
)

table(
    "semi_tryptic_shares",
    "One row per run that says which of its species are strictly semi-tryptic.",
    run_column(),
    column("n_species", INTEGER, "The number of confident species seen in it.", required=True),
    column("n_semi_tryptic", INTEGER, "The number of those with only one tryptic end.", required=True),
    column("species_share", DOUBLE, "Their share of the species."),
    column("count_share", DOUBLE, "Their share of the spectral count."),
    column("abundance_share", DOUBLE, "Their share of the abundance."),
)
