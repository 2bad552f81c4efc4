"""Unpacks the arrays of mzML and mzXML. Damaged or oversized data raises ValueError."""

import binascii
import re
from typing import Literal

import numpy as np
from isal import isal_zlib

from ionledger.loaders.limits import MAX_ARRAY_BYTES, MAX_NUMPRESS_BYTES, MAX_POINTS
from ionledger.loaders.spectra.spectrum import NO_POINTS, Points

Numpress = Literal["linear", "pic", "slof"]

# Numpress writes an integer as a half-byte that tells how many more follow. A last 0 is padding.
_CODED_INTEGERS = re.compile(r"(?:8|[7f].|[6e]..|[5d]...|[4c]....|[3b].{5}|[2a].{6}|[19].{7}|0.{8})*+0?")


def unpacked(text: str | None, *, is_zlib: bool) -> bytes:
    try:
        data = binascii.a2b_base64(text or "")
    except ValueError:
        raise ValueError("an array is not valid base64") from None
    if not (is_zlib and data):
        return data
    inflater = isal_zlib.decompressobj()
    try:
        data = inflater.decompress(data, MAX_ARRAY_BYTES + 1)
    except isal_zlib.error:
        raise ValueError("an array's zlib data is damaged") from None
    if len(data) > MAX_ARRAY_BYTES:
        raise ValueError(f"an array unpacks to more than the limit of {MAX_ARRAY_BYTES // 10**6} MB")
    if not inflater.eof:
        raise ValueError("an array's zlib data is cut short")
    return bytes(data)


def plain_values(data: bytes, dtype: str) -> Points:
    if len(data) % np.dtype(dtype).itemsize:
        raise ValueError("an array's length does not fit its precision")
    return np.frombuffer(data, dtype)


def numpress_values(data: bytes, scheme: Numpress) -> Points:
    import pynumpress

    if scheme != "pic" and len(data) == 8:  # the header alone
        return NO_POINTS
    if len(data) > MAX_NUMPRESS_BYTES:
        raise ValueError(f"a Numpress array is larger than the limit of {MAX_NUMPRESS_BYTES // 10**6} MB")
    if not _is_whole_numpress(data, scheme):  # pynumpress would end the process
        raise ValueError("an array's Numpress data is damaged")
    if scheme == "linear" and len(data) == 12:  # a single value, which pynumpress refuses
        with np.errstate(all="ignore"):
            return np.asarray(np.frombuffer(data, "<u4", offset=8) / np.frombuffer(data, ">f8", count=1))
    return np.asarray(getattr(pynumpress, f"decode_{scheme}")(np.frombuffer(data, np.uint8).copy()))


def _is_whole_numpress(data: bytes, scheme: Numpress) -> bool:
    if scheme == "slof":
        return len(data) > 8 and len(data) % 2 == 0
    if scheme == "linear" and len(data) < 16:
        return len(data) == 12
    return _CODED_INTEGERS.fullmatch(data[16 if scheme == "linear" else 0 :].hex()) is not None


def check_declared_length(n_points: int | None) -> None:
    if n_points is not None and not 0 <= n_points <= MAX_POINTS:
        raise ValueError(f"it declares {n_points:,} points, and the limit for one spectrum is {MAX_POINTS:,}")
