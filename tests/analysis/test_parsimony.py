from hypothesis import given
from hypothesis import strategies as st

from ionledger.analysis.parsimony import group_proteins

evidence = st.dictionaries(st.sampled_from("abcdefghij"), st.lists(st.sampled_from("PQRSTU"), max_size=4))


def test_twins_merge_and_a_subset_is_dropped():
    grouping = group_proteins({"a": ["P", "Q", "R"], "b": ["Q", "P"]})
    assert grouping.peptides_of == {("P", "Q"): {"a", "b"}}


def test_a_shared_peptide_lists_the_larger_group_first():
    grouping = group_proteins({"a": ["P"], "shared": ["P", "Q"], "b": ["Q"], "c": ["Q"], "orphan": []})
    assert grouping.groups_of["shared"] == (("Q",), ("P",))
    assert grouping.groups_of["orphan"] == ()


def test_a_large_protein_that_others_explain_is_dropped():
    proteins_of = {"a": "PL", "b": "PL", "c": "QL", "d": "QL", "e": "P", "f": "Q"}
    assert set(group_proteins(proteins_of).peptides_of) == {("P",), ("Q",)}


@given(evidence)
def test_groups_are_disjoint_sufficient_and_necessary(proteins_of):
    grouping = group_proteins(proteins_of)
    members = [protein for group in grouping.peptides_of for protein in group]
    assert len(members) == len(set(members))
    assert all(bool(grouping.groups_of[peptide]) == bool(proteins) for peptide, proteins in proteins_of.items())
    for group, peptides in grouping.peptides_of.items():
        assert any(grouping.groups_of[peptide] == (group,) for peptide in peptides)


@given(evidence)
def test_order_does_not_matter(proteins_of):
    backwards = {peptide: proteins[::-1] for peptide, proteins in reversed(proteins_of.items())}
    one, other = group_proteins(proteins_of), group_proteins(backwards)
    assert list(one.peptides_of.items()) == list(other.peptides_of.items())
    assert one.groups_of == other.groups_of
