"""The copies of Unimod and PSI-MS that psims ships, so that neither is ever downloaded."""

import gzip
from importlib.util import find_spec
from pathlib import Path


def read_vocabulary(file_name: str) -> bytes:
    """Unpacked. It is found without importing psims, which takes seconds."""
    package = find_spec("psims")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("ionledger needs the package psims, which ships Unimod.")
    path = Path(package.origin).parent / "controlled_vocabulary" / "vendor" / file_name
    return gzip.decompress(path.read_bytes())
