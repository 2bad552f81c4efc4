"""What the pass reconstruct finds, besides the spectra that it adds to `spectra` and `peaks`."""

from ionledger.schema.tables.definition import BIGINT, DOUBLE, FLOAT, INTEGER, TEXT, column, list_of, run_column, table

reconstruction_sics = table(
    "reconstruction_sics",
    "One row per selected ion chromatogram behind a reconstructed spectrum: its precursor's, or a paired product's.",
    column("sic_id", BIGINT, "The chromatogram's id.", required=True),
    run_column(),
    column("ms_level", INTEGER, "1 for a precursor's, 2 for a product's.", required=True),
    column("mz", DOUBLE, "The ion's m/z.", required=True),
    column("rt_seconds", list_of(FLOAT), "The times of its points.", required=True),
    column("intensity", list_of(FLOAT), "The intensity at each time.", required=True),
)

table(
    "reconstructions",
    "One row per reconstructed spectrum.",
    column("spectrum_id", BIGINT, "The spectrum.", required=True),
    run_column(),
    column("method", TEXT, "The method that made it: apex, etiseq or uncorrelated.", required=True),
    column("precursor_sic_id", BIGINT, "The precursor's chromatogram in `sics`.", required=True),
    column("n_paired", INTEGER, "The products that were paired with the precursor.", required=True),
    column("n_unpaired", INTEGER, "The products that it was given without a pairing.", required=True),
)

table(
    "pairings",
    "One row per product ion that elutes like the precursor of a reconstructed spectrum.",
    column("spectrum_id", BIGINT, "The reconstructed spectrum.", required=True),
    run_column(),
    column("precursor_sic_id", BIGINT, "The precursor's chromatogram in `sics`.", required=True),
    column("product_sic_id", BIGINT, "The product's chromatogram in `sics`.", required=True),
    column("product_mz", DOUBLE, "The product's m/z.", required=True),
    column("lag_scans", INTEGER, "How many scans after the precursor the product elutes.", required=True),
    column("correlation", FLOAT, "Pearson's r between the two chromatograms.", required=True),
)
