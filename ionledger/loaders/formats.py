"""The table of input formats. A new format is one module and one entry here."""

from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module
from typing import Literal, Protocol, cast

from ionledger.loaders.source import Rows, Source, UnknownFormat
from ionledger.schema.errors import listed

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
    Format("mzTab", "matches", "tables.mztab"),
    Format("SDRF", "design", "tables.sdrf"),
    Format("MaxQuant msms", "matches", "tables.maxquant_msms"),
    Format("MaxQuant evidence", "quantities", "tables.maxquant_evidence"),
    Format("MaxQuant peptides or proteins", "quantities", "tables.maxquant"),
    Format("FragPipe psm", "matches", "tables.fragpipe_psm"),
    Format("FragPipe combined", "quantities", "tables.fragpipe"),
    Format("DIA-NN report", "quantities", "tables.diann"),
    Format("DIA-NN matrix", "quantities", "tables.diann_matrix"),
    Format("Sage results", "matches", "tables.sage"),
    Format("Sage lfq", "quantities", "tables.sage_lfq"),
    Format("Percolator or mokapot", "matches", "tables.percolator"),
    Format("MSstats", "quantities", "tables.msstats"),
    Format("design", "design", "tables.design"),
    Format("expected changes", "expected_changes", "tables.expected_changes"),
    Format("plain table", "quantities", "tables.plain"),
)


def detect(source: Source) -> Format:
    """The file's format, told from its content."""
    if not source.head.strip():
        raise source.unknown("the file is empty", "Check that it was copied whole.")
    source.probe()
    for each in FORMATS:
        if each.loader.recognise(source):
            return each
    raise _unknown_format(source)


def _unknown_format(source: Source) -> UnknownFormat:
    from ionledger.loaders.tables.header import candidates

    if source.head.startswith(b"\xd0\xcf\x11\xe0"):
        return source.unknown("it is an old or password-protected Office file", "Save it as plain xlsx, or as text.")
    if source.head.startswith((b"BZh", b"\xfd7zXZ", b"7z\xbc\xaf", b"\x28\xb5\x2f\xfd", b"Rar!")):
        return source.unknown("it is packed in another way than gzip", "Unpack it first.")
    if headers := candidates(source):
        names = max(headers, key=lambda header: len(header.names)).names
        return source.unknown(
            f"it is no table that ionledger knows: its columns are {listed((repr(name[:30]) for name in names), 8)}",
            "A design needs the columns run and condition. Quantities need peptide or protein, "
            "and then run and intensity, or one column for each run.",
        )
    known = ", ".join(each.name for each in FORMATS)
    return source.unknown("its format is not one that ionledger reads", f"It reads {known}.")
