"""mzML 1.0 and 1.1, read as a stream. The index is never used, so a wrong one does no harm."""

from collections.abc import Iterator

from ionledger.loaders.source import Rows, Source
from ionledger.loaders.spectra import binary, terms
from ionledger.loaders.spectra.mzml_params import Array, Params, Parts, parts_of, value_of
from ionledger.loaders.spectra.run import SEVERAL_PRECURSORS, Run
from ionledger.loaders.spectra.spectrum import NO_POINTS, Points, Spectrum, number, positive, scan_of, whole
from ionledger.loaders.spectra.xml_stream import Element, elements, local_name, place_of, root_name


def recognise(source: Source) -> bool:
    return root_name(source) in ("mzML", "indexedmzML")


def read(source: Source) -> Iterator[Rows]:
    run = Run(source)
    return run.rows(_spectra(run))


def _spectra(run: Run) -> Iterator[Spectrum]:
    groups: dict[str, Params] = {}
    n_chromatograms = 0
    names = ("spectrum", "referenceableParamGroup", "instrumentConfiguration", "chromatogram", "offset")
    for element in elements(run.source, *names):
        name = local_name(element)
        try:
            if name == "spectrum" and (spectrum := _spectrum(element, parts_of(element, groups), run)):
                yield spectrum
            elif name == "referenceableParamGroup":
                groups[element.get("id")] = {
                    key: dict(param.attrib) for key, param in parts_of(element, {}).own.items()
                }
            elif name == "instrumentConfiguration":
                run.instrument = run.instrument or _instrument(parts_of(element, groups).own)
            elif name == "chromatogram":
                n_chromatograms += 1
                run.why_empty = f", only chromatograms ({n_chromatograms:,})"
        except ValueError as error:
            raise run.source.error(str(error), "Convert the file again.", place_of(element)) from error


def _instrument(params: Params) -> str | None:
    """A model is a term with no value, unless the vocabulary lacks it."""
    models = (each.get("name") for key, each in params.items() if not each.get("value") and key != terms.SERIAL_NUMBER)
    return value_of(params, terms.INSTRUMENT_MODEL) or next(models, None)


def _spectrum(element: Element, parts: Parts, run: Run) -> Spectrum | None:
    params = parts.own
    n_points = whole(element.get("defaultArrayLength"), "array length")
    binary.check_declared_length(n_points)
    points = _points(parts.arrays, n_points)
    ms_level = whole(value_of(params, terms.MS_LEVEL), "MS level")
    has_other_axis = bool(parts.arrays) and terms.MZ_ARRAY not in points
    if terms.WAVELENGTH_ARRAY in points or (not ms_level and (has_other_axis or terms.LIGHT_SPECTRA & params.keys())):
        run.counts["Spectra left out because they are not mass spectra (UV and the like)"] += 1
        return None
    if n_points and not points:
        raise ValueError(f"it declares {n_points:,} points but has no m/z and intensity arrays")
    spectrum = Spectrum(
        native_id=element.get("id"),
        scan=scan_of(element.get("nativeID") or element.get("id")),
        ms_level=ms_level or (2 if parts.n_precursors or terms.MSN_SPECTRUM in params else 1),
        rt_seconds=_seconds(params.get(terms.SCAN_TIME, params.get(terms.ELUTION_TIME))),
        collision_energy=_energy(parts.precursor, params),
        polarity=-1 if terms.NEGATIVE in params else 1 if terms.POSITIVE in params else None,
        is_profile=False if terms.CENTROID in params else True if terms.PROFILE in params else None,
        mz=points.get(terms.MZ_ARRAY, NO_POINTS),
        intensity=points.get(terms.INTENSITY_ARRAY, NO_POINTS),
        is_calibration=terms.CALIBRATION_SPECTRUM in params,
    )
    if spectrum.ms_level == 1:
        spectrum.scan_settings = tuple(value_of(params, term) for term in terms.SCAN_SETTINGS)
    if parts.n_precursors:
        _read_precursor(parts, spectrum)
    if spectrum.ms_level == 2 and max(parts.n_precursors, parts.n_ions) > 1:
        run.counts[SEVERAL_PRECURSORS] += 1
    return spectrum


