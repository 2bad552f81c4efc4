from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyteomics.mass import fast_mass

from ionledger.loaders.notation import peptidoform, with_fixed, with_listed
from ionledger.schema.proforma import Peptidoform

# The name, Unimod accession, mass and MaxQuant's abbreviation.
KNOWN = {
    "M": ("Oxidation", 35, 15.994915, "ox"),
    "S": ("Phospho", 21, 79.966331, "ph"),
    "K": ("Acetyl", 1, 42.010565, "ac"),
}
WATER = fast_mass("")
STYLES = [
    lambda residue, name, number, mass, short: f"({short})",
    lambda residue, name, number, mass, short: f"({name} ({residue}))",
    lambda residue, name, number, mass, short: f"(UniMod:{number})",
    lambda residue, name, number, mass, short: f"[UNIMOD:{number}]",
    lambda residue, name, number, mass, short: f"[Common Variable:{name} on {residue}]",
    lambda residue, name, number, mass, short: f"[{mass:.4f}]",
    lambda residue, name, number, mass, short: f"[{mass:+.2f}]",
    lambda residue, name, number, mass, short: f"[{fast_mass(residue) - WATER + mass:.0f}]",
    lambda residue, name, number, mass, short: f"{mass:+.3f}",
]
residues = st.lists(st.tuples(st.sampled_from("MSK"), st.booleans()), min_size=1, max_size=8)


def spelled(residues, style):
    return "".join(residue + (style(residue, *KNOWN[residue]) if modified else "") for residue, modified in residues)


@pytest.mark.parametrize("style", STYLES)
@given(residues=residues, frame=st.sampled_from(["{}", "_{}_", "K.{}.A", "-.{}.-", "[R].{}.[A]"]))
def test_a_modification_lands_on_its_residue_in_any_notation(style, residues, frame):
    expected = spelled(residues, lambda residue, name, *_: f"[{name}]")
    assert str(peptidoform(frame.format(spelled(residues, style)))) == expected


@given(residues=residues)
def test_lists_beside_the_sequence(residues):
    sequence, expected = "".join(each for each, _ in residues), spelled(residues, lambda _, name, *rest: f"[{name}]")
    places = [(at, residue) for at, (residue, modified) in enumerate(residues, 1) if modified]
    assert str(with_listed(sequence, ",".join(f"{at}-UNIMOD:{KNOWN[each][1]}" for at, each in places))) == expected
    assert str(with_listed(sequence, ", ".join(f"{at}{each}({KNOWN[each][2]:.4f})" for at, each in places))) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("n[43]AK", "[Acetyl]-AK"),  # with the terminal hydrogen, and so not Carbamyl
        ("n[42.0106]AK", "[Acetyl]-AK"),
        ("+42.011AK", "[Acetyl]-AK"),
        ("_[Acetyl (Protein N-term)]AK_", "[Acetyl]-AK"),
        (".(Acetyl)AK.(Amidated)", "[Acetyl]-AK-[Amidated]"),
        ("AKc[16]", "AK-[Amidated]"),
        ("(gl)QK(gl)", "[Gln->pyro-Glu]-QK[GG]"),
        ("AK(Label:13C(6)15N(2))", "AK[Label:13C(6)15N(2)]"),
        ("S[+79.97]F[+168.08](KAR)[+39.96]", "S[Phospho]F[+168.08](KAR)[+39.96]"),
        ("AW[12.3456]K", "AW[+12.3456]K"),
        ("[+229.1629]-A(TID)[+14.0157]M[+15.9949]", "[+229.1629]-A(TID)[+14.0157]M[+15.9949]"),
    ],
)
def test_termini_and_masses(text, expected):
    assert str(peptidoform(text)) == expected


@pytest.mark.parametrize("text", ["", "AM*K", "AmK", "AW[200]K", "AM[Unheard]K", "AK-GG", "A[", "[Acetyl]-"])
def test_what_cannot_be_told_is_not_guessed(text):
    with pytest.raises(ValueError, match=r"peptide|modification"):
        peptidoform(text)


@given(st.lists(st.sampled_from([*"AMKnc.-_[]()+1", "15.99", "ox", "[Acetyl]", "(ac)"]), max_size=10).map("".join))
def test_whatever_is_read_is_valid_proforma(text):
    form = None
    with suppress(ValueError):
        form = peptidoform(text)
    assert form is None or Peptidoform.parse(str(form)) == form


def test_the_stated_mass_shows_fixed_modifications():
    form, mass = peptidoform("ACCK"), fast_mass("ACCK")
    assert with_fixed(form, mass) == form
    assert str(with_fixed(form, mass + 2 * 57.02146)) == "AC[Carbamidomethyl]C[Carbamidomethyl]K"
    assert str(with_fixed(form, mass + 2 * 229.16293)) == "[TMT6plex]-ACCK[TMT6plex]"
    assert with_fixed(form, mass + 5) is None
