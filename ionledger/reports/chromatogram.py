"""One feature with its fit, or one selected ion chromatogram."""

from dataclasses import dataclass

from ionledger.reports import palette
from ionledger.reports.blocks import Figure, Json, axis
from ionledger.reports.charts import line, points
from ionledger.reports.reader import Reader, Record


@dataclass(frozen=True)
class Chromatogram:
    facts: Record  # its row of `features` or `sics`
    figure: Figure


def read_feature(reader: Reader, feature_id: int) -> Chromatogram:
    facts = reader.one("SELECT * FROM features WHERE feature_id = $id", id=feature_id)
    sics = reader.query(
        "SELECT isotope, is_fitted, rt_seconds, intensity FROM sics WHERE feature_id = $id ORDER BY isotope",
        id=feature_id,
    )
    curves = reader.query(
        "SELECT isotope, rt_seconds, intensity FROM feature_curves WHERE feature_id = $id ORDER BY ALL", id=feature_id
    )
    traces: list[Json] = []
    for sic in sics.rows:
        isotope, curve = sic["isotope"], curves.where(isotope=sic["isotope"])
        name = f"M+{isotope}" if isotope else "M"
        color = palette.MAIN if sic["is_fitted"] else palette.MUTED
        symbol = palette.SYMBOLS[isotope % len(palette.SYMBOLS)]
        fit = line(curve["rt_seconds"], curve["intensity"], "Fit", palette.SECOND, width=1.5)
        traces.append(fit | {"showlegend": False, "hoverinfo": "skip"})
        signal = points(sic["rt_seconds"], sic["intensity"], name, color, size=5, symbol=symbol)
        traces.append(signal | {"mode": "lines+markers", "line": {"color": color, "width": 0.6, "dash": "dot"}})
    window = {"type": "rect", "layer": "below", "x0": facts["start_seconds"], "x1": facts["end_seconds"]}
    window |= {"yref": "paper", "y0": 0, "y1": 1, "fillcolor": palette.MUTED, "opacity": 0.13, "line": {"width": 0}}
    y = axis("Intensity", rangemode="tozero", tickformat="~s")
    legend = {"orientation": "v", "x": 1, "y": 1, "yanchor": "top"}  # beside the plot, not to pass for points in it
    figure = Figure([sics, curves], traces, "Retention time (s)", y, {"shapes": [window], "legend": legend})
    return Chromatogram(facts, figure)


def read_sic(reader: Reader, sic_id: int) -> Chromatogram:
    sic = reader.query("SELECT * FROM sics WHERE sic_id = $id", id=sic_id)
    facts = sic.rows[0]
    color = palette.MAIN if facts["ms_level"] == 1 else palette.SECOND
    trace = line(facts["rt_seconds"], facts["intensity"], "SIC", color) | {"mode": "lines+markers"}
    y = axis("Intensity", rangemode="tozero", tickformat="~s")
    return Chromatogram(facts, Figure([sic], [trace], "Retention time (s)", y))
