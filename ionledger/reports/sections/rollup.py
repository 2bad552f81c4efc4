"""The rollup tests of Milac et al.: counts against abundance, at the levels of species, peptide and protein."""

from ionledger.reports import palette
from ionledger.reports.blocks import Column, Figure, Json, Table, axis
from ionledger.reports.charts import diagonal, guide, hover, line, points
from ionledger.reports.densities import density
from ionledger.reports.reader import Reader, Record, Result

TITLE = "Rollup tests"

Way = tuple[str, str]  # a measure and a level


def read(reader: Reader) -> Json | None:
    if not reader.has("protein_tests WHERE method LIKE 'wilcoxon%' AND statistic IS NOT NULL"):
        return None
    return {"contrasts": [_contrast(reader, contrast) for contrast in reader.contrasts]}


def _contrast(reader: Reader, contrast: Record) -> Json:
    method = "wilcoxon_pooled" if contrast["method"] == "wilcoxon_pooled" else "wilcoxon"
    chosen = {"contrast": contrast["contrast"], "method": method}
    tested = reader.query(
        """
        SELECT DISTINCT measure, level FROM protein_tests
        WHERE contrast = $contrast AND method = $method AND statistic IS NOT NULL
        """,
        **chosen,
    )
    # Where the input has one species to a peptide, the peptide level would only repeat the species level.
    repeated = "" if reader.has("species_groups GROUP BY peptide HAVING count(peptide) > 1") else "peptide"
    pairs = _pairs({(row["measure"], row["level"]) for row in tested.rows if row["level"] != repeated})
    return {
        "method": method,
        "is_peptide_repeated": repeated in tested["level"],
        "has_blocks": contrast["n_blocks"] > 1,
        "has_truth": reader.has("protein_truth"),
        "scatters": [(first, second, _scatter(reader, chosen, first, second)) for first, second in pairs],
        "disagreements": _disagreements(reader, chosen),
        "calls": _calls(reader, contrast["contrast"]),
        "p": _p_density(reader, chosen),
        "tau": _tau_density(reader, chosen),
        "w": _w_density(reader, contrast["contrast"], "'all'"),
        "w_by_abundance": _w_density(reader, contrast["contrast"], "abundance_stratum"),
        "w_by_missingness": _w_density(reader, contrast["contrast"], "missingness_stratum"),
    }


def _pairs(ways: set[Way]) -> list[tuple[Way, Way]]:
    """The two measures at each level, or in a study with one measure, each level against the others."""
    across = [(("abundance", level), ("count", level)) for level in palette.LEVELS]
    within = [
        ((measure, first), (measure, second))
        for measure in palette.MEASURES
        for first, second in (("species", "peptide"), ("species", "protein"), ("peptide", "protein"))
    ]
    return [pair for pair in across if ways.issuperset(pair)] or [pair for pair in within if ways.issuperset(pair)]


def _scatter(reader: Reader, chosen: dict[str, str], first: Way, second: Way) -> Figure:
    proteins = reader.query(
        f"""
        WITH taus AS (
            SELECT protein, coalesce(is_changed, false) AS is_changed,
                max(statistic) FILTER (measure = '{first[0]}' AND level = '{first[1]}') AS x,
                max(statistic) FILTER (measure = '{second[0]}' AND level = '{second[1]}') AS y
            FROM protein_tests LEFT JOIN protein_truth USING (contrast, protein)
            WHERE contrast = $contrast AND method = $method GROUP BY ALL
        )
        SELECT is_changed, round(x * 40) / 40 AS tau_x, round(y * 40) / 40 AS tau_y,
            if(count(*) = 1, min(protein), count(*) || ' proteins') AS label
        FROM taus WHERE x IS NOT NULL AND y IS NOT NULL GROUP BY is_changed, tau_x, tau_y ORDER BY ALL
        """,
        **chosen,
    )
    traces = []
    for is_changed, rows in proteins.by("is_changed").items():
        name, color = ("Known change", palette.MARKED) if is_changed else ("Other proteins", palette.MUTED)
        trace = points(rows["tau_x"], rows["tau_y"], name, color, size=6 if is_changed else 4, opacity=0.8)
        traces.append(trace | hover(rows["label"], "%{x:.2f}, %{y:.2f}"))
    x, y = (
        axis(f"τ on {measure}, {level} level", range=[-1.06, 1.06], dtick=0.5) for measure, level in (first, second)
    )
    return Figure([proteins], traces, x, y, {"shapes": [diagonal(-1, 1)]})


