import math

import pytest

from ionledger.schema.errors import InputError

SDRF = "source name\tcomment[label]\tcomment[data file]\tfactor value[dose]\n"


def test_conditions_stay_text(load, samples):
    assert load(samples / "design.tsv").rows("position run condition sample block fraction") == [
        (1, "a", "1", "s1", "01", None),
        (2, "b", "01", "s2", "1", None),
        (3, "c", "NA", "s3", "01", None),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("run,condition\na,x\nb,\n", "line 3, column 'condition': the cell is empty"),
        ("run,condition\na,x\na,y\n", "line 3, column 'run': 'a' is listed twice"),
        ("run,condition,sample\na,x,1\nb,y,1\n", "'1' is a sample of two conditions"),
        ("run,condition,block\na,x,1\nb,y,\n", "column 'block': the cell is empty"),
        ("run,treatment\na,x\n", "A design needs the columns run and condition"),
        (SDRF + "s1\tTMT126\ta.raw\t0\ns2\tTMT127\ta.raw\t1\n", "several labelled samples"),
        ("source name\tcomment[data file]\ns1\ta.raw\n", "no factor value"),
        ("protein,log2_fold_change\nP1,1\nP1,2\n", "listed twice"),
        ("protein,fold_change\nP1,-2\n", "below 0"),
    ],
)
def test_what_cannot_be_meant_is_refused(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


def test_repeats_near_twins_and_unused_columns_are_noted(load):
    loaded = load("run,condition,day\na,Control,1\na,Control,1\nb,control,2\n")
    assert loaded.rows("run") == [("a",), ("b",)]
    for note in ("count once: 1.", "Control, control differ only in case", "not used: day"):
        assert note in loaded.notes


def test_sdrf(load, samples):
    assert load(samples / "study.sdrf.tsv").rows("run condition sample fraction") == [
        ("a.raw", "normal", "s1", "1"),
        ("b.raw", "normal", "s1", "2"),
        ("c.raw", "adenoma", "s2", "1"),
    ]


def test_letter_case_makes_no_condition_in_sdrf(load):
    header = "source name\tcomment[data file]\tfactor value[disease]\tfactor value[organism]\n"
    loaded = load(header + "a\ta.raw\tnormal\tmouse\nb\tb.raw\tNormal\tMOUSE\nc\tc.raw\tsick\tmouse\n")
    assert loaded.rows("condition") == [("normal",), ("normal",), ("sick",)]


def test_an_sdrf_source_in_two_conditions_is_two_samples(load):
    loaded = load(SDRF + "s1\tlabel free\ta.raw\t0\ns1\tlabel free\tb.raw\t1\n")
    assert loaded.rows("sample") == [("s1, 0",), ("s1, 1",)]


def test_expected_changes(load, samples):
    assert load(samples / "expected.csv").rows("protein contrast log2_fold_change") == [
        ("P1", "B vs A", 2),
        ("P2", None, 0),
        ("P3", "B vs A", -math.inf),
    ]


@pytest.mark.parametrize(("subject", "samples"), [("2", ["1", "1", "2"]), ("1", ["A 1", "A 1", "B 1"])])
def test_injections_of_one_bioreplicate_are_one_sample(load, subject, samples):
    loaded = load(f"Run,Condition,BioReplicate\na1,A,1\na2,A,1\nb1,B,{subject}\n")
    assert [sample for _, sample in loaded.rows("run sample")] == samples
