"""How a run is named after its file."""

import re
import unicodedata
from collections.abc import Sequence

# Written so that Python and DuckDB read them alike.
SPECTRA_EXTENSIONS = r"gz|mzml|mzxml|mzdata|mgf|ms2|msp|raw|d|wiff2?|dia"
EXTENSIONS = rf"{SPECTRA_EXTENSIONS}|mzid|pepxml|pep\.xml|mztab|tsv|csv|txt|xlsx|parquet|pout|pin"

_EXTENSION = re.compile(rf"\.({EXTENSIONS})$", re.I)
_PATH = re.compile(rf"^([a-z]:[/\\]|\\\\|/|\.\.?[/\\]|file:)|\.({SPECTRA_EXTENSIONS})[/\\]?$", re.I)


def run_name_of_file(path: str) -> str:
    """The file's name less its folder, POSIX or Windows, and its known extensions."""
    name = re.split(r"[/\\]", path.rstrip("/\\"))[-1]
    name = unicodedata.normalize("NFC", name)  # macOS stores accents as characters of their own
    while (shorter := _EXTENSION.sub("", name)) and shorter != name:
        name = shorter
    return name


def run_names_of_labels(labels: Sequence[str]) -> list[str]:
    """The runs that a table's different labels stand for: a path loses folder and extension, other text stays.

    Paths that would lose what tells them apart stay whole, and so does `Sample.D` beside `Sample.C`.
    """
    is_path = [_PATH.search(label) is not None for label in labels]
    if not all(is_path):
        is_path = [each and not label.lower().endswith(".d") for each, label in zip(is_path, labels, strict=True)]
    names = [(each and run_name_of_file(label)) or label for each, label in zip(is_path, labels, strict=True)]
    return names if len(set(names)) == len(names) else list(labels)
