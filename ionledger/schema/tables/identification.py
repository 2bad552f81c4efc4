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
    list_of,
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
    column("score", DOUBLE, "The candidate's score before the discriminant; higher is better.", required=True),
    column("peptide", TEXT, "The sequence as it stands in the FASTA."),
    column("charge", INTEGER, "The precursor's charge for this candidate."),
    column("mass_shift_da", DOUBLE, "The sum of its mass shifts; 0 if it has none."),
    column("is_decoy", BOOLEAN, "The peptide is a decoy."),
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
    column("proteins", TEXT, "The proteins that hold the peptide (I = L), sorted and joined by ';'.", required=True),
    column("n_shifts", INTEGER, "The number of mass shifts between the FASTA and the sample.", required=True),
    column("proposal_probability", DOUBLE, "How sure proposed_peptide is, from 0 to 1, given that the match is right."),
    column("is_semi_tryptic", BOOLEAN, "One end of the peptide is not a cleavage site."),
    column("missed_cleavages", INTEGER, "The number of cleavage sites inside the peptide."),
    column("isotope_error", INTEGER, "The isotope peak that the instrument picked; 0 is the monoisotopic one."),
    column("calculated_mz", DOUBLE, "The monoisotopic m/z of the proforma at this charge."),
    column("precursor_error_ppm", DOUBLE, "Observed less calculated m/z, after any isotope error."),
    column("fragment_error_ppm", DOUBLE, "The mean of observed less calculated m/z over the matched b and y ions."),
    column("n_matched_ions", INTEGER, "The number of b and y ions found."),
    column("explained_intensity", DOUBLE, "The share of the searched peaks' intensity that its ions explain."),
    column("score", DOUBLE, "The score that ranks the run's matches; higher is better.", required=True),
    column("q_value", DOUBLE, "The lowest false discovery rate in its run at which it is accepted."),
    column("is_decoy", BOOLEAN, "The peptide is a decoy.", required=True),
    column("is_accepted", BOOLEAN, "It is a target whose q-value is within search.fdr.", required=True),
)

table(
    "shifts",
    "One row per mass shift between a match's peptide in the FASTA and the sample's form of it.",
    column("spectrum_id", BIGINT, "The matched spectrum.", required=True),
    run_column(),
    column("shift", INTEGER, "Its number within the match, from the N-terminus, starting at 1.", required=True),
    column("mass_da", DOUBLE, "The sample's mass less the FASTA's.", required=True),
    column("first_residue", INTEGER, "The first residue of `peptide` that it may sit on, from 1.", required=True),
    column("last_residue", INTEGER, "The last residue of `peptide` that it may sit on.", required=True),
    column("residues", TEXT, "The residues from first_residue to last_residue.", required=True),
    column("kind", TEXT, "substitution, insertion, deletion, modification, isotope_error or unknown.", required=True),
    column("explanation", TEXT, "The best explanation, such as D>E, +G, -A or Deamidated; NULL if unknown."),
    column("position", INTEGER, "The residue of `peptide` on which the best explanation puts it."),
    column("probability", DOUBLE, "That the best explanation and its position are right, given the mass."),
    column("alternatives", list_of(TEXT), "Other explanations of the same mass on those residues, best first."),
)

table(
    "matched_ions",
    "One row per fragment ion found in an accepted match.",
    column("spectrum_id", BIGINT, "The matched spectrum.", required=True),
    run_column(),
    column("series", TEXT, "a, b or y.", required=True),
    column("number", INTEGER, "The number of residues of proposed_peptide that the ion holds.", required=True),
    column("charge", INTEGER, "The ion's charge.", required=True),
    column("loss", TEXT, "H2O or NH3; NULL for an intact ion."),
    column("calculated_mz", DOUBLE, "The ion's m/z, shifts included.", required=True),
    column("mz", DOUBLE, "The m/z of the peak that it matches, as in `peaks` unless that is a profile.", required=True),
    column("intensity", DOUBLE, "The intensity of that peak.", required=True),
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
        proteins, 0 AS n_shifts, score, q_value, is_decoy, is_semi_tryptic, true AS is_imported,
        NOT is_decoy AND coalesce(
            q_value <= coalesce((SELECT value::DOUBLE FROM settings WHERE key = 'search.fdr'), 0.01), is_prefiltered
        ) AS is_accepted
    FROM imported_psms
    -- Without a sort, DuckDB's own clients can hang on a large union (duckdb/duckdb#22215).
    ORDER BY run
    """,
    **comments_of(search_matches),
    scan="The spectrum's scan number.",
    rt_seconds="The spectrum's retention time.",
    precursor_mz="The precursor's m/z as observed.",
    is_imported="The match comes from another program's search.",
)
