"""The runs, one by one and against each other."""

from ionledger.reports import palette
from ionledger.reports.blocks import Column, Figure, Json, Table, axis
from ionledger.reports.charts import bars, hover, line, named_axis, points
from ionledger.reports.chromatogram import read_feature
from ionledger.reports.reader import Reader, Result

TITLE = "Runs"

_MOST_CHROMATOGRAMS = 16
_EXAMPLE_FITS = 6
_MOST_READABLE_BOXES = 100

# Every figure has the runs in this order: by condition, then as the design lists them.
_PLACES = """WITH places AS (
            SELECT run, condition, sample, block, row_number() OVER (ORDER BY first, position, run) - 1 AS place
            FROM runs LEFT JOIN (SELECT *, min(position) OVER (PARTITION BY condition) AS first FROM run_design)
                USING (run)
        )"""


def read(reader: Reader) -> Json | None:
    if not reader.has("runs"):
        return None
    measure = reader.store.value("SELECT min(measure) FROM run_summaries")
    several = (reader.store.value("SELECT count(*) FROM run_summaries") or 0) > 1
    return {
        "measure": measure,
        "n_runs": reader.store.value("SELECT count(*) FROM runs"),
        "n_with_surveys": reader.store.value("SELECT count(DISTINCT run) FROM spectra WHERE role = 'survey'"),
        "most_chromatograms": _MOST_CHROMATOGRAMS,
        "chromatograms": chromatograms(reader),
        "counts": several and _by_run(reader, "run_summaries", "n_species", axis("Species quantified")),
        "missingness": several
        and _by_run(reader, "run_summaries", "missing_share", axis("Missing", tickformat=".2~p")),
        "before": several and _boxes(reader, measure, is_scaled=False),
        "after": several and _boxes(reader, measure, is_scaled=True),
        "correlation": several and _correlation(reader),
        "components": _components(reader),
        "semi_tryptic": _semi_tryptic(reader),
        "table_of_runs": _table(reader),
        "fits": [read_feature(reader, each) for each in _example_fits(reader)],
    }


def chromatograms(reader: Reader) -> Figure:
    currents = reader.query(
        f"""
        {_PLACES}, surveys AS (
            SELECT run, rt_seconds, total_intensity FROM spectra WHERE role = 'survey' AND rt_seconds IS NOT NULL
        ), shown AS (  -- evenly spaced through the study
            SELECT * FROM places WHERE run IN (SELECT run FROM surveys)
            QUALIFY (row_number() OVER (ORDER BY place) - 1) * $most % count(*) OVER () < $most
        )
        SELECT run, condition, arg_max(rt_seconds, (total_intensity, rt_seconds)) AS seconds,
            max(total_intensity) AS ion_current
        FROM surveys JOIN shown USING (run)
        GROUP BY run, condition, place, floor(400 * rt_seconds / (SELECT max(rt_seconds) + 1 FROM surveys))
        ORDER BY place, seconds
        """,
        most=_MOST_CHROMATOGRAMS,
    )
    traces = []
    for condition, group in currents.by("condition").items():
        for place, (run, rows) in enumerate(group.by("run").items()):
            name, color = _legend(reader, condition)
            trace = line(rows["seconds"], rows["ion_current"], name, color, width=1)
            trace |= hover([run] * len(rows.rows), "%{x:.0f} s")
            traces.append(trace | {"legendgroup": name, "showlegend": place == 0 and bool(reader.conditions)})
    return Figure([currents], traces, "Retention time (s)", axis("Total ion current", rangemode="tozero"))


def _legend(reader: Reader, condition: str | None) -> tuple[str, str]:
    name = "No condition" if condition is None else condition
    return name, palette.condition_color(condition, reader.conditions)


def _across_runs(runs: Result, traces: list[Json], y: Json) -> Figure:
    x = named_axis("Run", runs["run"], tickvals=runs["place"], tickfont={"size": 10}, tickangle=-45, range=None)
    return Figure([runs], traces, x, y, {"showlegend": 1 < len(traces) <= 12})


