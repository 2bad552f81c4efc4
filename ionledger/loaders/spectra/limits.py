"""How much a file may ask of the machine. Each limit sits well above what instruments write."""

MAX_POINTS = 10_000_000  # in one spectrum; a whole timsTOF frame has up to about a million
MAX_ARRAY_BYTES = 8 * MAX_POINTS  # one array, unpacked
MAX_NUMPRESS_BYTES = MAX_POINTS  # a byte can hold two values
MAX_ELEMENT_BYTES = 192 << 20  # the XML of one spectrum or match
MAX_ELEMENT_MARKS = 1_000_000  # its tags and attributes, each of which costs a parser far more than its bytes

# A compression bomb is small on disk and huge once unpacked. Real files unpack to less than 30 times their size.
MAX_EXPANSION = 200
EXPANSION_ALLOWED_BYTES = 64 << 20  # up to here any ratio is harmless


def is_bomb(unpacked_bytes: int, file_bytes: int) -> bool:
    return unpacked_bytes > max(EXPANSION_ALLOWED_BYTES, MAX_EXPANSION * file_bytes)
