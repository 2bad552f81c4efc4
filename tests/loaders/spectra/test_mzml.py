import gzip
import zlib

import numpy as np
import pynumpress
import pytest

from ionledger.loaders.spectra import run
from ionledger.schema.errors import InputError

MZ, INTENSITY, ZLIB, NO_COMPRESSION = 1000514, 1000515, 1000574, 1000576


@pytest.fixture
def one(load, mzml):
    """The only spectrum of a file that holds just it."""
    return lambda **parts: load(mzml.file(mzml.spectrum(**parts))).spectra[0]


@pytest.mark.parametrize("dtype", ["<f8", "<f4", "<i8", "<i4"])
@pytest.mark.parametrize("is_zlib", [False, True])
def test_precisions_and_zlib(one, mzml, dtype, is_zlib):
    found = one(arrays=mzml.array([7, 8], INTENSITY, dtype, is_zlib) + mzml.array([100, 200], MZ, dtype, is_zlib))
    assert (found.mz, found.intensity, found.n_peaks, found.total_intensity) == ([100, 200], [7, 8], 2, 15)


@pytest.mark.parametrize("spelling", ["alone", "one term", "two terms", "also uncompressed"])
@pytest.mark.parametrize("scheme", ["linear", "pic", "slof"])
@pytest.mark.parametrize("n_points", [1, 2, 3, 40])
def test_numpress(one, mzml, spelling, scheme, n_points):
    values = 100.0 + 17 * np.arange(n_points)
    fixed_point = {"linear": [1000.0], "pic": [], "slof": [8000.0]}[scheme]
    data = bytes(getattr(pynumpress, f"encode_{scheme}")(values, *fixed_point))
    offset = ["linear", "pic", "slof"].index(scheme)
    data, terms = {
        "alone": (data, [1002312 + offset]),
        "one term": (zlib.compress(data), [1002746 + offset]),
        "two terms": (zlib.compress(data), [1000521, ZLIB, 1002312 + offset]),
        "also uncompressed": (data, [NO_COMPRESSION, 1002312 + offset]),
    }[spelling]
    found = one(arrays=mzml.raw_array(data, MZ, *terms) + mzml.array(values, INTENSITY), length=n_points)
    assert found.mz == pytest.approx(values, rel=1e-4)


def test_a_number_that_would_overflow_is_refused(one, mzml):
    with pytest.raises(InputError, match="scan time '1e308' is not plausible"):
        one(time=None, scan=mzml.cv(1000016, "1e308", "UO:0000031"))
    with pytest.raises(InputError, match="'1e308' is not plausible"):
        one(level=2, precursor=mzml.precursor(500, target="1e308", half_width="1e308"))


def test_version_1_0(load, mzml):
    ion = f"<selectedIon>{mzml.cv(1000040, 445.34)}{mzml.cv(1000041, 2)}</selectedIon>"
    arrays = mzml.array([100, 200], MZ) + mzml.array([1, 2], INTENSITY)
    (found,) = load(
        f"""<mzML xmlns="http://psi.hupo.org/schema_revision/mzML_1.0.0" version="1.0"><run><spectrumList>
        <spectrum id="S20" nativeID="20" defaultArrayLength="2">{mzml.cv(1000511, 2)}<spectrumDescription>
        <precursorList><precursor><selectedIonList>{ion}</selectedIonList></precursor></precursorList>
        <scan>{mzml.cv(1000016, 1.5, "MS:1000038")}</scan></spectrumDescription>
        <binaryDataArrayList>{arrays}</binaryDataArrayList></spectrum></spectrumList></run></mzML>"""
    ).spectra
    assert (found.scan, found.rt_seconds, found.precursor_mz, found.precursor_charge) == (20, 90, 445.34, 2)
    assert found.mz == [100, 200]


def test_gzip_a_wrong_index_and_a_byte_order_mark_change_nothing(load, mzml):
    plain = mzml.file(mzml.spectrum(), mzml.spectrum("scan=2"))
    index = (
        '<indexList><index><offset idRef="scan=1">9</offset></index></indexList><indexListOffset>3</indexListOffset>'
    )
    indexed = f"<indexedmzML>{plain.partition(chr(10))[2]}{index}</indexedmzML>"
    for twin in (gzip.compress(plain.encode()), indexed, "\ufeff" + plain, "\n\n" + plain, plain.encode("utf-16")):
        assert load(twin) == load(plain)


