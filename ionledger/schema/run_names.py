"""How a run is named after its file."""

import re

_EXTENSION = re.compile(r"\.(gz|mzml|mzxml|mgf|ms2|msp|raw|d|wiff|mzid|pepxml|pep\.xml|tsv|csv|txt|pout)$", re.I)


def run_name_of_file(path: str) -> str:
    """The file's name less its folder, POSIX or Windows, and its known extensions."""
    name = re.split(r"[/\\]", path.rstrip("/\\"))[-1]
    while (shorter := _EXTENSION.sub("", name)) and shorter != name:
        name = shorter
    return name