def _read_precursor(parts: Parts, spectrum: Spectrum) -> None:
    ion = parts.ion
    target = positive(value_of(parts.precursor, terms.ISOLATION_TARGET), "isolation target")
    selected = positive(value_of(ion, terms.SELECTED_MZ) or value_of(ion, terms.SELECTED_MZ_1_0), "precursor m/z")
    spectrum.precursor_mz = selected or target
    spectrum.precursor_intensity = positive(value_of(ion, terms.PEAK_INTENSITY), "precursor intensity")
    spectrum.isolation_low_mz, spectrum.isolation_high_mz = _window(parts.precursor, target or selected)
    spectrum.activation = _activation(parts.precursor)
    charge = whole(value_of(ion, terms.CHARGE), "charge")
    spectrum.set_charges([charge] if charge else [whole(each, "charge") or 0 for each in parts.possible_charges])


def _points(arrays: list[Array], n_points: int | None) -> dict[str, Points]:
    """The arrays by their kind. Others, such as ion mobility or noise, are never unpacked."""
    points = {}
    for array in arrays:
        for kind in (terms.MZ_ARRAY, terms.INTENSITY_ARRAY, terms.WAVELENGTH_ARRAY):
            if kind in array.params and kind not in points:
                values = points[kind] = _values(array)
                expected = whole(array.element.get("arrayLength"), "array length") or n_points
                if expected and len(values) != expected:
                    raise ValueError(f"an array holds {len(values):,} values where {expected:,} are declared")
    return points


def _values(array: Array) -> Points:
    text = None if array.binary is None else array.binary.text
    data = binary.unpacked(text, is_zlib=not terms.WITH_ZLIB.isdisjoint(array.params))
    if not data:
        return NO_POINTS
    dtype = None
    for accession, param in array.params.items():
        if accession in terms.NUMPRESS:  # the precision, if one is stated, does not describe these bytes
            return binary.numpress_values(data, terms.NUMPRESS[accession])
        if accession in terms.DTYPES:
            dtype = terms.DTYPES[accession]
        elif accession not in terms.KNOWN_IN_ARRAYS and "compression" in param.get("name", ""):
            raise ValueError(f"its arrays use '{param.get('name')}', and only zlib and Numpress are read")
    if dtype is None:
        raise ValueError("an array does not state its precision")
    return binary.plain_values(data, dtype)


def _seconds(param: Element | None) -> float | None:
    """The time in a cvParam, converted from the unit that it declares."""
    if param is None or (time := number(param.get("value"), "scan time")) is None:
        return None
    factor = terms.seconds_per_unit(param.get("unitAccession"), param.get("unitName"))
    if factor is None:
        raise ValueError("its scan time has no unit that tells minutes from seconds")
    return time * factor


def _energy(*places: Params) -> float | None:
    for params in places:
        for accession in terms.ENERGIES:
            if accession in params:
                try:
                    return number(value_of(params, accession), "collision energy")
                except ValueError:  # stepped energies come as a list, and no result rests on them
                    return None
    return None


def _window(params: Params, target: float | None) -> tuple[float | None, float | None]:
    below = abs(number(value_of(params, terms.ISOLATION_BELOW), "isolation offset") or 0.0)
    above = abs(number(value_of(params, terms.ISOLATION_ABOVE), "isolation offset") or 0.0)
    if target and below + above:
        return target - below, target + above
    low = number(value_of(params, terms.ISOLATION_LOW), "isolation limit")
    high = number(value_of(params, terms.ISOLATION_HIGH), "isolation limit")
    return (low, high) if low is not None and high is not None and low < high else (None, None)


def _activation(params: Params) -> str | None:
    for name, accession, _ in terms.ACTIVATIONS:
        if accession in params:
            return "EThcD" if name == "ETD" and not terms.SUPPLEMENTAL_HCD.isdisjoint(params) else name
    return None
