"""Finds the files that the paths of an `ingest` stand for."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

# A subfolder that holds a file of this name is not entered.
SKIP_MARKER = ".ionledger-skip"

_DATA_EXTENSION = re.compile(r"\.(mzml|mzxml|mgf|ms2|msp|fasta|faa|fa|mzid|pepxml|pep\.xml|mztab)(\.gz)?$", re.I)
_OUR_OUTPUT = re.compile(r"\.(duckdb|wal|bak|html|toml)$", re.I)


@dataclass(frozen=True)
class Found:
    path: Path
    must_load: bool  # False for what merely lies in a folder, such as a README


def find_files(paths: Iterable[Path]) -> list[Found]:
    """The files named and those within the folders named, once each, in an order that ignores the order given."""
    found: dict[Path, Found] = {}
    for path in paths:
        for each in _within(path) if _is_plain_folder(path) else [Found(path, must_load=True)]:
            if each.must_load or each.path.resolve() not in found:
                found[each.path.resolve()] = each
    return [found[key] for key in sorted(found, key=lambda path: (path.name, path))]


def _within(folder: Path) -> Iterator[Found]:
    for path in folder.iterdir():
        if path.name.startswith((".", "~$")) or _OUR_OUTPUT.search(path.name):
            continue
        if not _is_plain_folder(path):
            yield Found(path, must_load=bool(_DATA_EXTENSION.search(path.name)))
        elif not (path / SKIP_MARKER).exists() and not path.is_symlink():
            yield from _within(path)


def _is_plain_folder(path: Path) -> bool:
    """Bruker, Agilent and Waters write a run as a folder."""
    return path.is_dir() and path.suffix.lower() not in (".d", ".raw")
