"""Differential proteins: a volcano plot and a table for each contrast, and any protein's species across the samples."""

from ionledger.reports import palette
from ionledger.reports.blocks import Column, Figure, Json, Table, axis
from ionledger.reports.charts import guide, hover, points
from ionledger.reports.profiles import read_profiles
from ionledger.reports.reader import JOIN_NAMES, Reader, Record

TITLE = "Differential proteins"

_COLUMNS = (
    Column("protein", "Protein", "name"),
    Column("gene", "Gene", "name"),
    Column("log2_fold_change", "log2 fold change", "signed"),
    Column("q_value", "q", "probability"),
    Column("p_value", "p", "probability"),
    Column("log2_fold_change_low", "95% interval from", "signed"),
    Column("log2_fold_change_high", "to", "signed"),
    Column("n_elements", "Species", "integer"),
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
        SELECT count(*) AS n_proteins, count(*) FILTER (q_value <= 0.05 AND log2_fold_change IS NULL) AS n_unplotted
        FROM differential WHERE contrast = $contrast
        """,
        contrast=contrast["contrast"],
    )


def _table(reader: Reader, contrast: Record) -> Table:
    proteins = reader.query(
        f"""
        SELECT protein, gene, log2_fold_change, log2_fold_change_low, log2_fold_change_high, p_value, q_value,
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
        """
        SELECT protein, round(log2_fold_change, 3) AS log2_fold_change,
            round(-log10(greatest(p_value, 1e-300)), 3) AS evidence,
            CASE WHEN q_value <= 0.05 THEN if(statistic > 0, 'Higher', 'Lower') ELSE 'Not called' END AS call,
            coalesce(is_changed, false) AS is_changed
        FROM differential LEFT JOIN protein_truth USING (contrast, protein)
        WHERE contrast = $contrast AND p_value IS NOT NULL AND isfinite(log2_fold_change)
        ORDER BY p_value, abs(log2_fold_change) DESC, protein LIMIT $most
        """,
        contrast=contrast["contrast"],
        most=reader.proteins_per_contrast,
    )
    traces = []
    for call, color in palette.CALLS.items():
        rows = proteins.where(call=call)
        style = {"size": 5, "opacity": 0.6} if call == "Not called" else {"size": 7, "opacity": 0.9}
        traces.append(
            points(rows["log2_fold_change"], rows["evidence"], call, color, **style)
            | hover(rows["protein"], "log2 fold change %{x:.2f}<br>-log10 p %{y:.1f}")
            | {"meta": "proteins"}
        )
    known = proteins.where(is_changed=True)
    rings = points(known["log2_fold_change"], known["evidence"], "Known change", palette.MARKED, size=12)
    rings["marker"]["symbol"] = "circle-open"
    reach = 1.08 * max(map(abs, proteins["log2_fold_change"]), default=0) or 1
    called = [row["evidence"] for row in proteins.rows if row["call"] != "Not called"]
    return Figure(
        [proteins],
        [*traces, rings | {"hoverinfo": "skip"}],
        axis("log2 fold change", range=[-reach, reach]),
        "Evidence (-log10 p)",
        {"shapes": [guide(x=0), *([guide(y=min(called))] if called else [])], "showlegend": True},
    )
