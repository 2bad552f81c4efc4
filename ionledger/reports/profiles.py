"""Each protein's species across the samples, packed in parts so that the page unpacks only the one that it needs."""

from dataclasses import dataclass

from ionledger.reports import palette
from ionledger.reports.blocks import Json, pack
from ionledger.reports.reader import Reader, Result

_MOST_CELLS = 2_000_000  # about 4 MB of the page
_CELLS_IN_A_PART = 50_000

# `protein.js` draws these values: it shows the same as _SHOWN does, to two decimals.
_SHOWN = """SELECT species, sample, condition, {value} AS value
FROM sample_quantities
WHERE protein = $protein AND {column} > 0
ORDER BY species, sample"""

_PROFILES = """
WITH profiles AS (
    SELECT protein, species, list(place) AS places, list(round(100 * {value})::INTEGER) AS hundredths,
        row_number() OVER (PARTITION BY protein ORDER BY count(*) DESC, max({column}::FLOAT) DESC, species) AS rank,
        count(*) OVER (PARTITION BY protein) AS n_species
    FROM sample_quantities JOIN (
        SELECT sample, row_number() OVER (ORDER BY min(first), min(position)) - 1 AS place
        FROM (SELECT *, min(position) OVER (PARTITION BY condition) AS first FROM run_design) GROUP BY sample
    ) USING (sample)
    WHERE {column} > 0 GROUP BY protein, species
), standings AS (  -- a protein's best place in any contrast
    SELECT protein, min(place) AS standing FROM (
        SELECT protein,
            row_number() OVER (PARTITION BY contrast ORDER BY p_value, abs(log2_fold_change) DESC, protein) AS place
        FROM differential
    ) GROUP BY protein
)
SELECT protein, species, places, hundredths, n_species FROM profiles JOIN standings USING (protein)
WHERE rank <= $most_species
QUALIFY count(*) OVER (ORDER BY standing, protein) <= $most_rows
ORDER BY standing, protein, rank
"""


@dataclass(frozen=True)
class Profiles:
    sql: str  # for one protein, whose name the page fills in
    index: str  # packed: the samples, and the proteins in each part
    parts: list[str]  # packed
    measure: str


def read_profiles(reader: Reader) -> Profiles:
    measure = reader.contrasts[0]["measure"]
    terms = {"column": "abundance", "value": "log2(abundance)"}
    if measure == "count":
        terms = {"column": "spectral_count", "value": "spectral_count"}
    samples = reader.query(
        """
        SELECT sample, min(condition) AS condition
        FROM (SELECT *, min(position) OVER (PARTITION BY condition) AS first FROM run_design)
        GROUP BY sample ORDER BY min(first), min(position)
        """
    )
    n_samples = len(samples.rows)
    species = reader.query(
        _PROFILES.format(**terms), most_species=30 if n_samples <= 100 else 8, most_rows=_MOST_CELLS // n_samples
    )
    parts = _in_parts(species, n_samples)
    index = {
        "samples": samples["sample"],
        "groups": [
            {"name": name, "size": len(rows.rows), "color": palette.condition_color(name, reader.conditions)}
            for name, rows in samples.by("condition").items()
        ],
        "parts": [[each["protein"] for each in part] for part in parts],
        "title": "Scaled spectral count" if measure == "count" else "Scaled abundance (log2)",
    }
    return Profiles(_SHOWN.format(**terms), pack(index), [pack(part) for part in parts], measure)


def _in_parts(species: Result, n_samples: int) -> list[list[Json]]:
    parts: list[list[Json]] = []
    cells = _CELLS_IN_A_PART
    for protein, rows in species.by("protein").items():
        if cells >= _CELLS_IN_A_PART:
            parts.append([])
            cells = 0
        values = [dict(zip(row["places"], row["hundredths"], strict=True)) for row in rows.rows]
        parts[-1].append(
            {
                "protein": protein,
                "total": rows.rows[0]["n_species"],
                "species": rows["species"],
                "hundredths": [list(map(each.get, range(n_samples))) for each in values],
            }
        )
        cells += len(values) * n_samples
    return parts
