"""`ionledger plot`."""

import pytest
from pyteomics import mass

from ionledger.schema.errors import UserError


def first(study, query):
    return study.sql(query).to_pylist()[0]


def test_a_spectrum_has_its_peaks_and_names_the_right_ions(small, tmp_path, visit):
    match = first(small, "FROM psms WHERE is_accepted AND proforma = peptide ORDER BY score DESC")
    tab = visit(small.plot(tmp_path / "plot.html", "spectrum", match["spectrum_id"]))
    traces = tab.traces(tab.card(f"Spectrum {match['spectrum_id']}"))
    peaks = small.sql(f"FROM peaks WHERE spectrum_id = {match['spectrum_id']} ORDER BY mz")
    assert traces["Other peaks"]["x"][::3] == pytest.approx(peaks["mz"].to_pylist(), rel=1e-6)
    assert "".join(tab.page.locator(".residue").all_text_contents()) == match["peptide"]

    ions = {name: mz for name, mz in zip(traces["y"]["hovertext"], traces["y"]["x"], strict=True) if name.isascii()}
    lengths = {int(name[1:]): mz for name, mz in ions.items() if name[1:].isdigit()}
    assert len(lengths) >= 4
    for length, mz in lengths.items():
        assert mz == pytest.approx(mass.fast_mass(match["peptide"][-length:], ion_type="y", charge=1), abs=0.05)
        assert "y" in tab.page.locator(".residue").nth(-length).get_attribute("class").split()


def test_a_survey_scan(small, tmp_path, visit):
    survey = first(small, "FROM spectra WHERE role = 'survey' ORDER BY n_peaks DESC")
    tab = visit(small.plot(tmp_path / "plot.html", "spectrum", survey["spectrum_id"]))
    assert len(tab.traces(tab.card(f"Spectrum {survey['spectrum_id']}"))["Peaks"]["x"]) == 3 * survey["n_peaks"]


def test_a_feature_and_its_sic(small, tmp_path, visit):
    sic = first(small, "FROM sics WHERE isotope = 0 ORDER BY sic_id")
    tab = visit(small.plot(tmp_path / "feature.html", "feature", sic["feature_id"]))
    traces = tab.traces(tab.card(f"Feature {sic['feature_id']}"))
    assert traces["M"]["y"] == pytest.approx(sic["intensity"], rel=1e-6)
    assert max(traces["Fit"]["y"]) > 0
    tab = visit(small.plot(tmp_path / "sic.html", "sic", sic["sic_id"]))
    assert tab.traces(tab.card(f"SIC {sic['sic_id']}"))["SIC"]["x"] == pytest.approx(sic["rt_seconds"], rel=1e-6)


@pytest.mark.parametrize(
    ("kind", "id", "advice"),
    [
        ("spectrum", 7, "An id is not a scan number: scan 7 of"),
        ("feature", 7, "feature_id of `features` lie between"),
        ("sic", 10**40, "no sic with the id"),
        ("spectra", 7, "Did you mean 'spectrum'"),
    ],
)
def test_what_is_not_there_gets_advice(small, tmp_path, kind, id, advice):
    with pytest.raises(UserError, match=advice):
        small.plot(tmp_path / "plot.html", kind, id)
    assert not list(tmp_path.iterdir())
