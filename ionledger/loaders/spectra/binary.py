"""Unpacks the arrays of mzML and mzXML. Damaged or oversized data raises ValueError."""

import binascii
from typing import Literal

import numpy as np
from isal import isal_zlib

from ionledger.loaders.spectra.limits import MAX_ARRAY_BYTES, MAX_POINTS
from ionledger.loaders.spectra.spectrum import NO_POINTS, Points

Numpress = Literal["linear", "pic", "slof"]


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

    if not data or (scheme != "pic" and len(data) == 8):  # 8 bytes are the header alone
        return NO_POINTS
    try:
        return np.asarray(getattr(pynumpress, f"decode_{scheme}")(np.frombuffer(data, np.uint8).copy()))
    except (RuntimeError, ValueError):
        raise ValueError("an array's Numpress data is damaged") from None


def check_declared_length(n_points: int | None) -> None:
    if n_points is not None and not 0 <= n_points <= MAX_POINTS:
        raise ValueError(f"it declares {n_points:,} points, and the limit for one spectrum is {MAX_POINTS:,}")
