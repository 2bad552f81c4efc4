"""Mistakes in the input or the call. The command line shows one message for each, and no traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class UserError(Exception):
    """Something that the user can put right: what is wrong, and advice on what to do."""

    def __init__(self, message: str, advice: str = "") -> None:
        super().__init__(message, advice)
        self.message = message
        self.advice = advice

    def __str__(self) -> str:
        return f"{self.message} {self.advice}".strip()


class InputError(UserError):
    """A file that cannot be read as it stands."""


class SettingsError(UserError):
    """A setting that is unknown, malformed or at odds with the study."""


class StoreError(UserError):
    """A store that cannot be opened or written."""


def suggest(wrong: str, known: Iterable[str]) -> str:
    """Advice for a name that is not known: the nearest known name, or else a few of them."""
    names = list(known)
    if nearest := get_close_matches(wrong.lower(), [name.lower() for name in names], n=1):
        return f"Did you mean '{next(name for name in names if name.lower() == nearest[0])}'?"
    return f"Choose from: {listed(names)}." if names else ""


def listed(names: Iterable[object], most: int = 12) -> str:
    """Names for a message, cut short when there are many."""
    texts = [str(name) for name in names]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")
