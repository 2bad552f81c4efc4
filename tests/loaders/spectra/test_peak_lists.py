"""MGF, MS2 and MSP."""

import gzip

import pytest

from ionledger.schema.errors import InputError

MGF = "BEGIN IONS\nTITLE=µ a=b\nPEPMASS=500.25\nCHARGE=2+\nRTINSECONDS=12.5\n100.5 10\n200.5 20\nEND IONS\n"
MS2 = "H\tExtractor\tx\nS\t7\t7\t500.25\nI\tRTime\t1.5\nZ\t2\t999.5\n100.5 10\n200.5 20\nS\t9\t9\t600\nZ 2 1\nZ 3 1\n"
MSP = 'Name: PEPTIDEK/2_0\nComment: Parent=464.7 x="y"\nNum peaks: 2\n100.5\t10\t"b1;y2 2/2"\n200.5\t20\t"?"\n'


def mgf(*lines, header=""):
    return "\n".join([header, "BEGIN IONS", *lines, "100 1", "END IONS"])


@pytest.mark.parametrize("text", [MGF, MS2, MSP])
def test_however_it_was_saved_a_file_gives_the_same(load, text):
    clean = load(text).spectra
    assert (clean[0].mz, clean[0].intensity, clean[0].precursor_charge) == ([100.5, 200.5], [10, 20], 2)
    twins = [
        text.replace("\n", "\r\n"),
        text.replace("\n", "\r"),
        text.replace("\n", " \n\n"),
        text.rstrip("\n"),
        *(text.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "cp1252")),
        gzip.compress(text.encode()),
    ]
    assert [load(twin).spectra for twin in twins] == [clean] * len(twins)


@pytest.mark.parametrize(
    ("text", "charge", "possible"),
    [
        ("2+", 2, None),
        ("+2", 2, None),
        ("2", 2, None),
        ("2.0", 2, None),
        ("2-", -2, None),
        ("0", None, None),
        ("", None, None),
        ("2+ and 3+", None, [2, 3]),
        ("1+, 2+ and 3+", None, [1, 2, 3]),
    ],
)
def test_mgf_charges_in_the_spectrum_or_above_it(load, text, charge, possible):
    for content in (mgf(f"CHARGE={text}", header="CHARGE=7+"), mgf(header=f"CHARGE={text}")):
        (found,) = load(content).spectra
        assert (found.precursor_charge, found.possible_charges) == (charge, possible)


@pytest.mark.parametrize(
    ("text", "expected"), [("500", (500, None, None)), ("500\t30", (500, 30, None)), ("500 30 3+", (500, 30, 3))]
)
def test_pepmass_has_one_to_three_fields(load, text, expected):
    (found,) = load(mgf(f"PEPMASS={text}")).spectra
    assert (found.precursor_mz, found.precursor_intensity, found.precursor_charge) == expected


@pytest.mark.parametrize(
    ("line", "scan"),
    [
        ("SCANS=17-19", 17),
        ("TITLE=run.17.17.2", 17),
        ('TITLE=run.17.17.2 File:"run.raw", NativeID:"controllerType=0 controllerNumber=1 scan=17"', 17),
        ("TITLE=RawFile: a FinneganScanNumber: 17", 17),
        ("TITLE=Locus:1.3.4.2345.2", 1),
        ("TITLE=spectrum", 1),
        ("", 1),
    ],
)
def test_mgf_scan_numbers(load, line, scan):
    assert load(mgf(line)).spectra[0].scan == scan


@pytest.mark.parametrize(
    ("line", "seconds"),
    [("RTINSECONDS=12-15", 12), ("RTINSECONDS=1.5,3.5", 1.5), ("RTINSECONDS=1e-1", 0.1), ("RTINMINUTES=2", 120)],
)
def test_mgf_times(load, line, seconds):
    assert load(mgf(line)).spectra[0].rt_seconds == seconds


def test_mgf_comments_third_columns_and_repeated_titles(load):
    text = mgf("# a", "; b", "! c", "/ d", "TITLE=same", "300 3 2+", "200\t2\ty1=x", "4e2 4# note")
    found = load(f"{text}\n{text}").spectra
    assert [(each.spectrum_id, each.native_id, each.mz) for each in found] == [
        (number, "same", [100, 200, 300, 400]) for number in (1, 2)
    ]


def test_ms2_times_are_minutes_and_z_lines_add_up(load):
    first, second = load(MS2).spectra
    assert (first.scan, first.rt_seconds, first.precursor_mz) == (7, 90, 500.25)
    assert (second.n_peaks, second.possible_charges) == (0, [2, 3])


@pytest.mark.parametrize("peaks", ["1 10; 2 20;", "(1 10)(2 20)", "1,10; 2,20", "1:10\n2:20", "1 10 2 20"])
def test_msp_peaks_in_every_layout(load, peaks):
    (found,) = load(f"Name: x\nNum Peaks: 2\n{peaks}\n").spectra
    assert (found.mz, found.intensity) == ([1, 2], [10, 20])


def test_msp_fields(load):
    entry = "NAME: x\nPRECURSORMZ: 141.02\nPrecursor_type: [M-2H]2-\nRETENTIONTIME: {}\nNum Peaks: 0\n"
    found = load(entry.format("2 min") + entry.format("2"))
    assert [(each.precursor_mz, each.precursor_charge, each.rt_seconds) for each in found.spectra] == [
        (141.02, -2, 120),
        (141.02, -2, None),
    ]
    assert "no unit: 1" in found.notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("COM=nothing\nCHARGE=2+\n", "no mass spectra: there is no BEGIN IONS"),
        (MGF.replace("END IONS\n", ""), "line 1: the last spectrum has no END IONS"),
        (MGF.replace("END IONS\n", "") + MGF, "line 8: the spectrum from line 1 has no END IONS"),
        (MGF + MGF.replace("BEGIN IONS\n", ""), "'END IONS' has no BEGIN IONS"),
        (MGF.replace("200.5 20", "200,5 20"), "line 7: '200,5 20' is not an m/z and an intensity"),
        (MGF.replace("200.5 20", "200.5"), "line 7: '200.5' is not an m/z and an intensity"),
        (MGF.replace("200.5 20", "oops"), "line 7: 'oops' is neither a peak nor a parameter"),
        (MGF.replace("500.25", "500,25"), "from line 1: the precursor m/z '500,25' is not a number"),
        (MGF.replace("2+", "two"), "'two' is not a charge"),
        ("H\tExtractor\tx\n", "no mass spectra: there is no S line"),
        (MS2 + "what\n", "line 10: 'what' is not"),
        (MSP.replace("peaks: 2", "peaks: 3"), "entry from line 1: it holds 2 peaks where 3 are declared"),
        (MSP + "\nName: cut short\n", "entry from line 7: it has no 'Num peaks' line"),
    ],
)
def test_a_broken_file_is_refused_with_its_place(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)
