"""The figures and tables that sections are made of, and how their data is packed into the page."""

import base64
import gzip
import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from ionledger.reports.reader import Result

Json = dict[str, Any]
Style = Literal["text", "name", "code", "integer", "decimal", "precise", "signed", "probability", "percent"]


@dataclass(frozen=True)
class Figure:
    """Plotly traces, and the queries behind them. All their text is plain: the page escapes it for Plotly."""

    sources: Sequence[Result]
    traces: list[Json]
    x: str | Json  # an axis: its title, or its layout
    y: str | Json
    layout: Json = field(default_factory=dict)

    def __bool__(self) -> bool:
        """An empty figure is left out of the page."""
        return any(value is not None for trace in self.traces for value in _values(trace))

    @property
    def sql(self) -> str:
        return ";\n\n".join(source.sql for source in self.sources)

    @property
    def packed(self) -> str:
        x, y = (axis(each) if isinstance(each, str) else each for each in (self.x, self.y))
        traces = [trace for trace in self.traces if _values(trace)]
        return pack({"traces": traces, "layout": {"xaxis": x, "yaxis": y, **self.layout}}, digits=7)


@dataclass(frozen=True)
class Column:
    name: str  # in the query, and in the downloaded file
    title: str
    style: Style = "text"


@dataclass(frozen=True)
class Table:
    """A query's rows, to search, sort and download. A column that is NULL throughout is left out."""

    source: Result
    columns: Sequence[Column]

    def __bool__(self) -> bool:
        return bool(self.source)

    def __len__(self) -> int:
        return len(self.source.rows)

    @property
    def sql(self) -> str:
        return self.source.sql

    @property
    def packed(self) -> str:
        columns = [asdict(column) | {"values": self.source[column.name]} for column in self.columns]
        return pack([column for column in columns if any(value is not None for value in column["values"])])


def axis(title: str, **layout: Any) -> Json:
    return {"title": {"text": title}, **layout}


def pack(data: Any, digits: int | None = None) -> str:
    """JSON, gzipped, in base64: a fifth of the size, and no name in it can end the element that holds it."""
    text = json.dumps(_plain(data, digits), separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=6, mtime=0)).decode("ascii")


def _values(trace: Json) -> Sequence[Any]:
    return trace.get("z") or trace.get("x") or ()


def _plain(value: Any, digits: int | None) -> Any:
    """Rounds floats to significant digits. JSON has no infinity, so that goes as text that JavaScript reads."""
    if isinstance(value, float):
        if not math.isfinite(value):
            return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
        return value if digits is None else float(f"{value:.{digits}g}")
    if isinstance(value, dict):
        return {key: _plain(item, digits) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, digits) for item in value]
    return value
