"""Identification: targets against decoys, mass errors, shifts, protein groups and a sample of annotated spectra."""

from ionledger.reports import palette
from ionledger.reports.blocks import Column, Figure, Json, Table, axis
from ionledger.reports.charts import CROWDED, bars, guide, hover, line, named_axis, points, sticks
from ionledger.reports.reader import JOIN_NAMES, Reader
from ionledger.reports.spectrum import read_spectrum

TITLE = "Identification"

_MOST_GROUPS = 20_000
_NAMED_SHIFTS = 24
_EXAMPLES = 8  # of each kind: without shifts, and with


def read(reader: Reader) -> Json | None:
    counts = reader.one(
        """
        SELECT count(*) AS n_matches, count(*) FILTER (is_accepted) AS n_accepted,
            count(*) FILTER (is_accepted AND n_shifts > 0) AS n_shifted,
            max(q_value) FILTER (is_accepted) AS highest_q, bool_or(is_imported) AS has_imports,
            median(precursor_error_ppm) FILTER (is_accepted AND n_shifts = 0) AS median_error_ppm,
            (SELECT count(*) FROM spectra WHERE role = 'product') AS n_spectra,
            (SELECT count(*) FROM peptides WHERE is_accepted) AS n_peptides,
            (SELECT count(*) FROM protein_groups WHERE is_accepted) AS n_groups
        FROM psms
        """
    )
    if not counts["n_matches"]:
        return None
    return {
        "counts": counts,
        "scores": _scores(reader),
        "acceptance": acceptance_curve(reader),
        "precursor_errors": _errors(reader, "precursor_error_ppm", "Precursor error (ppm)"),
        "fragment_errors": _errors(reader, "fragment_error_ppm", "Mean fragment error (ppm)"),
        "drift": _drift(reader),
        "shifts": _shifts(reader),
        "explanations": _explanations(reader),
        "substitutions": _substitutions(reader),
        "groups": _groups(reader),
        "spectra": [read_spectrum(reader, each, most_peaks=200) for each in _examples(reader)],
    }


def acceptance_curve(reader: Reader) -> Figure:
    counts = reader.query(
        """
        WITH steps AS (
            SELECT ceil(round(q_value * 2000, 6)) AS step, count(*) AS n, count(*) FILTER (n_shifts > 0) AS n_shifted
            FROM psms WHERE NOT is_decoy AND q_value <= 0.05 GROUP BY step
        )
        SELECT step / 2000 AS q_value, sum(n) OVER (ORDER BY step) AS n_matches,
            sum(n_shifted) OVER (ORDER BY step) AS n_with_shifts
        FROM steps ORDER BY step
        """
    )
    traces = [line(counts["q_value"], counts["n_matches"], "All targets", palette.MAIN, shape="hv")]
    if any(counts["n_with_shifts"]):
        traces.append(
            line(counts["q_value"], counts["n_with_shifts"], "With shifts", palette.MARKED, shape="hv", dash="dash")
        )
    traces = [trace | {"mode": "lines+markers" if len(counts.rows) < 5 else "lines"} for trace in traces]
    fdr = reader.settings_of("identify").get("fdr")
    x, y = axis("q-value threshold", range=[0, 0.05]), axis("Matches", rangemode="tozero")
    return Figure([counts], traces, x, y, {"shapes": [guide(x=fdr)] if fdr else []})


def _scores(reader: Reader) -> Figure:
    bins = reader.query(
        """
        WITH scores AS (  -- another engine's scores are on another scale, so ours come first
            SELECT score, is_decoy FROM psms WHERE isfinite(score) AND is_imported = (SELECT min(is_imported) FROM psms)
        ), limits AS (
            SELECT quantile_disc(score, 0.002) AS low, quantile_disc(score, 0.998) AS high,
                greatest(high - low, 1e-6) / 60 AS width
            FROM scores
        )
        SELECT is_decoy, low + width * round((least(greatest(score, low), high) - low) / width) AS centre, width,
            count(*) AS n_matches
        FROM scores, limits GROUP BY ALL ORDER BY ALL
        """
    )
    traces = []
    for is_decoy, rows in bins.by("is_decoy").items():
        name, color = ("Decoys", palette.MUTED) if is_decoy else ("Targets", palette.MAIN)
        traces.append(bars(rows["centre"], rows["n_matches"], name, color, width=rows["width"], opacity=0.85))
    return Figure([bins], traces, "Score", "Matches", {"showlegend": True})


def _errors(reader: Reader, column: str, title: str) -> Figure:
    bins = reader.query(
        f"""
        WITH errors AS (
            SELECT {column} AS ppm FROM psms WHERE is_accepted AND n_shifts = 0 AND isfinite({column})
        ), limits AS (
            SELECT greatest(quantile_disc(abs(ppm), 0.99), 0.1) / 30 AS width FROM errors
        )
        SELECT width * round(ppm / width) AS centre, width, count(*) AS n_matches
        FROM errors, limits WHERE abs(ppm) <= 30.5 * width GROUP BY ALL ORDER BY ALL
        """
    )
    trace = bars(bins["centre"], bins["n_matches"], "Accepted", palette.MAIN, width=bins["width"])
    return Figure([bins], [trace], title, "Matches", {"shapes": [guide(x=0)]})


