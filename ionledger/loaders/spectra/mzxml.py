"""mzXML, versions 2 and 3, with flat or nested scans."""

import re
from collections.abc import Iterator

from ionledger.loaders.source import Rows, Source
from ionledger.loaders.spectra import binary
from ionledger.loaders.spectra.run import SEVERAL_PRECURSORS, Run
from ionledger.loaders.spectra.spectrum import NO_POINTS, Points, Spectrum, number, positive, whole
from ionledger.loaders.spectra.xml_stream import Element, elements, local_name, place_of, root_name

_AMOUNT = r"(\d+(?:\.\d*)?(?:[eE][+-]?\d{1,2})?|\.\d+)"
_DURATION = re.compile(rf"(-?)P(?:0Y)?(?:0M(?=.*T))?(?:{_AMOUNT}D)?T?(?:{_AMOUNT}H)?(?:{_AMOUNT}M)?(?:{_AMOUNT}S)?")
_FLAGS = {"1": True, "true": True, "0": False, "false": False}


def recognise(source: Source) -> bool:
    return root_name(source) in ("mzXML", "msRun")


def read(source: Source) -> Iterator[Rows]:
    run = Run(source)
    return run.rows(_spectra(run))


def _spectra(run: Run) -> Iterator[Spectrum]:
    is_run_centroided = False
    for element in elements(run.source, "scan", "msModel", "dataProcessing", "offset"):
        name = local_name(element)
        if name == "msModel":
            run.instrument = run.instrument or element.get("value") or None
        elif name == "dataProcessing":
            is_run_centroided |= _FLAGS.get(element.get("centroided"), False)
        for scan in element.iter("{*}scan"):
            try:
                spectrum = _spectrum(scan, run)
            except ValueError as error:
                raise run.source.error(str(error), "Convert the file again.", place_of(scan)) from error
            # The run's flag is often set for MS2 alone, so surveys are judged by their points.
            if spectrum.is_profile is None and is_run_centroided and spectrum.ms_level > 1:
                spectrum.is_profile = False
            yield spectrum


def _spectrum(scan: Element, run: Run) -> Spectrum:
    scan_number = whole(scan.get("num"), "scan number")
    precursors = scan.findall("{*}precursorMz")
    is_centroided = _FLAGS.get(scan.get("centroided"))
    spectrum = Spectrum(
        native_id=None if scan_number is None else f"scan={scan_number}",
        scan=scan_number,
        ms_level=whole(scan.get("msLevel"), "MS level") or (2 if precursors else 1),
        rt_seconds=_seconds(scan.get("retentionTime")),
        collision_energy=number(scan.get("collisionEnergy"), "collision energy"),
        polarity={"+": 1, "-": -1}.get(scan.get("polarity")),
        is_profile=None if is_centroided is None else not is_centroided,
        is_calibration=scan.get("scanType", "").lower() == "calibration",
        scan_settings=(scan.get("startMz"), scan.get("endMz"), scan.get("compensationVoltage")),
    )
    spectrum.mz, spectrum.intensity = _points(scan)
    if precursors:
        _read_precursor(precursors[0], spectrum)
    if spectrum.ms_level == 2 and len(precursors) > 1:
        run.counts[SEVERAL_PRECURSORS] += 1
    return spectrum


def _read_precursor(precursor: Element, spectrum: Spectrum) -> None:
    mz = spectrum.precursor_mz = positive(precursor.text, "precursor m/z")
    spectrum.precursor_intensity = positive(precursor.get("precursorIntensity"), "precursor intensity")
    method = precursor.get("activationMethod") or None
    spectrum.activation = "EThcD" if method == "ETD+SA" else method
    if mz and (width := positive(precursor.get("windowWideness"), "isolation width")):
        spectrum.isolation_low_mz, spectrum.isolation_high_mz = mz - width / 2, mz + width / 2
    if charge := whole(precursor.get("precursorCharge"), "charge"):
        spectrum.set_charges([charge])
    else:
        spectrum.set_charges(whole(each, "charge") or 0 for each in precursor.get("possibleCharges", "").split(","))


def _points(scan: Element) -> tuple[Points, Points]:
    n_points = whole(scan.get("peaksCount"), "number of peaks")
    binary.check_declared_length(n_points)
    arrays = {each.get("contentType") or each.get("pairOrder", "m/z-int"): each for each in scan.findall("{*}peaks")}
    if "m/z-int" in arrays:
        pairs = _values(arrays["m/z-int"])
        mz, intensity = pairs[0::2], pairs[1::2]
    elif "m/z" in arrays and "intensity" in arrays:
        mz, intensity = _values(arrays["m/z"]), _values(arrays["intensity"])
    elif arrays:
        raise ValueError(f"its peaks are given as '{next(iter(arrays))[:40]}', not as m/z and intensity")
    else:
        mz = intensity = NO_POINTS
    if n_points == 0 and not mz.any():  # ReAdW pads an empty scan with one pair of zeros
        return NO_POINTS, NO_POINTS
    if n_points and len(mz) != n_points:
        raise ValueError(f"it holds {len(mz):,} peaks where {n_points:,} are declared")
    return mz, intensity


def _values(peaks: Element) -> Points:
    precision, compression = peaks.get("precision", "32"), peaks.get("compressionType") or "none"
    if precision not in ("32", "64") or compression not in ("none", "zlib"):
        raise ValueError(f"its peaks have the unknown precision or compression '{precision[:20]} {compression[:20]}'")
    order = "<" if peaks.get("byteOrder") == "little" else ">"
    data = binary.unpacked(peaks.text, is_zlib=compression == "zlib")
    return binary.plain_values(data, f"{order}f{int(precision) // 8}")


def _seconds(duration: str | None) -> float | None:
    """From an XML duration such as PT1M5.2S."""
    if not duration:
        return None
    found = _DURATION.fullmatch(duration.strip())
    if not found or not any(amounts := found.groups()[1:]):
        raise ValueError(f"the retention time '{duration[:40]}' is not a duration such as PT65.2S")
    seconds = sum(float(amount or 0) * unit for amount, unit in zip(amounts, (86400, 3600, 60, 1), strict=True))
    return -seconds if found[1] else seconds
