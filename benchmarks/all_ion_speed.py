"""The time to reconstruct the composed run against Sage's closed search of the result, and growth with a run's length.

usage: PEER_PYTHON=/path/to/python-with-sagepy python benchmarks/all_ion_speed.py
"""

import gzip
import os
import shutil
import sys
import tempfile
from pathlib import Path

from composed_run import COMPOSED, FASTA, score_file
from timing import IONLEDGER, ROOT, SHARED, measure, median

REPEATS = 3
SIMULATE = "import sys; sys.path.insert(0, {root!r}); import ionledger; ionledger.simulate({folder!r}, **{scenario})"


def reconstruction(store):
    """The cost of the whole process, on a fresh copy of the store."""
    shutil.copy(store, copy := store.with_name("copy.duckdb"))
    return measure([*IONLEDGER, "analyze", copy, "--only", "reconstruct"])


def against_sage(folder):
    store, exported, fasta, matches = (folder / name for name in ("c.duckdb", "c.mzML", "c.fasta", "sage.tsv"))
    measure([*IONLEDGER, "ingest", store, COMPOSED])
    reconstruction(store)  # compiles the kernels
    measure([*IONLEDGER, "export", folder / "copy.duckdb", exported, "--format", "mzml"])
    fasta.write_bytes(gzip.decompress(FASTA.read_bytes()))
    peer = os.environ.get("PEER_PYTHON", sys.executable)
    sage = [peer, SHARED / "peers/sage_search.py", exported, fasta, matches, "closed", "tmt"]
    ours, theirs = map(median, zip(*[(reconstruction(store), measure(sage)) for _ in range(REPEATS)], strict=True))
    print(f"reconstruct {ours}\nSage        {theirs}\nratio {ours.seconds / theirs.seconds:.2f}")
    print("Sage finds in the exported file:", score_file(matches), flush=True)


def simulated_cost(folder, times):
    """For a run that is `times` as long as the composed one, with about as many peaks a second."""
    scenario = {"proteins": 600 * times, "gradient_seconds": 720 * times, "replicates": 0}
    files, store = folder / str(times), folder / f"{times}.duckdb"
    measure([sys.executable, "-c", SIMULATE.format(root=str(ROOT), folder=str(files), scenario=scenario)])
    measure([*IONLEDGER, "ingest", store, files / "pool_all_ion.mzML"])
    return reconstruction(store)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        against_sage(Path(scratch))
        short, long = (simulated_cost(Path(scratch), times) for times in (1, 10))
        print(f"12 minutes  {short}\n120 minutes {long}\nratio {long.seconds / short.seconds:.1f}")
