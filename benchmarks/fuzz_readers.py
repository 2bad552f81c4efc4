"""Damages the public files of spectra and search results at random, and reads what comes out.

usage: python benchmarks/fuzz_readers.py [--seconds 60] [--seed 0] [--keep FOLDER]

A reader may accept a damaged file or refuse it with a UserError. Any other exception, rows that break the
schema's rules, or a slow read is a finding, and its input is kept. If the process dies, the file `current` did it.
The readers of tables and FASTA are fuzzed by tests/loaders/tables/test_fuzz.py.
"""

import argparse
import gzip
import random
import re
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
from timing import DATA, ROOT

sys.path.insert(0, str(ROOT))

from ionledger.loaders.formats import detect
from ionledger.loaders.source import Options, Source
from ionledger.schema.errors import UserError
from ionledger.schema.proforma import Peptidoform
from ionledger.schema.tables.definition import metadata

EXTENSIONS = (".mzML", ".mzXML", ".mgf", ".ms2", ".msp", ".mzid", ".pep.xml")
MAX_SEED_BYTES = 130_000
SLOW_SECONDS = 3.0
ODD_VALUES = [
    *(b"", b" ", b"0", b"-1", b"1", b"2", b"3", b"1e308", b"-1e308", b"1e999", b"1e-320", b"nan", b"inf", b"1,5"),
    *(b"2147483648", b"9" * 30, b"9" * 5000, b"x", b"X", b"true", b"[", b"PT", b"&amp;", "²".encode(), "٣".encode()),
]
VALUE = re.compile(rb'(?<=")[^"<>=\n]*(?=")|(?<=>)[^<>\n]+(?=<)|(?<==)[^"\n]+|[\d.]+')
PIECE = re.compile(rb"<[^<>]*/>|<(\w+)[^<>]*>[^<]*</\1>| \w+=\"[^\"]*\"|^[^<\n]*\n", re.M)


def mutated(data: bytes, rng: random.Random) -> bytes:
    """Mostly changes that keep XML well-formed, since the parser would stop anything else at once."""
    start = rng.randrange(len(data) + 1)
    kind = rng.choice(["value"] * 5 + ["swap", "drop", "drop", "repeat", "letter", "cut", "everywhere"])
    found = (PIECE if kind in ("drop", "repeat") else VALUE).search(data, start)
    if kind == "cut" or not found:
        return data[:start]
    if kind == "everywhere":
        return data.replace(b'"' + found[0] + b'"', b'"' + rng.choice(ODD_VALUES[:15]) + b'"')
    other, at = VALUE.search(data, rng.randrange(len(data))) or found, rng.randrange(len(found[0]) + 1)
    replacement = {
        "value": rng.choice(ODD_VALUES),
        "swap": other[0],
        "drop": b"",
        "repeat": found[0] * 2,
        "letter": found[0][:at] + bytes([rng.choice(b"AZaz09+/=\xff\n")]) + found[0][at + 1 :],
    }[kind]
    return data[: found.start()] + replacement + data[found.end() :]


def read_and_check(path: Path, options: Options) -> None:
    source = Source(path, options)
    for table, rows in detect(source).loader.read(source):
        for name in rows.column_names:
            assert metadata.tables[table].c[name].nullable or not rows[name].null_count, f"NULL in {table}.{name}"
            if str(rows[name].type) in ("float", "double"):
                assert np.isfinite(rows[name].drop_null().to_numpy()).all(), f"{table}.{name} is not finite"
        if table == "peaks":
            owner, mz = rows["spectrum_id"].to_numpy(), rows["mz"].to_numpy()
            assert np.all((owner[1:] > owner[:-1]) | (mz[1:] >= mz[:-1])), "peaks out of order"
        if table == "imported_matches":
            for text in rows["proforma"].to_pylist():
                Peptidoform.parse(text)


def outcome(path: Path, options: Options) -> str:
    started = time.process_time()
    try:
        read_and_check(path, options)
        result = "accepted"
    except UserError:
        result = "refused"
    except Exception as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        return f"{type(error).__name__} at {Path(frame.filename).name}:{frame.lineno}: {str(error)[:50]}"
    return "slow" if time.process_time() - started > SLOW_SECONDS else result


def seeds() -> list[bytes]:
    paths = (
        path for path in sorted((DATA / "formats").iterdir()) if path.name.removesuffix(".gz").endswith(EXTENSIONS)
    )
    contents = (gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes() for path in paths)
    return [each for each in contents if len(each) <= MAX_SEED_BYTES]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="of CPU time")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, help="the folder for the findings; by default a new temporary one")
    arguments = parser.parse_args()
    folder = arguments.keep or Path(tempfile.mkdtemp(prefix="fuzz_"))
    folder.mkdir(parents=True, exist_ok=True)
    print(f"Findings go to {folder}.", flush=True)
    warnings.simplefilter("error", RuntimeWarning)
    rng, originals, counts = random.Random(arguments.seed), seeds(), Counter[str]()
    while time.process_time() < arguments.seconds:
        data = rng.choice(originals)
        for _ in range(rng.randint(1, 4)):
            data = mutated(data, rng)
        (folder / "current").write_bytes(data)
        result = outcome(folder / "current", Options(acquisition=rng.choice([None, None, "dia", "all-ion"])))
        counts[result] += 1
        if result not in ("accepted", "refused") and counts[result] == 1:
            print(f"{(folder / 'current').replace(folder / f'finding_{counts.total()}').name}: {result}", flush=True)
    n_findings = counts.total() - counts["accepted"] - counts["refused"]
    print(f"{counts['accepted']:,} accepted, {counts['refused']:,} refused, {n_findings:,} findings")
    return 1 if n_findings else 0


if __name__ == "__main__":
    sys.exit(main())
