"""ionledger keeps an LC-MS/MS study, from raw peaks to protein statistics, in one DuckDB file."""

from os import PathLike

from ionledger.schema.errors import UserError
from ionledger.schema.version import PROGRAM_VERSION
from ionledger.study import Study, demo, simulate, train_cterm

__all__ = ["Study", "UserError", "__version__", "demo", "open", "simulate", "train_cterm"]
__version__ = PROGRAM_VERSION


def open(path: str | PathLike[str]) -> Study:
    """The study kept in the store at `path`. The first `ingest` creates the file."""
    return Study(path)
