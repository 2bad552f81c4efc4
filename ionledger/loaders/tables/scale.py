"""What the numbers in a table of quantities are: counts, abundances, or logarithms of abundances."""

import re
from collections.abc import Sequence

import numpy as np

from ionledger.loaders.source import Measure, Source
from ionledger.loaders.tables.numbers import Floats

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
    if not len(values) or max(np.nanmax(column, initial=0) for column in columns) > _LARGEST_LOGARITHM:
        return None
    if len(stated) == 1 and (base := stated.pop()):
        source.note(f"Its header says that the abundances are logarithms to base {base}, so they were made linear.")
        return np.e if base == "e" else float(base)
    if not (values % 1).any():
        return None
    low, middle, high = np.percentile(values, [5, 50, 95])
    is_narrow = high < 3 * low  # linear abundances span orders of magnitude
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


def _sample(columns: Sequence[Floats]) -> Floats:
    """The values that are not missing or 0; of a very wide table, those of some columns."""
    values = np.concatenate(columns[:: len(columns) // 50 + 1])
    return np.compress(np.isfinite(values) & (values != 0), values)
