"""mzML 1.0 and 1.1, read as a stream. The index is never used, so a wrong one does no harm."""

from collections.abc import Iterator

from ionledger.loaders.source import Rows, Source
from ionledger.loaders.spectra import binary, terms
from ionledger.loaders.spectra.run import Run
from ionledger.loaders.spectra.spectrum import NO_POINTS, Points, Spectrum, number, positive, scan_of, whole
from ionledger.loaders.spectra.xml_stream import Element, elements, local_name, place_of, root_name

Params = dict[str, Element]  # cvParam elements by accession


def recognise(source: Source) -> bool:
    return root_name(source) in ("mzML", "indexedmzML")


def read(source: Source) -> Iterator[Rows]:
    run = Run(source)
    return run.rows(_Reader(run).spectra())


class _Reader:
    def __init__(self, run: Run) -> None:
        self.run = run
        self.groups: dict[str, Params] = {}

    def spectra(self) -> Iterator[Spectrum]:
        n_chromatograms = 0
        names = ("spectrum", "referenceableParamGroup", "instrumentConfiguration", "chromatogram", "offset")
        for element in elements(self.run.source, *names):
            name = local_name(element)
            try:
                if name == "spectrum" and (spectrum := self._spectrum(element)):
                    yield spectrum
                elif name == "referenceableParamGroup":
                    self.groups[element.get("id")] = {key: dict(p.attrib) for key, p in self._params(element).items()}
                elif name == "instrumentConfiguration":
                    self.run.instrument = self.run.instrument or self._instrument(element)
                elif name == "chromatogram":
                    n_chromatograms += 1
                    self.run.why_empty = f", only chromatograms ({n_chromatograms:,})"
            except ValueError as error:
                raise self.run.source.error(str(error), "Convert the file again.", place_of(element)) from error

    def _params(self, element: Element) -> Params:
        """The terms anywhere inside an element, those of its parameter groups included. The first of a kind counts."""
        params = {param.get("accession"): param for param in reversed(list(element.iter("{*}cvParam")))}
        for reference in element.iter("{*}referenceableParamGroupRef"):
            if reference.get("ref") not in self.groups:
                raise ValueError(f"it refers to the parameter group '{reference.get('ref')}', which the file lacks")
            params = self.groups[reference.get("ref")] | params
        return params

    def _instrument(self, element: Element) -> str | None:
        _detached(element, "componentList")
        params = self._params(element)
        params.pop(terms.SERIAL_NUMBER, None)
        models = [param.get("name") for param in params.values() if not param.get("value")]
        return _value(params, terms.INSTRUMENT_MODEL) or next(reversed(models), None)

    def _spectrum(self, element: Element) -> Spectrum | None:
        arrays = _detached(element, "binaryDataArray")
        precursors = _detached(element, "precursor")
        params = self._params(element)
        n_points = whole(element.get("defaultArrayLength"), "array length")
        binary.check_declared_length(n_points)
        points = self._points(arrays, n_points)
        ms_level = whole(_value(params, terms.MS_LEVEL), "MS level")
        if terms.MZ_ARRAY not in points and not ms_level:
            self.run.counts["Spectra left out because they are not mass spectra (UV and the like)"] += 1
            return None
        if n_points and not points:
            raise ValueError(f"it declares {n_points:,} points but has no m/z and intensity arrays")
        spectrum = Spectrum(
            native_id=element.get("id"),
            scan=scan_of(element.get("nativeID") or element.get("id")),
            ms_level=ms_level or (2 if precursors or terms.MSN_SPECTRUM in params else 1),
            rt_seconds=_seconds(params.get(terms.SCAN_TIME, params.get(terms.ELUTION_TIME))),
            collision_energy=_energy(params),
            polarity=-1 if terms.NEGATIVE in params else 1 if terms.POSITIVE in params else None,
            is_profile=False if terms.CENTROID in params else True if terms.PROFILE in params else None,
            mz=points.get(terms.MZ_ARRAY, NO_POINTS),
            intensity=points.get(terms.INTENSITY_ARRAY, NO_POINTS),
            is_calibration=terms.CALIBRATION_SPECTRUM in params,
        )
        if spectrum.ms_level == 1:
            spectrum.scan_settings = tuple(_value(params, term) for term in terms.SCAN_SETTINGS)
        if precursors:
            self._read_precursor(precursors, spectrum)
        return spectrum

    def _read_precursor(self, precursors: list[Element], spectrum: Spectrum) -> None:
        ions = _detached(precursors[0], "selectedIon")
        if spectrum.ms_level == 2 and max(len(precursors), len(ions)) > 1:
            self.run.counts["MS/MS spectra with several precursors, of which the first is kept"] += 1
        params = self._params(precursors[0])
        ion = self._params(ions[0]) if ions else {}
        target = positive(_value(params, terms.ISOLATION_TARGET), "isolation target")
        selected = positive(_value(ion, terms.SELECTED_MZ) or _value(ion, terms.SELECTED_MZ_1_0), "precursor m/z")
        spectrum.precursor_mz = selected or target
        spectrum.precursor_intensity = positive(_value(ion, terms.PEAK_INTENSITY), "precursor intensity")
        spectrum.isolation_low_mz, spectrum.isolation_high_mz = _window(params, target or selected)
        spectrum.activation = _activation(params)
        if (energy := _energy(params)) is not None:
            spectrum.collision_energy = energy
        if charge := whole(_value(ion, terms.CHARGE), "charge"):
            spectrum.set_charges([charge])
        elif terms.POSSIBLE_CHARGE in ion:
            offers = [each for each in ions[0] if each.get("accession") == terms.POSSIBLE_CHARGE]
            spectrum.set_charges(whole(each.get("value"), "charge") or 0 for each in offers)

    def _points(self, arrays: list[Element], n_points: int | None) -> dict[str, Points]:
        """The m/z and intensity arrays. Others, such as ion mobility or noise, are never unpacked."""
        points = {}
        for array in arrays:
            params = self._params(array)
            kind = next((kind for kind in (terms.MZ_ARRAY, terms.INTENSITY_ARRAY) if kind in params), None)
            if kind and kind not in points:
                values = points[kind] = _values(array, params)
                expected = whole(array.get("arrayLength"), "array length") or n_points
                if expected and len(values) != expected:
                    raise ValueError(f"an array holds {len(values):,} values where {expected:,} are declared")
        return points


