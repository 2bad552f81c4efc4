"""Ingest against a bare pyteomics read of the unpacked Erwinia run, on four such runs, and on one ten times its size.

usage: python benchmarks/ingest.py
"""

import compileall
import gzip
import mmap
import shutil
import sys
import tempfile
from pathlib import Path

from timing import DATA, IONLEDGER, ROOT, Cost, measure, median

REPEATS = 7
SCALE = 10

# Without the first two lines pyteomics would spend its time trying to download the vocabulary.
PYTEOMICS = """
from psims.controlled_vocabulary.controlled_vocabulary import obo_cache
obo_cache.use_remote = False
import sys
from pyteomics import mzml
print(sum(len(spectrum["m/z array"]) for spectrum in mzml.read(sys.argv[1])))
"""


def ingest(store: Path, *arguments: object) -> Cost:
    store.unlink(missing_ok=True)
    return measure([*IONLEDGER, "ingest", store, *arguments])


def write_repeated(run: Path, longer: Path, times: int) -> None:
    """The run with its spectra repeated. The index no longer fits, which no reader of ours minds."""
    with run.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text:
        start, end, size = text.find(b"<spectrum "), text.rfind(b"</spectrumList>"), len(text)
    with run.open("rb") as file, longer.open("wb") as out:
        for first, last in [(0, start), *[(start, end)] * times, (end, size)]:
            file.seek(first)
            while chunk := file.read(min(1 << 20, last - file.tell())):
                out.write(chunk)


def main() -> None:
    compileall.compile_dir(ROOT / "ionledger", quiet=1)  # as installing does, and has done for pyteomics
    with tempfile.TemporaryDirectory() as name:
        run, longer, store = (Path(name) / each for each in ("erwinia.mzML", "longer.mzML", "store.duckdb"))
        with gzip.open(DATA / "pxd000001" / "TMT_Erwinia.mzML.gz") as packed, run.open("wb") as plain:
            shutil.copyfileobj(packed, plain)
        pairs = [(ingest(store, run), measure([sys.executable, "-c", PYTEOMICS, run])) for _ in range(REPEATS)]
        ours, theirs = (median(costs) for costs in zip(*pairs, strict=True))
        print(f"ingest:    {ours}\npyteomics: {theirs}")
        print(f"time: {ours.seconds / theirs.seconds:.2f} of pyteomics' (target 0.5); ", end="")
        print(f"CPU time: {ours.cpu_seconds / theirs.cpu_seconds:.2f}")
        print(f"store: {store.stat().st_size / run.stat().st_size:.1%} of the file (target 60%)")

        copies = [Path(shutil.copy(run, run.with_name(f"copy_{number}.mzML"))) for number in range(3)]
        pairs = [(ingest(store, run, *copies), ingest(store, run, *copies, "--threads", 1)) for _ in range(3)]
        several, in_turn = (median(costs) for costs in zip(*pairs, strict=True))
        print(f"four such runs: {several}; with --threads 1: {in_turn}")
        print(f"time: {several.seconds / ours.seconds:.1f} times that of one run")
        for copy in copies:
            copy.unlink()

        write_repeated(run, longer, SCALE)
        large = ingest(store, longer)
        print(f"{SCALE} times the size: {large}")
        print(f"time: {large.seconds / ours.seconds:.1f} times (target 12); memory: {large.peak_gb:.2f} GB (target 1)")


if __name__ == "__main__":
    main()
