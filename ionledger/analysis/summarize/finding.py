"""What a check gives back."""

from dataclasses import dataclass
from typing import Literal

Verdict = Literal["caution", "good", "note"]


@dataclass(frozen=True)
class Finding:
    topic: str
    verdict: Verdict
    headline: str
    detail: str
    contrast: str | None = None


def share(part: int, whole: int) -> str:
    """In whole percent, but 100% only for all."""
    return f"{min(part / whole, 1 if part == whole else 0.99):.0%}"


def counted(number: int, singular: str, plural: str = "") -> str:
    return f"{number:,} {singular if number == 1 else plural or singular + 's'}"
