"""Ion competition: whether background species fall where spiked ones elute."""

from ionledger.reports import palette
from ionledger.reports.blocks import Column, Figure, Json, Table, axis
from ionledger.reports.charts import bars, guide, line
from ionledger.reports.densities import density
from ionledger.reports.reader import Reader

TITLE = "Interference"

_COHORTS = {"zero": (palette.MARKED, "solid"), "positive": (palette.MAIN, "dash"), "missing": (palette.MUTED, "dot")}


def read(reader: Reader) -> Json | None:
    if not reader.has("interference"):
        return None
    contrasts = [
        {
            "test": reader.one("SELECT * FROM interference_tests WHERE contrast = $contrast", contrast=contrast),
            "densities": _densities(reader, contrast),
            "cohorts": _cohorts(reader, contrast),
            "distances": _distances(reader, contrast),
            "trend": _trend(reader, contrast),
        }
        for contrast in (each["contrast"] for each in reader.contrasts)
    ]
    return {"contrasts": contrasts}


def _densities(reader: Reader, contrast: str) -> Figure:
    values = "SELECT cohort AS label, w AS value FROM interference WHERE contrast = $contrast"
    curves = density(reader, values, contrast=contrast)
    traces = [
        line(rows["x"], rows["density"], cohort, color, dash=dash)
        for cohort, (color, dash) in _COHORTS.items()
        if (rows := curves.where(label=cohort))
    ]
    layout = {"shapes": [guide(x=0)], "showlegend": True}
    return Figure([curves], traces, "w", axis("Density", rangemode="tozero"), layout)


def _cohorts(reader: Reader, contrast: str) -> Table:
    cohorts = reader.query(
        """
        SELECT cohort, n_species, mean_w, median_distance_seconds
        FROM interference_cohorts WHERE contrast = $contrast ORDER BY cohort DESC
        """,
        contrast=contrast,
    )
    columns = [
        Column("cohort", "Cohort"),
        Column("n_species", "Species", "integer"),
        Column("mean_w", "Mean w", "signed"),
        Column("median_distance_seconds", "Median distance (s)", "decimal"),
    ]
    return Table(cohorts, columns)


def _distances(reader: Reader, contrast: str) -> Figure:
    bins = reader.query(
        """
        SELECT (floor(log10(greatest(distance_seconds, 0.1)) * 8) + 0.5) / 8 AS log10_seconds, count(*) AS n_species
        FROM interference WHERE contrast = $contrast AND cohort = 'positive' GROUP BY ALL ORDER BY ALL
        """,
        contrast=contrast,
    )
    trace = bars(bins["log10_seconds"], bins["n_species"], "positive", palette.MAIN, width=0.115, hoverinfo="y")
    ticks = {"tickvals": [-1, 0, 1, 2, 3, 4], "ticktext": ["≤ 0.1", "1", "10", "100", "1,000", "10,000"]}
    return Figure([bins], [trace], axis("Interference distance (s)", **ticks), "Species")


def _trend(reader: Reader, contrast: str) -> Figure:
    tenths = reader.query(
        """
        SELECT median(distance_seconds) AS distance_seconds, round(avg(w), 6) AS mean_w,
            round(stddev(w) / sqrt(count(*)), 6) AS standard_error
        FROM (
            SELECT *, ntile(10) OVER (ORDER BY distance_seconds, species) AS tenth
            FROM interference WHERE contrast = $contrast AND cohort = 'positive'
        ) GROUP BY tenth ORDER BY tenth
        """,
        contrast=contrast,
    )
    errors = {"array": tenths["standard_error"], "color": palette.MAIN, "thickness": 1, "width": 0}
    trace = line(tenths["distance_seconds"], tenths["mean_w"], "positive", palette.MAIN)
    x = axis("Interference distance (s)", type="log", dtick=1, exponentformat="none")
    return Figure(
        [tenths], [trace | {"mode": "lines+markers", "error_y": errors}], x, "Mean w", {"shapes": [guide(y=0)]}
    )
