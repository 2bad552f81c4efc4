"""Ingests a file past each input limit, and reports how soon and in how much memory it is refused.

usage: python benchmarks/limits.py [CASE]...
"""

import base64
import gzip
import subprocess
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterable
from itertools import chain, repeat
from pathlib import Path

from timing import IONLEDGER, measure

MB = 1 << 20
EXPECT_REFUSAL = """
import subprocess, sys
sys.exit(subprocess.run(sys.argv[1:-1], stderr=open(sys.argv[-1], "w")).returncode != 2)
"""
MZML = b"<mzML><run><spectrumList>"


def spectrum(n_points: int, data: bytes, compression: int = 1000574) -> bytes:
    terms = (f'<cvParam accession="MS:{each}"/>' for each in (1000523, compression))
    content = f"{''.join(terms)}<binary>{base64.b64encode(data).decode()}</binary>"
    arrays = (
        f'<binaryDataArray><cvParam accession="MS:{kind}"/>{content}</binaryDataArray>' for kind in (1000514, 1000515)
    )
    return f'<spectrum id="a" defaultArrayLength="{n_points}">{"".join(arrays)}</spectrum>'.encode()


def zeros(megabytes: int) -> bytes:
    packer = zlib.compressobj(6)
    return b"".join([*(packer.compress(bytes(MB)) for _ in range(megabytes)), packer.flush()])


def endless(start: bytes, piece: bytes, megabytes: int) -> Iterable[bytes]:
    return chain([start], repeat(piece * (MB // len(piece)), megabytes))


def gzip_bomb(start: bytes, piece: bytes) -> Iterable[bytes]:
    """Two gigabytes once unpacked."""
    return chain([gzip.compress(start)], repeat(gzip.compress(piece * (MB // len(piece))), 2000))


def entities() -> Iterable[bytes]:
    nested = "".join(f'<!ENTITY e{level + 1} "{f"&e{level};" * 10}">' for level in range(12))
    return [f'<!DOCTYPE mzML [<!ENTITY e0 "ha">{nested}]><mzML>&e12;</mzML>'.encode()]


def workbook_bomb() -> Iterable[bytes]:
    with tempfile.TemporaryFile() as file:
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as book, book.open("xl/workbook.xml", "w") as member:
            member.writelines(endless(b"", b" ", 100))
        file.seek(0)
        return [file.read()]


CASES: dict[str, Callable[[], Iterable[bytes]]] = {
    "gzip-of-spectra": lambda: gzip_bomb(MZML, b"<spectrum/>"),
    "gzip-of-rows": lambda: gzip_bomb(b"protein\ta\n", b"P\t1\n"),
    "zlib-array": lambda: [MZML, spectrum(1, zeros(100))],
    "zlib-arrays": lambda: [MZML, spectrum(9 * MB, zeros(72)) * 30],
    "workbook": workbook_bomb,
    "entities": entities,
    "array-length": lambda: [MZML, spectrum(4 * 10**9, b"")],
    "endless-array": lambda: endless(MZML + b"<spectrum><binary>", b"A", 250),
    "endless-attribute": lambda: endless(MZML + b'<spectrum id="', b"A", 250),
    "endless-tags": lambda: endless(MZML + b"<spectrum>", b"<a/>", 50),
    "endless-nesting": lambda: endless(MZML, b"<a>", 50),
    "endless-line": lambda: endless(b"BEGIN IONS\nTITLE=", b"x", 250),
    "endless-peaks": lambda: endless(b"BEGIN IONS\n", b"1 1\n", 50),
    "endless-protein": lambda: endless(b">a\n", b"ACDEFGHIK\n", 50),
    "columns": lambda: endless(b"protein", b"\ta", 15),
    "short-rows": lambda: endless(b"protein" + b"".join(b"\tr%d" % n for n in range(5000)) + b"\n", b"P\n", 20),
}


def main() -> None:
    if sys.argv[1:2] == ["--write"]:  # in a process of its own, or its memory would count as the command's
        with Path(sys.argv[3]).open("wb") as file:
            file.writelines(CASES[sys.argv[2]]())
        return
    with tempfile.TemporaryDirectory() as folder:
        path, store, message = (Path(folder) / each for each in ("input", "store.duckdb", "message"))
        for case in sys.argv[1:] or CASES:
            subprocess.run([sys.executable, __file__, "--write", case, path], check=True)
            cost = measure([sys.executable, "-c", EXPECT_REFUSAL, *IONLEDGER, "ingest", store, path, message])
            print(f"{case:<18} {cost}  {message.read_text('utf-8').partition(str(path))[2][2:110].strip()}", flush=True)


if __name__ == "__main__":
    main()
