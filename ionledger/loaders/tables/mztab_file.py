"""The parts of an mzTab file: its metadata, and the table of each section."""

import csv
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from urllib.parse import unquote

import numpy as np

from ionledger.loaders.source import Source
from ionledger.loaders.tables.cells import Cells, Roles, locate, tidy_cells
from ionledger.loaders.tables.delimited import Splitter
from ionledger.loaders.tables.header import Header, make_header
from ionledger.loaders.text import lines
from ionledger.schema.run_names import run_name_of_file

_SECTION_OF_HEADER = {"PRH": "PRT", "PEH": "PEP", "PSH": "PSM"}
_LINES_AT_A_TIME = 20_000


@dataclass
class MzTab:
    source: Source
    metadata: dict[str, str] = field(default_factory=dict)
    headers: dict[str, Header] = field(default_factory=dict)
    rows: defaultdict[str, list[tuple[int, str]]] = field(default_factory=lambda: defaultdict(list))

    def header(self, section: str) -> Header | None:
        """None if the section has no rows."""
        return self.headers[section] if self.rows[section] else None

    def cells(self, section: str, roles: Roles, more: Iterable[int] = ()) -> Cells:
        header, rows = self.headers[section], self.rows[section]
        found = locate(self.source, header, roles)
        splitter = Splitter(self.source, header, sorted({0, *found.values(), *more}))
        parts = (rows[start : start + _LINES_AT_A_TIME] for start in range(0, len(rows), _LINES_AT_A_TIME))
        pieces = [
            splitter.split("".join(f"{text}\n" for _, text in part).encode(), np.array([line for line, _ in part]))
            for part in parts
        ]
        return tidy_cells(self.source, header, found, splitter.joined(pieces))

    def run_names(self) -> dict[str, str]:
        """By `ms_run[n]`. Files of one name in different folders keep their whole locations."""
        suffix = "-location"
        places = {key.removesuffix(suffix): text for key, text in self.metadata.items() if key.endswith(suffix)}
        places = {run: place for run, place in places.items() if run.startswith("ms_run") and place != "null"}
        names = {run: self._run_name(place) for run, place in places.items()}
        return names if len(set(names.values())) == len(set(places.values())) else places

    def references(self, key: str) -> list[str]:
        return re.findall(r"\w+\[\d+\]", self.metadata.get(key, ""))

    @staticmethod
    def _run_name(location: str) -> str:
        """An encoded slash belongs to the name, so the folder comes off before the name is decoded."""
        name = unquote(run_name_of_file(location)) or location
        return run_name_of_file(name) if re.match(r"[A-Za-z]:[\\/]", name) else name


def read_mztab(source: Source) -> MzTab:
    file, foreign = MzTab(source), 0
    for number, line in enumerate(lines(source), 1):
        prefix = line.partition("\t")[0].strip(' "').upper()
        if prefix in file.headers:
            file.rows[prefix].append((number, line))
        elif prefix == "MTD":
            _, key, value, *_ = *_split(source, line, number), "", ""
            file.metadata[key.strip().lower()] = value.strip()
        elif prefix in _SECTION_OF_HEADER and _SECTION_OF_HEADER[prefix] not in file.headers:
            file.headers[_SECTION_OF_HEADER[prefix]] = make_header(_split(source, line, number), number, "\t")
        elif prefix in (*_SECTION_OF_HEADER, *_SECTION_OF_HEADER.values()):
            advice = "Each section has one header line, above its rows."
            raise source.error(f"this {prefix} line is out of place", advice, f"line {number}")
        else:
            foreign += prefix != "COM" and bool(line.strip())
    if foreign:
        source.note(f"Lines passed over because they are about no protein, peptide or match: {foreign:,}.")
    return file


def _split(source: Source, line: str, number: int) -> list[str]:
    try:
        return next(csv.reader([line], delimiter="\t"))
    except csv.Error as error:
        raise source.error("a cell is too long", "Shorten it.", f"line {number}") from error
