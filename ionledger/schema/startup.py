"""Spares our own processes the start-up work that libraries do by default and we have no use for."""

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType


class _RefusePandas:
    """DuckDB and Arrow import pandas on a first query, if it is installed. Libraries that need it still get it."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> None:
        if name == "pandas" and _importer(sys._getframe(1)) in ("ionledger", "duckdb", "pyarrow"):
            raise ModuleNotFoundError("No module named 'pandas'", name=name)


def _importer(frame: FrameType) -> str:
    while frame.f_back and "importlib" in frame.f_globals.get("__name__", ""):
        frame = frame.f_back
    return str(getattr(frame.f_globals.get("__spec__"), "name", "")).partition(".")[0]


@contextmanager
def lean_process() -> Iterator[None]:
    """Wraps all the work of a process that is ours. It is not for a user's own Python, whose settings it changes."""
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "16")  # idle BLAS threads would spin for a tenth of a second
    finder = _RefusePandas()
    sys.meta_path.insert(0, finder)
    try:
        yield
    finally:
        sys.meta_path.remove(finder)
        gc.freeze()  # the process is ending, and a last collection would take a tenth of a second
