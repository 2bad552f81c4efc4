"""Times the ingest of two large tables, beside DuckDB's bare copy of each into a database.

python benchmarks/tables.py
"""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import duckdb

CLI = Path(__file__).parents[1] / "cli.py"
PEPTIDE = "translate(upper(md5(i::TEXT)[:14]), '0123456789B', 'GHILMNPQSTV') || 'K'"
ABUNDANCE = "if(hash(i, {0}) % 3 = 0, 0, 1000.5 + hash(i, {0}) % 100000000)"
TABLES = {
    "wide: 20,000 peptides in 500 runs": f"""
        SELECT {PEPTIDE} AS peptide, 'P' || i // 8 AS protein,
            {", ".join(f"{ABUNDANCE.format(run)} AS run_{run}" for run in range(500))}
        FROM range(20000) AS t(i)""",
    "DIA-NN: 3 million rows": f"""
        SELECT 'study_2024_plate_1_sample_' || j AS "Run", 'P' || i // 8 AS "Protein.Group",
            {PEPTIDE} AS "Modified.Sequence", 2 AS "Precursor.Charge", 0.001 AS "Q.Value",
            {ABUNDANCE.format("j")} + 1000 AS "Precursor.Quantity", round(i / 1000, 3) AS "RT"
        FROM range(60000) AS t(i), range(50) AS u(j)""",
}
BARE_COPY = (
    "import duckdb, sys; duckdb.connect(sys.argv[1]).execute('CREATE TABLE t AS FROM read_csv(?)', sys.argv[2:])"
)


def cpu_seconds(*arguments):
    def used():
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = used()
    subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True)
    return used() - before


def main():
    for name, query in TABLES.items():
        with tempfile.TemporaryDirectory() as folder:
            table = Path(folder) / "table.tsv"
            duckdb.sql(query).write_csv(str(table), sep="\t")
            ours = cpu_seconds(CLI, "ingest", Path(folder) / "store.duckdb", table)
            bare = cpu_seconds("-c", BARE_COPY, Path(folder) / "bare.duckdb", table)
            size = table.stat().st_size / 1e6
            print(f"{name} ({size:.0f} MB): {ours:.1f} s of CPU, {ours / bare:.1f} times DuckDB's bare copy")
    print(f"peak memory of any process: {resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e6:.2f} GB")


if __name__ == "__main__":
    main()
