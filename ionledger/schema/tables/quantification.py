"""What the passes quantify and transfer find, and the quantities that compare starts from."""

from typing import Any

import sqlalchemy as sa

from ionledger.schema.tables import inference, spectra  # noqa: F401  (species_quantities reads peptides and proteins)
from ionledger.schema.tables.definition import (
    BIGINT,
    BOOLEAN,
    DOUBLE,
    FLOAT,
    INTEGER,
    TEXT,
    column,
    comments_of,
    list_of,
    run_column,
    table,
    view,
)
from ionledger.schema.tables.imports import imported_quantities
from ionledger.schema.tables.reconstruction import reconstruction_sics


def _species_column() -> sa.Column[Any]:
    return column("species", TEXT, "The ProForma, a slash and the charge.", required=True)


def _identity_columns() -> list[sa.Column[Any]]:
    return [
        run_column(),
        _species_column(),
        column("peptide", TEXT, "The sequence as it stands in the FASTA.", required=True),
        column("proforma", TEXT, "The sample's form, with all its modifications.", required=True),
        column("charge", INTEGER, "The charge."),
    ]


def _feature_columns() -> list[sa.Column[Any]]:
    return [
        column("feature_id", BIGINT, "The feature's id, as `ionledger plot` takes it.", required=True),
        *_identity_columns(),
        column("mz", DOUBLE, "The monoisotopic m/z (zeta 0), after recalibration.", required=True),
        column("mz_error_ppm", DOUBLE, "Observed less expected m/z, after recalibration."),
        column("apex_seconds", DOUBLE, "The time of the fitted apex (mu).", required=True),
        column("sigma_seconds", DOUBLE, "The standard deviation of the peak in time (sigma).", required=True),
        column("abundance", DOUBLE, "The volume under the fitted surface.", required=True),
        column("amplitude", DOUBLE, "The apex's height, summed over all isotopes (A).", required=True),
        column("poisson_mean", DOUBLE, "The mean number of extra neutrons (lambda).", required=True),
        column("sigma_mz", DOUBLE, "The standard deviation of a peak in m/z (rho); NULL on centroids."),
        column("n_isotopes", INTEGER, "The number of isotope peaks in the volume (N).", required=True),
        column("n_scans", INTEGER, "The number of survey scans in which the peak has signal.", required=True),
        column("start_seconds", DOUBLE, "The time of the first scan in the fit.", required=True),
        column("end_seconds", DOUBLE, "The time of the last scan in the fit.", required=True),
        column("r_squared", DOUBLE, "The share of the fitted points' variance that the fit explains.", required=True),
        column("isotope_cosine", DOUBLE, "The cosine of observed and expected isotope heights; NULL if unresolved."),
        column("is_overlapped", BOOLEAN, "Another ion's signal was subtracted or left out.", required=True),
    ]


def _sic_columns() -> list[sa.Column[Any]]:
    return [
        column("sic_id", BIGINT, "The chromatogram's id.", required=True),
        run_column(),
        column("feature_id", BIGINT, "The feature that it belongs to.", required=True),
        column("isotope", INTEGER, "0 for the monoisotopic peak, or for a whole unresolved envelope.", required=True),
        column("mz", DOUBLE, "The ion's m/z.", required=True),
        column("rt_seconds", list_of(FLOAT), "The times of its points.", required=True),
        column("intensity", list_of(FLOAT), "The intensity at each time.", required=True),
        column("fitted_height", FLOAT, "The height of the fitted curve at the feature's apex.", required=True),
        column("is_fitted", BOOLEAN, "It took part in the fit, being neither empty nor overlapped.", required=True),
    ]


table(
    "matched_species",
    "One row per species with an accepted match in a run.",
    *_identity_columns(),
    column("proteins", TEXT, "The proteins that its best match names, joined by semicolons."),
    column("spectral_count", INTEGER, "The number of its accepted matches.", required=True),
    column("expected_mz", DOUBLE, "The monoisotopic m/z at which its feature was sought."),
    column("is_semi_tryptic", BOOLEAN, "Only one end is a cleavage site; NULL if not known."),
    column("is_contaminant", BOOLEAN, "An imported match flags it as a contaminant.", required=True),
)

table("fitted_features", "One row per matched species whose fit succeeded.", *_feature_columns())

fitted_sics = table("fitted_sics", "One row per isotope of a fitted feature.", *_sic_columns())

