"""How long the quick commands take, against importing DuckDB alone.

usage: startup.py
"""

import sys
import tempfile
from pathlib import Path

from timing import DATA, IONLEDGER, measure, median

with tempfile.TemporaryDirectory() as folder:
    store, data = Path(folder, "s.duckdb"), DATA / "pxd000001"
    measure([*IONLEDGER, "ingest", store, data / "TMT_Erwinia.mzML.gz", data / "p_atrosepticum.fasta.gz"])
    measure([*IONLEDGER, "analyze", store, "--config", data / "search.toml"])
    commands = {
        "import duckdb": [sys.executable, "-c", "import duckdb"],
        "--help": [*IONLEDGER, "--help"],
        "info": [*IONLEDGER, "info", store],
        "sql": [*IONLEDGER, "sql", store, "SELECT run, count(*) FROM spectra GROUP BY run"],
    }
    rounds = [[measure(command) for command in commands.values()] for _ in range(15)]
costs = [median(column) for column in zip(*rounds, strict=True)]
for name, cost in zip(commands, costs, strict=True):
    print(f"{name:<14} {cost}, ratio {cost.seconds / costs[0].seconds:.1f}")
