"""How much a file may ask of the machine. Each limit sits well above what instruments and programs write."""

MAX_POINTS = 10_000_000  # in one spectrum; a whole timsTOF frame has up to about a million
MAX_ARRAY_BYTES = 8 * MAX_POINTS  # one array, unpacked
MAX_NUMPRESS_BYTES = MAX_POINTS  # a byte can hold two values
MAX_ELEMENT_BYTES = 192 << 20  # the XML of one spectrum or match
MAX_ELEMENT_MARKS = 1_000_000  # its tags and attributes, each of which costs a parser far more than its bytes

MAX_LINE_BYTES = 16 << 20
MAX_SETTINGS_BYTES = 16 << 20
MAX_RESIDUES = 10_000_000  # in one protein; titin has 36,000

MAX_COLUMNS = 200_000
MAX_LACKING_CELLS = 20_000_000  # those that short rows are filled up with
MAX_WORKBOOK_BYTES = 1 << 30  # unpacked

# A compression bomb is small on disk and huge once unpacked. Real files expand less than 30 times, gzip up to 1,030.
MAX_EXPANSION = 200
UNCHECKED_BYTES = 32 << 20  # up to this size a file may pack as well as it likes