table(
    "survey_calibrations",
    "One row per survey scan in which features were sought.",
    column("spectrum_id", BIGINT, "The survey scan.", required=True),
    run_column(),
    column("error_ppm", DOUBLE, "The systematic error of its m/z values, taken out before tracing.", required=True),
)

table(
    "feature_failures",
    "One row per matched species that has no feature, in a run with survey scans.",
    run_column(),
    _species_column(),
    column(
        "reason",
        TEXT,
        "no_coordinates, no_signal, too_few_scans, no_envelope, overlapped, no_apex, poor_fit or same_peak.",
        required=True,
    ),
    column("feature_id", BIGINT, "For same_peak, the feature of the better matched species that has the peak."),
)

transferred_features = table(
    "transferred_features",
    "One row per feature found by matching between runs, and accepted.",
    *_feature_columns(),
    column("transfer_q_value", DOUBLE, "The q-value among its run's transfers; NULL unless transferred."),
)

table("transferred_sics", "One row per isotope of a transferred feature.", *_sic_columns())

table(
    "run_alignments",
    "One row per knot of the line that maps a run's retention times to the consensus of its group of runs.",
    run_column(),
    column("rt_seconds", DOUBLE, "The time in this run.", required=True),
    column("consensus_seconds", DOUBLE, "The same time in the consensus.", required=True),
    column("scatter_seconds", DOUBLE, "The standard deviation of a predicted apex around here.", required=True),
)

table(
    "transfer_summaries",
    "One row per run that was aligned and searched for the other runs' species.",
    run_column(),
    column("n_anchors", INTEGER, "The number of its identified features that other runs have too.", required=True),
    column("scatter_seconds", DOUBLE, "The typical standard deviation of a predicted apex.", required=True),
    column("n_sought", INTEGER, "The number of species that were sought in it.", required=True),
    column("n_transferred", INTEGER, "The number of those that were found and accepted.", required=True),
    column("estimated_false", DOUBLE, "How many of the accepted the decoys imply to be chance peaks.", required=True),
)

view(
    "features",
    "One row per species with a feature in a run, fitted at its own matches or transferred from other runs.",
    """
    SELECT *, false AS is_transferred FROM fitted_features
    UNION ALL BY NAME
    SELECT *, true AS is_transferred FROM transferred_features
    """,
    **comments_of(transferred_features),
    is_transferred="It was matched between runs: this run has no accepted match for it.",
)

view(
    "sics",
    "One row per selected ion chromatogram: the isotopes of features, and what reconstruct traced.",
    """
    SELECT sic_id, run, 1 AS ms_level, * EXCLUDE (sic_id, run)
    FROM (FROM fitted_sics UNION ALL FROM transferred_sics)
    UNION ALL BY NAME
    SELECT sic_id, run, ms_level, mz, rt_seconds, intensity FROM reconstruction_sics
    """,
    **comments_of(fitted_sics),
    **comments_of(reconstruction_sics, "ms_level"),
)

view(
    "feature_curves",
    "One row per point of the fitted curve over a feature's SIC, 41 to a SIC. Filter on feature_id.",
    """
    SELECT feature_id, sic_id, isotope, apex_seconds + step * 0.175 * sigma_seconds AS rt_seconds,
        fitted_height * exp(-0.5 * (step * 0.175) ** 2) AS intensity
    FROM features JOIN sics USING (feature_id), range(-20, 21) AS steps(step)
    """,
    **comments_of(fitted_sics, "feature_id", "sic_id", "isotope"),
    rt_seconds="The time, within 3.5 sigma of the apex.",
    intensity="The fitted intensity.",
)

_QUANTITY_COMMENTS = {name: text for name, text in comments_of(imported_quantities).items() if name != "source_id"} | {
    "spectral_count": "The number of matched spectra; NULL if it was not counted.",
    "is_decoy": "An imported file flags it as a decoy.",
    "is_contaminant": "One of its proteins is a contaminant, or an imported file flags it as one.",
    "is_semi_tryptic": "Only one end is a cleavage site; NULL if not known.",
    "is_transferred": "It was matched between runs; NULL if not known.",
    "is_confident": "It passes the study-wide filters of the pass infer, or was imported.",
}

