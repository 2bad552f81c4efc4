import re
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ionledger.analysis.identify.database import Database, decode


def decoy_of(sequence, enzyme="trypsin"):
    database = Database.build(["P"], [sequence], enzyme)
    return decode(database.residues[database.decoy_offset :]).strip("*")


@given(st.text("ACDEKRPM", min_size=1, max_size=60))
def test_a_decoy_has_its_targets_sites_and_composition_between_them(sequence):
    decoy = decoy_of(sequence)
    cuts = [0, *(found.end() for found in re.finditer(r"[KR](?=[^P])", sequence)), len(sequence)]
    for start, end in pairwise(cuts):
        assert sorted(decoy[start:end]) == sorted(sequence[start:end])
    assert [decoy[cut - 1] for cut in cuts[1:-1]] == [sequence[cut - 1] for cut in cuts[1:-1]]


@pytest.mark.parametrize(("enzyme", "expected"), [("trypsin", "MGECFDAKYTW"), ("asp-n", "MCADYTGEWKF")])
def test_a_decoy_is_no_mirror_image_and_keeps_the_residue_that_the_enzyme_knows(enzyme, expected):
    assert decoy_of("MACDEFGKTWY", enzyme) == expected


def test_a_peptide_belongs_to_every_protein_of_its_kind_that_holds_it_with_i_as_l():
    database = Database.build(["b", "a", "c"], ["AAKPEPTIDEK", "GGGPEPTLDEKCC", "PEPTADEK"], "trypsin/p")
    start = database.protein_starts[0] + 3
    starts = np.array([start, start + database.decoy_offset])
    assert database.proteins_holding(starts, np.array([8, 8])) == ["a;b", "DECOY_b"]
