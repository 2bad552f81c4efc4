"""Spectra and their peaks, and the proteins that they are searched against."""

from typing import Any

from sqlalchemy import Column

from ionledger.schema.tables.definition import (
    BIGINT,
    BOOLEAN,
    DOUBLE,
    FLOAT,
    INTEGER,
    TEXT,
    column,
    list_of,
    macro,
    run_column,
    table,
)

spectra = table(
    "spectra",
    "One row per spectrum, acquired or reconstructed.",
    column("spectrum_id", BIGINT, "run_id times 100,000,000, plus the spectrum's place in its run.", required=True),
    run_column(),
    column("scan", BIGINT, "The scan number, or the place in the file if it has none. It may repeat."),
    column("native_id", TEXT, "The id or title that the file gives it."),
    column("ms_level", INTEGER, "1 for a survey scan, 2 for MS/MS, as the file states it.", required=True),
    column(
        "role",
        TEXT,
        "What it is used as: survey; product (fragments of one precursor); high_energy (fragments of many, "
        "in an all-ion or DIA run); or other (MS3, lock mass).",
        required=True,
    ),
    column("rt_seconds", DOUBLE, "The retention time."),
    column("precursor_mz", DOUBLE, "The selected ion's m/z, or else the isolation target."),
    column("precursor_charge", INTEGER, "The precursor's charge, below 0 in negative mode; NULL unless there is one."),
    column("possible_charges", list_of(INTEGER), "The charges that the file offers, where it offers several."),
    column("precursor_intensity", DOUBLE, "The precursor's intensity."),
    column("isolation_low_mz", DOUBLE, "The lower edge of the isolation window."),
    column("isolation_high_mz", DOUBLE, "The upper edge of the isolation window."),
    column("collision_energy", DOUBLE, "The collision energy, in the file's own unit."),
    column("activation", TEXT, "How the precursor was fragmented, such as HCD or CID."),
    column("polarity", INTEGER, "1 in positive mode, -1 in negative mode, NULL if not stated."),
    column("is_profile", BOOLEAN, "Its peaks are profile points rather than centroids.", required=True),
    column("is_reconstructed", BOOLEAN, "It was made by the pass reconstruct.", required=True),
    column("n_peaks", INTEGER, "The number of its peaks.", required=True),
    column("total_intensity", DOUBLE, "The sum of its peaks' intensities.", required=True),
)

table(
    "peaks",
    "One row per peak, in the order of spectrum and m/z.",
    column("spectrum_id", BIGINT, "The peak's spectrum.", required=True),
    column("mz", DOUBLE, "The mass-to-charge ratio.", required=True),
    column("intensity", FLOAT, "The intensity, in the instrument's own unit.", required=True),
)


def _protein_columns() -> list[Column[Any]]:
    return [
        column("source_id", INTEGER, "The file that gave it.", required=True),
        column("protein", TEXT, "The accession, distinct for each sequence.", required=True),
        column("header", TEXT, "The whole header line."),
        column("gene", TEXT, "The gene, where the header names it."),
        column("description", TEXT, "The description in the header."),
        column("sequence", TEXT, "The residues, in capitals.", required=True),
        column("is_decoy", BOOLEAN, "The file marks it as a decoy. It is never searched as a target.", required=True),
        column("is_contaminant", BOOLEAN, "The file marks it as a contaminant.", required=True),
    ]


table("fasta_entries", "One row per protein and FASTA file, kept so that a file can be removed.", *_protein_columns())

proteins = table("proteins", "One row per protein, with repeats across FASTA files merged.", *_protein_columns())

macro(
    "chromatogram(run_name, target_mz, ppm := 10)",
    """
    TABLE SELECT rt_seconds, coalesce(intensity, 0) AS intensity
    FROM (FROM spectra WHERE run = run_name AND role = 'survey') LEFT JOIN (
        SELECT spectrum_id, sum(intensity) AS intensity FROM peaks
        WHERE spectrum_id BETWEEN (SELECT run_id::BIGINT * 100000000 FROM runs WHERE run = run_name)
                AND (SELECT (run_id::BIGINT + 1) * 100000000 FROM runs WHERE run = run_name)
            AND mz BETWEEN target_mz::DOUBLE * (1 - ppm / 1e6) AND target_mz::DOUBLE * (1 + ppm / 1e6)
        GROUP BY spectrum_id
    ) USING (spectrum_id)
    ORDER BY rt_seconds
    """,
)