def _by_run(reader: Reader, table: str, column: str, y: Json) -> Figure:
    runs = reader.query(
        f"""
        {_PLACES}
        SELECT run, condition, place, {column} FROM {table} JOIN places USING (run) ORDER BY place
        """
    )
    traces = [
        bars(rows["place"], rows[column], *_legend(reader, condition), **hover(rows["run"], "%{y}"))
        for condition, rows in runs.by("condition").items()
    ]
    return _across_runs(runs, traces, y)


def _boxes(reader: Reader, measure: str, *, is_scaled: bool) -> Figure:
    """Before and after share one range, so that the eye can compare them."""
    parts = {"lowerfence": "p5", "q1": "p25", "median": "median", "q3": "p75", "upperfence": "p95"}
    less = " - log2(scale_factor)" if is_scaled else ""
    runs = reader.query(
        f"""
        {_PLACES}
        SELECT run, condition, place,
            {", ".join(f"log2_{part}{less} AS {part}" for part in parts.values())}
        FROM run_summaries JOIN places USING (run){" JOIN run_scales USING (run, measure)" if is_scaled else ""}
        WHERE log2_median IS NOT NULL ORDER BY place
        """
    )
    traces = []
    for condition, rows in runs.by("condition").items():
        name, color = _legend(reader, condition)
        box = {"type": "box", "x": rows["place"], "name": name, "line": {"color": color, "width": 1.2}, "width": 0.7}
        traces.append(box | {key: rows[part] for key, part in parts.items()} | {"hoverinfo": "y"})
    if len(runs.rows) > _MOST_READABLE_BOXES:  # they merge, and hide their medians
        medians = line(runs["place"], runs["median"], "Median", "white", width=1)
        traces.append(medians | hover(runs["run"], "median %{y:.2f}") | {"showlegend": False})
    low, high = reader.store.rows(
        """
        SELECT min(log2_p5 - greatest(log2(scale_factor), 0)), max(log2_p95 - least(log2(scale_factor), 0))
        FROM run_summaries LEFT JOIN run_scales USING (run, measure)
        """
    )[0]
    span = None if low is None else [low - 0.3, high + 0.3]
    return _across_runs(runs, traces, axis(f"{measure.capitalize()} (log2)", range=span, hoverformat=".2f"))


def _correlation(reader: Reader) -> Figure:
    runs = reader.query(
        f"""
        {_PLACES}
        SELECT own.run, own.condition,
            list(if(own.run = other.run, NULL, round(correlation, 3)) ORDER BY other.place) AS correlations
        FROM run_correlations JOIN places AS own USING (run) JOIN places AS other ON other.run = other_run
        GROUP BY own.run, own.condition, own.place ORDER BY own.place
        """
    )
    if not any(value is not None for row in runs["correlations"] for value in row):
        return Figure([runs], [], "", "")
    heatmap = {
        "type": "heatmap",
        "z": runs["correlations"],
        "colorscale": palette.SCALE,
        "colorbar": {"title": {"text": "r"}, "thickness": 10, "outlinewidth": 0},
        "hovertemplate": "%{y}<br>%{x}<br>r = %{z:.3f}<extra></extra>",
        "hoverongaps": False,
    }
    names = named_axis("Run", runs["run"], tickfont={"size": 10}, showline=False)
    n_runs = len(runs.rows)
    start = -0.5 - 0.035 * n_runs  # leaves room for a strip of each condition's colour
    strips = []
    for condition, rows in runs.by("condition").items():
        first, last = runs.rows.index(rows.rows[0]) - 0.5, runs.rows.index(rows.rows[-1]) + 0.5
        strip = {"type": "rect", "fillcolor": _legend(reader, condition)[1], "line": {"width": 0}}
        inner = start + 0.025 * n_runs
        strips.append(strip | {"x0": first, "x1": last, "y0": start, "y1": inner})
        strips.append(strip | {"y0": first, "y1": last, "x0": start, "x1": inner})
    x, y = names | {"tickangle": -45, "range": [start, n_runs - 0.5]}, names | {"range": [n_runs - 0.5, start]}
    return Figure([runs], [heatmap], x, y, {"shapes": strips})


