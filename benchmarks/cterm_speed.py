"""The own time of the pass cterm beside that of the closed search of the same run, as the table `passes` has them.

usage: python benchmarks/cterm_speed.py
"""

import shutil
import statistics
import tempfile
from pathlib import Path

import duckdb
from timing import DATA, IONLEDGER, measure

RUN = DATA / "pxd000001"
REPEATS = 5
# The search is timed bare, without the uses of the calls.
CLOSED = ["search.method=closed", "search.cterm_filter=off", "search.cterm_relax=false", "search.cterm_evidence=false"]


def own_seconds(ingested, *passes):
    """By pass, from one process that runs them in turn."""
    store = shutil.copy(ingested, ingested.with_name("analysed.duckdb"))
    options = [f"--only={name}" for name in passes] + [f"--set={setting}" for setting in CLOSED]
    measure([*IONLEDGER, "analyze", store, "--config", RUN / "search.toml", "--threads", 2, *options])
    with duckdb.connect(store, read_only=True) as connection:
        return dict(
            connection.sql("SELECT pass, read_seconds + compute_seconds + write_seconds FROM passes").fetchall()
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        store = Path(scratch) / "ingested.duckdb"
        measure([*IONLEDGER, "ingest", store, RUN / "TMT_Erwinia.mzML.gz", RUN / "p_atrosepticum.fasta.gz"])
        own_seconds(store, "cterm", "identify")  # compiles
        # Whichever pass comes first in a process also pays for starting Numba, so both arrangements are shown.
        together = [own_seconds(store, "cterm", "identify") for _ in range(REPEATS)]
        alone = [own_seconds(store, "identify") for _ in range(REPEATS)]
    calling = statistics.median(seconds["cterm"] for seconds in together)
    for name, timings in [("after cterm", together), ("by itself", alone)]:
        searching = statistics.median(seconds["identify"] for seconds in timings)
        print(f"cterm {calling:.2f} s; closed search {name} {searching:.2f} s; ratio {calling / searching:.2f}")
