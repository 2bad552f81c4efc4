"""Writes indexed mzML 1.1: m/z in 64 bits and intensity in 32, both with zlib."""

import re
from pathlib import Path

from ionledger.loaders.export.instruments import model_param
from ionledger.loaders.export.markup import COUNTS, ELECTRONVOLT, MZ, SECOND, IndexedFile, cv_param, escaped, packed
from ionledger.loaders.export.scans import Scans
from ionledger.loaders.spectra import terms
from ionledger.loaders.spectra.spectrum import Points, Spectrum, scan_of
from ionledger.schema.version import PROGRAM_VERSION

_NATIVE_ID = re.compile(r"[^\s=]+=[^\s=]+( [^\s=]+=[^\s=]+)*")
_MS1 = cv_param(terms.MS1_SPECTRUM, "MS1 spectrum")
_MSN = cv_param(terms.MSN_SPECTRUM, "MSn spectrum")
_POLARITIES = {1: cv_param(terms.POSITIVE, "positive scan"), -1: cv_param(terms.NEGATIVE, "negative scan"), None: ""}
_ACTIVATIONS = {short: cv_param(accession, name) for short, accession, name in reversed(terms.ACTIVATIONS)}
_ZLIB = cv_param(terms.ZLIB, "zlib compression")
_MZ_TERMS = cv_param("MS:1000523", "64-bit float") + _ZLIB + cv_param(terms.MZ_ARRAY, "m/z array", "", MZ)
_INTENSITY_TERMS = (
    cv_param("MS:1000521", "32-bit float") + _ZLIB + cv_param(terms.INTENSITY_ARRAY, "intensity array", "", COUNTS)
)


def write(path: Path, scans: Scans) -> dict[str, int]:
    """Writes the scans in the order given."""
    offsets: dict[str, int] = {}
    n_peaks = 0
    with path.open("wb") as plain:
        file = IndexedFile(plain)
        file.write(_header(scans))
        for index, spectrum in enumerate(scans):
            key = _id_of(spectrum, index + 1, offsets)
            offsets[key] = file.write(_spectrum(spectrum, index, key))
            n_peaks += len(spectrum.mz)
        file.write("</spectrumList>\n</run>\n</mzML>\n")
        index_start = file.write('<indexList count="1">\n<index name="spectrum">\n')
        file.write("".join(f'<offset idRef="{escaped(key)}">{offset}</offset>\n' for key, offset in offsets.items()))
        file.write(f"</index>\n</indexList>\n<indexListOffset>{index_start}</indexListOffset>\n<fileChecksum>")
        file.write(f"{file.sha1.hexdigest()}</fileChecksum>\n</indexedmzML>\n")
    return {"spectra": len(offsets), "peaks": n_peaks}


def _id_of(spectrum: Spectrum, place: int, taken: dict[str, int]) -> str:
    """The native id if mzML allows it and it keeps the scan number. Any other becomes the title."""
    key = spectrum.native_id or ""
    if not (_NATIVE_ID.fullmatch(key) and spectrum.scan == (place if (scan := scan_of(key)) is None else scan)):
        key = f"scan={spectrum.scan}"
    return f"{key} place={place}" if key in taken else key


def _header(scans: Scans) -> str:
    run_id = re.sub(r"[^A-Za-z0-9_.-]", "_", scans.run)
    levels = set(scans.table["ms_level"].to_pylist())
    return f"""<?xml version="1.0" encoding="utf-8"?>
<indexedmzML xmlns="http://psi.hupo.org/ms/mzml">
<mzML xmlns="http://psi.hupo.org/ms/mzml" version="1.1.0" id="{escaped(scans.run)}">
<cvList count="2">
<cv id="MS" fullName="PSI Mass Spectrometry Ontology" URI="http://purl.obolibrary.org/obo/ms.obo"/>
<cv id="UO" fullName="Unit Ontology" URI="http://purl.obolibrary.org/obo/uo.obo"/>
</cvList>
<fileDescription>
<fileContent>
{_MS1 if 1 in levels else ""}{_MSN if levels - {1} else ""}</fileContent>
</fileDescription>
<softwareList count="1">
<software id="ionledger" version="{PROGRAM_VERSION}">
{cv_param("MS:1000799", "custom unreleased software tool", "ionledger")}</software>
</softwareList>
<instrumentConfigurationList count="1">
<instrumentConfiguration id="instrument">
{model_param(scans.instrument)}</instrumentConfiguration>
</instrumentConfigurationList>
<dataProcessingList count="1">
<dataProcessing id="export">
<processingMethod order="0" softwareRef="ionledger">
{cv_param("MS:1000544", "Conversion to mzML")}</processingMethod>
</dataProcessing>
</dataProcessingList>
<run id="run_{run_id}" defaultInstrumentConfigurationRef="instrument">
<spectrumList count="{len(scans)}" defaultDataProcessingRef="export">
"""


