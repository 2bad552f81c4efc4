"""The design as the tests see it: runs, the samples that they measure, and the contrasts between conditions."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ionledger.schema.errors import SettingsError, listed, suggest
from ionledger.schema.store import Store

_VERSUS = re.compile(r"\s+(?:vs\.?|versus)\s+", re.IGNORECASE)


class Run(NamedTuple):
    name: str
    condition: str
    sample: str
    block: str = ""
    fraction: str = ""


class Contrast(NamedTuple):
    case: str
    control: str

    @property
    def name(self) -> str:
        return f"{self.case} vs {self.control}"


@dataclass(frozen=True)
class Design:
    runs: list[Run]  # those that the store has, by name
    conditions: list[str]  # all that the design names, in its order
    warnings: list[str]


def read_design(store: Store) -> Design:
    rows = store.rows(
        "SELECT run, condition, sample, coalesce(block, ''), coalesce(fraction, '') FROM run_design ORDER BY ALL"
    )
    conditions = store.column("SELECT condition FROM design GROUP BY ALL ORDER BY min(position), condition")
    return Design([Run(*row) for row in rows], conditions, _mismatches(store))


def _mismatches(store: Store) -> list[str]:
    problems = store.rows("SELECT problem, list(run ORDER BY run) FROM design_mismatches GROUP BY ALL ORDER BY problem")
    return [f"No test uses these runs, which are {problem}: {listed(runs)}." for problem, runs in problems]


def choose_contrasts(texts: Sequence[str], conditions: Sequence[str]) -> list[Contrast]:
    """The contrasts written as 'case vs control', each once; without any, every condition against the first."""
    if not texts:
        return [Contrast(case, conditions[0]) for case in conditions[1:]]
    return list(dict.fromkeys(_parse_contrast(text, conditions) for text in texts))


def readings(text: str) -> list[Contrast]:
    """The ways to split the text into case and control. There are several if a condition has 'vs' in its name."""
    return [Contrast(text[: at.start()].strip(), text[at.end() :].strip()) for at in _VERSUS.finditer(text)]


def _parse_contrast(text: str, conditions: Sequence[str]) -> Contrast:
    candidates = readings(text)
    if not candidates:
        example = Contrast(conditions[-1], conditions[0]).name
        raise SettingsError(f"Cannot read the contrast '{text}'.", f"Write it as case vs control, as in '{example}'.")
    contrast = min(candidates, key=lambda candidate: sum(name not in conditions for name in candidate))
    for name in contrast:
        if name not in conditions:
            raise SettingsError(
                f"The contrast '{text}' names the condition '{name}', which is not in the design.",
                suggest(name, conditions),
            )
    if contrast.case == contrast.control:
        raise SettingsError(f"The contrast '{text}' compares a condition with itself.", "Name two conditions.")
    return contrast
