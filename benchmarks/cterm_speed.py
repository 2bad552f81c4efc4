"""The own time of the pass cterm beside that of the closed search of the same run, as the table `passes` has them.

usage: python benchmarks/cterm_speed.py
"""

import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from timing import DATA, IONLEDGER, ROOT, measure

sys.path.insert(0, str(ROOT))

import ionledger

RUN = DATA / "pxd000001"
REPEATS = 7
# The search is timed bare, without the uses of the calls.
CLOSED = ["search.method=closed", "search.cterm_filter=off", "search.cterm_relax=false", "search.cterm_evidence=false"]


def in_this_process(store, name):
    """Without the imports and the start of Numba, which a process pays once, in whichever pass comes first."""
    start = time.process_time()
    ionledger.open(store).analyze(RUN / "search.toml", settings=CLOSED, only=[name], threads=2)
    return time.process_time() - start


def in_a_new_process(store, name):
    options = ["--config", RUN / "search.toml", *(f"--set={setting}" for setting in CLOSED)]
    return measure([*IONLEDGER, "analyze", store, "--only", name, "--threads", 2, *options]).cpu_seconds


def timed(analyze, ingested, name):
    """The pass's own seconds, and the CPU seconds of the whole command."""
    store = shutil.copy(ingested, ingested.with_name("analysed.duckdb"))
    cpu_seconds = analyze(store, name)
    query = f"SELECT read_seconds + compute_seconds + write_seconds FROM passes WHERE pass = '{name}'"
    return ionledger.open(store).sql(query)[0][0].as_py(), cpu_seconds


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        store, passes = Path(scratch) / "ingested.duckdb", ("cterm", "identify")
        ionledger.open(store).ingest(RUN / "TMT_Erwinia.mzML.gz", RUN / "p_atrosepticum.fasta.gz")
        for name in passes:
            timed(in_this_process, store, name)  # compiles
        for title, analyze in [("without start-up", in_this_process), ("with start-up", in_a_new_process)]:
            rounds = [[timed(analyze, store, name) for name in passes] for _ in range(REPEATS)]
            clocks = ["own time", "CPU of the whole command"]
            for clock, (calls, search) in zip(clocks, np.median(rounds, axis=0).T, strict=True):
                print(f"{title}, {clock}: cterm {calls:.2f} s, closed {search:.2f} s, ratio {calls / search:.2f}")
