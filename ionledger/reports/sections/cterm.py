"""C-terminal calls, and how they agree with the accepted matches."""

from ionledger.reports import palette
from ionledger.reports.blocks import Column, Figure, Json, Table, axis
from ionledger.reports.charts import bars, diagonal, hover, line, named_axis
from ionledger.reports.reader import Reader

TITLE = "C-terminal calls"

_CALLS = ("R", "K", "other", "unknown")
_STYLES = {"extended": (palette.MAIN, "solid"), "rkdecider": (palette.SECOND, "dash")}

_MATCHED = """WITH matched AS (
            SELECT model, call, probability,
                if(right(proposed_peptide, 1) IN ('R', 'K'), right(proposed_peptide, 1), 'other') AS residue
            FROM cterm_calls JOIN psms USING (spectrum_id) WHERE is_accepted
        )"""


def read(reader: Reader) -> Json | None:
    if not reader.has("cterm_calls"):
        return None
    return {
        "models": _models(reader),
        "searched_with": reader.keyed_settings_of("identify").get("cterm.model"),
        "calls": _calls(reader),
        "calibration": _calibration(reader),
        "agreement": _agreement(reader),
    }


def _models(reader: Reader) -> Table:
    models = reader.query(
        f"""
        {_MATCHED}, judged AS (
            SELECT model, count(*) AS n_judged, avg((call = residue)::INTEGER) AS agreement,
                list_max(map_values(histogram(residue))) / count(*) AS commonest_share
            FROM matched WHERE call != 'unknown' GROUP BY model
        ), called AS (
            SELECT model, count(*) AS n_spectra, avg((call != 'unknown')::INTEGER) AS called_share
            FROM cterm_calls GROUP BY model
        )
        SELECT * FROM called LEFT JOIN judged USING (model) ORDER BY model
        """
    )
    columns = [
        Column("model", "Model"),
        Column("agreement", "Agreement with the matches", "percent"),
        Column("commonest_share", "Baseline", "percent"),
        Column("n_judged", "Calls with a match", "integer"),
        Column("called_share", "Spectra called", "percent"),
        Column("n_spectra", "Spectra", "integer"),
    ]
    return Table(models, columns)


def _calls(reader: Reader) -> Figure:
    counts = reader.query("SELECT model, call, count(*) AS n_spectra FROM cterm_calls GROUP BY ALL ORDER BY ALL")
    traces = [
        bars([_CALLS.index(call) for call in rows["call"]], rows["n_spectra"], model, _STYLES[model][0])
        | hover(rows["call"], "%{y} spectra")
        for model, rows in counts.by("model").items()
    ]
    layout = {"barmode": "group", "bargap": 0.25, "showlegend": True}
    return Figure([counts], traces, named_axis("Call", _CALLS), "Spectra", layout)


def _calibration(reader: Reader) -> Figure:
    bins = reader.query(
        f"""
        {_MATCHED}
        SELECT model, round(avg(probability), 4) AS claimed, avg((call = residue)::INTEGER) AS agreement, count(*) AS n
        FROM matched WHERE call != 'unknown' AND probability IS NOT NULL
        GROUP BY model, least(floor(probability * 10), 9) HAVING n >= 10 ORDER BY model, claimed
        """
    )
    traces = [
        line(rows["claimed"], rows["agreement"], model, _STYLES[model][0], dash=_STYLES[model][1])
        | hover([f"{n:,} matches" for n in rows["n"]], "%{y:.1%} agree")
        | {"mode": "lines+markers"}
        for model, rows in bins.by("model").items()
    ]
    x, y = (axis(title, range=[0, 1.03], tickformat=".0%") for title in ("Probability of the call", "Agreement"))
    return Figure([bins], traces, x, y, {"shapes": [diagonal(0, 1)], "showlegend": True})


def _agreement(reader: Reader) -> Table:
    counts = ",\n            ".join(f"count(*) FILTER (call = '{call}') AS called_{call.lower()}" for call in _CALLS)
    rows = reader.query(
        f"""
        {_MATCHED}
        SELECT model, residue, avg((call = residue)::INTEGER) FILTER (call != 'unknown') AS agreement,
            {counts}
        FROM matched GROUP BY model, residue ORDER BY model, residue = 'other', residue DESC
        """
    )
    called = [Column(f"called_{call.lower()}", f"Called {call}", "integer") for call in _CALLS]
    first = [Column("model", "Model", "name"), Column("residue", "The match ends in")]
    return Table(rows, [*first, *called, Column("agreement", "Agreement", "percent")])