def test_terms_come_through_parameter_groups(load, mzml):
    groups = {
        "level": mzml.cv(1000511, 2) + mzml.cv(1000129),
        "mz": mzml.cv(MZ) + mzml.cv(1000523),
        "model": mzml.cv(1000529, "123") + mzml.cv(1001911, name="Q Exactive"),
    }
    header = "".join(f'<referenceableParamGroup id="{k}">{v}</referenceableParamGroup>' for k, v in groups.items())
    refer = '<referenceableParamGroupRef ref="{}"/>'.format
    header += f"<instrumentConfiguration>{refer('model')}</instrumentConfiguration>"
    arrays = mzml.raw_array(np.array([5.0, 6.0]).tobytes(), extra=refer("mz")) + mzml.array([1, 2], INTENSITY)
    found = load(mzml.file(mzml.spectrum(level=None, params=refer("level"), arrays=arrays), header=header))
    assert (found.spectra[0].ms_level, found.spectra[0].polarity, found.spectra[0].mz) == (2, -1, [5, 6])
    assert found.instrument == "Q Exactive"


def test_extra_arrays_are_passed_over_whatever_their_length(one, mzml):
    extra = mzml.array([1, 2, 3], 1002742) + mzml.raw_array(b"not zlib", 1000516, ZLIB)
    assert one(arrays=extra + mzml.array([1, 2], MZ) + mzml.array([3, 4], INTENSITY)).intensity == [3, 4]


def test_empty_spectra_and_ms3_are_kept(load, mzml):
    empty_zlib = mzml.raw_array(b"", MZ, ZLIB, 1000523) + mzml.array([], INTENSITY, is_zlib=True)
    spectra = [mzml.spectrum(mz=[]), mzml.spectrum(mz=[], arrays=""), mzml.spectrum(mz=[], arrays=empty_zlib)]
    found = load(mzml.file(*spectra, mzml.spectrum(level=3)))
    assert [(each.n_peaks, each.role) for each in found.spectra] == [(0, "survey")] * 3 + [(2, "other")]
    assert "(MS3, lock mass): 1" in found.notes


def test_uv_spectra_are_left_out_with_a_count(load, mzml):
    uv = mzml.spectrum(level=None, arrays=mzml.array([1, 2], 1000617) + mzml.array([1, 2], INTENSITY))
    found = load(mzml.file(uv, mzml.spectrum()))
    assert len(found.spectra) == 1
    assert "(UV and the like): 1" in found.notes


@pytest.mark.parametrize(("unit", "seconds"), [("UO:0000010", 1.5), ("UO:0000031", 90), ("MS:1000038", 90)])
def test_times_follow_their_unit(one, mzml, unit, seconds):
    assert one(time=None, scan=mzml.cv(1000016, 1.5, unit)).rt_seconds == seconds


def test_peaks_are_sorted_and_spectra_stay_in_file_order(load, mzml):
    found = load(mzml.file(mzml.spectrum(time=9, mz=[300, 100, 200]), mzml.spectrum(time=2))).spectra
    assert (found[0].mz, found[0].intensity) == ([100, 200, 300], [2, 3, 1])
    assert [each.rt_seconds for each in found] == [9, 2]


def test_peaks_that_are_not_numbers_are_left_out_with_a_count(load, mzml):
    found = load(mzml.file(mzml.spectrum(mz=[1, np.nan, 3, 4], intensity=[0, 1, 1e300, 5])))
    assert (found.spectra[0].mz, found.spectra[0].total_intensity) == ([1, 4], 5)
    assert "NaN or infinite: 2" in found.notes


def test_every_spectrum_has_a_key_of_its_own(load, mzml):
    keys = ["sample=1 cycle=7", "scan=5", "scan=5", "scanId=77", "merged=3 frame=2"]
    found = load(mzml.file(*map(mzml.spectrum, keys))).spectra
    assert [(each.spectrum_id, each.scan) for each in found] == [(1, 1), (2, 5), (3, 5), (4, 77), (5, 5)]


def test_batches_of_peaks_join_up(load, mzml, monkeypatch):
    text = mzml.file(*(mzml.spectrum(mz=100 + np.arange(size)) for size in (3, 0, 5, 1, 0, 4)))
    whole = load(text)
    monkeypatch.setattr(run, "BATCH_PEAKS", 4)
    assert load(text) == whole


def test_a_precursor_is_read_whole(one, mzml):
    ion, activation = mzml.cv(1000041, 3) + mzml.cv(1000042, 1e5), mzml.cv(1000422) + mzml.cv(1000045, 28)
    found = one(level=2, precursor=mzml.precursor(500.25, target=500.5, half_width=1, ion=ion, activation=activation))
    assert (found.precursor_mz, found.precursor_charge, found.precursor_intensity) == (500.25, 3, 1e5)
    assert (found.isolation_low_mz, found.isolation_high_mz) == (499.5, 501.5)
    assert (found.activation, found.collision_energy, found.role) == ("HCD", 28, "product")


@pytest.mark.parametrize("mz", [None, 0])
def test_the_isolation_target_stands_in_for_the_precursor(one, mzml, mz):
    assert one(level=2, precursor=mzml.precursor(mz, target=450)).precursor_mz == 450


def test_a_spectrum_with_no_precursor_is_counted(load, mzml):
    assert "cannot be searched: 1" in load(mzml.file(mzml.spectrum(level=2, precursor=mzml.precursor(0)))).notes