def _components(reader: Reader) -> Figure:
    runs = reader.query(
        f"""
        {_PLACES}
        SELECT run, condition, block, is_outlier, one.score AS pc1, two.score AS pc2,
            one.variance_share AS pc1_share, two.variance_share AS pc2_share
        FROM places JOIN run_summaries USING (run)
            JOIN run_components AS one USING (run) JOIN run_components AS two USING (run)
        WHERE one.component = 1 AND two.component = 2 ORDER BY place
        """
    )
    blocks = list(runs.by("block"))
    symbols = dict(zip(blocks, palette.SYMBOLS, strict=False)) if len(blocks) <= len(palette.SYMBOLS) else {}
    traces = []
    for condition, rows in runs.by("condition").items():
        shapes = [symbols.get(block, "circle") for block in rows["block"]]
        labels = [row["run"] + (f" ({row['block']})" if row["block"] else "") for row in rows.rows]
        trace = points(rows["pc1"], rows["pc2"], *_legend(reader, condition), size=9, opacity=0.85, symbol=shapes)
        traces.append(trace | hover(labels, "%{x:.1f}, %{y:.1f}"))
    if len(symbols) > 1:  # points with no place, which only explain the shapes
        for block, shape in symbols.items():
            key = points([None], [None], block or "No block", palette.MUTED, size=9, symbol=shape)
            traces.append(key | {"legend": "legend2"})
    odd = runs.where(is_outlier=True)
    rings = points(odd["pc1"], odd["pc2"], "Outlier", palette.MARKED, size=18, symbol="circle-open")
    x, y = (f"Component {n} ({max(runs[f'pc{n}_share'], default=0):.0%} of the variance)" for n in (1, 2))
    below = {"orientation": "h", "x": 0, "yref": "container", "y": 0, "yanchor": "bottom"}
    layout = {"showlegend": 1 < len(traces) <= 16, "legend2": below}
    return Figure([runs], [*traces, rings | {"hoverinfo": "skip"}], x, y, layout)


def _semi_tryptic(reader: Reader) -> dict[str, Figure]:
    if not reader.has("semi_tryptic_shares WHERE n_semi_tryptic >= 10"):
        return {}
    return {
        name: _by_run(reader, "semi_tryptic_shares", f"{name}_share", axis(f"Share of the {name}", tickformat=".2~p"))
        for name in ("species", "count", "abundance")
        if reader.has(f"semi_tryptic_shares WHERE {name}_share IS NOT NULL")
    }


def _table(reader: Reader) -> Table:
    runs = reader.query(
        f"""
        {_PLACES}
        SELECT run, condition, nullif(sample, run) AS sample, block, acquisition, n_spectra, n_matches, n_species,
            missing_share, scale_factor, replicate_correlation, outlier_reason
        FROM places JOIN runs USING (run) LEFT JOIN run_summaries USING (run) LEFT JOIN run_scales USING (run, measure)
            LEFT JOIN (SELECT run, count(*) AS n_spectra FROM spectra WHERE NOT is_reconstructed GROUP BY run)
                USING (run)
            LEFT JOIN (SELECT run, count(*) FILTER (is_accepted) AS n_matches FROM psms GROUP BY run) USING (run)
        ORDER BY is_outlier IS NOT true, place
        """
    )
    columns = [
        Column("run", "Run", "name"),
        Column("condition", "Condition", "name"),
        Column("sample", "Sample", "name"),
        Column("block", "Block", "name"),
        Column("acquisition", "Acquisition"),
        Column("n_spectra", "Spectra", "integer"),
        Column("n_matches", "Matches", "integer"),
        Column("n_species", "Species", "integer"),
        Column("missing_share", "Missing", "percent"),
        Column("scale_factor", "Scale factor", "decimal"),
        Column("replicate_correlation", "r with best replicate", "precise"),
        Column("outlier_reason", "Outlier"),
    ]
    return Table(runs, columns)


def _example_fits(reader: Reader) -> list[int]:
    """Evenly spaced from the best fit to the worst, so that the sample does not flatter."""
    return reader.store.column(
        f"""
        SELECT feature_id FROM (
            SELECT feature_id, count(*) OVER () AS n,
                row_number() OVER (ORDER BY r_squared DESC, feature_id) - 1 AS place
            FROM features
        ), range({_EXAMPLE_FITS}) AS steps(step)
        WHERE place = step * (n - 1) // {_EXAMPLE_FITS - 1} GROUP BY feature_id ORDER BY min(place)
        """
    )
