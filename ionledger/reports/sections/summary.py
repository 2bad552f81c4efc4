"""The first screen: what changed, whether to believe it, and what the study holds."""

from ionledger.reports import palette
from ionledger.reports.blocks import Column, Figure, Json, Table, axis
from ionledger.reports.charts import guide, hover, named_axis, points
from ionledger.reports.reader import JOIN_NAMES, Reader, Record
from ionledger.reports.sections.identification import acceptance_curve
from ionledger.reports.sections.runs import chromatograms

TITLE = "Summary"

# The section that holds the evidence for each topic of `findings`.
_EVIDENCE = {
    "truth": "roc",
    "competition": "interference",
    "calibration": "qvalues",
    "support": "differential",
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
        | {"leaders": _leaders(reader, contrast["contrast"])}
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


def _leaders(reader: Reader, contrast: str) -> Figure:
    """The best supported changes, or without any test the largest, with their confidence intervals."""
    leaders = reader.query(
        f"""
        SELECT protein, coalesce(gene, protein) AS label, log2_fold_change, q_value,
            log2_fold_change - log2_fold_change_low AS below, log2_fold_change_high - log2_fold_change AS above,
            CASE WHEN q_value <= 0.05 THEN if(statistic > 0, 'Higher', 'Lower') ELSE 'Not called' END AS call,
            row_number() OVER (ORDER BY p_value, abs(log2_fold_change) DESC, protein) - 1 AS place
        FROM differential {JOIN_NAMES}
        WHERE contrast = $contrast AND isfinite(log2_fold_change)
        ORDER BY place LIMIT 12
        """,
        contrast=contrast,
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
    return Figure(
        [leaders],
        traces,
        axis("log2 fold change", rangemode="tozero"),
        named_axis(
            "",
            leaders["label"],
            range=[len(leaders.rows) - 0.4, -0.6],
            showgrid=True,
            showline=False,
            ticklabelstandoff=8,
        ),
        {"shapes": [guide(x=0)], "showlegend": len(traces) > 1 or "Not called" in leaders["call"]},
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