def _drift(reader: Reader) -> Figure:
    errors = reader.query(
        """
        SELECT run, round(rt_seconds, 1) AS seconds, round(precursor_error_ppm, 2) AS ppm
        FROM psms WHERE is_accepted AND n_shifts = 0 AND isfinite(precursor_error_ppm) AND rt_seconds IS NOT NULL
        QUALIFY abs(precursor_error_ppm) <= quantile_disc(abs(precursor_error_ppm), 0.99) OVER ()
        ORDER BY md5(run || ' ' || scan), seconds, ppm LIMIT 1200
        """
    )
    trace = points(errors["seconds"], errors["ppm"], "Accepted", palette.MAIN, size=3, opacity=0.5)
    traces = [trace | hover(errors["run"], "%{y} ppm")]
    return Figure([errors], traces, "Retention time (s)", "Precursor error (ppm)", {"shapes": [guide(y=0)]})


def _shifts(reader: Reader) -> Figure:
    bins = reader.query(
        """
        WITH named AS (  -- in bins of one nominal mass
            SELECT round(mass_da / 1.0005) AS bin, count(*) AS n,
                coalesce(if(kind = 'substitution', replace(explanation, '>', '→'), explanation), 'unexplained') AS name,
                median(mass_da) AS mass_da
            FROM shifts JOIN search_matches USING (spectrum_id) WHERE is_accepted GROUP BY ALL
        )
        SELECT round(first(mass_da ORDER BY n DESC, name), 3) AS shift_da, sum(n) AS n_shifts,
            first(name ORDER BY n DESC, name) AS commonest,
            array_to_string(list(name || ' (' || n || ')' ORDER BY n DESC, name)[:4], ', ') AS names
        FROM named GROUP BY bin ORDER BY n_shifts DESC, bin
        """
    )
    trace = sticks(bins["shift_da"], bins["n_shifts"], "Shifts", palette.MARKED, width=2)
    labels = [name for name in bins["names"] for _ in range(3)]
    span = max(bins["shift_da"], default=0) - min(bins["shift_da"], default=0)
    names = []
    for place, row in enumerate(bins.rows[:_NAMED_SHIFTS]):
        room = min((abs(row["shift_da"] - taller) / span for taller in bins["shift_da"][:place]), default=1)
        if room > 0.009:  # of the width: what a name takes up on a wide screen, and four times that on a phone
            name = {"x": row["shift_da"], "y": row["n_shifts"], "text": row["commonest"], "showarrow": False}
            name |= {"textangle": -90, "yanchor": "bottom", "font": {"size": 10}}
            names.append(name | ({} if room > 0.036 else CROWDED))
    y = axis("Shifts", range=[0, 1.35 * max(bins["n_shifts"], default=1)])
    return Figure([bins], [trace | hover(labels, "%{x:+.3f} Da: %{y}")], "Mass shift (Da)", y, {"annotations": names})


def _explanations(reader: Reader) -> Table:
    others = reader.query(
        """
        SELECT coalesce(explanation, 'unexplained') AS explanation, replace(kind, '_', ' ') AS kind,
            median(mass_da) AS mass_da, count(DISTINCT peptide) AS n_peptides
        FROM shifts JOIN search_matches USING (spectrum_id) WHERE is_accepted AND kind != 'substitution'
        GROUP BY shifts.explanation, shifts.kind, round(mass_da / 1.0005) ORDER BY n_peptides DESC, 1, 2, 3 LIMIT 200
        """
    )
    columns = [
        Column("explanation", "Explanation", "name"),
        Column("kind", "Kind"),
        Column("mass_da", "Shift (Da)", "signed"),
        Column("n_peptides", "Peptides", "integer"),
    ]
    return Table(others, columns)


def _substitutions(reader: Reader) -> Figure:
    common = reader.query(
        """
        SELECT replace(explanation, '>', ' → ') AS substitution, count(DISTINCT peptide) AS n_peptides
        FROM shifts JOIN search_matches USING (spectrum_id) WHERE is_accepted AND kind = 'substitution'
        GROUP BY ALL ORDER BY n_peptides DESC, substitution LIMIT 12
        """
    )
    trace = bars(common["n_peptides"], list(range(len(common.rows))), "Peptides", palette.MARKED, orientation="h")
    y = named_axis("FASTA → sample", common["substitution"], range=[len(common.rows) - 0.4, -0.6])
    return Figure([common], [trace | hover(common["substitution"], "%{x} peptides")], "Peptides", y)


def _groups(reader: Reader) -> Table:
    groups = reader.query(
        f"""
        SELECT protein, gene, n_peptides, n_unique_peptides, n_matches, q_value, description
        FROM protein_groups {JOIN_NAMES}
        WHERE is_accepted ORDER BY n_matches DESC, protein LIMIT $most
        """,
        most=_MOST_GROUPS,
    )
    columns = [
        Column("protein", "Protein group", "name"),
        Column("gene", "Gene", "name"),
        Column("n_peptides", "Peptides", "integer"),
        Column("n_unique_peptides", "Unique", "integer"),
        Column("n_matches", "Matches", "integer"),
        Column("q_value", "q", "probability"),
        Column("description", "Description", "name"),
    ]
    return Table(groups, columns)


def _examples(reader: Reader) -> list[int]:
    """Evenly spaced from the best accepted match to the worst, so that the sample does not flatter."""
    return reader.store.column(
        f"""
        SELECT spectrum_id FROM (
            SELECT spectrum_id, n_shifts > 0 AS is_shifted, count(*) OVER (PARTITION BY is_shifted) AS n,
                row_number() OVER (PARTITION BY is_shifted ORDER BY score DESC, spectrum_id) - 1 AS place
            FROM psms WHERE is_accepted AND spectrum_id IN (SELECT spectrum_id FROM spectra WHERE n_peaks > 0)
        ), range({_EXAMPLES}) AS steps(step)
        WHERE place = step * (n - 1) // {_EXAMPLES - 1} GROUP BY spectrum_id ORDER BY min(is_shifted), min(place)
        """
    )
