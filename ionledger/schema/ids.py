"""Each run owns one block of ids, so an id never depends on other runs or on which worker finished first.

Run 3 numbers its acquired spectra, its features and their SICs from 300,000,001, and whatever `reconstruct`
makes from 350,000,001. Filtering on a range of ids also lets DuckDB skip the peaks of every other run.
"""

BLOCK = 100_000_000


def acquired_ids(run_id: int) -> range:
    """Ids for the run's acquired spectra, its features and their SICs."""
    return range(run_id * BLOCK + 1, run_id * BLOCK + BLOCK // 2)


def reconstructed_ids(run_id: int) -> range:
    """Ids for the spectra and SICs that `reconstruct` makes from the run."""
    return range(run_id * BLOCK + BLOCK // 2 + 1, (run_id + 1) * BLOCK)


def all_ids(run_id: int) -> range:
    return range(acquired_ids(run_id).start, reconstructed_ids(run_id).stop)


def among(column: str, ids: range) -> str:
    """The SQL condition that `column` lies in `ids`."""
    return f"{column} BETWEEN {ids.start} AND {ids.stop - 1}"
