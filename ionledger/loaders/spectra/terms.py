"""The terms of the PSI-MS vocabulary that mzML is read and written with."""

from ionledger.loaders.spectra.binary import Numpress

MS_LEVEL = "MS:1000511"
MS1_SPECTRUM = "MS:1000579"
MSN_SPECTRUM = "MS:1000580"
CALIBRATION_SPECTRUM = "MS:1000928"
LIGHT_SPECTRA = frozenset({"MS:1000804", "MS:1000805", "MS:1000806"})
CENTROID = "MS:1000127"
PROFILE = "MS:1000128"
NEGATIVE = "MS:1000129"
POSITIVE = "MS:1000130"
TITLE = "MS:1000796"
SCAN_TIME = "MS:1000016"
ELUTION_TIME = "MS:1000826"
SCAN_SETTINGS = ("MS:1000501", "MS:1000500", "MS:1001581")  # lowest and highest m/z, FAIMS voltage
INSTRUMENT_MODEL = "MS:1000031"
SERIAL_NUMBER = "MS:1000529"

SELECTED_MZ = "MS:1000744"
SELECTED_MZ_1_0 = "MS:1000040"
CHARGE = "MS:1000041"
POSSIBLE_CHARGE = "MS:1000633"
PEAK_INTENSITY = "MS:1000042"
ISOLATION_TARGET = "MS:1000827"
ISOLATION_BELOW = "MS:1000828"
ISOLATION_ABOVE = "MS:1000829"
ISOLATION_LOW = "MS:1000794"
ISOLATION_HIGH = "MS:1000793"
COLLISION_ENERGY = "MS:1000045"
ENERGIES = (COLLISION_ENERGY, "MS:1000138", "MS:1000509", "MS:1002014")  # normalised, activation, end of a ramp

MZ_ARRAY = "MS:1000514"
INTENSITY_ARRAY = "MS:1000515"
WAVELENGTH_ARRAY = "MS:1000617"
NO_COMPRESSION = "MS:1000576"
ZLIB = "MS:1000574"
DTYPES = {"MS:1000523": "<f8", "MS:1000521": "<f4", "MS:1000522": "<i8", "MS:1000519": "<i4", "MS:1000520": "<f2"}
NUMPRESS: dict[str, Numpress] = {
    "MS:1002312": "linear",
    "MS:1002313": "pic",
    "MS:1002314": "slof",
    "MS:1002746": "linear",
    "MS:1002747": "pic",
    "MS:1002748": "slof",
}
# zlib alone, after Numpress, and after mantissa truncation, which needs no undoing.
WITH_ZLIB = frozenset({ZLIB, "MS:1002746", "MS:1002747", "MS:1002748", "MS:1003088"})
KNOWN_IN_ARRAYS = WITH_ZLIB | {MZ_ARRAY, INTENSITY_ARRAY, NO_COMPRESSION}

_SECONDS_PER_UNIT = {
    "UO:0000010": 1.0,
    "MS:1000039": 1.0,
    "second": 1.0,
    "UO:0000031": 60.0,
    "MS:1000038": 60.0,
    "minute": 60.0,
    "UO:0000028": 0.001,
    "millisecond": 0.001,
    "UO:0000032": 3600.0,
    "hour": 3600.0,
}

# Our short name, the accession and the vocabulary's name. Where a spectrum has several, the first here counts.
ACTIVATIONS = (
    ("EThcD", "MS:1002631", "electron-transfer/higher-energy collision dissociation"),
    ("ETD", "MS:1000598", "electron transfer dissociation"),
    ("ECD", "MS:1000250", "electron capture dissociation"),
    ("EAD", "MS:1003294", "electron activated dissociation"),
    ("UVPD", "MS:1003246", "ultraviolet photodissociation"),
    ("IRMPD", "MS:1000262", "infrared multiphoton dissociation"),
    ("HCD", "MS:1000422", "beam-type collision-induced dissociation"),
    ("HCD", "MS:1002481", "higher energy beam-type collision-induced dissociation"),
    ("PQD", "MS:1000599", "pulsed q dissociation"),
    ("CID", "MS:1000133", "collision-induced dissociation"),
    ("CID", "MS:1002472", "trap-type collision-induced dissociation"),
    ("CID", "MS:1000433", "low-energy collision-induced dissociation"),
)
SUPPLEMENTAL_HCD = frozenset({"MS:1002678", "MS:1000422"})


def seconds_per_unit(accession: str | None, name: str | None) -> float | None:
    return _SECONDS_PER_UNIT.get(accession or "") or _SECONDS_PER_UNIT.get((name or "").lower().removesuffix("s"))
