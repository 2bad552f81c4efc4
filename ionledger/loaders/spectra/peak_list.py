"""What the text formats share: one peak a line, and charges written in many ways."""

import re

import numpy as np

from ionledger.loaders.limits import MAX_POINTS
from ionledger.loaders.source import Source
from ionledger.loaders.spectra.spectrum import Points, Spectrum

STARTS_OF_NUMBERS = frozenset("0123456789.+-")
CORRECT_IT = "Correct that line, or write the file again."

_LINES_AT_ONCE = 1 << 16
_CHARGE = re.compile(r"([+-]?)(\d{1,9})(?:\.0*)?([+-]?)")


class PeakList:
    """Collects the peak lines of one spectrum, and converts them many at a time."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.lines: list[str] = []
        self.line_numbers: list[int] = []
        self.converted: list[Points] = []

    def add(self, line: str, line_number: int) -> None:
        """A line of m/z and intensity. Further columns are ignored."""
        self.lines.append(line)
        self.line_numbers.append(line_number)
        if len(self.lines) == _LINES_AT_ONCE:
            self._convert()
            if len(self.converted) * _LINES_AT_ONCE > MAX_POINTS:
                cause = f"the spectrum has more peaks than the limit of {MAX_POINTS:,}"
                raise self.source.error(cause, "Check that the file is whole.", f"line {line_number}")

    def move_to(self, spectrum: Spectrum) -> Spectrum:
        """Gives the spectrum the peaks so far, and starts afresh."""
        self._convert()
        if self.converted:
            spectrum.mz, spectrum.intensity = np.concatenate(self.converted).T
        self.converted = []
        return spectrum

    def _convert(self) -> None:
        if not self.lines:
            return
        try:
            pairs = np.loadtxt(self.lines, usecols=(0, 1), comments=None, ndmin=2)
        except ValueError:
            pairs = np.array([self._pair(*each) for each in zip(self.lines, self.line_numbers, strict=True)])
        self.converted.append(pairs)
        self.lines, self.line_numbers = [], []

    def _pair(self, line: str, line_number: int) -> tuple[float, float]:
        try:
            mz, intensity = line.partition("#")[0].split(maxsplit=2)[:2]
            return float(mz), float(intensity)
        except ValueError:
            cause = f"'{line[:60]}' is not an m/z and an intensity with a space between them and decimal points"
            raise self.source.error(cause, CORRECT_IT, f"line {line_number}") from None


def charges(text: str) -> list[int]:
    """From `2`, `2+`, `+2`, `3-`, `2+,3+` or `2+ and 3+`."""
    found = []
    for word in re.split(r"(?:and|or|[\s,;])+", text[:1000].lower()):
        if match := _CHARGE.fullmatch(word):
            found.append(-int(match[2]) if "-" in (match[1], match[3]) else int(match[2]))
        elif word not in ("", "mr"):
            raise ValueError(f"'{text[:40]}' is not a charge such as 2+, or a list such as 2+ and 3+")
    return found


def polarity(ion_mode: str) -> int | None:
    """From `positive`, `P`, `+` and their opposites."""
    return {"p": 1, "+": 1, "n": -1, "-": -1}.get(ion_mode[:1].lower()) if ion_mode.lower() != "n/a" else None
