"""What the pass cterm finds."""

from ionledger.schema.tables.definition import BIGINT, DOUBLE, TEXT, column, run_column, table

table(
    "cterm_calls",
    "One row per MS/MS spectrum and model: the residue in which its peptide ends, as judged from the spectrum alone.",
    column("spectrum_id", BIGINT, "The spectrum, acquired or reconstructed.", required=True),
    run_column(),
    column("scan", BIGINT, "The spectrum's scan number."),
    column("model", TEXT, "extended, or rkdecider as published.", required=True),
    column("call", TEXT, "R, K, other or unknown. rkdecider never says other.", required=True),
    column(
        "probability",
        DOUBLE,
        "The probability of the call. For unknown, that of extended's best guess, or of other by rkdecider. "
        "NULL, like the next three, if the spectrum has no peaks or precursor, is negative, or is from ETD or ECD.",
    ),
    column("probability_r", DOUBLE, "The probability of R. Only extended's are calibrated."),
    column("probability_k", DOUBLE, "The probability of K."),
    column("probability_other", DOUBLE, "The probability of any other residue. The three sum to 1."),
)
