"""NIST's MSP format for spectral libraries. Each entry becomes one spectrum, with its name as the native id."""

import re
from collections.abc import Iterator

from ionledger.loaders import text
from ionledger.loaders.source import Rows, Source
from ionledger.loaders.spectra.peak_list import CORRECT_IT, STARTS_OF_NUMBERS, PeakList, charges, polarity
from ionledger.loaders.spectra.run import Run
from ionledger.loaders.spectra.spectrum import Spectrum, positive, whole

_FIRST_FIELD = re.compile(r"\s*[A-Za-z][\w #]{0,40}:")
_COUNT_LINE = re.compile(r"^num ?_?peaks ?:", re.I | re.M)
_COMMENT_FIELD = re.compile(r'\b(Parent|Charge|Collision_energy|MS_mode)="?([^\s"]*)', re.I)
_CHARGE_IN_NAME = re.compile(r"^[A-Zn]\S{0,500}/(\d{1,2})(?:_|$)")
_CHARGE_IN_ADDUCT = re.compile(r"\](\d{0,2})([+-])$")
_QUOTED = re.compile(r'"[^"]*"')
_ONLY_PAIRS = re.compile(r"[\d.]++ ++[\d.]++(?: ++[\d.]++ ++[\d.]++)++")
_AMOUNT = re.compile(r"\d{1,9}(?:\.\d+)?")
_TIME = re.compile(rf"({_AMOUNT.pattern}) ?(s|sec|seconds?|min|minutes?)", re.I)
_MAX_FIELDS = 1000

Fields = dict[str, str]


def recognise(source: Source) -> bool:
    head = text.head_text(source)
    entries = "\n".join(line for line in head.split("\n") if not line.startswith("#"))
    return bool(_FIRST_FIELD.match(entries) and _COUNT_LINE.search(entries))


def read(source: Source) -> Iterator[Rows]:
    run = Run(source)
    return run.rows(_spectra(run))


def _spectra(run: Run) -> Iterator[Spectrum]:
    peaks = PeakList(run.source)
    fields: Fields = {}
    begun_at = 0
    for line_number, raw in enumerate(text.lines(run.source), 1):
        line = raw.strip()
        if not line or line[0] == "#":
            continue
        if "numpeaks" in fields and (line[0] in STARTS_OF_NUMBERS or line[0] == "("):
            for pair in _pairs(line):
                peaks.add(pair, line_number)
            continue
        key, colon, value = line.partition(":")
        key = re.sub(r"[ _/]", "", key.lower())
        if "numpeaks" in fields or (key == "name" and key in fields):
            yield _entry(fields, peaks, run, begun_at)
            fields = {}
        if not (colon or fields):
            raise run.source.error(f"'{line[:60]}' is neither a field nor a peak", CORRECT_IT, f"line {line_number}")
        begun_at = begun_at if fields else line_number
        if len(fields) < _MAX_FIELDS:
            fields.setdefault(key[:40], value.strip()[:100_000])
    if fields:
        yield _entry(fields, peaks, run, begun_at)


def _pairs(line: str) -> list[str]:
    """NIST allows several peaks on a line, and brackets, commas or colons around their numbers."""
    line = _QUOTED.sub("", line) if '"' in line else line
    if _ONLY_PAIRS.fullmatch(line):
        numbers = line.split()
        return [f"{mz} {intensity}" for mz, intensity in zip(numbers[::2], numbers[1::2], strict=True)]
    if line.startswith("(") or ";" in line:
        parts = re.split(r"[;()]" if line.startswith("(") else ";", line)
        pairs = [part.strip() for part in parts if part.strip()[:1] in STARTS_OF_NUMBERS]
    else:
        pairs = [line]
    return [pair if " " in pair or "\t" in pair else re.sub("[,:]", " ", pair) for pair in pairs]


def _entry(fields: Fields, peaks: PeakList, run: Run, begun_at: int) -> Spectrum:
    try:
        spectrum = peaks.move_to(_spectrum(fields))
        declared = whole(fields.get("numpeaks"), "number of peaks")
        if declared is None:
            raise ValueError("it has no 'Num peaks' line")
        if declared != len(spectrum.mz):
            raise ValueError(f"it holds {len(spectrum.mz):,} peaks where {declared:,} are declared")
    except ValueError as error:
        raise run.source.error(str(error), "Correct or remove it.", f"the entry from line {begun_at}") from error
    time = fields.get("retentiontime") or fields.get("rt") or ""
    if found := _TIME.fullmatch(time):
        spectrum.rt_seconds = float(found[1]) * (60 if found[2][0] in "mM" else 1)
    elif time:
        run.counts["Retention times left out because they have no unit"] += 1
    run.instrument = run.instrument or fields.get("instrument") or None
    return spectrum


def _spectrum(fields: Fields) -> Spectrum:
    comment = fields.get("comment") or fields.get("comments") or ""
    stated = {key.lower().replace("_", ""): value for key, value in _COMMENT_FIELD.findall(comment)}
    stated |= {key: value for key, value in fields.items() if value.lower() not in ("", "n/a", "na")}
    energy = _AMOUNT.search(stated.get("collisionenergy", ""))
    level = re.fullmatch(r"MS([3-9])", stated.get("spectrumtype", ""))
    spectrum = Spectrum(
        native_id=stated.get("name") or stated.get("compoundname"),
        ms_level=int(level[1]) if level else 2,
        precursor_mz=positive(stated.get("precursormz", stated.get("parent", "")).split(", ")[0], "precursor m/z"),
        collision_energy=float(energy[0]) if energy else None,
        polarity=polarity(stated.get("ionmode") or stated.get("msmode", "")),
        is_profile=False,
    )
    if "charge" in stated:
        spectrum.set_charges(charges(stated["charge"]))
    elif adduct := _CHARGE_IN_ADDUCT.search(stated.get("precursortype", "")):
        spectrum.set_charges(charges((adduct[1] or "1") + adduct[2]))
    elif in_name := _CHARGE_IN_NAME.match(spectrum.native_id or ""):
        spectrum.set_charges([int(in_name[1])])
    return spectrum
