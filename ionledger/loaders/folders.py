"""Finds the files that the paths of an `ingest` stand for."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from ionledger.loaders.spectra.vendor import vendor_of_folder
from ionledger.schema.run_names import run_name_of_file

# A subfolder that holds a file of this name is not entered.
SKIP_MARKER = ".ionledger-skip"

_PACKED = r"(\.(gz|bz2|xz|zip|zst|7z))?$"
_DATA = re.compile(rf"\.(mzml|mzxml|mgf|ms2|msp|fasta|faa|fa|mzid|pepxml|pep\.xml|mztab){_PACKED}", re.I)
_CONVERTED = re.compile(r"\.(mzml|mzxml|mgf|ms2)(\.gz)?$", re.I)
_VENDOR = re.compile(r"(.+)\.(raw|d|wiff2?)(\.scan)?", re.I)
_OUR_OUTPUT = re.compile(r"\.(duckdb|wal|bak|html|toml)$", re.I)


@dataclass(frozen=True)
class Found:
    path: Path
    must_load: bool  # False for what merely lies in a folder, such as a README
    trouble: str = ""  # why the system would not let it be looked at
    is_converted: bool = False  # a vendor's file whose conversion was found too


def find_files(paths: Iterable[Path]) -> list[Found]:
    """The files named and those within the folders named, once each, in an order that ignores the order given."""
    found: dict[Path, Found] = {}
    for path in paths:
        for each in _found_at(path, is_named=True):
            real_path = Path(os.path.realpath(each.path))  # Path.resolve fails on a loop of links
            if each.must_load or real_path not in found:
                found[real_path] = each
    files = [found[key] for key in sorted(found, key=lambda path: (path.name, path))]
    return _with_originals_marked(files)


def _found_at(path: Path, *, is_named: bool) -> Iterator[Found]:
    try:
        if not path.is_dir() or vendor_of_folder(path):
            yield Found(path, must_load=is_named or bool(_DATA.search(path.name)))
        elif is_named or not (path.is_symlink() or (path / SKIP_MARKER).exists()):
            for each in path.iterdir():
                if not (each.name.startswith((".", "~$")) or _OUR_OUTPUT.search(each.name)):
                    yield from _found_at(each, is_named=False)
    except OSError as error:
        yield Found(path, must_load=True, trouble=error.strerror or str(error))


def _with_originals_marked(files: list[Found]) -> list[Found]:
    converted = {run_name_of_file(each.path.name) for each in files if _CONVERTED.search(each.path.name)}
    return [
        replace(each, is_converted=True)
        if (name := _VENDOR.fullmatch(each.path.name)) and name[1] in converted
        else each
        for each in files
    ]
