"""From p-values to q-values: the histogram with pi0, and the calls at each threshold."""

from ionledger.reports import palette
from ionledger.reports.blocks import Figure, Json, axis
from ionledger.reports.charts import bars, guide, line
from ionledger.reports.reader import Reader

TITLE = "q-values"


def read(reader: Reader) -> Json | None:
    if not reader.has("differential WHERE p_value IS NOT NULL"):
        return None
    names = [each["contrast"] for each in reader.contrasts]
    return {"contrasts": [_histogram(reader, name) | {"discoveries": _discoveries(reader, name)} for name in names]}


def _histogram(reader: Reader, contrast: str) -> Json:
    bins = reader.query(
        """
        SELECT (least(floor(p_value * 20), 19) + 0.5) / 20 AS p, count(*) AS n_proteins
        FROM differential WHERE contrast = $contrast AND p_value IS NOT NULL GROUP BY ALL ORDER BY ALL
        """,
        contrast=contrast,
    )
    null = reader.query(
        """
        SELECT pi0, n_labelings, is_exact, pi0 * n_tested / 20 AS unchanged_per_bin
        FROM test_summaries JOIN contrasts USING (contrast, method, measure, level) WHERE contrast = $contrast
        """,
        contrast=contrast,
    )
    level = line([0, 1], null["unchanged_per_bin"] * 2, "Expected of unchanged proteins", palette.INK, dash="dot")
    traces = [bars(bins["p"], bins["n_proteins"], "Tested", palette.MAIN, width=0.046), level]
    figure = Figure([bins, null], traces if bins else [], axis("p-value", range=[0, 1]), "Proteins")
    return {"histogram": figure, "null": next(iter(null.rows), None)}


def _discoveries(reader: Reader, contrast: str) -> Figure:
    calls = reader.query(
        """
        SELECT step / 400 AS threshold,
            count(*) FILTER (q_value <= step / 400 AND statistic > 0) AS n_up,
            count(*) FILTER (q_value <= step / 400 AND statistic < 0) AS n_down
        FROM differential, range(81) AS steps(step)
        WHERE contrast = $contrast AND q_value IS NOT NULL GROUP BY ALL ORDER BY ALL
        """,
        contrast=contrast,
    )
    traces = [
        line(calls["threshold"], calls["n_up"], "Higher", palette.UP, shape="hv"),
        line(calls["threshold"], calls["n_down"], "Lower", palette.DOWN, shape="hv"),
    ]
    y = axis("Proteins called", rangemode="nonnegative")
    return Figure([calls], traces, "q-value threshold", y, {"shapes": [guide(x=0.05)]})
