"""Keeps DuckDB and Arrow from importing pandas, which they do on a first query if it is installed."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType


class _RefusePandas:
    def find_spec(self, name: str, path: object = None, target: object = None) -> None:
        if name == "pandas" and _importer(sys._getframe(1)) in ("ionledger", "duckdb", "pyarrow"):
            raise ModuleNotFoundError("No module named 'pandas'", name=name)


def _importer(frame: FrameType) -> str:
    while frame.f_back and "importlib" in frame.f_globals.get("__name__", ""):
        frame = frame.f_back
    return str(getattr(frame.f_globals.get("__spec__"), "name", "")).partition(".")[0]


@contextmanager
def without_needless_pandas() -> Iterator[None]:
    """Saves our own processes a third of a second. Libraries that need pandas, such as statsmodels, still get it."""
    finder = _RefusePandas()
    sys.meta_path.insert(0, finder)
    try:
        yield
    finally:
        sys.meta_path.remove(finder)
