import itertools
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyteomics import mass, parser

from ionledger.analysis.identify.forms import N_BINS, Digest
from ionledger.schema.errors import SettingsError
from ionledger.schema.settings import resolve

PLAIN = {"fixed_modifications": [], "variable_modifications": []}


def target_forms(space, digest=None):
    [(_, forms, _)] = (digest or space.digest).slabs(np.array([0]), np.array([N_BINS - 1]))
    return forms[~space.database.is_decoy(forms["start"])]


def peptides(space, digest=None):
    forms = target_forms(space, digest)
    return set(space.database.peptides(forms["start"].astype(int), forms["length"].astype(int)))


@pytest.mark.parametrize(
    ("enzyme", "rule"),
    [
        ("trypsin", r"[KR](?=[^P])"),
        ("Lys-C/P", "K"),
        ("asp-n", r"\w(?=D)"),
        ("[FW]|{PG}, lysn", r"[FW](?=[^PG])|\w(?=K)"),
    ],
)
@given(sequence=st.text("ADFGKPRW", min_size=1, max_size=70), missed=st.integers(0, 3))
def test_digestion_equals_pyteomics(made_up, enzyme, rule, sequence, missed):
    space = made_up.space({"P": sequence}, enzyme=enzyme, missed_cleavages=missed, min_length=4, max_length=20, **PLAIN)
    assert peptides(space) == parser.cleave(sequence, rule, missed, min_length=4, max_length=20, regex=True)


@pytest.mark.parametrize(
    ("digestion", "allows"), [("semi-specific", lambda n, c: n or c), ("non-specific", lambda n, c: True), (None, None)]
)
def test_unspecific_digestion_equals_brute_force(made_up, digestion, allows):
    sequence = "G" + made_up.proteins["P1"][:90]
    sites = {0, len(sequence), *(found.end() for found in re.finditer(r"[KR](?=[^P])", sequence))}
    space = made_up.space({"P": sequence}, digestion=digestion or "specific", missed_cleavages=1, **PLAIN)
    allows = allows or (lambda n, c: n and not c)
    expected = {
        sequence[start:end]
        for start, end in itertools.combinations(range(len(sequence) + 1), 2)
        if 6 <= end - start <= 40 and allows(start in sites, end in sites)
        if digestion == "non-specific" or len(sites & set(range(start + 1, end))) <= 1
    }
    assert peptides(space, None if digestion else space.free_c_terminus_digest) == expected


def test_the_first_methionine_may_go_and_no_peptide_spans_a_stop_or_an_unknown_residue(made_up):
    space = made_up.space({"P": "MAAAAAAKCCCXCCCKDDUDOJD*EEEEEEE"}, **PLAIN)
    assert peptides(space) == {"MAAAAAAK", "AAAAAAK", "DDUDOJD", "EEEEEEE"}
    assert space.n_massless_residues == 1


@pytest.mark.parametrize("most", [0, 1, 3])
def test_modified_masses_equal_brute_force(made_up, most):
    space = made_up.space(
        {"P": "SMCTMSK"},
        fixed_modifications=["+100@C", "+200@N-term"],
        variable_modifications=["+1@M", "+3@MS", "+10@Protein N-term", "+30@C-term K", "+70@N-term Q"],
        max_variable_modifications=most,
    )
    choices = [[0, 10 - 200], [0, 3], [0, 1, 3], [0, 1, 3], [0, 3], [0, 30]]  # the N-terminus, S, M, M, S, C-terminus
    added = [sum(each) for each in itertools.product(*choices) if np.count_nonzero(each) <= most]
    expected = mass.fast_mass("SMCTMSK") + 300 + np.sort(added)
    np.testing.assert_allclose(target_forms(space)["mass"], expected, atol=1e-3)


def test_slabs_hold_each_window_whole_within_their_room(made_up):
    whole = made_up.space(made_up.proteins).digest
    small = Digest(whole.database, whole.masses, whole.digestion, room_bytes=20_000)
    first = np.random.default_rng(0).integers(20_000, 100_000, 300)
    [(_, everything, _)] = whole.slabs(first, first + 40)
    slabs = list(small.slabs(first, first + 40))
    assert len(slabs) > 5 and sorted(np.concatenate([held for held, _, _ in slabs])) == list(range(300))
    for held, forms, below in slabs:
        assert forms.nbytes <= 20_000
        assert below <= whole.offsets[first[held].min()] <= whole.offsets[first[held].max() + 41] <= below + len(forms)
        assert np.array_equal(forms, everything[below : below + len(forms)])


def test_a_search_space_beyond_memory_is_refused(made_up):
    many = {"variable_modifications": ["Phospho@STY", "Methyl@DEKR", "Oxidation@MPW"], "max_variable_modifications": 5}
    with pytest.raises(SettingsError, match=r"too large.*fewer variable modifications"):
        made_up.space(made_up.random_proteins(1000), memory_gb=0.25, digestion="non-specific", **many)
    with pytest.raises(SettingsError, match=r"FASTA alone.*memory_gb"):
        made_up.space({"P": "A" * 25_000_000}, memory_gb=0.25)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"enzyme": "tripsin"}, "Did you mean 'trypsin'"),
        ({"min_length": 30, "max_length": 20}, "above max_length"),
        ({"fixed_modifications": ["Carbamidomethyl@C", "Methylthio@C"]}, "claim the same site"),
        ({"variable_modifications": ["Oxidation"]}, "not a modification and its site"),
        ({"enzyme": "glu-c", "cterm_filter": "spectra"}, "do not end in K or R"),
    ],
)
def test_settings_at_odds_are_refused(settings, message):
    with pytest.raises(SettingsError, match=message):
        resolve({"search": settings})
