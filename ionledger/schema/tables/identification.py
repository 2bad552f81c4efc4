"""What the pass identify finds."""

from ionledger.schema.tables import imports  # noqa: F401  (the view psms reads imported_psms)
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

table(
    "identifications",
    "One row per candidate kept for a spectrum.",
    column("spectrum_id", BIGINT, "The spectrum.", required=True),
    run_column(),
    column("rank", INTEGER, "1 for the spectrum's best candidate.", required=True),
    column("score", DOUBLE, "The candidate's score; higher is better.", required=True),
)

search_matches = table(
    "search_matches",
    "One row per spectrum's best match in our own search, target or decoy.",
    column("spectrum_id", BIGINT, "The matched spectrum.", required=True),
    run_column(),
    column("charge", INTEGER, "The precursor's charge in this match.", required=True),
    column("peptide", TEXT, "The sequence as it stands in the FASTA.", required=True),
    column("proposed_peptide", TEXT, "The best single guess at the sample's own sequence.", required=True),
    column("proforma", TEXT, "The sample's form, with all its modifications: it has the true mass.", required=True),
    column("proteins", TEXT, "The proteins that hold the peptide, sorted and joined by semicolons.", required=True),
    column("n_shifts", INTEGER, "The number of mass shifts between the FASTA and the sample.", required=True),
    column("is_semi_tryptic", BOOLEAN, "One end of the peptide is not a cleavage site."),
    column("calculated_mz", DOUBLE, "The monoisotopic m/z of the proforma at this charge."),
    column("precursor_error_ppm", DOUBLE, "Observed less calculated m/z, after any isotope error."),
    column("score", DOUBLE, "The score that ranks the run's matches; higher is better.", required=True),
    column("q_value", DOUBLE, "The lowest false discovery rate in its run at which it is accepted."),
    column("is_decoy", BOOLEAN, "The peptide is a decoy.", required=True),
    column("is_accepted", BOOLEAN, "It is a target whose q-value is within search.fdr.", required=True),
)

psms = view(
    "psms",
    "One row per spectrum's best match, searched or imported. Filter on is_accepted.",
    """
    SELECT spectrum_id, search_matches.run, scan, rt_seconds, precursor_mz, search_matches.* EXCLUDE (spectrum_id, run),
        false AS is_imported
    FROM search_matches JOIN spectra USING (spectrum_id)
    UNION ALL BY NAME
    SELECT spectrum_id, run, scan, rt_seconds, precursor_mz, charge, peptide, peptide AS proposed_peptide, proforma,
        proteins, 0 AS n_shifts, score, q_value, is_decoy, true AS is_imported,
        NOT is_decoy AND coalesce(
            q_value <= coalesce((SELECT value::DOUBLE FROM settings WHERE key = 'search.fdr'), 0.01), is_prefiltered
        ) AS is_accepted
    FROM imported_psms
    """,
    **comments_of(search_matches),
    scan="The spectrum's scan number.",
    rt_seconds="The spectrum's retention time.",
    precursor_mz="The precursor's m/z as observed.",
    is_imported="The match comes from another program's search.",
)
