"""What the numbers in a table of quantities are: counts, abundances, or logarithms of abundances."""

import re
from collections.abc import Sequence
from itertools import compress

import numpy as np

from ionledger.loaders.source import Measure, Source
from ionledger.loaders.tables.numbers import Floats
from ionledger.schema.errors import listed

_LARGEST_LOGARITHM = 50  # 2 ** 50 is far above any instrument's intensities
_STATED_BASE = re.compile(r"(?<![a-z])(?:log[ _]?(2|10)|ln)(?![a-z\d])|^log(2|10)", re.I)


def guess_measure(source: Source, columns: Sequence[Floats]) -> Measure:
    """For a table that does not say. Counts are whole numbers, mostly small, and some are very small."""
    if source.options.measure:
        return source.options.measure
    values = _sample(columns)
    if not len(values) or (values % 1).any() or values.min() < 0 or np.median(values) >= 1000:
        return "abundance"
    if np.median(values) < 50 and values.min() <= 5:
        source.note("Its values are small whole numbers, so they were read as counts. If not, use --measure abundance.")
        return "count"
    source.note("Its values were read as abundances. If they are spectral counts, use --measure count.")
    return "abundance"


def logarithm_base(source: Source, columns: Sequence[Floats], names: Sequence[str]) -> float | None:
    """The base to which the abundances are logarithms, from the columns' names or values. None if they are linear."""
    stated = {(found[1] or found[2] or "e") if (found := _STATED_BASE.search(name)) else None for name in names}
    values = _sample(columns)
    is_large = [bool(np.nanmax(column, initial=0) > _LARGEST_LOGARITHM) for column in columns]
    if not len(values) or any(is_large):
        _refuse_mixed_scales(source, columns, names, is_large)
        return None
    if len(stated) == 1 and (base := stated.pop()):
        source.note(f"Its header says that the abundances are logarithms to base {base}, so they were made linear.")
        return np.e if base == "e" else float(base)
    if not (values % 1).any():
        return None
    middle, is_narrow = np.median(values), _is_narrow(values)
    if source.options.measure != "abundance" and is_narrow and middle >= 12 and len(values) >= 6:
        source.note(
            f"Its abundances lie around {middle:.0f}, so they were taken for logarithms to base 2 and made linear. "
            "If they have another base, make them linear yourself; if they are linear, use --measure abundance."
        )
        return 2.0
    if values.min() < 0 or (source.options.measure != "abundance" and is_narrow and len(values) >= 20):
        raise source.error(
            f"its abundances lie between {values.min():.3g} and {values.max():.3g}, like logarithms of an unknown base",
            "Give linear abundances, or put log2, log10 or ln in each abundance column's name. "
            "If they are linear already, use --measure abundance.",
        )
    source.note(f"No abundance is above {_LARGEST_LOGARITHM}. They were read as linear: check they are not logarithms.")
    return None


def _refuse_mixed_scales(source: Source, columns: Sequence[Floats], names: Sequence[str], is_large: list[bool]) -> None:
    """One column of other numbers beside logarithms would have them all read as linear."""
    small = [at for at, large in enumerate(is_large) if not large]
    if len(small) < max(sum(is_large), 1) or not len(values := _sample([columns[at] for at in small])):
        return
    looks_logarithmic = len(values) >= 6 and (values % 1).any() and (_is_narrow(values) or values.min() < 0)
    is_stated = all(_STATED_BASE.search(names[at]) for at in small)
    if is_stated or (looks_logarithmic and source.options.measure != "abundance"):
        raise source.error(
            f"most columns look like logarithms, but these have values above {_LARGEST_LOGARITHM}: "
            + listed(compress(names, is_large)),
            "Delete them if they are not runs. If all the values are linear, use --measure abundance.",
        )


def _is_narrow(values: Floats) -> bool:
    """Linear abundances span orders of magnitude."""
    low, high = np.percentile(values, [5, 95])
    return bool(high < 3 * low)


def _sample(columns: Sequence[Floats]) -> Floats:
    """The values that are not missing or 0; of a very wide table, those of some columns."""
    values = np.concatenate(columns[:: len(columns) // 50 + 1])
    return np.compress(np.isfinite(values) & (values != 0), values)
