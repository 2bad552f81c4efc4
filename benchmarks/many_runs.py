"""What one run costs in a store of 100 runs, against a store of its own; and what the single writer does for it.

usage: many_runs.py [RUNS]

The other runs are the same real run under other names. They are really ingested, but their results are copied by
SQL, since searching each would take the time of the rest many times over.
"""

import shutil
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from timing import DATA, ROOT

sys.path.insert(0, str(ROOT))

import ionledger
from ionledger.analysis import staleness
from ionledger.analysis.passes import RunPass
from ionledger.analysis.pipeline import PASSES
from ionledger.schema.ids import BLOCK
from ionledger.schema.progress import log
from ionledger.schema.settings import resolve, stored_given
from ionledger.schema.store import open_store

FOLDER = DATA / "pxd000001"
PER_RUN = [each for each in PASSES if isinstance(each, RunPass)]
COSTS = "SELECT pass, read_seconds, compute_seconds, write_seconds FROM passes WHERE run = 'last'"


def copy_first_runs_results(study):
    with open_store(study.path, write=True) as store, store.transaction():
        current = staleness.current_fingerprints(store, resolve(stored_given(store)), PASSES)
        tables = [table for each in PER_RUN for table in each.tables if table not in ("spectra", "peaks")]
        for run_id, run in store.rows("SELECT run_id, run FROM runs WHERE run_id > 1"):
            for table in [*tables, "passes"]:
                ids = [name for name in store.column(f"DESCRIBE {table}") if name.endswith("_id")]
                moved = "".join(f", {name} + {(run_id - 1) * BLOCK} AS {name}" for name in ids)
                store.execute(
                    f"INSERT INTO {table} SELECT * REPLACE (? AS run{moved}) FROM {table} WHERE run = 'first'", [run]
                )
            for each in PER_RUN:
                store.execute(
                    "UPDATE passes SET fingerprint = ? WHERE pass = ? AND run = ?",
                    [current[each.name, run], each.name, run],
                )


def timed(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def costs_of_one_more_run(study, file):
    costs = {"ingest": timed(lambda: study.ingest(file, run="last"))}
    summaries = []
    costs["all per-run passes, whole call"] = timed(
        lambda: summaries.extend(study.analyze(only=[e.name for e in PER_RUN]))
    )
    assert max(each.computed for each in summaries) == 1, "only the new run may be computed"
    rows = study.sql(COSTS).to_pylist()
    costs |= {row["pass"]: row["read_seconds"] + row["compute_seconds"] + row["write_seconds"] for row in rows}
    costs["main process: reading"] = sum(row["read_seconds"] for row in rows)
    costs["main process: writing"] = sum(row["write_seconds"] for row in rows)
    costs["workers: computing"] = sum(row["compute_seconds"] for row in rows)
    costs["chromatogram"] = median(timed(lambda: study.sql("FROM chromatogram('last', 650.35)")) for _ in range(5))
    return costs


def main(runs):
    log.disabled = True  # each copy would be reported as one
    with tempfile.TemporaryDirectory() as folder:
        file = FOLDER / "TMT_Erwinia.mzML.gz"
        one, many = ionledger.open(Path(folder, "one.duckdb")), ionledger.open(Path(folder, "many.duckdb"))
        many.ingest(file, FOLDER / "p_atrosepticum.fasta.gz", run="first")
        many.analyze(FOLDER / "search.toml", only=[each.name for each in PER_RUN])
        one.ingest(FOLDER / "p_atrosepticum.fasta.gz")
        one.analyze(FOLDER / "search.toml")
        copies = [Path(shutil.copy(file, Path(folder, f"copy{number:04}.mzML.gz"))) for number in range(runs - 2)]
        print(f"ingest of {len(copies)} files: {timed(lambda: many.ingest(copies)) / len(copies):.2f} s a file")
        copy_first_runs_results(many)
        rounds = {one: [], many: []}
        for repeat in range(3):
            for study in rounds:
                if repeat:
                    study.remove("last")
                rounds[study].append(costs_of_one_more_run(study, file))
        for name in rounds[one][0]:
            alone, among = (median(costs[name] for costs in rounds[study]) for study in rounds)
            print(f"{name:<32} {alone:7.3f} s alone, {among:7.3f} s among {runs}: ratio {among / alone:.2f}")
        for each in many.analyze():
            if each.computed:
                print(f"study pass {each.name}: {each.seconds / runs:.3f} s a run")
        print(f"store: {many.path.stat().st_size / runs / 1e6:.0f} MB a run")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100)
