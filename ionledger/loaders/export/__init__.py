"""The table of output formats. A new format is one module and one entry here.

A writer of spectra has `write(path, scans)`, and any other `write(path, store, runs)`. Both return what they counted.
"""

from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from ionledger.schema.errors import UserError, suggest
from ionledger.schema.files import written_whole
from ionledger.schema.store import Store


@dataclass(frozen=True)
class Writer:
    module: str  # imported on demand
    takes_spectra: bool = False


WRITERS = {
    "mzxml": Writer("mzxml", takes_spectra=True),
    "mzml": Writer("mzml", takes_spectra=True),
    "mgf": Writer("mgf", takes_spectra=True),
    "mztab": Writer("mztab"),
    "mzid": Writer("mzidentml"),
    "pin": Writer("percolator"),
    "msstats": Writer("msstats"),
    "fasta": Writer("fasta"),
}


def export(store: Store, path: Path, format: str, run: str | None = None) -> dict[str, int]:
    """Writes one run, or else the whole study, and counts what it wrote. A name that ends in `.gz` is gzipped."""
    writer = WRITERS.get(format.lower())
    if writer is None:
        raise UserError(f"'{format}' is not a format that ionledger writes.", suggest(format, WRITERS))
    if run is not None:
        store.run_id(run)  # refuses an unknown run
    write = import_module(f"{__name__}.{writer.module}").write
    with written_whole(path) as scratch:
        if writer.takes_spectra:
            from ionledger.loaders.export.stored_scans import stored_scans

            counts: dict[str, int] = write(scratch, stored_scans(store, run))
        else:
            counts = write(scratch, store, store.runs() if run is None else [run])
        if path.suffix.lower() == ".gz":
            _pack(scratch)
    return counts


def _pack(path: Path) -> None:
    import shutil

    from isal import igzip

    with (
        written_whole(path) as scratch,
        path.open("rb") as plain,
        scratch.open("wb") as file,
        igzip.IGzipFile(filename="", mode="wb", fileobj=file, mtime=0) as packed,
    ):
        shutil.copyfileobj(plain, packed)
