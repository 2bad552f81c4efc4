"""What tables and other programs' results bring in: the design, quantities and matches."""

from ionledger.schema.tables.definition import (
    BIGINT,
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

design = table(
    "design",
    "One row per line of the design, as it was written.",
    column("source_id", INTEGER, "The file that gave it.", required=True),
    column("position", INTEGER, "The line's place in the file. The first condition is the control.", required=True),
    column("run", TEXT, "The run as the design names it.", required=True),
    column("condition", TEXT, "The group that the run belongs to.", required=True),
    column("sample", TEXT, "Runs of one sample are technical replicates or fractions."),
    column("block", TEXT, "The instrument, batch or subject."),
    column("fraction", TEXT, "The fraction of the sample that the run measured."),
)

view(
    "run_design",
    "One row per run that the design names, under the name that the run has in `runs`.",
    """
    SELECT run, position, condition, coalesce(sample, run) AS sample, block, fraction
    FROM design JOIN runs USING (run)
    """,
    **comments_of(design, "position", "condition", "block", "fraction"),
    run="The run's name.",
    sample="The sample; the run's own name where the design gives none.",
)

imported_quantities = table(
    "imported_quantities",
    "One row per species and run in an ingested table of quantities.",
    column("source_id", INTEGER, "The file that gave it.", required=True),
    run_column(),
    column("species", TEXT, "ProForma and charge, as far as known; the protein, if it has no peptide.", required=True),
    column("peptide", TEXT, "The plain sequence; NULL for a quantity of a whole protein."),
    column("proforma", TEXT, "The sequence with its modifications."),
    column("charge", INTEGER, "The charge."),
    column("proteins", TEXT, "The proteins that it may come from, joined by semicolons."),
    column("abundance", DOUBLE, "The ion abundance, on a linear scale; NULL if missing."),
    column("spectral_count", DOUBLE, "The number of matched spectra; NULL if the file has no counts."),
    column("apex_seconds", DOUBLE, "The retention time."),
    column("sigma_seconds", DOUBLE, "The standard deviation of the peak in time."),
    column("is_decoy", BOOLEAN, "The file flags it as a decoy.", required=True),
    column("is_contaminant", BOOLEAN, "The file flags it as a contaminant.", required=True),
    column("is_semi_tryptic", BOOLEAN, "Only one end is a cleavage site; NULL if the file does not say."),
    column("is_transferred", BOOLEAN, "It was matched between runs; NULL if the file does not say."),
)

imported_matches = table(
    "imported_matches",
    "One row per spectrum's best match in an ingested search result.",
    column("source_id", INTEGER, "The file that gave it.", required=True),
    run_column(),
    column("scan", BIGINT, "The scan number, where the file gives one."),
    column("native_id", TEXT, "The spectrum's id or title in the file."),
    column("rt_seconds", DOUBLE, "The retention time."),
    column("precursor_mz", DOUBLE, "The precursor's m/z."),
    column("charge", INTEGER, "The precursor's charge."),
    column("peptide", TEXT, "The plain sequence.", required=True),
    column("proforma", TEXT, "The sequence with its modifications.", required=True),
    column("proteins", TEXT, "The proteins that hold the peptide, joined by semicolons."),
    column("score", DOUBLE, "The engine's score, turned so that higher is better."),
    column("q_value", DOUBLE, "The match's q-value."),
    column("is_decoy", BOOLEAN, "The file flags it as a decoy.", required=True),
    column("is_contaminant", BOOLEAN, "The file flags it as a contaminant.", required=True),
    column("is_prefiltered", BOOLEAN, "It has no q-value, but its engine has already accepted it.", required=True),
)

imported_psms = view(
    "imported_psms",
    "One row per imported match, tied to its spectrum where the store has that.",
    """
    SELECT spectra.spectrum_id, imported_matches.* EXCLUDE (source_id)
    FROM imported_matches LEFT JOIN spectra
        ON spectra.run = imported_matches.run AND spectra.scan = imported_matches.scan AND spectra.role = 'product'
    """,
    spectrum_id="The matched spectrum; NULL if it is not in the store.",
    **{name: text for name, text in comments_of(imported_matches).items() if name != "source_id"},
)

table(
    "expected_changes",
    "One row per protein whose true change is known. It is the truth for ROC curves, and changes no test.",
    column("source_id", INTEGER, "The file that gave it.", required=True),
    column("protein", TEXT, "The accession.", required=True),
    column("contrast", TEXT, "The contrast that it holds for; NULL for all."),
    column("log2_fold_change", DOUBLE, "The true change; 0 for none, infinite if absent on one side.", required=True),
)
