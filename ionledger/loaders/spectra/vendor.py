"""Recognises the instrument makers' own formats, which need their libraries, and says how to convert them."""

from pathlib import Path

from ionledger.schema.errors import InputError

_THERMO_SIGNATURE = b"\x01\xa1" + "Finnigan".encode("utf-16-le")
_BY_SUFFIX = {
    ".raw": "Thermo or Waters",
    ".d": "Bruker or Agilent",
    ".wiff": "SCIEX",
    ".wiff2": "SCIEX",
    ".lcd": "Shimadzu",
    ".baf": "Bruker",
    ".tdf": "Bruker",
    ".tdf_bin": "Bruker",
    ".tsf": "Bruker",
    ".yep": "Bruker",
}
_BY_MEMBER = {
    "analysis.tdf": "Bruker",
    "analysis.tsf": "Bruker",
    "analysis.baf": "Bruker",
    "analysis.yep": "Bruker",
    "AcqData": "Agilent",
    "_FUNC001.DAT": "Waters",
    "_HEADER.TXT": "Waters",
}


def refuse_vendor_file(path: Path) -> None:
    """Raises InputError if `path` is a vendor's file or run folder. Anything else passes, unreadable files too."""
    try:
        vendor = vendor_of_folder(path) if path.is_dir() else _vendor_of_file(path)
    except OSError:
        return
    if vendor:
        other_way = ", or with ThermoRawFileParser" if "Thermo" in vendor else ""
        raise InputError(
            f"{path}: it is in a vendor format ({vendor}), which only the vendor's own libraries can read.",
            f'Convert it to mzML with ProteoWizard (msconvert "{path.name.removesuffix(".scan")}" --mzML --zlib '
            f'--filter "peakPicking vendor"){other_way}, and ingest the result.',
        )


def vendor_of_folder(path: Path) -> str | None:
    """Bruker, Agilent and Waters write a run as a folder."""
    for member, vendor in _BY_MEMBER.items():
        if (path / member).exists() or (path / member.lower()).exists():
            return vendor
    if any(each.name.lower().endswith((".mzml", ".mzxml", ".mgf", ".gz")) for each in path.iterdir()):
        return None  # converted files, in a folder that happens to be named like a run
    return {".d": "Bruker or Agilent", ".raw": "Waters"}.get(path.suffix.lower())


def _vendor_of_file(path: Path) -> str | None:
    if not path.is_file():
        return None
    with path.open("rb") as file:
        head = file.read(512)
    if head.startswith(_THERMO_SIGNATURE):
        return "Thermo"
    if head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith((b"<", b"\x1f\x8b", b"BEGIN IONS")):
        return None  # converted, but still under its old name
    return _BY_SUFFIX.get(Path(path.name.lower().removesuffix(".scan")).suffix)
