"""What a loader is given, and what it gives back.

A loader is a module with two functions, and one entry in `formats.FORMATS`:

    def recognise(source: Source) -> bool        # from the content, cheaply
    def read(source: Source) -> Iterator[Rows]   # in batches of bounded size

It knows no store. `ingest` adds `source_id`, and for spectra it adds `run` and moves `spectrum_id`, which a
loader counts from 1, into the run's block. A reader of spectra also gives one row of `runs`.
"""

from __future__ import annotations

import hashlib
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import IO, TYPE_CHECKING, Literal, NamedTuple, cast, get_args

from ionledger.loaders.limits import MAX_EXPANSION, UNCHECKED_BYTES
from ionledger.schema.errors import InputError, UserError

if TYPE_CHECKING:
    import pyarrow as pa

Measure = Literal["abundance", "count"]
Acquisition = Literal["dda", "all-ion", "dia"]

HEAD_BYTES = 1 << 18
_PROBED_BYTES = 2 << 20  # of a gzipped file, as it lies on disk


class UnknownFormat(InputError):
    """A file that may well be sound, but is of no kind that ionledger reads."""


class Rows(NamedTuple):
    table: str
    rows: pa.Table


@dataclass(frozen=True)
class Options:
    """What the user said about the files, where their content may not tell."""

    run: str | None = None
    measure: Measure | None = None
    acquisition: Acquisition | None = None

    def __post_init__(self) -> None:
        for name, value, kind in (("measure", self.measure, Measure), ("acquisition", self.acquisition, Acquisition)):
            if value is not None and value not in get_args(kind):
                raise UserError(f"There is no {name} '{value}'.", f"Give one of: {', '.join(get_args(kind))}.")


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

    @cached_property
    def size_bytes(self) -> int:
        """As it lies on disk."""
        return self.path.stat().st_size

    def sha256(self) -> str:
        """Of the file as it lies on disk."""
        with self.path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()

    def chunks(self, size: int) -> Iterator[bytes]:
        """The unpacked bytes in pieces. A compression bomb is refused."""
        unpacked = 0
        with self.open() as stream:
            while chunk := stream.read(size):
                self.check_expansion(unpacked := unpacked + len(chunk))
                yield chunk

    def probe(self) -> None:
        """Refuses a small bomb at once. Parsing it up to the limit could take minutes, and unpacking takes a moment."""
        for _ in self.chunks(1 << 20):
            if self.bytes_read() > _PROBED_BYTES:
                return

    def check_expansion(self, unpacked_bytes: int) -> None:
        """Against the part read so far, or a large bomb would be unpacked for minutes before it showed."""
        if unpacked_bytes > UNCHECKED_BYTES and unpacked_bytes > MAX_EXPANSION * self.bytes_read():
            cause = f"it unpacks to more than {MAX_EXPANSION} times its size, which is the limit"
            raise self.error(cause, "If it is a real file, unpack it or write it without compression.")

    def bytes_read(self) -> int:
        """How far into the file, as it lies on disk, the loader has got."""
        return self._packed.tell() if self._packed and not self._packed.closed else self.size_bytes

    def note(self, text: str) -> None:
        """Tells the user what was guessed or left out, with a count. The store keeps it in `sources.notes`."""
        if text not in self.notes:
            self.notes.append(text)

    def error(self, cause: str, advice: str, place: str = "") -> InputError:
        """An error to raise, as in `source.error("'x' is not a number", "Correct it.", "line 7")`."""
        return InputError(f"{self.path}{place and ', '}{place}: {cause}.", advice)

    def unknown(self, cause: str, advice: str) -> UnknownFormat:
        """The error for a file of another kind. Only such a file is passed over when it merely lies in a folder."""
        return UnknownFormat(f"{self.path}: {cause}.", advice)