@pytest.mark.parametrize(
    ("terms", "polarity", "charge", "possible"),
    [
        ([], 1000130, None, None),
        ([(1000041, 0)], 1000130, None, None),
        ([(1000041, 1)], 1000130, 1, None),
        ([(1000041, 2)], 1000129, -2, None),
        ([(1000041, -2)], 1000129, -2, None),
        ([(1000633, 3), (1000633, 2)], 1000130, None, [2, 3]),
        ([(1000633, 2)], 1000130, 2, None),
    ],
)
def test_charges(one, mzml, terms, polarity, charge, possible):
    ion = "".join(mzml.cv(*term) for term in terms)
    found = one(level=2, params=mzml.cv(polarity), precursor=mzml.precursor(500, ion=ion))
    assert (found.precursor_charge, found.possible_charges) == (charge, possible)


def test_a_second_precursor_lends_nothing_to_the_first(load, mzml):
    precursors = mzml.precursor(500) + mzml.precursor(600, target=600, half_width=1, ion=mzml.cv(1000041, 3))
    found = load(mzml.file(mzml.spectrum(level=2, precursor=precursors)))
    assert (found.spectra[0].precursor_mz, found.spectra[0].precursor_charge) == (500, None)
    assert found.spectra[0].isolation_low_mz is None
    assert "the first is kept: 1" in found.notes


def test_profiles_are_known_by_their_term_or_else_by_their_grid(load, mzml):
    grid, scattered = 400 + 0.01 * np.arange(200), np.sort(np.random.default_rng(0).uniform(400, 410, 200))
    spectra = [mzml.spectrum(params=mzml.cv(1000128)), mzml.spectrum(mz=grid), mzml.spectrum(mz=scattered)]
    found = load(mzml.file(*spectra, mzml.spectrum(mz=grid, params=mzml.cv(1000127))))
    assert [each.is_profile for each in found.spectra] == [True, True, False, False]
    assert "centroided for the search: 2" in found.notes


def test_a_broken_spectrum_is_named_with_its_fault(one, mzml):
    intensity = mzml.array([1, 2], INTENSITY)
    zstd = mzml.cv(1003780, name="zstd compression")
    faults = {
        "3 values where 2 are declared": {"arrays": mzml.array([1, 2, 3], MZ) + intensity},
        "0 m/z values but 2 intensities": {"arrays": intensity},
        "no m/z and intensity arrays": {"arrays": ""},
        "zlib data is damaged": {"arrays": mzml.raw_array(b"0123456789", MZ, ZLIB, 1000523) + intensity},
        "zlib data is cut short": {"arrays": mzml.raw_array(zlib.compress(bytes(16))[:-3], MZ, ZLIB, 1000523)},
        "does not fit its precision": {"arrays": mzml.raw_array(bytes(15), MZ, 1000523) + intensity},
        "does not state its precision": {"arrays": mzml.raw_array(bytes(16), MZ) + intensity},
        "zstd compression": {"arrays": mzml.raw_array(bytes(16), MZ, 1000523, extra=zstd) + intensity},
        "scan time 'soon' is not a number": {"time": "soon"},
        "no unit that tells minutes from seconds": {"time": None, "scan": mzml.cv(1000016, 5)},
        "parameter group 'lost'": {"params": '<referenceableParamGroupRef ref="lost"/>'},
        "charge 99999 is not plausible": {"level": 2, "precursor": mzml.precursor(5, ion=mzml.cv(1000041, 99999))},
        "MS level of -1": {"level": -1},
    }
    for fault, parts in faults.items():
        with pytest.raises(InputError, match=f"spectrum 'scan=1': .*{fault}"):
            one(**parts)


@pytest.mark.parametrize("term", [1002312, 1002313, 1002314])
@pytest.mark.parametrize("data", [b"\x01", b"\x40" * 9, b"\x40" * 13, b"\x40" * 16 + b"\x01"])
def test_damaged_numpress_is_refused(one, mzml, term, data):
    with pytest.raises(InputError, match="spectrum 'scan=1'"):
        one(arrays=mzml.raw_array(data, MZ, term) + mzml.array(range(30), INTENSITY), length=30)


def test_a_file_cut_short_anywhere_is_refused(load, mzml):
    text = mzml.file(mzml.spectrum(), mzml.spectrum())
    for length in range(100, len(text), 97):
        with pytest.raises(InputError, match=r"line \d+: its XML is damaged or cut short"):
            load(text[:length])
    with pytest.raises(InputError, match="gzip data is damaged or cut short"):
        load(gzip.compress(text.encode())[:-9])


def test_chromatograms_alone_are_refused_with_the_reason(load, mzml):
    with pytest.raises(InputError, match=r"no mass spectra, only chromatograms \(1\)"):
        load(mzml.file(after='<chromatogramList><chromatogram id="TIC"/></chromatogramList>'))
