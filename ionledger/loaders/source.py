"""What a loader is given, and what it gives back.

A loader is a module with two functions, and one entry in `formats.FORMATS`:

    def recognise(source: Source) -> bool        # from the content, cheaply
    def read(source: Source) -> Iterator[Rows]   # in batches of bounded size

It knows no store. `ingest` adds `source_id`, and for spectra it adds `run` and moves `spectrum_id`, which a
loader counts from 1, into the run's block. A reader of spectra also gives one row of `runs`.
"""

from __future__ import annotations

import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import IO, TYPE_CHECKING, Literal, NamedTuple, cast

from ionledger.schema.errors import InputError

if TYPE_CHECKING:
    import pyarrow as pa

Measure = Literal["abundance", "count"]
Acquisition = Literal["dda", "all-ion", "dia"]

HEAD_BYTES = 1 << 18


class Rows(NamedTuple):
    table: str
    rows: pa.Table


@dataclass(frozen=True)
class Options:
    """What the user said about the files, where their content may not tell."""

    run: str | None = None
    measure: Measure | None = None
    acquisition: Acquisition | None = None


@dataclass
class Source:
    """One input file, plain or gzipped."""

    path: Path
    options: Options = field(default_factory=Options)
    notes: list[str] = field(default_factory=list)
    _packed: IO[bytes] | None = None

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The file's bytes, unpacked if they are gzipped."""
        from isal import igzip, isal_zlib

        try:
            with self.path.open("rb") as packed:
                self._packed = packed
                if packed.peek(2)[:2] == b"\x1f\x8b":
                    yield cast(IO[bytes], io.BufferedReader(igzip.IGzipFile(fileobj=packed), 1 << 20))
                else:
                    yield packed
        except (EOFError, zlib.error, isal_zlib.error, igzip.BadGzipFile) as error:
            raise self.error("its gzip data is damaged or cut short", "Copy or download the file again.") from error
        except OSError as error:
            raise self.error(f"it cannot be read ({error.strerror or error})", "Check its name and owner.") from error

    @cached_property
    def head(self) -> bytes:
        """The first unpacked bytes, by which formats are told apart."""
        with self.open() as stream:
            return stream.read(HEAD_BYTES)

    def bytes_read(self) -> int:
        """How far into the file, as it lies on disk, the loader has got."""
        return self._packed.tell() if self._packed and not self._packed.closed else self.path.stat().st_size

    def note(self, text: str) -> None:
        """Tells the user what was guessed or left out, with a count. The store keeps it in `sources.notes`."""
        if text not in self.notes:
            self.notes.append(text)

    def error(self, cause: str, advice: str, place: str = "") -> InputError:
        """An error to raise, as in `source.error("'x' is not a number", "Correct it.", "line 7")`."""
        return InputError(f"{self.path}{place and ', '}{place}: {cause}.", advice)
