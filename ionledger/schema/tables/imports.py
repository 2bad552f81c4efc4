"""What tables and other programs' results bring in: the design, quantities and matches."""

from ionledger.schema.ids import BLOCK
from ionledger.schema.run_names import EXTENSIONS
from ionledger.schema.tables.definition import (
    BIGINT,
    BOOLEAN,
    DOUBLE,
    INTEGER,
    TEXT,
    column,
    comments_of,
    macro,
    run_column,
    table,
    view,
)

# Engines move a precursor to its monoisotopic peak, or to a second peptide within the isolation window.
MAX_PRECURSOR_GAP_MZ = 4
SAME_PRECURSOR_MZ = 0.002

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

macro("run_path(name)", rf"lower(regexp_replace(rtrim(replace(name, '\', '/'), '/'), '(?i)(\.({EXTENSIONS}))+$', ''))")
macro("run_stem(name)", "regexp_extract(run_path(name), '[^/]*$')")

view(
    "run_design",
    "One row per run that the design names, under the name that the run has in `runs`.",
    """
    WITH loose AS (
        SELECT named.run AS design_run, held.run
        FROM (SELECT run FROM design EXCEPT SELECT run FROM runs) AS named
        JOIN (SELECT run FROM runs EXCEPT SELECT run FROM design) AS held ON run_stem(named.run) = run_stem(held.run)
        WHERE NOT (contains(run_path(named.run), '/') AND contains(run_path(held.run), '/'))
            OR run_path(named.run) = run_path(held.run)
        QUALIFY count(*) OVER (PARTITION BY named.run) = 1 AND count(*) OVER (PARTITION BY held.run) = 1
    ), pairs AS (
        SELECT run AS design_run, run FROM runs UNION ALL SELECT design_run, run FROM loose
    )
    SELECT pairs.run, position, condition, coalesce(sample, pairs.run) AS sample, block, fraction, design_run
    FROM design JOIN pairs ON design.run = pairs.design_run
    """,
    **comments_of(design, "position", "condition", "block", "fraction"),
    run="The run's name.",
    sample="The sample; the run's own name where the design gives none.",
    design_run="The run as the design names it, which may differ in folder, extension and letter case.",
)

view(
    "design_mismatches",
    "One row per name that only the design has, or only `runs`. It is empty while there is no design.",
    """
    WITH unmatched AS (
        SELECT run, 'in the design, but not in the store' AS problem
        FROM (SELECT run FROM design EXCEPT SELECT design_run FROM run_design)
        UNION ALL
        SELECT run, 'in the store, but not in the design'
        FROM (SELECT run FROM runs EXCEPT SELECT run FROM run_design) WHERE EXISTS (FROM design)
    )
    SELECT run, problem || if(
        count(DISTINCT problem) OVER (PARTITION BY run_stem(run)) > 1, ' (similar names are ambiguous)', ''
    ) AS problem
    FROM unmatched
    """,
    run="The name, as the design or `runs` has it.",
    problem="The side that lacks it.",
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
    column("is_semi_tryptic", BOOLEAN, "Only one end is a cleavage site; NULL if the file does not say."),
    column("is_prefiltered", BOOLEAN, "It has no q-value, but its engine has already accepted it.", required=True),
)

imported_psms = view(
    "imported_psms",
    "One row per imported match, tied to its spectrum where the store has that.",
    f"""
    WITH by_id AS (
        SELECT run, native_id, count(*) AS n, min(spectrum_id) AS spectrum_id, min(precursor_mz) AS mz
        FROM spectra WHERE role = 'product' GROUP BY run, native_id
    ), by_scan AS (
        SELECT run, scan, count(*) AS n, min(spectrum_id) AS spectrum_id, min(precursor_mz) AS mz
        FROM spectra WHERE role = 'product' GROUP BY run, scan
    ), by_place AS (
        -- Where ids hold no scan number, Comet and others count the spectra of the file.
        SELECT run, spectrum_id % {BLOCK} AS place, spectrum_id, precursor_mz AS mz FROM spectra
        WHERE role = 'product' AND NOT is_reconstructed AND NOT contains(coalesce(native_id, ''), 'scan=')
    ), found AS (
        SELECT matches.* EXCLUDE (source_id),
            CASE
                WHEN by_id.n = 1 THEN by_id.spectrum_id
                WHEN by_scan.n = 1 AND abs(by_scan.mz - matches.precursor_mz) < {SAME_PRECURSOR_MZ}
                    THEN by_scan.spectrum_id
                WHEN abs(by_place.mz - matches.precursor_mz) < {SAME_PRECURSOR_MZ} THEN by_place.spectrum_id
                WHEN by_scan.n = 1 THEN by_scan.spectrum_id
            END AS candidate,
            CASE candidate WHEN by_id.spectrum_id THEN by_id.mz WHEN by_place.spectrum_id THEN by_place.mz
                ELSE by_scan.mz END - matches.precursor_mz AS gap,
            CASE
                WHEN candidate IS NULL AND coalesce(by_id.n, by_scan.n) IS NULL THEN 'the store has no such spectrum'
                WHEN candidate IS NULL THEN 'several spectra have that id or scan number'
                WHEN abs(gap) > {MAX_PRECURSOR_GAP_MZ} THEN 'the spectrum has another precursor'
            END AS problem
        FROM imported_matches AS matches
        LEFT JOIN by_id ON by_id.run = matches.run AND by_id.native_id = matches.native_id
        LEFT JOIN by_scan ON by_scan.run = matches.run AND by_scan.scan = matches.scan
        LEFT JOIN by_place ON by_place.run = matches.run AND by_place.place = matches.scan
    ), judged AS (
        SELECT * EXCLUDE (problem, gap), coalesce(problem, if(
            row_number() OVER (
                PARTITION BY run, candidate ORDER BY problem NULLS FIRST, score DESC, proforma, charge, native_id, scan
            ) > 1, 'a better match has the spectrum', NULL
        )) AS untied_reason
        FROM found
    )
    SELECT if(untied_reason IS NULL, candidate, NULL) AS spectrum_id, * EXCLUDE (candidate) FROM judged
    """,
    spectrum_id="The matched spectrum, found by its native id or else its scan number; NULL if there is none.",
    untied_reason="Why it has no spectrum.",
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
