"""The versions of the program and of the store format that it writes."""

PROGRAM_VERSION = "0.1.0"

# The newest Alembic revision, as a number. Kept here so that opening a current store never imports Alembic.
FORMAT_VERSION = 1
