"""The ledger: what went into the store, and what has been done with it."""

from ionledger.schema.tables.definition import (
    BIGINT,
    BOOLEAN,
    DOUBLE,
    INTEGER,
    TEXT,
    column,
    list_of,
    run_column,
    table,
)

table(
    "ionledger_store",
    "One row, which marks the file as a store.",
    column("format_version", INTEGER, "The version of the store's format.", required=True),
)

table(
    "alembic_version",
    "One row, kept by the migration tool.",
    column("version_num", TEXT, "The last migration applied.", required=True),
)

sources = table(
    "sources",
    "One row per ingested file.",
    column("source_id", INTEGER, "The file's number in this store.", required=True),
    column("file", TEXT, "The file's name, with as much of its folder as tells it from the others.", required=True),
    column("format", TEXT, "The format that its content showed.", required=True),
    column("kind", TEXT, "spectra, fasta, design, matches, quantities or expected_changes.", required=True),
    column("sha256", TEXT, "The checksum of the file as it was given.", required=True),
    column("size_bytes", BIGINT, "The size of the file as it was given.", required=True),
    column("options", TEXT, "The options that it was ingested with, as JSON.", required=True),
    column("is_whole", BOOLEAN, "None of its runs has been removed.", required=True),
    column("notes", list_of(TEXT), "What the loader guessed, left out or warned about."),
)

runs = table(
    "runs",
    "One row per LC-MS/MS run that has spectra, matches or quantities.",
    column("run_id", INTEGER, "The run's number; the ids of its spectra and features start with it.", required=True),
    run_column(),
    column("acquisition", TEXT, "dda, all-ion or dia; NULL for a run without spectra."),
    column("acquisition_evidence", TEXT, "Why the run is taken to be of that kind."),
    column("instrument", TEXT, "The instrument, where the file names it."),
)

table(
    "run_sources",
    "One row per run and kind of data that it has. Each kind comes from one file.",
    run_column(),
    column("content", TEXT, "spectra, matches, abundances or counts.", required=True),
    column("source_id", INTEGER, "The file that gave it.", required=True),
)

table(
    "settings",
    "One row per setting that the user gave. Defaults are not kept; `passes` has the resolved values.",
    column("key", TEXT, "The setting, such as search.method.", required=True),
    column("value", TEXT, "Its value, as JSON.", required=True),
)

table(
    "passes",
    "One row per finished pass and run.",
    column("pass", TEXT, "The pass's name.", required=True),
    column("run", TEXT, "The run's name; NULL for a pass over the whole study."),
    column("settings", TEXT, "The settings that it used, defaults included, as JSON.", required=True),
    column("resolved", TEXT, "What it read off the data, such as tolerances left at auto, as JSON.", required=True),
    column("program_version", TEXT, "The version of ionledger that ran it.", required=True),
    column("fingerprint", TEXT, "A checksum of its inputs, its settings and the program version.", required=True),
    column("is_stale", BOOLEAN, "Files have been ingested since that would change its result.", required=True),
    column("counts", TEXT, "What it found, as JSON.", required=True),
    column("warnings", list_of(TEXT), "What it warned about."),
    column("read_seconds", DOUBLE, "Time spent reading the store."),
    column("compute_seconds", DOUBLE, "Time spent computing."),
    column("write_seconds", DOUBLE, "Time spent writing its tables."),
)
