"""The MS2 format of McDonald and others (2004): an S line starts each spectrum, and I and Z lines describe it."""

import re
from collections.abc import Iterator

from ionledger.loaders import text
from ionledger.loaders.source import Rows, Source
from ionledger.loaders.spectra.peak_list import CORRECT_IT, STARTS_OF_NUMBERS, PeakList, charges
from ionledger.loaders.spectra.run import Run
from ionledger.loaders.spectra.spectrum import Spectrum, number, positive, whole

_SCAN_LINE = re.compile(r"S[ \t]+\d+[ \t]+\d+([ \t]|$)")
_HEADER_LINE = re.compile(r"H[ \t]+(Creation ?Date|Extractor)", re.I)


def recognise(source: Source) -> bool:
    for line in text.head_text(source).split("\n"):
        if _SCAN_LINE.match(line) or _HEADER_LINE.match(line):
            return True
        if line.strip() and line.split(maxsplit=1)[0] != "H":
            break
    return False


def read(source: Source) -> Iterator[Rows]:
    return Run(source, why_empty=": there is no S line").rows(_spectra(source))


def _spectra(source: Source) -> Iterator[Spectrum]:
    peaks, spectrum = PeakList(source), None
    for line_number, raw in enumerate(text.lines(source), 1):
        line = raw.strip()
        if spectrum and line[:1] in STARTS_OF_NUMBERS:
            peaks.add(line, line_number)
            continue
        kind, *fields = line.split(maxsplit=4) or ["H"]
        try:
            if kind == "S":
                if spectrum:
                    yield peaks.move_to(spectrum)
                spectrum = _started([*fields, "", "", ""])
            elif spectrum and kind == "Z" and fields:
                offered = spectrum.possible_charges or [spectrum.precursor_charge or 0]
                spectrum.set_charges([*offered, *charges(fields[0])])
            elif spectrum and kind == "I":
                _describe(spectrum, *[*fields, "", ""][:2])
            elif kind not in ("H", "D") and not kind.startswith("#"):
                raise ValueError(f"'{line[:60]}' is not an H, S, I, Z or D line, nor a peak after an S line")
        except ValueError as error:
            raise source.error(str(error), CORRECT_IT, f"line {line_number}") from error
    if spectrum:
        yield peaks.move_to(spectrum)


def _started(fields: list[str]) -> Spectrum:
    """An S line without a precursor comes from the sister format MS1."""
    scan = whole(fields[0], "scan number")
    return Spectrum(
        native_id=None if scan is None else f"scan={scan}",
        scan=scan,
        ms_level=2 if fields[2] else 1,
        precursor_mz=positive(fields[2], "precursor m/z"),
        is_profile=False if fields[2] else None,
    )


def _describe(spectrum: Spectrum, key: str, value: str) -> None:
    if key in ("RTime", "RetTime") and (minutes := number(value, "retention time")) is not None:
        spectrum.rt_seconds = 60 * minutes
    elif key == "PrecursorInt":
        spectrum.precursor_intensity = positive(value, "precursor intensity")
    elif key == "ActivationType":
        spectrum.activation = value or None
