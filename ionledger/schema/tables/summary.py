"""What the pass summarize finds."""

from ionledger.schema.tables.definition import BOOLEAN, DOUBLE, INTEGER, TEXT, column, run_column, table

table(
    "run_summaries",
    "One row per run with quantities: its quality, from its confident target species.",
    run_column(),
    column("measure", TEXT, "What the row describes: abundance, or count in a study without any.", required=True),
    column("n_species", INTEGER, "The number of species that have a quantity in it.", required=True),
    column("n_transferred", INTEGER, "The number of those that were matched between runs.", required=True),
    column("missing_share", DOUBLE, "The share that it lacks of the species in any run of its fraction."),
    column("log2_p5", DOUBLE, "The 5th percentile of its log2 quantities, before scaling."),
    column("log2_p25", DOUBLE, "The 25th percentile."),
    column("log2_median", DOUBLE, "The median."),
    column("log2_p75", DOUBLE, "The 75th percentile."),
    column("log2_p95", DOUBLE, "The 95th percentile."),
    column("replicate_correlation", DOUBLE, "Its highest correlation with another run of its condition and fraction."),
    column("is_outlier", BOOLEAN, "It has far fewer species than its peers, or correlates far worse.", required=True),
    column("outlier_reason", TEXT, "Why it is an outlier, in words; NULL if it is none."),
)

table(
    "run_correlations",
    "One row per ordered pair of runs, from the 5,000 species that the most runs have.",
    run_column(),
    column("other_run", TEXT, "The other run's name.", required=True),
    column("n_species", INTEGER, "The number of those species that both runs have.", required=True),
    column("correlation", DOUBLE, "Pearson's r of their log2 quantities; NULL if they share fewer than 10."),
)

table(
    "run_components",
    "One row per run and principal component of the log2 quantities, with each run's overall level removed.",
    run_column(),
    column("component", INTEGER, "1 for the component with the most variance; at most 5.", required=True),
    column("score", DOUBLE, "The run's place along it.", required=True),
    column("variance_share", DOUBLE, "The share of all variance that the component holds.", required=True),
)

table(
    "findings",
    "One row per finding that bears on whether the results can be believed, in plain words.",
    column("position", INTEGER, "Its place in the report, from 1. Cautions come first.", required=True),
    column("topic", TEXT, "The check that gave it, such as replicates, outliers or competition.", required=True),
    column("verdict", TEXT, "caution, good or note.", required=True),
    column("contrast", TEXT, "The contrast that it concerns; NULL for the whole study."),
    column("headline", TEXT, "The finding, in a few words.", required=True),
    column("detail", TEXT, "The numbers behind it, and what follows from it.", required=True),
)
