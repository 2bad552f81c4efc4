"""MGF whose spectra name their peptides in a line `SEQ=`, as training data."""

from collections.abc import Iterator
from typing import NamedTuple

import pyarrow as pa

from ionledger.loaders import notation, text
from ionledger.loaders.source import Source
from ionledger.loaders.spectra import mgf
from ionledger.schema.proforma import Peptidoform

_HOW_TO_ANNOTATE = "Give each spectrum one line such as SEQ=PEPTC[+57.0215]DEK, with all its modifications."


class Annotated(NamedTuple):
    spectra: pa.Table  # as for the table `spectra`
    peaks: pa.Table  # in the order of spectrum and m/z
    peptides: list[Peptidoform | None]  # by spectrum


def read_annotated(source: Source) -> Annotated:
    if not mgf.recognise(source):
        raise source.error("it is neither an MGF file nor a store", "Name an MGF file with SEQ= lines, or a store.")
    batches = list(mgf.read(source))
    spectra, peaks = (
        pa.concat_tables([rows for table, rows in batches if table == name]) for name in ("spectra", "peaks")
    )
    peptides = list(_peptides(source))
    if not any(peptides):
        raise source.error("none of its spectra names a peptide", _HOW_TO_ANNOTATE)
    return Annotated(spectra, peaks, peptides)


def _peptides(source: Source) -> Iterator[Peptidoform | None]:
    """Call it on a file that has been read as MGF, so that each BEGIN IONS is known to have its END IONS."""
    named: Peptidoform | None = None
    for line_number, line in enumerate(text.lines(source), 1):
        key, equals, value = line.partition("=")
        key = key.strip().upper() + equals
        if key == "BEGIN IONS":
            named = None
        elif key == "END IONS":
            yield named
        elif key == "SEQ=" and value.strip():
            try:
                peptide = notation.peptidoform(value.partition("/")[0])  # a charge may follow
            except ValueError as error:
                raise source.error(str(error).rstrip("."), _HOW_TO_ANNOTATE, f"line {line_number}") from error
            if named not in (None, peptide):
                raise source.error("the spectrum names two peptides", _HOW_TO_ANNOTATE, f"line {line_number}")
            named = peptide
