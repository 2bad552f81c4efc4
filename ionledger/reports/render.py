"""Fills the templates, and wraps the result in the one file that holds its style, scripts and data."""

import re
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from ionledger.schema.files import written_whole
from ionledger.schema.store import Store
from ionledger.schema.version import PROGRAM_VERSION

_SCRIPTS = ("data.js", "figures.js", "tables.js", "page.js", "protein.js")


def render(template: str, **context: Any) -> Markup:
    return Markup(_environment().get_template(template).render(**context))


def write_page(store: Store, path: Path, template: str, **context: Any) -> None:
    """Writes a template that extends frame.html."""
    assets = files("ionledger.reports") / "assets"
    scripts = "\n".join((assets / name).read_text(encoding="utf-8") for name in _SCRIPTS)
    page = render(
        template,
        version=PROGRAM_VERSION,
        store_name=store.path.name,
        stale=store.column("SELECT DISTINCT pass FROM passes WHERE is_stale ORDER BY pass"),
        style=Markup((assets / "report.css").read_text(encoding="utf-8")),
        plotly=Markup((files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")),
        script=Markup(f'(() => {{\n"use strict";\n{scripts}}})();'),
        **context,
    )
    with written_whole(path) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="replace", newline="\n")


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("ionledger.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "integer": lambda value: "" if value is None else f"{value:,.0f}",
        "percent": lambda value, digits=0: "" if value is None else f"{value:.{digits}%}",
        "decimal": lambda value, digits=2: (
            "" if value is None else f"{value:z.{digits}f}".replace("-", "\N{MINUS SIGN}")
        ),
        "rate": lambda value: f"{100 * value:.3g}%",
        "probability": lambda value: "< 0.0001" if value < 1e-4 else f"= {value:.2g}",
        "unbroken": lambda text: re.sub(r"\b([pqr]) ([=<]) (?=\d)", "\\1\N{NO-BREAK SPACE}\\2\N{NO-BREAK SPACE}", text),
        "counted": _counted,
        "series": _series,
    }
    return environment


def _counted(number: int, singular: str, plural: str = "") -> str:
    return f"{number:,} {singular if number == 1 else plural or singular + 's'}"


def _series(items: Iterable[object]) -> str:
    """As in `a, b and c`."""
    *most, last = [str(item) for item in items] or [""]
    return f"{', '.join(most)} and {last}" if most else last
