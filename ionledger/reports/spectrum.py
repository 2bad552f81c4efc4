"""One spectrum, with the ions of its match on the peaks and its shifts on the sequence."""

import math
from dataclasses import dataclass

from ionledger.reports import palette
from ionledger.reports.blocks import Figure, Json, axis
from ionledger.reports.charts import CROWDED, hover, line, points, sticks
from ionledger.reports.reader import Reader, Record, Result
from ionledger.schema.proforma import Peptidoform

_SERIES = {"b": palette.MAIN, "a": palette.MAIN, "y": palette.SECOND}
_TEXT_COLORS = {"b": palette.MAIN, "y": palette.SECOND_TEXT}
_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass
class Residue:
    letter: str
    has_b: bool = False  # a b ion ends with it
    has_y: bool = False  # a y ion starts with it
    modifications: str = ""
    is_shifted: bool = False
    shifts: str = ""  # the numbers of the shifts that are written beneath it


@dataclass(frozen=True)
class Spectrum:
    facts: Record  # its row of `spectra`
    match: Record  # its row of `psms`; empty if it has none
    figure: Figure
    sample: list[Residue]  # the sequence that the ions belong to
    database: list[Residue]  # the sequence in the FASTA, if shifts lie between the two
    shifts: list[Record]  # its rows of `shifts`


def read_spectrum(reader: Reader, spectrum_id: int, most_peaks: int = 1_000_000) -> Spectrum:
    facts = reader.one("SELECT * FROM spectra WHERE spectrum_id = $id", id=spectrum_id)
    match = reader.one("SELECT * FROM psms WHERE spectrum_id = $id ORDER BY is_imported, proforma", id=spectrum_id)
    ions = reader.query(
        "SELECT series, number, charge, loss, mz, intensity FROM matched_ions WHERE spectrum_id = $id ORDER BY ALL",
        id=spectrum_id,
    )
    peaks = reader.query(
        """
        SELECT mz, intensity FROM (FROM peaks WHERE spectrum_id = $id ORDER BY intensity DESC, mz LIMIT $most)
        ORDER BY mz
        """,
        id=spectrum_id,
        most=1_000_000 if facts["is_profile"] else most_peaks,
    )
    figure = _figure(peaks, ions, facts["is_profile"])
    shifts = reader.query("SELECT * FROM shifts WHERE spectrum_id = $id ORDER BY shift", id=spectrum_id).rows
    sample, database = _sample(match, ions) if match else [], _database(match, shifts) if shifts else []
    return Spectrum(facts, match, figure, sample, database, shifts)


def _figure(peaks: Result, ions: Result, is_profile: bool) -> Figure:
    draw = line if is_profile else sticks
    color = palette.MUTED if ions else palette.INK
    traces = [draw(peaks["mz"], peaks["intensity"], "Other peaks" if ions else "Peaks", color, width=1)]
    traces[0]["hovertemplate"] = "m/z %{x:.4f}<br>%{y:.3s}<extra></extra>"
    # A leftover precursor often towers over the ions, and would flatten them.
    top = min(max(peaks["intensity"] + ions["intensity"], default=0), 1.3 * max(ions["intensity"], default=math.inf))
    for series, rows in ions.by("series").items():
        style = {"dash": "dot", "width": 1} if series == "a" else {}
        stems = sticks(rows["mz"], rows["intensity"], f"{series} ions", _SERIES[series], **style)
        tips = points(rows["mz"], rows["intensity"], series, _SERIES[series], opacity=0)
        traces.append(stems | {"hoverinfo": "skip"})
        traces.append(tips | hover([_name(ion) for ion in rows.rows], "m/z %{x:.4f}") | {"showlegend": False})
    y = axis("Intensity", range=[0, 1.12 * top or 1], tickformat="~s")
    return Figure([peaks, ions] if ions else [peaks], traces, "m/z", y, {"annotations": _labels(ions, peaks, top)})


def _labels(ions: Result, peaks: Result, top: float) -> list[Json]:
    """The names of the intact b and y ions that have room. Hovering names the rest."""
    mz = peaks["mz"] + ions["mz"]
    span = max(mz, default=0) - min(mz, default=0)
    intact = sorted(
        (ion for ion in ions.where(loss=None).rows if ion["series"] != "a"), key=lambda ion: -ion["intensity"]
    )
    on_wide = _with_room(intact, ions, 0.03 * span, 0.07 * top)
    on_narrow = _with_room(on_wide, ions, 0.11 * span, 0.07 * top)
    return [
        {"x": ion["mz"], "y": ion["intensity"], "text": _name(ion), "showarrow": False, "yanchor": "bottom"}
        | {"font": {"color": _TEXT_COLORS[ion["series"]], "size": 11}}
        | ({} if ion in on_narrow else CROWDED)
        for ion in on_wide
    ]


def _with_room(tallest_first: list[Record], ions: Result, width: float, height: float) -> list[Record]:
    """Those whose names, of this size, would cover neither a taller ion nor its name."""
    named: list[Record] = []
    for ion in tallest_first:
        above = [other for other in ions.rows if other["intensity"] - ion["intensity"] > height / 2]
        level = [other for other in named if other["intensity"] - ion["intensity"] <= height]
        obstacles = [*((other, width / 3) for other in above), *((other, width) for other in level)]
        if all(abs(other["mz"] - ion["mz"]) >= reach for other, reach in obstacles):
            named.append(ion)
    return named


def _name(ion: Record) -> str:
    loss = f"-{ion['loss']}" if ion["loss"] else ""
    charge = f"{ion['charge']}⁺".translate(_SUPERSCRIPTS) if ion["charge"] > 1 else ""
    return f"{ion['series']}{ion['number']}{loss}{charge}"


def _sample(match: Record, ions: Result) -> list[Residue]:
    residues = [Residue(letter) for letter in match["proposed_peptide"]]
    for ion in ions.where(loss=None).rows:
        if 0 < ion["number"] < len(residues):
            residues[ion["number"] - 1].has_b |= ion["series"] == "b"
            residues[-ion["number"]].has_y |= ion["series"] == "y"
    try:
        form = Peptidoform.parse(match["proforma"])
    except ValueError:  # an imported notation that we keep but cannot read; the caption still shows it
        return residues
    if form.sequence == match["proposed_peptide"]:
        for placed in form.modifications:
            for position in range(placed.first, placed.last + 1):
                residue = residues[min(max(position, 1), len(residues)) - 1]
                residue.modifications = f"{residue.modifications} {placed.modification.label}".strip()
    return residues


def _database(match: Record, shifts: list[Record]) -> list[Residue]:
    residues = [Residue(letter) for letter in match["peptide"]]
    for shift in shifts:
        first, last = shift["first_residue"], shift["last_residue"]
        for residue in residues[max(first - 1, 0) : last]:
            residue.is_shifted = True
        labelled = residues[min(max(shift["position"] or (first + last) // 2, 1), len(residues)) - 1]
        labelled.shifts = f"{labelled.shifts},{shift['shift']}".lstrip(",")
    return residues
