import gzip
import zlib

import pytest

from ionledger.loaders import limits
from ionledger.loaders.spectra import peak_list
from ionledger.schema.errors import InputError

ROOTS = ["mzML", "mzXML", "MzIdentML", "msms_pipeline_analysis"]


@pytest.mark.parametrize("root", ROOTS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_entities_are_refused_unexpanded(load, tmp_path, root, encoding):
    (tmp_path / "private.txt").write_text("private", encoding="utf-8")
    nested = '<!ENTITY e0 "ha">' + "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    for declarations in (nested, f'<!ENTITY e9 SYSTEM "{(tmp_path / "private.txt").as_uri()}">'):
        with pytest.raises(InputError, match="declares XML entities"):
            load(f'<?xml version="1.0"?><!DOCTYPE {root} [{declarations}]><{root}>&e9;</{root}>'.encode(encoding))


def test_an_external_dtd_is_not_read(load, mzml, tmp_path):
    (tmp_path / "outside.dtd").write_text('<!ATTLIST spectrum nativeID CDATA "77"> <broken', encoding="utf-8")
    doctype = f'\n<!DOCTYPE mzML SYSTEM "{(tmp_path / "outside.dtd").as_uri()}">\n'
    assert load(mzml.file(mzml.spectrum()).replace("\n", doctype, 1)).spectra[0].scan == 1


def test_an_absurd_array_length_is_refused(load, mzml):
    with pytest.raises(InputError, match="declares 4,000,000,000 points, and the limit"):
        load(mzml.file(mzml.spectrum(length=4 * 10**9)))
    with pytest.raises(InputError, match="declares 4,000,000,000 points, and the limit"):
        load('<mzXML><msRun><scan num="1" peaksCount="4000000000"/></msRun></mzXML>')


def test_an_array_that_unpacks_past_the_limit_is_refused(load, mzml):
    bomb = zlib.compress(bytes(limits.MAX_ARRAY_BYTES + 8), 1)
    with pytest.raises(InputError, match="more than the limit of 80 MB"):
        load(mzml.file(mzml.spectrum(arrays=mzml.raw_array(bomb, 1000514, 1000574, 1000523))))


def test_many_arrays_that_each_stay_below_it_are_refused(load, mzml):
    zeros = zlib.compress(bytes(4_000_000))
    arrays = "".join(mzml.raw_array(zeros, kind, 1000574, 1000521) for kind in (1000514, 1000515))
    with pytest.raises(InputError, match="200 times its size"):
        load(mzml.file(*[mzml.spectrum(arrays=arrays, length=1_000_000)] * 20, after=" " * (8 << 20)))


def test_a_gzip_bomb_is_refused(load):
    with pytest.raises(InputError, match="200 times its size"):
        load(gzip.compress(b"<mzML>") + gzip.compress(b" " * (1 << 20)) * 300)


def test_a_bomb_of_many_small_spectra_is_refused_before_any_is_parsed(load, monkeypatch):
    monkeypatch.delattr("ionledger.loaders.spectra.mzml.read")
    with pytest.raises(InputError, match="200 times its size"):
        load(gzip.compress(b"<mzML><run>") + gzip.compress(b"<spectrum/>" * 100_000) * 300)


@pytest.mark.parametrize("filler", ["<a/>", '<a b="" c="" d=""/>'])
def test_an_element_with_endless_content_is_refused(load, filler):
    with pytest.raises(InputError, match="one XML element is over the limit"):
        load("<mzML><spectrum>" + filler * (5_000_000 // len(filler)))


def test_an_endless_array_is_refused(load, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ELEMENT_BYTES", 1 << 20)
    with pytest.raises(InputError, match="one XML element is over the limit"):
        load("<mzML><spectrum><binary>" + "A" * (2 << 20))


def test_an_array_above_the_xml_parsers_own_limit_is_read(load, mzml):
    assert load(mzml.file(mzml.spectrum(mz=range(1_000_000)))).spectra[0].n_peaks == 1_000_000


def test_an_endless_line_is_refused(load):
    with pytest.raises(InputError, match="line 2: the line is longer than the limit"):
        load("BEGIN IONS\nTITLE=" + "x" * (18 << 20))


def test_an_endless_list_of_peaks_is_refused(load, monkeypatch):
    monkeypatch.setattr(peak_list, "MAX_POINTS", 100_000)
    with pytest.raises(InputError, match="more peaks than the limit"):
        load("BEGIN IONS\n" + "1 1\n" * 140_000)
