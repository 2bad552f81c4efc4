"""The report: each section that the store has data for, in one HTML file."""

from pathlib import Path

from ionledger.reports.reader import Reader
from ionledger.reports.render import render, write_page
from ionledger.reports.sections import SECTIONS
from ionledger.schema.store import Store


def write_report(store: Store, path: Path) -> None:
    reader = Reader(store)
    found = {
        section.__name__.rpartition(".")[2]: (section.TITLE, context)
        for section in SECTIONS
        if (context := section.read(reader)) is not None
    }
    sections = [
        {"name": name, "title": title, "html": render(f"{name}.html", section_names=list(found), **context)}
        for name, (title, context) in found.items()
    ]
    contrasts = [each["contrast"] for each in reader.contrasts]
    write_page(store, path, "report.html", title=store.path.stem, sections=sections, contrasts=contrasts)