def _spectrum(spectrum: Spectrum, index: int, key: str) -> str:
    has_precursor = spectrum.ms_level > 1
    parts = (
        f'<spectrum index="{index}" id="{escaped(key)}" defaultArrayLength="{len(spectrum.mz)}">\n',
        cv_param(terms.MS_LEVEL, "ms level", spectrum.ms_level),
        _MSN if has_precursor else _MS1,
        _POLARITIES[spectrum.polarity],
        cv_param(terms.PROFILE, "profile spectrum")
        if spectrum.is_profile
        else cv_param(terms.CENTROID, "centroid spectrum"),
        cv_param(terms.CALIBRATION_SPECTRUM, "calibration spectrum")
        if spectrum.role == "other" and spectrum.ms_level < 3
        else "",
        cv_param("MS:1000285", "total ion current", float(spectrum.intensity.sum(dtype="f8"))),
        cv_param(terms.TITLE, "spectrum title", None if spectrum.native_id == key else spectrum.native_id),
        '<scanList count="1">\n',
        cv_param("MS:1000795", "no combination"),
        "<scan>\n",
        cv_param(terms.SCAN_TIME, "scan start time", spectrum.rt_seconds, SECOND),
        "" if has_precursor else _energy(spectrum),
        "</scan>\n</scanList>\n",
        _precursor(spectrum) if has_precursor else "",
        '<binaryDataArrayList count="2">\n',
        _array(spectrum.mz.astype("<f8", copy=False), _MZ_TERMS),
        _array(spectrum.intensity.astype("<f4", copy=False), _INTENSITY_TERMS),
        "</binaryDataArrayList>\n</spectrum>\n",
    )
    return "".join(parts)


def _energy(spectrum: Spectrum) -> str:
    return cv_param(terms.COLLISION_ENERGY, "collision energy", spectrum.collision_energy, ELECTRONVOLT)


def _precursor(spectrum: Spectrum) -> str:
    method = _ACTIVATIONS.get(spectrum.activation or "") or cv_param("MS:1000044", "dissociation method")
    return (
        f'<precursorList count="1">\n<precursor>\n{_window(spectrum)}{_selected_ion(spectrum)}'
        f"<activation>\n{method}{_energy(spectrum)}</activation>\n</precursor>\n</precursorList>\n"
    )


def _window(spectrum: Spectrum) -> str:
    low, high, mz = spectrum.isolation_low_mz, spectrum.isolation_high_mz, spectrum.precursor_mz
    if low is None or high is None:
        return ""
    target = mz if mz and low <= mz <= high else (low + high) / 2
    return (
        "<isolationWindow>\n"
        + cv_param(terms.ISOLATION_TARGET, "isolation window target m/z", target, MZ)
        + cv_param(terms.ISOLATION_BELOW, "isolation window lower offset", target - low, MZ)
        + cv_param(terms.ISOLATION_ABOVE, "isolation window upper offset", high - target, MZ)
        + "</isolationWindow>\n"
    )


def _selected_ion(spectrum: Spectrum) -> str:
    """Charges are written without a sign, which the polarity carries."""
    charge = spectrum.precursor_charge
    params = (
        cv_param(terms.SELECTED_MZ, "selected ion m/z", spectrum.precursor_mz, MZ)
        + cv_param(terms.CHARGE, "charge state", abs(charge) if charge else None)
        + "".join(
            cv_param(terms.POSSIBLE_CHARGE, "possible charge state", abs(each))
            for each in spectrum.possible_charges or ()
        )
        + cv_param(terms.PEAK_INTENSITY, "peak intensity", spectrum.precursor_intensity, COUNTS)
    )
    return params and f'<selectedIonList count="1">\n<selectedIon>\n{params}</selectedIon>\n</selectedIonList>\n'


def _array(values: Points, params: str) -> str:
    _, text = packed(values)
    return f'<binaryDataArray encodedLength="{len(text)}">\n{params}<binary>{text}</binary>\n</binaryDataArray>\n'
