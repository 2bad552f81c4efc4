"""The first screen: what changed, whether to believe it, and what the study holds."""

from ionledger.reports import palette
from ionledger.reports.blocks import Column, Figure, Json, Table, axis
from ionledger.reports.charts import guide, hover, named_axis, points
from ionledger.reports.reader import CALL, JOIN_NAMES, Reader, Record
from ionledger.reports.sections.identification import acceptance_curve
from ionledger.reports.sections.runs import chromatograms

TITLE = "Summary"

# The section that holds the evidence for each topic of `findings`.
_EVIDENCE = {
    "truth": "roc",
    "competition": "interference",
    "calibration": "qvalues",
    "support": "differential",
    "centring": "differential",
    "many_changes": "differential",
    "identification": "identification",
    "mass_error": "identification",
    "shifts": "identification",
    "features": "runs",
    "outliers": "runs",
    "batches": "runs",
    "depth": "runs",
    "missingness": "runs",
    "semi_tryptic": "runs",
    "warnings": "methods",
}


def read(reader: Reader) -> Json:
    findings = reader.query("SELECT * FROM findings ORDER BY position").rows
    calls = _calls(reader)
    contrasts = [
        contrast
        | calls.source.where(contrast=contrast["contrast"]).rows[0]
        | {"leaders": _leaders(reader, contrast)}
        | {"findings": [each for each in findings if each["contrast"] in (None, contrast["contrast"])]}
        for contrast in reader.contrasts
    ]
    return {
        "counts": _counts(reader),
        "contrasts": contrasts,
        "calls": calls,
        "findings": findings,
        "evidence": _EVIDENCE,
        "is_summarized": reader.has("passes WHERE pass = 'summarize'"),
        "design": _design(reader),
        "glimpse": None if contrasts else acceptance_curve(reader) or chromatograms(reader),
    }


def _counts(reader: Reader) -> Record:
    return reader.one(
        """
        SELECT (SELECT count(*) FROM runs) AS runs,
            (SELECT count(DISTINCT sample) FROM run_design) AS samples,
            (SELECT count(DISTINCT condition) FROM run_design) AS conditions,
            (SELECT count(*) FROM spectra WHERE NOT is_reconstructed) AS spectra,
            (SELECT count(*) FROM psms WHERE is_accepted) AS matches,
            (SELECT count(*) FROM peptides WHERE is_accepted) AS peptides,
            (SELECT count(*) FROM protein_groups WHERE is_accepted) AS protein_groups,
            (SELECT count(*) FROM features) AS features,
            (SELECT count(DISTINCT species) FROM species_quantities
                WHERE is_confident AND NOT is_decoy AND (abundance > 0 OR spectral_count > 0)) AS species,
            (SELECT count(DISTINCT protein) FROM differential WHERE p_value IS NOT NULL) AS tested
        """
    )


def _calls(reader: Reader) -> Table:
    calls = reader.query(
        """
        SELECT contrast, n_case, n_control, count(p_value) AS n_tested,
            count(*) FILTER (q_value <= 0.05 AND statistic > 0) AS n_up,
            count(*) FILTER (q_value <= 0.05 AND statistic < 0) AS n_down
        FROM contrasts LEFT JOIN differential USING (contrast)
        GROUP BY contrast, position, n_case, n_control ORDER BY position
        """
    )
    columns = [
        Column("contrast", "Contrast", "name"),
        Column("n_tested", "Tested", "integer"),
        Column("n_up", "Higher", "integer"),
        Column("n_down", "Lower", "integer"),
    ]
    return Table(calls, columns)


def _leaders(reader: Reader, contrast: Record) -> Figure:
    """The best supported changes, or without any test the largest, with their confidence intervals."""
    leaders = reader.query(
        f"""
        WITH ranked AS (
            SELECT *, {CALL} AS call,
                row_number() OVER (ORDER BY p_value, abs(log2_fold_change) DESC, protein) AS rank
            FROM differential WHERE contrast = $contrast AND (isfinite(log2_fold_change) OR q_value <= 0.05)
        ), leaders AS (  -- each direction is sure of a place for its best three calls
            FROM ranked
            ORDER BY call = 'Not called', row_number() OVER (PARTITION BY call ORDER BY rank) > 3, rank LIMIT 15
        )
        SELECT protein, coalesce(gene, protein) AS label, call, log2_fold_change, q_value, absent_from,
            log2_fold_change - log2_fold_change_low AS below, log2_fold_change_high - log2_fold_change AS above,
            row_number() OVER (ORDER BY list_position(['Higher', 'Lower', 'Not called'], call), rank) - 1 AS place
        FROM leaders {JOIN_NAMES}
        ORDER BY place
        """,
        contrast=contrast["contrast"],
    )
    traces = []
    for call, rows in leaders.by("call").items():
        color = palette.CALLS[call]
        interval = {"array": rows["above"], "arrayminus": rows["below"], "color": color, "thickness": 1.5, "width": 0}
        traces.append(
            points(rows["log2_fold_change"], rows["place"], call, color, size=9)
            | hover(rows["protein"], "log2 fold change %{x:.2f}")
            | {"error_x": interval, "meta": "proteins"}
        )
    changes = [change or 0 for change in leaders["log2_fold_change"]]
    roomier = "right" if max(changes, default=0) >= -min(changes, default=0) else "left"
    traces += [_in_words(row, contrast, roomier) for row in leaders.where(log2_fold_change=None).rows]
    names = {"range": [len(leaders.rows) - 0.4, -0.6], "showgrid": True, "showline": False, "ticklabelstandoff": 8}
    return Figure(
        [leaders],
        traces,
        axis("log2 fold change", rangemode="tozero"),
        named_axis("", leaders["label"], **names),
        {"shapes": [guide(x=0)], "showlegend": "Not called" in leaders["call"]},
    )


def _in_words(leader: Record, contrast: Record, side: str) -> Json:
    """Stands for a protein that is called though no species was measured in both groups."""
    color = palette.CALLS[leader["call"]]
    richer = contrast["case_condition" if leader["call"] == "Higher" else "control_condition"]
    words = f"seen {'only' if leader['absent_from'] else 'more often'} in {richer}"
    return (
        points([0], [leader["place"]], words, color, size=9, symbol=palette.ARROWS[leader["call"]])
        | hover([leader["protein"]], "no fold change")
        | {"mode": "markers+text", "text": [words], "textposition": f"middle {side}"}
        | {"textfont": {"color": color}, "meta": "proteins", "showlegend": False, "cliponaxis": False}
    )


def _design(reader: Reader) -> Table:
    design = reader.query(
        """
        SELECT condition, count(DISTINCT sample) AS n_samples, count(*) AS n_runs,
            nullif(count(DISTINCT block), 0) AS n_blocks, nullif(count(DISTINCT fraction), 0) AS n_fractions
        FROM run_design GROUP BY condition ORDER BY min(position)
        """
    )
    columns = [
        Column("condition", "Condition", "name"),
        Column("n_samples", "Samples", "integer"),
        Column("n_runs", "Runs", "integer"),
        Column("n_blocks", "Blocks", "integer"),
        Column("n_fractions", "Fractions", "integer"),
    ]
    return Table(design, columns)
