"""The readers on public files, against their published counts and against pyteomics."""

import csv
import gzip
from itertools import islice

import numpy as np
import pytest
from psims.controlled_vocabulary.controlled_vocabulary import load_psims, obo_cache
from pyteomics.mgf import MGF
from pyteomics.mzml import MzML
from pyteomics.mzxml import MzXML

from ionledger.schema.errors import InputError

obo_cache.use_remote = False


@pytest.fixture(scope="module")
def vocabulary():
    return load_psims()


def test_every_file_of_spectra_has_its_expected_values(data, load):
    with (data / "formats" / "expected.tsv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if row["kind"] == "spectra"]
    assert len(rows) >= 33
    for row in rows:
        path = data / "formats" / row["file"]
        if row["spectra"] == "0":
            with pytest.raises(InputError, match=r"no mass spectra, only chromatograms \(3\)"):
                load(path)
            continue
        spectra = load(path).spectra
        times = [each.rt_seconds for each in spectra if each.rt_seconds is not None]
        found = {
            "spectra": len(spectra),
            "ms1": sum(each.ms_level == 1 for each in spectra) if row["ms1"] else None,
            "ms2": sum(each.ms_level == 2 for each in spectra) if row["ms2"] else None,
            "peaks": sum(len(each.mz) for each in spectra),
            "first_rt_seconds": times[0] if times else None,
            "last_rt_seconds": times[-1] if times else None,
            "total_intensity": sum(sum(each.intensity) for each in spectra),
        }
        found = {key: value for key, value in found.items() if value is not None}
        expected = {key: float(row[key]) for key in list(row)[4:-1] if row[key]}
        assert found == pytest.approx(expected, rel=1e-6, abs=6e-4), row["file"]


def assert_same_peaks(ours, theirs):
    order = np.argsort(theirs["m/z array"], kind="stable")
    # pyteomics rounds what Numpress decodes to the precision that the file names.
    assert np.array_equal(np.array(ours.mz, theirs["m/z array"].dtype), theirs["m/z array"][order])
    assert ours.intensity == theirs["intensity array"][order].astype(np.float32).tolist()


@pytest.mark.parametrize(
    "name",
    [
        "pxd000001/TMT_Erwinia.mzML.gz",
        "formats/agilent_dda.mzML",
        "formats/bruker_tims_mobility.mzML",
        "formats/mzlib_writer.mzML",
        "formats/numpress_linear_pic.mzML",
        "formats/numpress_zlib_ion_mobility.mzML",
        "formats/orbitrap_profile.mzML",
        "formats/sciex_dda.mzML",
        "formats/waters_profile.mzML",
    ],
)
def test_mzml_equals_pyteomics(data, load, vocabulary, name):
    spectra = load(data / name).spectra
    with (gzip.open if name.endswith(".gz") else open)(data / name, "rb") as file:
        reference = list(islice(MzML(file, use_index=False, cv=vocabulary), 1500))
    for ours, theirs in zip(spectra[:1500], reference, strict=True):
        time = theirs["scanList"]["scan"][0]["scan start time"]
        assert (ours.native_id, ours.ms_level) == (theirs["id"], theirs["ms level"])
        assert ours.rt_seconds == time * {"minute": 60, "second": 1}[time.unit_info]
        assert ours.is_profile == ("profile spectrum" in theirs)
        assert_same_peaks(ours, theirs)
        for precursor in theirs.get("precursorList", {}).get("precursor", [])[:1]:
            ion = precursor.get("selectedIonList", {"selectedIon": [{}]})["selectedIon"][0]
            target = precursor.get("isolationWindow", {}).get("isolation window target m/z")
            assert ours.precursor_mz == ion.get("selected ion m/z", target)
            assert abs(ours.precursor_charge or 0) == abs(ion.get("charge state") or 0)


@pytest.mark.parametrize("name", ["nested_crlf", "dia_zlib_64bit", "nested_ms3"])
def test_mzxml_equals_pyteomics(data, load, name):
    path = data / "formats" / f"{name}.mzXML"
    with MzXML(str(path), use_index=False) as reader:
        reference = {int(each["num"]): each for each in reader}
    spectra = load(path).spectra
    assert [each.scan for each in spectra] == sorted(reference)
    for ours in spectra:
        theirs = reference[ours.scan]
        assert ours.rt_seconds == pytest.approx(theirs["retentionTime"] * 60)
        assert ours.precursor_mz == theirs.get("precursorMz", [{}])[0].get("precursorMz")
        assert_same_peaks(ours, theirs)


@pytest.mark.filterwarnings("ignore:Could not parse RTINSECONDS")
@pytest.mark.parametrize("name", ["crlf_pepmass_intensity", "header_params_fragment_charges", "negative_charge"])
def test_mgf_equals_pyteomics(data, load, name):
    path = data / "formats" / f"{name}.mgf"
    with MGF(str(path), read_charges=False) as reader:
        for ours, theirs in zip(load(path).spectra, reader, strict=True):
            assert (ours.native_id, ours.precursor_mz) == (theirs["params"]["title"], theirs["params"]["pepmass"][0])
            assert (ours.possible_charges or [ours.precursor_charge]) == theirs["params"]["charge"]
            assert_same_peaks(ours, theirs)


@pytest.mark.parametrize(
    ("name", "acquisition", "n_high_energy"),
    [
        ("all-ion/lipids_negative_all_ion.mzML.gz", "all-ion", 2551),
        ("pxd000001/composed_all_ion.mzML.gz", "all-ion", 181),
        ("formats/swath_windows.mzML", "dia", 95),
        ("formats/dia_zlib_64bit.mzXML", "dia", 80),
        ("formats/agilent_dda.mzML", "dda", 0),
        ("formats/sciex_dda.mzML", "dda", 0),
        ("formats/empty_scan_zlib.mzXML", "dda", 0),
        ("formats/numpress_linear_slof.mzML", "dda", 0),
        ("formats/no_charge.mgf", "dda", 0),
    ],
)
def test_the_acquisition_is_recognised(data, load, name, acquisition, n_high_energy):
    run = load(data / name)
    assert (run.acquisition, sum(each.role == "high_energy" for each in run.spectra)) == (acquisition, n_high_energy)


@pytest.mark.parametrize("name", ["all-ion/lipids_negative_all_ion.mzML.gz", "pxd000001/composed_all_ion.mzML.gz"])
@pytest.mark.parametrize("skipped", [0, 1])
def test_parity_alone_tells_the_high_energy_scans(data, load, mzml, name, skipped):
    spectra = load(data / name).spectra[skipped:]
    bare = (mzml.spectrum(each.native_id, 1, each.rt_seconds, each.mz, each.intensity) for each in spectra)
    assert [each.role for each in load(mzml.file(*bare)).spectra] == [each.role for each in spectra]


@pytest.mark.parametrize("name", ["all-ion/lipids_negative_all_ion.mzML.gz", "pxd000001/composed_all_ion.mzML.gz"])
def test_real_surveys_alone_do_not_alternate(data, load, mzml, name):
    surveys = [each for each in load(data / name).spectra if each.role == "survey"]
    bare = (mzml.spectrum(each.native_id, 1, each.rt_seconds, each.mz, each.intensity) for each in surveys)
    assert load(mzml.file(*bare)).acquisition == "dda"
