"""One spectrum as a file states it, and the reading of the values that every format shares."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.floating[Any]]

NO_POINTS: Points = np.empty(0)
MAX_CHARGE = 1000
_LARGEST_NUMBER = 1e100  # so that no sum or change of unit overflows

_SCAN_IN_ID = re.compile(r"\b(?:scan|scanId|spectrum)=(\d{1,18})\b|^(\d{1,18})$", re.ASCII)
_SCAN_IN_TITLE = re.compile(r"\.(\d{1,18})\.\d{1,18}\.\d{0,2}(?:\.dta)?(?:\s|$)|[Ss]can(?: ?[Nn]umber)?: ?(\d{1,18})\b")


@dataclass(slots=True)
class Spectrum:
    """The fields down to `is_profile` are columns of `spectra`. None means that the file does not say."""

    native_id: str | None = None
    scan: int | None = None
    ms_level: int = 2
    role: str = ""
    rt_seconds: float | None = None
    precursor_mz: float | None = None
    precursor_charge: int | None = None
    possible_charges: list[int] | None = None
    precursor_intensity: float | None = None
    isolation_low_mz: float | None = None
    isolation_high_mz: float | None = None
    collision_energy: float | None = None
    activation: str | None = None
    polarity: int | None = None
    is_profile: bool | None = None

    mz: Points = field(default_factory=lambda: NO_POINTS)
    intensity: Points = field(default_factory=lambda: NO_POINTS)
    n_peaks: int = 0
    total_intensity: float = 0.0

    # These only help to tell how the run was acquired.
    is_calibration: bool = False
    scan_settings: tuple[str | None, ...] = ()  # what, besides energy, makes two surveys differ: m/z range, FAIMS
    low_decile_mz: float = math.nan  # a tenth of the intensity lies below it

    def set_charges(self, charges: Iterable[int]) -> None:
        """Takes the charges on offer, after `polarity`. A 0 means unknown, and in negative mode all are negative."""
        known = [charge for charge in charges if charge]
        if any(abs(charge) > MAX_CHARGE for charge in known):
            raise ValueError(f"the charge {max(known, key=abs)} is not plausible")
        if known and self.polarity is None and max(known) < 0:
            self.polarity = -1
        distinct = sorted({-abs(charge) if self.polarity == -1 else charge for charge in known}, key=abs)
        self.precursor_charge = distinct[0] if len(distinct) == 1 else None
        self.possible_charges = distinct if len(distinct) > 1 else None


def number(text: str | None, what: str) -> float | None:
    """The number in `text`; None if it is absent, blank or NaN. Raises ValueError, naming `what`, for other text."""
    if not text or text.isspace():
        return None
    try:
        value = float(text)
    except ValueError:
        raise ValueError(f"the {what} '{text[:40]}' is not a number") from None
    if not math.isfinite(value):
        return None
    if abs(value) > _LARGEST_NUMBER:
        raise ValueError(f"the {what} '{text[:40]}' is not plausible")
    return value


def positive(text: str | None, what: str) -> float | None:
    """Likewise for a value where 0 stands for unknown."""
    value = number(text, what)
    return value if value and value > 0 else None


def whole(text: str | None, what: str) -> int | None:
    value = number(text, what)
    if value is None:
        return None
    if not value.is_integer() or abs(value) >= 2**53:
        raise ValueError(f"the {what} '{str(text)[:40]}' is not a whole number of a plausible size")
    return int(value)


def scan_of(native_id: str | None) -> int | None:
    """The scan number in a native id (`... scan=17`) or in a title (`run.17.17.2`), if it holds one."""
    if not native_id or native_id.startswith("Locus:"):  # SCIEX's sample, period, cycle and experiment
        return None
    found = _SCAN_IN_ID.search(native_id) or _SCAN_IN_TITLE.search(native_id)
    return int(found[1] or found[2]) if found else None
