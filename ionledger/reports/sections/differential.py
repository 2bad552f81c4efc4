"""Differential proteins: a volcano plot and a table for each contrast, and any protein's species across the samples."""

from ionledger.reports import palette
from ionledger.reports.blocks import Column, Figure, Json, Table, axis
from ionledger.reports.charts import CROWDED, guide, hover, points
from ionledger.reports.profiles import read_profiles
from ionledger.reports.reader import CALL, JOIN_NAMES, Reader, Record, Result

TITLE = "Differential proteins"

_MOST_NAMED = 8
_LONGEST_NAME = 12

_COLUMNS = (
    Column("protein", "Protein", "name"),
    Column("gene", "Gene", "name"),
    Column("call", "Call"),
    Column("log2_fold_change", "log2 fold change", "signed"),
    Column("q_value", "q", "probability"),
    Column("p_value", "p", "probability"),
    Column("log2_fold_change_low", "Change, 95% low", "signed"),
    Column("log2_fold_change_high", "Change, 95% high", "signed"),
    Column("n_elements", "Species tested", "integer"),
    Column("n_case_seen", "Seen in cases", "integer"),
    Column("n_control_seen", "Seen in controls", "integer"),
    Column("note", "Note", "name"),
    Column("description", "Description", "name"),
)


def read(reader: Reader) -> Json | None:
    if not reader.has("differential"):
        return None
    contrasts = [
        contrast
        | _counts(reader, contrast)
        | {"volcano": _volcano(reader, contrast), "proteins": _table(reader, contrast)}
        for contrast in reader.contrasts
    ]
    return {"contrasts": contrasts, "profiles": read_profiles(reader)}


def _counts(reader: Reader, contrast: Record) -> Record:
    return reader.one(
        """
        SELECT count(*) AS n_proteins, count(*) FILTER (p_value < 1e-300) AS n_at_top,
            count(*) FILTER (q_value <= 0.05 AND log2_fold_change IS NULL) AS n_at_edge
        FROM differential WHERE contrast = $contrast
        """,
        contrast=contrast["contrast"],
    )


def _table(reader: Reader, contrast: Record) -> Table:
    proteins = reader.query(
        f"""
        SELECT protein, gene, nullif({CALL}, 'Not called') AS call,
            log2_fold_change, log2_fold_change_low, log2_fold_change_high, p_value, q_value,
            n_elements, n_case_seen, n_control_seen,
            nullif(concat_ws('; ', if(is_changed, 'known change', NULL), 'absent from ' || absent_from || 's',
                'untested: ' || untested_reason), '') AS note,
            description
        FROM differential LEFT JOIN protein_truth USING (contrast, protein) {JOIN_NAMES}
        WHERE contrast = $contrast
        ORDER BY p_value, abs(log2_fold_change) DESC, protein LIMIT $most
        """,
        contrast=contrast["contrast"],
        most=reader.proteins_per_contrast,
    )
    return Table(proteins, _COLUMNS)


def _volcano(reader: Reader, contrast: Record) -> Figure:
    proteins = reader.query(
        f"""
        SELECT protein, gene, round(log2_fold_change, 3) AS log2_fold_change,
            round(-log10(greatest(p_value, 1e-300)), 3) AS evidence, coalesce(is_changed, false) AS is_changed,
            {CALL} AS call
        FROM differential LEFT JOIN protein_truth USING (contrast, protein) {JOIN_NAMES}
        WHERE contrast = $contrast AND p_value IS NOT NULL AND (isfinite(log2_fold_change) OR q_value <= 0.05)
        ORDER BY p_value, abs(log2_fold_change) DESC, protein LIMIT $most
        """,
        contrast=contrast["contrast"],
        most=reader.proteins_per_contrast,
    )
    edge = 1.15 * max((abs(change or 0) for change in proteins["log2_fold_change"]), default=0) or 1
    for row in proteins.rows:
        is_at_edge = row["log2_fold_change"] is None
        row["x"] = (edge if row["call"] == "Higher" else -edge) if is_at_edge else row["log2_fold_change"]
        row["is_at_edge"] = is_at_edge
    known = proteins.where(is_changed=True)
    rings = points(known["x"], known["evidence"], "Known change", palette.MARKED, size=12, symbol="circle-open")
    called = [row["evidence"] for row in proteins.rows if row["call"] != "Not called"]
    guides = [guide(x=0), *([guide(y=min(called))] if called else [])]
    return Figure(
        [proteins],
        [*_dots(proteins), rings | {"hoverinfo": "skip"}],
        axis("log2 fold change", range=[-1.06 * edge, 1.06 * edge]),
        "Evidence (\N{MINUS SIGN}log10 p)",
        {"shapes": guides, "annotations": _gene_names(proteins, edge), "showlegend": True},
    )


def _dots(proteins: Result) -> list[Json]:
    traces = []
    for call, color in palette.CALLS.items():
        rows = proteins.where(call=call, is_at_edge=False)
        style = {"size": 5, "opacity": 0.6} if call == "Not called" else {"size": 7, "opacity": 0.9}
        dots = points(rows["x"], rows["evidence"], call, color, **style)
        traces.append(dots | hover(rows["protein"], "log2 fold change %{x:.2f}<br>-log10 p %{y:.1f}"))
        if rows := proteins.where(call=call, is_at_edge=True):
            arrows = points(
                rows["x"], rows["evidence"], f"{call}, no ratio", color, size=9, symbol=palette.ARROWS[call]
            )
            traces.append(arrows | hover(rows["protein"], "no fold change<br>-log10 p %{y:.1f}"))
    return [trace | {"meta": "proteins"} for trace in traces]


def _gene_names(proteins: Result, edge: float) -> list[Json]:
    """Beside the strongest calls, on the inner side, wherever that covers no other call or name."""
    called = [row for row in proteins.rows if row["call"] != "Not called"]
    height = 0.04 * max(proteins["evidence"], default=0)
    named: list[Record] = []
    for row in called[: 5 * _MOST_NAMED]:
        if not row["gene"] or len(row["gene"]) > _LONGEST_NAME:
            continue
        inwards = -1 if row["x"] > 0 else 1
        width = 0.055 * edge * (len(row["gene"]) + 1)
        level = [other for other in called if other is not row and abs(other["evidence"] - row["evidence"]) < height]
        if not any(other in named or 0 <= inwards * (other["x"] - row["x"]) < width for other in level):
            named.append(row)
    return [
        {"x": row["x"], "y": row["evidence"], "text": row["gene"], "showarrow": False}
        | CROWDED
        | ({"xanchor": "right", "xshift": -6} if row["x"] > 0 else {"xanchor": "left", "xshift": 6})
        for row in named[:_MOST_NAMED]
    ]
