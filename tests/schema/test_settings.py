import pytest

from ionledger.schema.errors import SettingsError
from ionledger.schema.settings import parse_assignment, parse_toml, resolve, store_given, stored_given
from ionledger.schema.settings.search import ModificationRule
from ionledger.schema.settings.section import Tolerance


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"search.methd": "closed"}, "Did you mean 'search.method'"),
        ({"serach": {"method": "closed"}}, "Did you mean 'search.method'"),
        ({"fixed_modifications": []}, "Did you mean 'search.fixed_modifications'"),
        ({"search.method": "open"}, "search.method.*'cascade'"),
        ({"search.precursor_tolerance": 20}, "not a tolerance"),
        ({"search.fixed_modifications": ["Carbamidomethy@C"]}, "Did you mean 'Carbamidomethyl'"),
        ({"search.fixed_modifications": ["Oxidation"]}, "not a modification and its site"),
        ({"search.enzyme": "[X]|[X]"}, "leaves no decoys"),
        ({"search.fdr": 5}, "search.fdr = 5"),
    ],
)
def test_a_bad_setting_is_named(given, message):
    with pytest.raises(SettingsError, match=message):
        resolve(given)


@pytest.mark.parametrize(
    ("assignment", "value"),
    [
        ("a.b=3", 3),
        ("a.b = true", True),
        ('a.b=["6B vs 6A"]', ["6B vs 6A"]),
        ("a.b=20 ppm", "20 ppm"),
        ("a.b=x=y", "x=y"),
    ],
)
def test_an_assignment_is_toml_or_else_text(assignment, value):
    assert parse_assignment(assignment) == {"a.b": value}


def test_broken_toml_names_the_file_and_line():
    with pytest.raises(SettingsError, match=r"my\.toml.*line 2"):
        parse_toml("[search]\nmethod = closed", "my.toml")


def test_only_given_settings_are_kept_and_in_their_validated_form(store):
    store_given(store, {"search.fixed_modifications": "tmt6plex@n-term", "search.fdr": "0.05"})
    assert stored_given(store) == {"search.fixed_modifications": ["TMT6plex@N-term"], "search.fdr": 0.05}


def test_nterm_is_the_terminus_and_not_five_residues():
    assert ModificationRule.parse("Acetyl@NTERM") == ModificationRule.parse("Acetyl@N-term")


def test_a_tiny_tolerance_reads_back():
    assert str(Tolerance.parse("0.00005 Da")) == "0.00005 Da"
