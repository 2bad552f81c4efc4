"""What the pass reconstruct finds, besides the spectra that it adds to `spectra` and `peaks`."""

from ionledger.schema.tables.definition import BIGINT, DOUBLE, FLOAT, INTEGER, column, list_of, run_column, table

reconstruction_sics = table(
    "reconstruction_sics",
    "One row per selected ion chromatogram that reconstruct traced.",
    column("sic_id", BIGINT, "The chromatogram's id.", required=True),
    run_column(),
    column("ms_level", INTEGER, "1 for a precursor's, 2 for a product's.", required=True),
    column("mz", DOUBLE, "The ion's m/z.", required=True),
    column("rt_seconds", list_of(FLOAT), "The times of its points.", required=True),
    column("intensity", list_of(FLOAT), "The intensity at each time.", required=True),
)
