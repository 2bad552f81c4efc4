"""How long work says where it has got to. Warnings go to the logger `ionledger`."""

import logging
from collections.abc import Callable

# Called with the task's name, the amount done and the total.
Progress = Callable[[str, float, float], None]

log = logging.getLogger("ionledger")


def no_progress(task: str, done: float, total: float) -> None:
    """The `Progress` of a caller who does not watch."""
