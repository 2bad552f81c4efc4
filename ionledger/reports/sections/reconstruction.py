"""Reconstruction of all-ion and DIA runs: how closely the paired products follow their precursors."""

from ionledger.reports import palette
from ionledger.reports.blocks import Column, Figure, Json, Table, axis
from ionledger.reports.charts import bars, line
from ionledger.reports.reader import Reader, Record

TITLE = "Reconstruction"

_EXAMPLES = 3
_MOST_PRODUCTS = 12


def read(reader: Reader) -> Json | None:
    if not reader.has("reconstructions"):
        return None
    return {
        "method": reader.store.value("SELECT min(method) FROM reconstructions"),
        "runs": _runs(reader),
        "examples": [each | {"overlay": _overlay(reader, each["spectrum_id"])} for each in _examples(reader)],
        "most_products": _MOST_PRODUCTS,
        "lags": _histogram(reader, "lag_scans", 0.6, axis("Lag (scans)", tickformat="d", dtick=1)),
        "correlations": _histogram(
            reader, "(least(floor(correlation * 50), 49) + 0.5) / 50", 0.018, axis("Pearson's r")
        ),
    }


def _runs(reader: Reader) -> Table:
    runs = reader.query(
        """
        SELECT run, method, count(*) AS n_spectra, median(n_paired) AS median_paired,
            nullif(median(n_unpaired), 0) AS median_unpaired, count(*) FILTER (is_accepted) AS n_matches,
            count(DISTINCT peptide) FILTER (is_accepted) AS n_peptides
        FROM reconstructions LEFT JOIN search_matches USING (spectrum_id, run) GROUP BY run, method ORDER BY run
        """
    )
    columns = [
        Column("run", "Run", "name"),
        Column("method", "Method"),
        Column("n_spectra", "Spectra", "integer"),
        Column("median_paired", "Paired products (median)", "integer"),
        Column("median_unpaired", "Unpaired products (median)", "integer"),
        Column("n_matches", "Accepted matches", "integer"),
        Column("n_peptides", "Peptides", "integer"),
    ]
    return Table(runs, columns)


def _examples(reader: Reader) -> list[Record]:
    """The best, the middle and the worst: of the identified spectra if there are any, or else by their products."""
    return reader.query(
        f"""
        WITH candidates AS (
            SELECT spectrum_id, run, n_paired, if(is_accepted, proforma, NULL) AS proforma, precursor_mz, score
            FROM reconstructions JOIN spectra USING (spectrum_id, run) LEFT JOIN search_matches USING (spectrum_id, run)
            WHERE n_paired > 0 QUALIFY is_accepted OR NOT bool_or(is_accepted IS true) OVER ()
        ), ranked AS (
            SELECT *, count(*) OVER () AS n,
                row_number() OVER (ORDER BY if(proforma IS NULL, n_paired, score) DESC, spectrum_id) - 1 AS place
            FROM candidates
        )
        SELECT DISTINCT ranked.* FROM ranked, range({_EXAMPLES}) AS steps(step)
        WHERE place = step * (n - 1) // {_EXAMPLES - 1} ORDER BY place
        """
    ).rows


def _overlay(reader: Reader, spectrum_id: int) -> Figure:
    sics = reader.query(
        """
        SELECT ms_level, mz, rt_seconds, [value / nullif(list_max(intensity), 0) FOR value IN intensity] AS relative
        FROM reconstruction_sics
        WHERE sic_id IN (
            SELECT precursor_sic_id FROM reconstructions WHERE spectrum_id = $id
            UNION ALL
            SELECT product_sic_id FROM pairings WHERE spectrum_id = $id
        )
        ORDER BY ms_level, list_max(intensity) DESC, sic_id LIMIT 1 + $most
        """,
        id=spectrum_id,
        most=_MOST_PRODUCTS,
    )
    traces = []
    for place, sic in enumerate(sics.rows):
        style = ("Precursor", palette.MAIN, 3) if sic["ms_level"] == 1 else ("Products", palette.SECOND, 1)
        trace = line(sic["rt_seconds"], sic["relative"], style[0], style[1], width=style[2])
        trace |= {"legendgroup": style[0], "showlegend": place < 2, "legendrank": place}
        traces.append(trace | {"hovertext": f"m/z {sic['mz']:.4f}", "hoverinfo": "text"})
    y = axis("Relative intensity", range=[0, 1.04])
    return Figure([sics], traces[::-1], "Retention time (s)", y)


def _histogram(reader: Reader, centre: str, width: float, x: Json) -> Figure:
    bins = reader.query(
        f"""
        SELECT coalesce(is_accepted, false) AS is_matched, {centre} AS centre, count(*) AS n_pairings
        FROM pairings LEFT JOIN search_matches USING (spectrum_id) GROUP BY ALL ORDER BY is_matched DESC, centre
        """
    )
    styles = {True: ("In identified spectra", palette.MAIN), False: ("In unidentified spectra", palette.MUTED)}
    traces = [
        bars(rows["centre"], rows["n_pairings"], *styles[is_matched], width=width)
        for is_matched, rows in bins.by("is_matched").items()
    ]
    return Figure([bins], traces, x, "Pairings", {"barmode": "stack", "showlegend": True})
