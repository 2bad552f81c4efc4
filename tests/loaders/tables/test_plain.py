import math

import pytest

from ionledger.schema.errors import InputError

ABUNDANCES = [("a", "AAGK/2", 1234567.5), ("a", "DDLR/3", 15000), ("a", "GGYK/2", 777.125)]
ABUNDANCES += [("b", "AAGK/2", 2345.25), ("b", "GGYK/2", 4321)]


def wide(rows, header="protein\ta\tb"):
    return "\n".join([header, *(f"P{number}\t{a}\t{b}" for number, (a, b) in enumerate(rows))])


def test_wide_and_long_agree(load, samples):
    assert load(samples / "wide.tsv").rows("run species abundance") == ABUNDANCES
    assert load(samples / "long.tsv").rows("run species abundance") == ABUNDANCES
    assert load(samples / "long.tsv").rows("run species apex_seconds")[0] == ("a", "AAGK/2", 600.5)


@pytest.mark.parametrize("missing", ["0", "0.0", "", "NA", "NaN", "null", "Filtered", "#N/A", " na "])
def test_missing_abundances(load, missing):
    assert load(wide([(5000, missing), (6000, 7000)])).rows("run abundance") == [("a", 5000), ("a", 6000), ("b", 7000)]


def test_a_count_of_zero_is_a_value(load):
    loaded = load(wide([(0, 3), (12, "NA")]))
    assert loaded.rows("run species peptide spectral_count abundance") == [
        ("a", "P0", None, 0, None),
        ("a", "P1", None, 12, None),
        ("b", "P0", None, 3, None),
    ]
    assert "read as counts" in loaded.notes


def test_the_user_decides_the_measure(load):
    assert load(wide([(0, 3)]), measure="abundance").rows("run abundance") == [("b", 3)]
    assert load(wide([(0, 3000)]), measure="count").rows("run spectral_count") == [("a", 0), ("b", 3000)]


def test_logarithms_to_base_two_are_made_linear(load):
    linear = [(1e5, 3e6), (2e7, 4e5), (6e6, 9e7)]
    loaded = load(wide([map(math.log2, row) for row in linear]))
    assert sorted(value for (value,) in loaded.rows("abundance")) == pytest.approx(sorted(sum(linear, ())))
    assert "logarithms to base 2" in loaded.notes


def test_a_header_may_state_the_base(load):
    assert load("protein,run,log10 intensity\nP1,a,3\nP2,a,-inf\n").rows("abundance") == [(1000,)]


@pytest.mark.parametrize("rows", [[(5.5 + n / 10, 6.25) for n in range(12)], [(-1.5, 0.5)]])
def test_logarithms_of_an_unknown_base_are_refused(load, rows):
    with pytest.raises(InputError, match="logarithms of an unknown base"):
        load(wide(rows))


@pytest.mark.parametrize(
    ("cell", "problem"), [("12x", "is not a number"), ("-5", "cannot be an abundance"), ("inf", "cannot be an")]
)
def test_a_bad_cell_is_named_with_its_place(load, cell, problem):
    with pytest.raises(InputError, match=f"line 5, column 'b': '{cell}' {problem}"):
        load("title\n\n" + wide([(5000, 6000), (7000, cell), (8000, 9000)]))


def test_annotations_are_not_runs(load):
    loaded = load("peptide,protein,Gene,Mass,Score,Intensity,a\nAAGK,P1,ONE,345.2,80,5000,5000\n")
    assert loaded.rows("run abundance") == [("a", 5000)]
    assert "not used: Gene, Mass, Score, Intensity" in loaded.notes


def test_two_columns_for_one_run_are_refused(load):
    with pytest.raises(InputError, match="several columns are for the run a"):
        load(wide([(5000, 6000)], "protein\ta\ta"))


@pytest.mark.parametrize("name", ["</script><img src=x onerror=alert(1)>", "=1+1", "1/2", "Sample.D", "01", "NA"])
def test_names_stay_text(load, name):
    expected = sorted([(name, 5000.0), ("b", 6000.0)], key=repr)
    assert load(wide([(5000, 6000)], f"protein\t{name}\tb")).rows("run abundance") == expected
    assert load(f"protein,run,intensity\nP,{name},5000\nP,b,6000\n").rows("run abundance") == expected


