"""What the XML writers share. They write text directly, which is far faster than building a tree."""

import binascii
import hashlib
import re
from typing import IO

from isal import isal_zlib

from ionledger.loaders.spectra.spectrum import Points

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_ESCAPES = str.maketrans(
    {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"}
)

# The accession and name of each unit.
SECOND = ("UO:0000010", "second")
ELECTRONVOLT = ("UO:0000266", "electronvolt")
MZ = ("MS:1000040", "m/z")
COUNTS = ("MS:1000131", "number of detector counts")


def escaped(text: object) -> str:
    """Text that is safe in an attribute or an element."""
    return _NOT_IN_XML.sub("\ufffd", str(text)).translate(_ESCAPES)


def attributes(**values: object) -> str:
    """` name="value"` for each value that is not None."""
    return "".join(f' {name}="{escaped(value)}"' for name, value in values.items() if value is not None)


def cv_param(accession: str, name: str, value: object = "", unit: tuple[str, str] | None = None) -> str:
    """One line with a term of a vocabulary; nothing if the value is None."""
    if value is None:
        return ""
    in_unit = f' unitCvRef="{unit[0][:2]}" unitAccession="{unit[0]}" unitName="{unit[1]}"' if unit else ""
    text = escaped(value) if value and isinstance(value, str) else value
    vocabulary = accession.partition(":")[0]
    return f'<cvParam cvRef="{vocabulary}" accession="{accession}" name="{name}" value="{text}"{in_unit}/>\n'


def packed(values: Points) -> tuple[int, str]:
    """The length of an array after zlib, and its base64. An empty array stays empty, as readers expect."""
    data = isal_zlib.compress(values.tobytes(), 1) if len(values) else b""
    return len(data), binascii.b2a_base64(data, newline=False).decode()


class IndexedFile:
    """Keeps the position and the checksum that the indexes of mzML and mzXML need."""

    def __init__(self, file: IO[bytes]) -> None:
        self.file = file
        self.position = 0
        self.sha1 = hashlib.sha1(usedforsecurity=False)

    def write(self, text: str) -> int:
        """Returns the position at which the text starts."""
        data, start = text.encode(), self.position
        self.file.write(data)
        self.sha1.update(data)
        self.position += len(data)
        return start