view(
    "measured_quantities",
    "One row per species in a run that was counted or fitted here, whatever else was imported for the run.",
    """
    WITH described AS (
        SELECT species, min(proteins) AS proteins, bool_and(is_semi_tryptic) AS is_semi_tryptic,
            bool_or(is_contaminant) AS is_contaminant
        FROM matched_species GROUP BY species
    ), measured AS (
        SELECT run, species, matched_species.peptide, matched_species.proforma, matched_species.charge,
            abundance, spectral_count, apex_seconds, sigma_seconds, false AS is_transferred
        FROM matched_species LEFT JOIN fitted_features USING (run, species)
        UNION ALL
        SELECT run, species, peptide, proforma, charge, abundance, 0, apex_seconds, sigma_seconds, true
        FROM transferred_features
    ), contaminated AS (
        SELECT accessions
        FROM (
            SELECT accessions, unnest(string_split(accessions, ';')) AS protein
            FROM (SELECT proteins AS accessions FROM described UNION SELECT proteins FROM peptides)
        )
        WHERE protein IN (SELECT protein FROM proteins WHERE is_contaminant)
    )
    SELECT run, species, measured.peptide, proforma, charge,
        coalesce(peptides.proteins, described.proteins) AS proteins,
        abundance, spectral_count::DOUBLE AS spectral_count, apex_seconds, sigma_seconds, false AS is_decoy,
        is_contaminant OR coalesce(peptides.proteins, described.proteins, '') IN (FROM contaminated) AS is_contaminant,
        is_semi_tryptic, is_transferred, coalesce(peptides.is_accepted, true) AS is_confident
    FROM measured JOIN described USING (species)
        LEFT JOIN peptides ON peptides.peptide = measured.peptide AND NOT peptides.is_decoy
    """,
    **_QUANTITY_COMMENTS,
)

view(
    "species_quantities",
    "One row per species in a run, measured or imported. A measure imported for a run replaces the measured one.",
    """
    WITH imports AS (
        SELECT run, count(abundance) > 0 AS has_abundances, count(spectral_count) > 0 AS has_counts,
            min(source_id) < max(source_id) OR run IN (SELECT run FROM matched_species) AS is_mixed
        FROM imported_quantities GROUP BY run
    ), parts AS (
        SELECT * EXCLUDE (source_id), true AS is_confident, CASE WHEN abundance IS NULL THEN 2 ELSE 1 END AS precedence
        FROM imported_quantities WHERE run IN (SELECT run FROM imports WHERE is_mixed)
        UNION ALL BY NAME
        SELECT measured_quantities.* REPLACE (
            CASE WHEN NOT has_abundances THEN abundance END AS abundance,
            CASE WHEN NOT has_abundances THEN apex_seconds END AS apex_seconds,
            CASE WHEN NOT has_abundances THEN sigma_seconds END AS sigma_seconds,
            CASE WHEN NOT has_abundances THEN is_transferred END AS is_transferred,
            CASE WHEN NOT has_counts THEN spectral_count END AS spectral_count
        ), 3 AS precedence
        FROM measured_quantities JOIN imports USING (run)
        WHERE (abundance IS NOT NULL AND NOT has_abundances) OR (spectral_count > 0 AND NOT has_counts)
    )
    SELECT * EXCLUDE (source_id), true AS is_confident
    FROM imported_quantities WHERE run IN (SELECT run FROM imports WHERE NOT is_mixed)
    UNION ALL BY NAME
    SELECT * FROM measured_quantities WHERE run NOT IN (SELECT run FROM imports)
    UNION ALL BY NAME
    SELECT run, species, arg_min(peptide, precedence) AS peptide, arg_min(proforma, precedence) AS proforma,
        arg_min(charge, precedence) AS charge, arg_min(proteins, precedence) AS proteins,
        max(abundance) AS abundance, max(spectral_count) AS spectral_count,
        arg_min(apex_seconds, precedence) AS apex_seconds, arg_min(sigma_seconds, precedence) AS sigma_seconds,
        arg_min(is_semi_tryptic, precedence) AS is_semi_tryptic, arg_min(is_transferred, precedence) AS is_transferred,
        bool_or(is_decoy) AS is_decoy, bool_or(is_contaminant) AS is_contaminant, bool_or(is_confident) AS is_confident
    FROM parts GROUP BY run, species
    -- Without a sort, DuckDB's own clients can hang on a large union (duckdb/duckdb#22215).
    ORDER BY run
    """,
    **_QUANTITY_COMMENTS,
)