def test_rows_of_one_species_are_added_but_a_repeated_measurement_counts_once(load):
    text = "peptide,protein,run,intensity,rt_minutes\nAK,P2,a,1000,1\nAK,P1,a,1000,1\nAK,P1,a,5000,2\n"
    loaded = load(text)
    assert loaded.rows("species proteins abundance apex_seconds") == [("AK", "P1;P2", 6000, 120)]
    assert "count once: 1." in loaded.notes
    assert "added to another of their species and run: 1." in loaded.notes


def test_equal_counts_are_added_unless_they_are_listed_for_another_protein(load):
    text = "peptide,protein,run,count\nAK,P1,a,2\nAK,P1,a,2\nGK,P1,a,2\nGK,P2,a,2\n"
    assert load(text).rows("species spectral_count") == [("AK", 4), ("GK", 2)]


def test_a_decoy_is_never_added_to_a_target(load):
    text = "peptide,protein,a\nAK,P1,5000\nAK,rev_P2,7000\n"
    assert load(text).rows("species abundance is_decoy") == [("AK decoy", 7000, True), ("AK", 5000, False)]


def test_peptides_that_are_mere_names_stay_apart(load):
    loaded = load("peptide,protein,a\npep1,P1,5000\npep2,P1,6000\nAM(odd)K,P1,7000\n")
    assert loaded.rows("species peptide proforma") == [
        ("AM(odd)K", "AMK", None),
        ("pep1", "pep1", None),
        ("pep2", "pep2", None),
    ]


def test_a_time_without_a_unit_is_not_guessed(load):
    loaded = load("peptide,retention time,a\nAK,55.5,5000\n")
    assert loaded.rows("apex_seconds") == [(None,)]
    assert "rt_seconds or rt_minutes" in loaded.notes


def test_a_table_without_any_value_is_refused(load):
    with pytest.raises(InputError, match="every quantity in it is missing"):
        load(wide([(0, "NA")]))


LOGS = [(f"{20.125 + row:.3f}", f"{21.375 + row:.3f}") for row in range(6)]


@pytest.mark.parametrize("runs", ["a\tb", "log2 a\tlog2 b"])
def test_a_column_of_other_numbers_does_not_make_logarithms_linear(load, runs):
    rows = "".join(f"P{at}\t{1000 + at}\t{a}\t{b}\n" for at, (a, b) in enumerate(LOGS))
    with pytest.raises(InputError, match=r"look like logarithms, but .*: Entrez"):
        load(f"protein\tEntrez\t{runs}\n{rows}")


def test_a_comma_in_a_column_of_text_does_not_decide_the_decimal_mark(load):
    rows = "".join(f"P{at}\t{'S12' if at else '2,3'}\t{a}\t{b}\n" for at, (a, b) in enumerate(LOGS))
    assert load(f"protein\tSites\ta\tb\n{rows}").content == load(wide(LOGS)).content


@pytest.mark.parametrize(
    "header", ["Accession\t# Proteins\ta", "Protein\tPeptides\ta", "Majority protein IDs\tProteins\tIntensity a"]
)
def test_a_tally_is_not_taken_for_a_name(load, header):
    loaded = load(f"{header}\nP1\t2\t5000\nP2\t2\t6000\nP3\t\t7000\n")
    assert loaded.rows("species abundance") == [("P1", 5000), ("P2", 6000), ("P3", 7000)]


def test_small_letters_that_mark_modifications_neither_drop_nor_add_residues(load):
    loaded = load("peptide\tprotein\ta\n[K].cDEFGK.[R]\tP1\t5000\nDEFGn\tP1\t6000\n_AAGpSDK_\tP1\t7000\n")
    assert loaded.rows("peptide proforma") == [("AAGSDK", None), ("CDEFGK", None), ("DEFGN", None)]
