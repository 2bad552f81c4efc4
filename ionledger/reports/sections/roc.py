"""ROC curves: how well each way of testing ranks the proteins that are known to change."""

from ionledger.reports import palette
from ionledger.reports.blocks import Column, Figure, Json, Table, axis
from ionledger.reports.charts import diagonal, line
from ionledger.reports.reader import Reader

TITLE = "ROC curves"


def read(reader: Reader) -> Json | None:
    methods = reader.store.column(
        "SELECT method FROM roc_points GROUP BY method ORDER BY method NOT IN (SELECT method FROM contrasts), method"
    )
    if not methods:
        return None
    contrasts = [
        {
            "curves": [_curves(reader, each["contrast"], method) for method in methods],
            "areas": _areas(reader, each["contrast"]),
        }
        for each in reader.contrasts
    ]
    return {"contrasts": contrasts, "methods": methods}


def _curves(reader: Reader, contrast: str, method: str) -> Figure:
    corners = reader.query(
        """
        SELECT measure, level, auc, false_positive_rate, true_positive_rate
        FROM roc_points JOIN test_summaries USING (contrast, method, measure, level)
        WHERE contrast = $contrast AND method = $method
        WINDOW curve AS (PARTITION BY measure, level)  -- a long curve is thinned to 400 corners
        QUALIFY (position - 1) % ceil(count(*) OVER curve / 400) = 0 OR position = max(position) OVER curve
        ORDER BY position, measure, level
        """,
        contrast=contrast,
        method=method,
    )
    traces = []
    for measure, color in palette.MEASURES.items():
        for level, dash in palette.LEVELS.items():
            if rows := corners.where(measure=measure, level=level):
                name = f"{measure}, {level}: AUC {rows['auc'][0]:.3f}"
                traces.append(line(rows["false_positive_rate"], rows["true_positive_rate"], name, color, dash=dash))
    legend = {"orientation": "v", "x": 1, "xanchor": "right", "y": 0.02, "bgcolor": "rgba(255,255,255,0.9)"}
    return Figure(
        [corners],
        traces,
        axis("False positive rate", range=[-0.01, 1]),
        axis("True positive rate", range=[0, 1.02]),
        {"shapes": [diagonal(0, 1)], "legend": legend, "showlegend": True},
    )


def _areas(reader: Reader, contrast: str) -> Table:
    areas = reader.query(
        """
        SELECT method, measure, max(auc) FILTER (level = 'species') AS species_auc,
            max(auc) FILTER (level = 'peptide') AS peptide_auc, max(auc) FILTER (level = 'protein') AS protein_auc
        FROM test_summaries WHERE contrast = $contrast AND auc IS NOT NULL GROUP BY ALL ORDER BY method, measure
        """,
        contrast=contrast,
    )
    levels = [Column(f"{level}_auc", level.capitalize(), "precise") for level in palette.LEVELS]
    return Table(areas, [Column("method", "Method"), Column("measure", "Measure"), *levels])
