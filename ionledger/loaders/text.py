"""The one text layer: whatever an editor or a spreadsheet saved, readers get UTF-8 with LF line ends."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from itertools import chain

from ionledger.loaders.limits import MAX_LINE_BYTES, MAX_SETTINGS_BYTES
from ionledger.loaders.source import Source

_BLOCK_BYTES = 1 << 20

# The mark of UTF-32 LE starts with that of UTF-16 LE, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# For the bytes that are no UTF-8, as `surrogateescape` leaves them. A file edited on two systems has both kinds.
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}
_SAVE_AS_UTF8 = "Save it again as UTF-8 text."


def lines(source: Source) -> Iterator[str]:
    """Every line without its end, empty ones too, so that `enumerate(lines(source), 1)` numbers them."""
    return chain.from_iterable(block[:-1].decode().split("\n") for block in blocks(source))


def blocks(source: Source) -> Iterator[bytes]:
    """The file as UTF-8, about a megabyte of whole lines at a time. Every line ends in LF, the last one too."""
    pending, line = b"", 1
    for chunk in _chunks(source):
        pending += chunk
        settled = len(pending.rstrip(b"\r"))  # a CR at the very end may yet get its LF
        end = max(pending.rfind(b"\n"), pending.rfind(b"\r", 0, settled)) + 1
        if len(pending) - end > MAX_LINE_BYTES:
            cause = f"the line is longer than the limit of {MAX_LINE_BYTES >> 20} MB"
            raise source.error(cause, "Check that this is the right file and that it is whole.", f"line {line}")
        if end:
            block, pending = _clean(source, pending[:end], line), pending[end:]
            line += block.count(b"\n")
            yield block
    if pending := pending.rstrip(b"\x1a"):  # the end-of-file mark that `copy` on Windows appends
        yield _clean(source, pending + b"\n", line)


def read_text(source: Source) -> str:
    """A small file whole, such as the settings."""
    text = b""
    for block in blocks(source):
        text += block
        if len(text) > MAX_SETTINGS_BYTES:
            cause = f"it is larger than the limit of {MAX_SETTINGS_BYTES >> 20} MB"
            raise source.error(cause, "Check that this is the right file.")
    return text.decode()


def head_text(source: Source) -> str:
    """The start of the file, for telling its format. It never fails, and its last line may be cut short."""
    text = source.head.decode(_wide_encoding(source.head) or "utf-8", errors="replace")
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def is_binary(source: Source) -> bool:
    """Text that a crash has damaged holds zero bytes too, but no other control characters, and rarely at its start."""
    head = head_text(source)
    return "\0" in head and ("\0" in head.partition("\n")[0] or re.search("[\x01-\x08]", head) is not None)


def _wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, from the mark, or without one from the zero bytes beside Latin letters."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:400:2], head[1:400:2]
    if odd.count(0) > 0.8 * len(odd) and 0 not in even:
        return "utf-16-le"
    if even.count(0) > 0.8 * len(even) and 0 not in odd:
        return "utf-16-be"
    return None


def _chunks(source: Source) -> Iterator[bytes]:
    """The file's bytes in pieces, recoded to UTF-8 if they are UTF-16 or UTF-32."""
    encoding = _wide_encoding(source.head)
    decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
    try:
        for chunk in source.chunks(_BLOCK_BYTES):
            yield decoder.decode(chunk).encode() if decoder else chunk
        if decoder:
            decoder.decode(b"", final=True)
    except UnicodeError as error:
        raise source.error("its UTF-16 or UTF-32 text is damaged or cut short", _SAVE_AS_UTF8) from error


def _clean(source: Source, block: bytes, first_line: int) -> bytes:
    if b"\r" in block:
        block = block.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if (zero := block.find(0)) >= 0:
        line = first_line + block.count(b"\n", 0, zero)
        raise source.error("it holds a zero byte, so it is damaged or is not text", _SAVE_AS_UTF8, f"line {line}")
    if block.isascii():
        return block
    try:
        text = block.decode()
    except UnicodeDecodeError:
        source.note("It is not UTF-8, so it was read as Windows-1252. If names look wrong, save it as UTF-8.")
        text = block.decode(errors="surrogateescape").translate(_WINDOWS_1252)
    return plain(text).encode()


def plain(text: str) -> str:
    """Makes equal what looks equal: accents are composed, and invisible marks and no-break spaces go."""
    text = text.replace("\ufeff", "").replace("\u200b", "").replace("\u00a0", " ")
    return unicodedata.normalize("NFC", text)