def _disagreements(reader: Reader, chosen: dict[str, str]) -> Table:
    ways = [(measure, level) for measure in palette.MEASURES for level in palette.LEVELS]
    taus = ",\n            ".join(
        f"max(statistic) FILTER (measure = '{measure}' AND level = '{level}') AS {measure}_{level}"
        for measure, level in ways
    )
    proteins = reader.query(
        f"""
        SELECT protein, max(statistic) - min(statistic) AS spread,
            {taus}
        FROM protein_tests WHERE contrast = $contrast AND method = $method
        GROUP BY protein HAVING spread >= 0.5 ORDER BY spread DESC, protein LIMIT 100
        """,
        **chosen,
    )
    columns = [Column(f"{measure}_{level}", f"τ {measure}, {level}", "signed") for measure, level in ways]
    return Table(proteins, [Column("protein", "Protein", "name"), Column("spread", "Spread", "decimal"), *columns])


def _calls(reader: Reader, contrast: str) -> Table:
    calls = reader.query(
        """
        SELECT method, measure, level, sum(n_tested) AS n_tested,
            sum(n_up) FILTER (truth = 'changed') AS changed_up, sum(n_down) FILTER (truth = 'changed') AS changed_down,
            sum(n_up) FILTER (truth = 'background') AS background_up,
            sum(n_down) FILTER (truth = 'background') AS background_down,
            sum(n_up) AS n_up, sum(n_down) AS n_down
        FROM discovery_counts LEFT JOIN contrasts USING (contrast, method, measure, level) WHERE contrast = $contrast
        GROUP BY method, measure, level, position
        ORDER BY position, method, measure, list_position(['species', 'peptide', 'protein'], level)
        """,
        contrast=contrast,
    )
    columns = [
        Column("method", "Method"),
        Column("measure", "Measure"),
        Column("level", "Level"),
        Column("n_tested", "Tested", "integer"),
        Column("changed_up", "Known change, higher", "integer"),
        Column("changed_down", "Known change, lower", "integer"),
        Column("background_up", "Background, higher", "integer"),
        Column("background_down", "Background, lower", "integer"),
        Column("n_up", "All higher", "integer"),
        Column("n_down", "All lower", "integer"),
    ]
    return Table(calls, columns)


def _p_density(reader: Reader, chosen: dict[str, str]) -> Figure:
    bins = reader.query(
        """
        WITH background AS (
            SELECT measure || ', ' || level AS label, least(floor(p_value * 10), 9) AS bin
            FROM protein_tests LEFT JOIN protein_truth USING (contrast, protein)
            WHERE contrast = $contrast AND method = $method AND p_value IS NOT NULL AND is_changed IS NOT true
        )
        SELECT label, (step + 0.5) / 10 AS x, 10 * avg((bin = step)::INTEGER) AS density
        FROM background, range(10) AS steps(step) GROUP BY ALL ORDER BY ALL
        """,
        **chosen,
    )
    return _curves(bins, axis("p-value", range=[0, 1]), guide(y=1))


def _tau_density(reader: Reader, chosen: dict[str, str]) -> Figure:
    values = """
        SELECT measure || ', ' || level AS label, statistic AS value
        FROM protein_tests LEFT JOIN protein_truth USING (contrast, protein)
        WHERE contrast = $contrast AND method = $method AND is_changed IS NOT true
        """
    return _curves(density(reader, values, **chosen), axis("τ"), guide(x=0))


def _w_density(reader: Reader, contrast: str, stratum: str) -> Figure:
    values = f"""
        SELECT measure || ', ' || {stratum} AS label, w AS value
        FROM element_tests LEFT JOIN protein_truth USING (contrast, protein)
        WHERE contrast = $contrast AND level = 'species' AND is_changed IS NOT true
        """
    return _curves(density(reader, values, contrast=contrast), axis("w"), guide(x=0))


def _legend_order(label: str) -> tuple[str, bool, str]:
    measure, kind = label.split(", ")
    return measure, kind != "species", kind


def _curves(densities: Result, x: Json, reference: Json) -> Figure:
    """Each label is a measure, which gives the colour, and a level or stratum, which gives the dashes."""
    dashes = palette.LEVELS | {"low": "dash", "many": "dash"}
    traces = []
    for label, rows in sorted(densities.by("label").items(), key=lambda each: _legend_order(each[0])):
        measure, kind = label.split(", ")
        name = label.removesuffix(", all")
        traces.append(line(rows["x"], rows["density"], name, palette.MEASURES[measure], dash=dashes.get(kind, "solid")))
    layout = {"shapes": [reference], "showlegend": True, "legend": {"font": {"size": 10.5}}}
    return Figure([densities], traces, x, axis("Density", rangemode="tozero"), layout)
