"""Smooth densities of the rank statistics, worked out in SQL."""

from textwrap import dedent, indent

from ionledger.reports.reader import Reader, Result

# With few samples w takes only a few values, which the bins of a histogram would beat against.
_DENSITY = """
WITH observed AS (
    SELECT label, round(value, 2) AS value, count(*) AS n FROM (
{values}
    ) WHERE value IS NOT NULL GROUP BY label, round(value, 2)
    QUALIFY sum(count(*)) OVER (PARTITION BY label) >= 10  -- fewer would draw only the kernel
), kernels AS (  -- Gaussian, of width 0.08, and mirrored at -1 and 1
    SELECT label, step / 40 AS x, n,
        exp(-0.5 * ((x - value) / 0.08) ** 2) + exp(-0.5 * ((x - 2 + value) / 0.08) ** 2)
        + exp(-0.5 * ((x + 2 + value) / 0.08) ** 2) AS height
    FROM observed, range(-40, 41) AS steps(step)
)
SELECT label, x, round(sum(n * height) / sum(n) / (0.08 * sqrt(2 * pi())), 4) AS density
FROM kernels GROUP BY ALL ORDER BY label, x
"""


def density(reader: Reader, values: str, /, **parameters: str) -> Result:
    """The `density` at each `x` from -1 to 1 for each `label`, given a query for `label` and `value`."""
    return reader.query(_DENSITY.format(values=indent(dedent(values).strip(), " " * 8)), **parameters)
