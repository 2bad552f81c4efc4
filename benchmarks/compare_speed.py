"""The whole pass compare on the 45-run CPTAC table against SciPy's mannwhitneyu, and on a made-up table of 500 runs.

usage: python benchmarks/compare_speed.py
"""

import sys
import tempfile
import time
from pathlib import Path

from timing import DATA, IONLEDGER, measure

CONTRASTS = 'compare.contrasts=["6B vs 6A", "6C vs 6A", "6D vs 6A", "6E vs 6A"]'
PERMUTATIONS, BATCH = 1500, 20


def scipy_permutations(store, output):
    """One contrast at one level. Only the calls are timed, whereas we are timed as a whole process."""
    import duckdb
    import numpy as np
    from scipy.stats import mannwhitneyu

    with duckdb.connect(store, read_only=True) as connection:
        cells = connection.sql("""
            SELECT dense_rank() OVER (ORDER BY species) - 1, dense_rank() OVER (ORDER BY sample) - 1, abundance
            FROM sample_quantities WHERE condition IN ('6A', '6C') AND abundance > 0 AND species IN (
                SELECT element FROM element_tests WHERE contrast = '6C vs 6A' AND level = 'species'
            )
        """).fetchnumpy()
    row, column, abundance = cells.values()
    values = np.zeros((row.max() + 1, column.max() + 1))
    values[row, column] = abundance
    orders = np.random.default_rng(0).permuted(np.tile(np.arange(18), (PERMUTATIONS, 1)), axis=1)
    start, cpu_start = time.perf_counter(), time.process_time()
    for batch in np.split(orders, PERMUTATIONS // BATCH):
        mannwhitneyu(values[:, batch[:, :9]], values[:, batch[:, 9:]], axis=-1, method="asymptotic")
    Path(output).write_text(f"{time.perf_counter() - start} {time.process_time() - cpu_start}")


def write_large_study(folder):
    """10,000 peptides of 2,000 proteins in 500 runs and 10 blocks. A quarter of the values are missing."""
    import numpy as np

    random, runs = np.random.default_rng(0), [f"run{at:03}" for at in range(500)]
    design = [f"{run}\t{'AB'[at % 2]}\tbatch{at // 50}" for at, run in enumerate(runs)]
    Path(folder, "design.tsv").write_text("\n".join(["run\tcondition\tblock", *design]))
    with Path(folder, "large.tsv").open("w") as table:
        print("peptide", "protein", *runs, sep="\t", file=table)
        for protein in np.sort(random.integers(2000, size=10_000)):
            logs = random.normal(20, 2) + random.normal(0, 0.5, 500) + (protein < 100) * (np.arange(500) % 2) / 2
            values = np.where(logs + random.normal(0, 1, 500) > 18.5, 2**logs, 0).astype(int)
            peptide = "".join(random.choice(list("ACDEFGHLMNPQSTVWY"), 11)) + "K"
            print(peptide, f"P{protein}", *values, sep="\t", file=table)


def main(folder):
    store, large = folder / "cptac.duckdb", folder / "large.duckdb"
    measure([*IONLEDGER, "ingest", store, DATA / "cptac6/peptides.txt.gz", DATA / "cptac6/design.tsv"])
    ours = measure([*IONLEDGER, "analyze", store, "--only=compare", "--set", CONTRASTS, "--set=compare.spiked=ups"])
    measure([sys.executable, __file__, "scipy_permutations", store, folder / "scipy.txt"])
    seconds, cpu_seconds = map(float, (folder / "scipy.txt").read_text().split())
    print(f"ionledger, every method and level, four contrasts: {ours}")
    print(f"SciPy, one method, level and contrast: {seconds:.2f} s ({cpu_seconds:.2f} s of CPU)")
    print(f"ratio: {ours.seconds / seconds:.2f} ({ours.cpu_seconds / cpu_seconds:.2f} of CPU)", flush=True)

    measure([sys.executable, __file__, "write_large_study", folder])
    measure([*IONLEDGER, "ingest", large, folder / "large.tsv", folder / "design.tsv"])
    print(f"ionledger, 10,000 species in 500 runs: {measure([*IONLEDGER, 'analyze', large, '--only=compare'])}")


if __name__ == "__main__":
    if len(sys.argv) > 1:  # heavy steps get a process of their own, so that they add nothing to the others' memory
        {step.__name__: step for step in (scipy_permutations, write_large_study)}[sys.argv[1]](*sys.argv[2:])
    else:
        with tempfile.TemporaryDirectory() as scratch:
            main(Path(scratch))
