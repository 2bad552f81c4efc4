import pytest
from pyteomics import mass


@pytest.mark.parametrize("method", ["psa", "psawel", "sa"])
def test_each_method_finds_unchanged_peptides_without_shifts(search, made_up, method):
    peptides = made_up.peptides[:40]
    _, matches = search([made_up.spectrum(each) for each in peptides], method=method, fragment_tolerance="20 ppm")
    found = [(matches[place]["peptide"], matches[place]["n_shifts"]) for place in range(len(peptides))]
    assert found == [(each, 0) for each in peptides]


@pytest.mark.parametrize("method", ["psa", "psawel"])
def test_two_substitutions_are_placed_and_weighed(search, made_up, method):
    listed, sample = "GSDVLEAFTNHEYVMR", "GSDVWEAFTNHDYVMR"
    spectra = [made_up.spectrum(each) for each in [sample, *made_up.peptides[:40]]]
    study, matches = search(spectra, {"relative": f"MK{listed}"}, method=method, fragment_tolerance="20 ppm", fdr=0.1)
    assert matches[0]["peptide"] == listed
    shifts = study.sql(f"FROM shifts WHERE spectrum_id = {matches[0]['spectrum_id']} ORDER BY shift").to_pylist()
    assert [(each["first_residue"], each["last_residue"]) for each in shifts] == [(5, 5), (12, 12)]
    expected = [mass.std_aa_mass[new] - mass.std_aa_mass[old] for old, new in ("LW", "ED")]
    assert [each["mass_da"] for each in shifts] == pytest.approx(expected, abs=0.01)
