"""Mascot generic format."""

import re
from collections.abc import Iterator

from ionledger.loaders import text
from ionledger.loaders.source import Rows, Source
from ionledger.loaders.spectra.peak_list import CORRECT_IT, STARTS_OF_NUMBERS, PeakList, charges, polarity
from ionledger.loaders.spectra.run import Run
from ionledger.loaders.spectra.spectrum import Spectrum, number, positive, scan_of, whole

_COMMENT_MARKS = "#;!/"
_BEGIN = re.compile(r"^[ \t]*BEGIN IONS[ \t]*$", re.I | re.M)
_HEADER_PARAMETER = re.compile(r"^(COM|CHARGE|MASS|SEARCH|ITOL|TOL)=", re.M)
_END_OF_FIRST_VALUE = re.compile(r"(?<=[\d.])[-,:\s]")  # of a list or a range
_INHERITED = ("CHARGE", "IONMODE")
_KEPT = frozenset({*_INHERITED, "TITLE", "PEPMASS", "SCANS", "RTINSECONDS", "RTINMINUTES", "MSLEVEL"})

Parameters = dict[str, str]


def recognise(source: Source) -> bool:
    """A file of nothing but Mascot's parameters counts too, so that it is refused for having no spectra."""
    head = text.head_text(source)
    return bool(_BEGIN.search(head) or _HEADER_PARAMETER.search(head))


def read(source: Source) -> Iterator[Rows]:
    run = Run(source, why_empty=": there is no BEGIN IONS line")
    return run.rows(_spectra(run))


def _spectra(run: Run) -> Iterator[Spectrum]:
    source, peaks = run.source, PeakList(run.source)
    header: Parameters = {}
    parameters, begun_at = header, 0
    for line_number, raw in enumerate(text.lines(source), 1):
        line = raw.strip()
        if begun_at and line[:1] in STARTS_OF_NUMBERS:
            peaks.add(line, line_number)
        elif not line or line[0] in _COMMENT_MARKS:
            continue
        elif "=" in line:
            key, _, value = line.partition("=")
            if (key := key.strip().upper()) in _KEPT:
                parameters[key] = value.strip()
        elif not begun_at and line.upper() == "BEGIN IONS":
            parameters, begun_at = {key: header[key] for key in _INHERITED if key in header}, line_number
        elif begun_at and line.upper() == "END IONS":
            try:
                spectrum = _spectrum(parameters)
            except ValueError as error:
                raise source.error(str(error), CORRECT_IT, f"the spectrum from line {begun_at}") from error
            yield peaks.move_to(spectrum)
            parameters, begun_at = header, 0
        elif begun_at or line.upper() == "END IONS":
            raise source.error(_misplaced(line, begun_at), CORRECT_IT, f"line {line_number}")
        else:
            run.counts["Lines outside any spectrum, such as the masses of a fingerprint, that were left out"] += 1
    if begun_at:
        raise source.error("the last spectrum has no END IONS", "Copy the file again, whole.", f"line {begun_at}")


def _misplaced(line: str, begun_at: int) -> str:
    if not begun_at:
        return f"'{line[:60]}' has no BEGIN IONS before it"
    if line.upper() == "BEGIN IONS":
        return f"the spectrum from line {begun_at} has no END IONS"
    return f"'{line[:60]}' is neither a peak nor a parameter"


def _spectrum(parameters: Parameters) -> Spectrum:
    mz, intensity, charge = [*parameters.get("PEPMASS", "").split(maxsplit=2), "", "", ""][:3]
    title, scans = parameters.get("TITLE") or None, _first(parameters.get("SCANS", ""))
    minutes = number(_first(parameters.get("RTINMINUTES", "")), "retention time")
    seconds = number(_first(parameters.get("RTINSECONDS", "")), "retention time")
    spectrum = Spectrum(
        native_id=title,
        scan=int(scans) if scans.isdecimal() and len(scans) < 19 else scan_of(title),
        ms_level=whole(parameters.get("MSLEVEL"), "MS level") or 2,
        rt_seconds=60 * minutes if seconds is None and minutes is not None else seconds,
        precursor_mz=positive(mz, "precursor m/z"),
        precursor_intensity=positive(intensity, "precursor intensity"),
        polarity=polarity(parameters.get("IONMODE", "")),
    )
    spectrum.set_charges(charges(charge or parameters.get("CHARGE", "")))
    return spectrum


def _first(values: str) -> str:
    return _END_OF_FIRST_VALUE.split(values, maxsplit=1)[0]
