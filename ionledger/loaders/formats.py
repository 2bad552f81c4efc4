"""The table of input formats. A new format is one module and one entry here."""

from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module
from typing import Literal, Protocol, cast

from ionledger.loaders.source import Rows, Source

Kind = Literal["spectra", "fasta", "design", "matches", "quantities", "expected_changes"]


class Loader(Protocol):
    def recognise(self, source: Source) -> bool: ...

    def read(self, source: Source) -> Iterator[Rows]: ...


@dataclass(frozen=True)
class Format:
    name: str
    kind: Kind
    module: str

    @property
    def loader(self) -> Loader:
        """Imported on demand, so that an mzML file never waits for a spreadsheet library."""
        return cast(Loader, import_module(f"ionledger.loaders.{self.module}"))


# The first that recognises a file reads it, so the loosest formats come last.
FORMATS = (
    Format("mzML", "spectra", "spectra.mzml"),
    Format("mzXML", "spectra", "spectra.mzxml"),
    Format("mzIdentML", "matches", "search_xml.mzidentml"),
    Format("pepXML", "matches", "search_xml.pepxml"),
    Format("MGF", "spectra", "spectra.mgf"),
    Format("MS2", "spectra", "spectra.ms2"),
    Format("MSP", "spectra", "spectra.msp"),
    Format("FASTA", "fasta", "fasta"),
    Format("MaxQuant peptides", "quantities", "tables.maxquant"),
    Format("design", "design", "tables.design"),
)


def detect(source: Source) -> Format:
    """The file's format, told from its content."""
    if not source.head.strip():
        raise source.error("the file is empty", "Check that it was copied whole.")
    for each in FORMATS:
        try:
            loader = each.loader
        except ModuleNotFoundError:
            continue
        if loader.recognise(source):
            return each
    raise source.error("its format is not one that ionledger reads", f"It reads {', '.join(f.name for f in FORMATS)}.")
