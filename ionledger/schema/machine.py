"""What this machine offers."""

import os

from ionledger.schema.errors import UserError


def usable_cores(threads: int | None = None) -> int:
    """The number of threads that the user asked for, or else every core that this process may use."""
    if threads is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if threads < 1:
        raise UserError(f"Cannot work with {threads} threads.", "Ask for 1 or more.")
    return threads
