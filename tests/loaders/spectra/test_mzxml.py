import base64
import zlib

import numpy as np
import pytest

from ionledger.schema.errors import InputError


def peaks(values=(100, 1, 200, 2), bits=32, compression="none", content="m/z-int"):
    data = np.array(values, f">f{bits // 8}").tobytes()
    text = base64.b64encode(zlib.compress(data) if compression == "zlib" else data).decode()
    return f'<peaks precision="{bits}" compressionType="{compression}" contentType="{content}">{text}</peaks>'


def scan(number=1, level=1, inner=None, count=2, more='retentionTime="PT1S"'):
    return f'<scan num="{number}" msLevel="{level}" peaksCount="{count}" {more}>{inner or peaks()}</scan>'


def file(*scans):
    return f'<mzXML xmlns="http://sashimi.sourceforge.net/schema_revision/mzXML_3.2"><msRun>{"".join(scans)}</msRun></mzXML>'


def test_nested_scans_come_in_file_order_with_their_own_peaks(load):
    ms3 = scan(3, 3, "<precursorMz>150</precursorMz>" + peaks([50, 9]), count=1)
    ms2 = scan(2, 2, '<precursorMz precursorCharge="2" windowWideness="2">200.5</precursorMz>' + peaks() + ms3)
    found = load(file(scan(1, 1, peaks([7, 1, 8, 2]) + ms2), scan(4))).spectra
    assert [(each.scan, each.precursor_mz, each.mz) for each in found] == [
        (1, None, [7, 8]),
        (2, 200.5, [100, 200]),
        (3, 150, [50]),
        (4, None, [100, 200]),
    ]
    assert (found[1].precursor_charge, found[1].isolation_low_mz) == (2, 199.5)


@pytest.mark.parametrize(
    "inner",
    [
        peaks(bits=64),
        peaks(compression="zlib"),
        peaks(bits=64, compression="zlib"),
        peaks([100, 200], content="m/z") + peaks([1, 2], content="intensity"),
    ],
)
def test_every_encoding_gives_the_same_peaks(load, inner):
    assert load(file(scan(inner=inner))) == load(file(scan()))


@pytest.mark.parametrize(
    ("text", "seconds"), [("PT1M5.2S", 65.2), ("PT65.2S", 65.2), ("PT2M", 120), ("PT1H1S", 3601), ("P0DT0H1M0S", 60)]
)
def test_durations(load, text, seconds):
    assert load(file(scan(more=f'retentionTime="{text}"'))).spectra[0].rt_seconds == pytest.approx(seconds)


def test_an_empty_scan_loses_its_padding(load):
    assert load(file(scan(inner=peaks([0, 0]), count=0))).spectra[0].n_peaks == 0


def test_a_count_of_zero_does_not_hide_real_peaks(load):
    assert load(file(scan(count=0))).spectra[0].mz == [100, 200]


def test_possible_charges_in_negative_mode(load):
    inner = '<precursorMz possibleCharges="2,3">400</precursorMz>' + peaks()
    assert load(file(scan(level=2, inner=inner, more='polarity="-"'))).spectra[0].possible_charges == [-2, -3]


@pytest.mark.parametrize(
    ("broken", "fault"),
    [
        (scan(more='retentionTime="65.2"'), "not a duration"),
        (scan(count=3), "2 peaks where 3 are declared"),
        (scan(inner=peaks(compression="lzma")), "unknown precision or compression"),
        (scan(inner=peaks(content="m/z ruler")), "m/z ruler"),
    ],
)
def test_a_broken_scan_is_named(load, broken, fault):
    with pytest.raises(InputError, match=f"scan '1': .*{fault}"):
        load(file(broken))
