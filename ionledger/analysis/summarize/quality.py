"""The tables that describe each run's quality, from its confident target species."""

import numpy as np
import pyarrow as pa

from ionledger.analysis.kernel import Floats
from ionledger.analysis.summarize.outliers import Run, outlier_reasons, replicate_correlations
from ionledger.analysis.summarize.similarity import pairwise_correlations, principal_components
from ionledger.schema.store import Store

_MOST_SPECIES = 5000  # enough for a steady r, and it bounds the matrix in a study of any size
_COLUMNS = {"abundance": "abundance", "count": "spectral_count"}

_VALUES = """
WITH observed AS (
    SELECT run, species, log2(sum({column})) AS value, bool_or(is_transferred) AS is_transferred
    FROM species_quantities WHERE is_confident AND NOT is_decoy AND {column} > 0 GROUP BY run, species
)"""

# A run that was matched or imported but gave no species is the worst outlier of all, so it keeps its row.
_SUMMARIES = """
, assessed AS (
    SELECT run, condition, block, fraction, acquisition FROM runs LEFT JOIN run_design USING (run)
    WHERE run IN (SELECT run FROM run_sources WHERE content != 'spectra')
        OR run IN (SELECT run FROM passes WHERE pass = 'identify')
), known AS (
    SELECT fraction, count(DISTINCT species) AS n_known FROM observed JOIN assessed USING (run) GROUP BY fraction
), described AS (
    SELECT run, count(*) AS n, count(*) FILTER (is_transferred) AS n_transferred,
        quantile_cont(value, [0.05, 0.25, 0.5, 0.75, 0.95]) AS quantiles
    FROM observed GROUP BY run
)
SELECT run, condition, block, assessed.fraction, acquisition, coalesce(n, 0) AS n_species,
    coalesce(n_transferred, 0) AS n_transferred, 1 - coalesce(n, 0) / n_known AS missing_share,
    quantiles[1] AS log2_p5, quantiles[2] AS log2_p25, quantiles[3] AS log2_median,
    quantiles[4] AS log2_p75, quantiles[5] AS log2_p95
FROM assessed LEFT JOIN described USING (run) LEFT JOIN known ON known.fraction IS NOT DISTINCT FROM assessed.fraction
ORDER BY run
"""

_MATRIX = """
, commonest AS (
    SELECT species, row_number() OVER (ORDER BY count(*) DESC, md5(species)) - 1 AS species_place
    FROM observed GROUP BY species QUALIFY species_place < {most}
)
SELECT run_place, species_place, value FROM observed JOIN commonest USING (species) JOIN run_places USING (run)
"""

_DESIGN = ["condition", "block", "fraction", "acquisition"]


def assess_runs(store: Store) -> dict[str, pa.Table]:
    """`run_summaries`, `run_correlations` and `run_components`; none of them if no run has a quantity."""
    measure = _measure(store)
    if measure is None:
        return {}
    values = _VALUES.format(column=_COLUMNS[measure])
    summaries = store.arrow(values + _SUMMARIES)
    runs = [Run(*row.values()) for row in summaries.select(["run", *_DESIGN, "n_species"]).to_pylist()]
    names = [run.name for run in runs]
    logs = _matrix(store, values, names)
    correlations, shared = pairwise_correlations(logs)
    best = replicate_correlations(runs, correlations)
    reasons = outlier_reasons(runs, best)
    judged = {
        "measure": pa.array([measure] * len(runs)),
        "replicate_correlation": pa.array(best, from_pandas=True),
        "is_outlier": pa.array([reason is not None for reason in reasons]),
        "outlier_reason": pa.array(reasons, pa.string()),
    }
    for name, column in judged.items():
        summaries = summaries.append_column(name, column)
    pairs = {"run": _each(names, len(names)), "other_run": names * len(names)}
    return {
        "run_summaries": summaries.drop_columns(_DESIGN),
        "run_correlations": pa.table(pairs | {"n_species": shared.ravel(), "correlation": correlations.ravel()}),
        "run_components": _components(names, logs),
    }


def _measure(store: Store) -> str | None:
    for measure, column in _COLUMNS.items():
        if store.value(f"SELECT EXISTS (FROM species_quantities WHERE is_confident AND NOT is_decoy AND {column} > 0)"):
            return measure
    return None


def _matrix(store: Store, values: str, names: list[str]) -> Floats:
    with store.visible(run_places=pa.table({"run": names, "run_place": np.arange(len(names))})):
        cells = store.arrow(values + _MATRIX.format(most=_MOST_SPECIES))
    run, species, value = (column.to_numpy() for column in cells.columns)
    logs = np.full((len(names), species.max() + 1), np.nan)
    logs[run, species] = value
    return logs


def _components(names: list[str], logs: Floats) -> pa.Table:
    has_values = ~np.isnan(logs).all(axis=1)
    scores, shares = principal_components(logs[has_values])
    placed = [names[place] for place in np.flatnonzero(has_values)]
    return pa.table(
        {
            "run": _each(placed, len(shares)),
            "component": np.tile(np.arange(1, len(shares) + 1), len(placed)),
            "score": scores.ravel(),
            "variance_share": np.tile(shares, len(placed)),
        }
    )


def _each(names: list[str], times: int) -> pa.Array:
    return pa.array([name for name in names for _ in range(times)], pa.string())