def _detached(parent: Element, name: str) -> list[Element]:
    """Takes the elements of this name out of the parent, so that their terms are not mistaken for its own."""
    found = list(parent.iter(f"{{*}}{name}"))
    for each in found:
        each.getparent().remove(each)
    return found


def _value(params: Params, accession: str) -> str | None:
    return params[accession].get("value") if accession in params else None


def _values(array: Element, params: Params) -> Points:
    text = next((each.text for each in array.iterchildren("{*}binary")), None)
    is_zlib = not terms.WITH_ZLIB.isdisjoint(params)
    data = binary.unpacked(text, is_zlib=is_zlib)
    if not data:
        return NO_POINTS
    for accession, param in params.items():
        if accession in terms.NUMPRESS:
            return binary.numpress_values(data, terms.NUMPRESS[accession])
        is_known = accession == terms.NO_COMPRESSION or accession in terms.WITH_ZLIB
        if not is_known and "compression" in param.get("name", ""):
            raise ValueError(f"its arrays use '{param.get('name')}', and only zlib and Numpress are read")
    for accession, dtype in terms.DTYPES.items():
        if accession in params:
            return binary.plain_values(data, dtype)
    raise ValueError("an array does not state its precision")


def _seconds(param: Element | None) -> float | None:
    if param is None or (time := number(param.get("value"), "scan time")) is None:
        return None
    for unit in (param.get("unitAccession"), param.get("unitName", "").lower().removesuffix("s")):
        if unit in terms.SECONDS_PER_UNIT:
            return time * terms.SECONDS_PER_UNIT[unit]
    raise ValueError("its scan time has no unit that tells minutes from seconds")


def _energy(params: Params) -> float | None:
    for accession in terms.ENERGIES:
        if accession in params:
            try:
                return number(_value(params, accession), "collision energy")
            except ValueError:  # stepped energies come as a list, and no result rests on them
                return None
    return None


def _window(params: Params, target: float | None) -> tuple[float | None, float | None]:
    below = abs(number(_value(params, terms.ISOLATION_BELOW), "isolation offset") or 0.0)
    above = abs(number(_value(params, terms.ISOLATION_ABOVE), "isolation offset") or 0.0)
    if target and below + above:
        return target - below, target + above
    low, high = (
        number(_value(params, edge), "isolation limit") for edge in (terms.ISOLATION_LOW, terms.ISOLATION_HIGH)
    )
    return (low, high) if low is not None and high is not None and low < high else (None, None)


def _activation(params: Params) -> str | None:
    name = next((name for name, accession, _ in terms.ACTIVATIONS if accession in params), None)
    return "EThcD" if name == "ETD" and not terms.SUPPLEMENTAL_HCD.isdisjoint(params) else name
