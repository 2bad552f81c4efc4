"""The few kinds of trace, guide and axis that all figures share."""

from collections.abc import Sequence
from typing import Any

from ionledger.reports import palette
from ionledger.reports.blocks import Json, axis

Values = Sequence[Any]

CROWDED = {"name": "crowded"}  # marks an annotation that a narrow figure leaves out

_MOST_TICKS = 24


def line(x: Values, y: Values, name: str, color: str, **style: Any) -> Json:
    """`style` is that of the line: dash, shape, width."""
    return {"type": "scatter", "mode": "lines", "x": x, "y": y, "name": name, "line": {"color": color, **style}}


def points(x: Values, y: Values, name: str, color: str, **style: Any) -> Json:
    """`style` is that of the markers: size, symbol, opacity."""
    return {"type": "scatter", "mode": "markers", "x": x, "y": y, "name": name, "marker": {"color": color, **style}}


def bars(x: Values, y: Values, name: str, color: str, **trace: Any) -> Json:
    return {"type": "bar", "x": x, "y": y, "name": name, "marker": {"color": color}, **trace}


def sticks(x: Values, y: Values, name: str, color: str, **style: Any) -> Json:
    """Upright lines from zero, as the peaks of a spectrum are drawn."""
    xs = [value for each in x for value in (each, each, None)]
    ys = [value for each in y for value in (0, each, None)]
    return line(xs, ys, name, color, **style)


def hover(labels: Values, detail: str) -> Json:
    """Each point's label, then `detail`, a Plotly template that must never hold a user's text."""
    return {"hovertext": labels, "hovertemplate": f"<b>%{{hovertext}}</b><br>{detail}<extra></extra>"}


def guide(*, x: float | None = None, y: float | None = None) -> Json:
    """A dotted line across the plot."""
    across = {"xref": "paper", "x0": 0, "x1": 1, "y0": y, "y1": y}
    upright = {"yref": "paper", "y0": 0, "y1": 1, "x0": x, "x1": x}
    return {
        "type": "line",
        "line": {"color": palette.INK, "width": 1, "dash": "dot"},
        **(across if x is None else upright),
    }


def diagonal(low: float, high: float) -> Json:
    return guide(y=0) | {"xref": "x", "x0": low, "y0": low, "x1": high, "y1": high}


def named_axis(title: str, names: Sequence[str], **layout: Any) -> Json:
    """An axis on which name `i` stands at `i`. Plotly would read the names themselves as numbers or dates."""
    return (
        axis(
            title,
            tickvals=list(range(len(names))),
            ticktext=list(names),
            showticklabels=len(names) <= _MOST_TICKS,
            ticks="",
            showgrid=False,
            range=[-0.6, len(names) - 0.4],
        )
        | layout
    )
