"""Reads large files in other processes while the main one writes, since parsing holds Python's lock.

A child is this module run as a program. Unlike `multiprocessing`, that never imports the user's script again.
It pickles its batches into a nameless scratch file, which vanishes even if both processes are killed.
"""

import os
import pickle
import subprocess
import sys
import tempfile
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import IO

from ionledger.loaders.formats import Format
from ionledger.loaders.source import Rows, Source
from ionledger.schema.errors import UserError
from ionledger.schema.startup import lean_process

WORTH_A_PROCESS_BYTES = 4 << 20  # starting one costs about as much as reading this much
BATCHES_AHEAD = 4


class ReadAhead(ExitStack):
    """Gives the rows of each file, which must be asked for in the order given."""

    def __init__(
        self, files: Sequence[tuple[Source, Format]], begun: dict[Path, Iterator[Rows]], processes: int, scratch: Path
    ) -> None:
        super().__init__()
        large = [file for file in files if file[0].size_bytes >= WORTH_A_PROCESS_BYTES]
        later = large[1:] if processes > 1 else []  # this process reads the first, for which it could only wait
        self.waiting = deque(file for file in later if file[0].path not in begun)
        self.running: dict[Path, tuple[subprocess.Popen[bytes], IO[bytes]]] = {}
        self.begun, self.processes, self.scratch = begun, processes, scratch

    def rows(self, source: Source, of: Format) -> Iterator[Rows]:
        self._start_more()
        if source.path in self.begun:
            return self.begun.pop(source.path)
        if source.path not in self.running:
            batches = of.loader.read(source)
            return on_a_thread(batches) if of.kind == "spectra" and self.processes > 1 else batches
        child, spool = self.running.pop(source.path)
        child.wait()
        self._start_more()
        if child.returncode:  # whatever stopped it, such as a full disk, is best met and explained here
            spool.close()
            return of.loader.read(source)
        return _replay(spool, source)

    def _start_more(self) -> None:
        while self.waiting and len(self.running) < self.processes:
            source, of = self.waiting.popleft()
            spool = self.enter_context(tempfile.TemporaryFile(dir=self.scratch))  # noqa: SIM115
            child = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=spool,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(os.path.abspath(each) for each in sys.path)},  # noqa: PTH100
            )
            self.callback(child.wait)
            self.callback(child.kill)
            assert child.stdin is not None
            with child.stdin as request:
                pickle.dump((source.path, source.options, of), request)
            self.running[source.path] = child, spool


def on_a_thread(batches: Iterator[Rows]) -> Iterator[Rows]:
    """Starts parsing at once, and stays a few batches ahead of DuckDB, which needs no Python lock to store them."""
    thread = ThreadPoolExecutor(1)
    upcoming = deque(thread.submit(next, batches, None) for _ in range(BATCHES_AHEAD))

    def taken() -> Iterator[Rows]:
        try:
            while (rows := upcoming.popleft().result()) is not None:
                upcoming.append(thread.submit(next, batches, None))
                yield rows
        finally:
            thread.shutdown(cancel_futures=True)

    return taken()


def _replay(spool: IO[bytes], source: Source) -> Iterator[Rows]:
    with spool:
        spool.seek(0)
        while isinstance(item := pickle.load(spool), Rows):
            yield item
    if isinstance(item, UserError):
        raise item
    for note in item:
        source.note(note)


def _serve() -> None:
    path, options, of = pickle.load(sys.stdin.buffer)
    source, spool = Source(path, options), sys.stdout.buffer
    try:
        for rows in of.loader.read(source):
            pickle.dump(rows, spool, protocol=5)
        pickle.dump(source.notes, spool)
    except UserError as error:
        pickle.dump(error, spool)
    spool.flush()


if __name__ == "__main__":
    with lean_process():
        _serve()
