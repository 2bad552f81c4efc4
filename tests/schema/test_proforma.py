import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyteomics import mass as reference
from pyteomics import proforma as reference_proforma

from ionledger.schema.masses import RESIDUE_MASSES, STANDARD_RESIDUES, mz_of
from ionledger.schema.proforma import Modification, Peptidoform, Placed

masses = st.floats(-200, 500).map(Modification.of_mass)
names = st.sampled_from(["Oxidation", "TMT6plex", "Gln->pyro-Glu", "Cation:Fe[II]", "Label:13C(6)"])


@st.composite
def peptidoforms(draw, modifications):
    sequence = draw(st.text(STANDARD_RESIDUES, min_size=3, max_size=12))
    sites = draw(st.lists(st.integers(0, len(sequence) + 1), max_size=4))
    placed = [Placed(site, site, draw(modifications)) for site in sites]
    if draw(st.booleans()):
        first = draw(st.integers(1, len(sequence) - 1))
        placed.append(Placed(first, draw(st.integers(first + 1, len(sequence))), draw(modifications)))
    return Peptidoform(sequence, tuple(placed))


@given(peptidoforms(masses | names.map(Modification.parse)))
def test_what_is_written_reads_back(form):
    assert Peptidoform.parse(str(form)) == form


@given(
    peptidoforms(masses).filter(
        lambda form: len({each.first for each in form.modifications}) == len(form.modifications)
    )
)
def test_pyteomics_reads_the_same_mass(form):
    assert reference_proforma.ProForma.parse(str(form)).mass == pytest.approx(form.mass, abs=1e-5)


def test_residue_masses_are_those_of_pyteomics():
    assert (
        pytest.approx({residue: reference.std_aa_mass[residue] for residue in RESIDUE_MASSES}, abs=1e-5)
        == RESIDUE_MASSES
    )
    assert mz_of(Peptidoform("PEPTIDE").mass, 2) == pytest.approx(reference.fast_mass("PEPTIDE", charge=2), abs=1e-6)


@pytest.mark.parametrize("text", ["Oxidation", "oxidation", "UNIMOD:35", "U:Oxidation"])
def test_a_modification_has_one_name(text):
    assert Modification.parse(text) == Modification("Oxidation", 15.994915)


@pytest.mark.parametrize("text", ["", "pep", "PEP[", "[+1]PEP", "PE(PT)IDE", "PEP[Oxidaton]"])
def test_what_is_not_proforma_is_refused(text):
    with pytest.raises(ValueError, match=r"not a peptide|Did you mean 'Oxidation'"):
        Peptidoform.parse(text)
