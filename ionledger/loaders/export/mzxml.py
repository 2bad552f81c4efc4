"""Writes indexed mzXML 3.2, with flat scans and 64-bit peaks."""

from itertools import pairwise
from pathlib import Path
from urllib.parse import quote

import numpy as np

from ionledger.loaders.export.markup import IndexedFile, attributes, escaped, packed
from ionledger.loaders.export.scans import Scans
from ionledger.loaders.spectra.spectrum import Spectrum
from ionledger.schema.progress import log
from ionledger.schema.version import PROGRAM_VERSION

_NAMESPACE = "http://sashimi.sourceforge.net/schema_revision/mzXML_3.2"
_ACTIVATIONS = {"CID": "CID", "HCD": "HCD", "ETD": "ETD", "ECD": "ECD", "EThcD": "ETD+SA"}


def write(path: Path, scans: Scans) -> dict[str, int]:
    numbers = scans.table["scan"].to_pylist() if "scan" in scans.table.column_names else range(1, len(scans) + 1)
    if not all(one < other for one, other in pairwise([0, *numbers])):
        log.warning("The scans were numbered afresh from 1, since mzXML needs numbers that rise.")
        numbers = range(1, len(scans) + 1)
    offsets, n_peaks = [], 0
    with path.open("wb") as plain:
        file = IndexedFile(plain)
        file.write(_header(scans))
        for number, spectrum in zip(numbers, scans, strict=True):
            offsets.append(f'<offset id="{number}">{file.write(_scan(spectrum, number))}</offset>\n')
            n_peaks += len(spectrum.mz)
        file.write("</msRun>\n")
        index_start = file.write(f'<index name="scan">\n{"".join(offsets)}</index>\n')
        file.write(f"<indexOffset>{index_start}</indexOffset>\n<sha1>")
        file.write(f"{file.sha1.hexdigest()}</sha1>\n</mzXML>\n")
    return {"spectra": len(offsets), "peaks": n_peaks}


def _header(scans: Scans) -> str:
    """ProteoWizard tells the kind of id from the parent's extension, and some versions refuse `.mzML` there."""
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<mzXML xmlns="{_NAMESPACE}" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
 xsi:schemaLocation="{_NAMESPACE} {_NAMESPACE}/mzXML_idx_3.2.xsd">
<msRun scanCount="{len(scans)}">
<parentFile fileName="{escaped(quote(scans.run, safe=""))}.mzXML" fileType="processedData" fileSha1="{"0" * 40}"/>
<msInstrument>
<msManufacturer category="msManufacturer" value="unknown"/>
<msModel category="msModel" value="{escaped(scans.instrument or "unknown")}"/>
<msIonisation category="msIonisation" value="unknown"/>
<msMassAnalyzer category="msMassAnalyzer" value="unknown"/>
<msDetector category="msDetector" value="unknown"/>
<software type="acquisition" name="unknown" version="unknown"/>
</msInstrument>
<dataProcessing>
<software type="conversion" name="ionledger" version="{PROGRAM_VERSION}"/>
</dataProcessing>
"""


def _scan(spectrum: Spectrum, number: int) -> str:
    stated = attributes(
        num=number,
        msLevel=spectrum.ms_level,
        peaksCount=len(spectrum.mz),
        polarity={1: "+", -1: "-", None: None}[spectrum.polarity],
        scanType="calibration" if spectrum.role == "other" and spectrum.ms_level < 3 else "Full",
        centroided=int(not spectrum.is_profile),
        retentionTime=_duration(spectrum.rt_seconds),
        collisionEnergy=spectrum.collision_energy,
        totIonCurrent=float(spectrum.intensity.sum(dtype="f8")),
    )
    n_bytes, text = packed(np.column_stack([spectrum.mz, spectrum.intensity]).astype(">f8"))
    encoding = attributes(
        precision=64,
        byteOrder="network",
        contentType="m/z-int",
        compressionType="zlib" if n_bytes else "none",
        compressedLen=n_bytes,
    )
    return f"<scan{stated}>\n{_precursor(spectrum)}<peaks{encoding}>{text}</peaks>\n</scan>\n"


def _duration(seconds: float | None) -> str | None:
    if seconds is None:
        return None
    return f"{'-' if seconds < 0 else ''}PT{np.format_float_positional(abs(seconds), trim='0')}S"


def _precursor(spectrum: Spectrum) -> str:
    if spectrum.precursor_mz is None:
        return ""
    low, high = spectrum.isolation_low_mz, spectrum.isolation_high_mz
    stated = attributes(
        precursorIntensity=spectrum.precursor_intensity or 0,
        precursorCharge=abs(spectrum.precursor_charge or 0) or None,
        possibleCharges=",".join(str(abs(each)) for each in spectrum.possible_charges or ()) or None,
        windowWideness=None if low is None or high is None else round(high - low, 9),
        activationMethod=_ACTIVATIONS.get(spectrum.activation or ""),
    )
    return f"<precursorMz{stated}>{spectrum.precursor_mz}</precursorMz>\n"
