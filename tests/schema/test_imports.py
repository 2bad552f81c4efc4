"""The views that tie designs to runs and matches to spectra."""

import pyarrow as pa
import pytest

from ionledger.schema.run_names import run_name_of_file, run_names_of_labels

HOSTILE = "</script><img src=x onerror=alert(1)>"


def matched(store, runs, named):
    store.insert("runs", pa.table({"run": runs, "run_id": range(len(runs))}))
    store.insert("design", pa.table({"run": named, "condition": named, "position": range(len(named))}), source_id=1)
    return store.rows("SELECT condition, run FROM run_design ORDER BY position")


def test_names_match_with_or_without_folder_and_extension(store):
    pairs = [(r"C:\data\a.RAW", "a"), ("/x/b.mzML.gz", "b"), ("c", r"D:\c.raw"), ("d.d/", "D"), ("e.1", "e.1")]
    pairs += [(HOSTILE, HOSTILE), ("=1+1", "=1+1")]
    assert matched(store, [run for _, run in pairs], [name for name, _ in pairs]) == pairs
    assert store.rows("FROM design_mismatches") == []


def test_exact_matches_come_first(store):
    assert matched(store, ["a", "a.raw", "x/1", "y/1"], ["a.raw", "y/1"]) == [("a.raw", "a.raw"), ("y/1", "y/1")]
    assert sorted(store.column("SELECT run FROM design_mismatches")) == ["a", "x/1"]


def test_nothing_is_matched_by_a_guess(store):
    assert matched(store, ["a", "x/b", "c"], ["day1/a.raw", "day2/a.raw", "y/b", "d"]) == []
    problems = dict(store.rows("FROM design_mismatches"))
    assert problems.keys() == {"a", "x/b", "c", "day1/a.raw", "day2/a.raw", "y/b", "d"}
    assert (problems["c"], problems["d"]) == (
        "in the store, but not in the design",
        "in the design, but not in the store",
    )
    assert "ambiguous" in problems["a"]


def test_without_a_design_nothing_is_amiss(store):
    store.insert("runs", pa.table({"run": ["a"], "run_id": [1]}))
    assert store.rows("FROM design_mismatches") == []


def test_a_match_is_tied_to_one_spectrum_or_says_why_not(store):
    spectra = {"spectrum_id": [1, 2, 3, 4, 5], "scan": [7, 7, 8, 9, 10], "native_id": ["f=1", "f=2", "t", "t", "u"]}
    constants = {"is_profile": False, "is_reconstructed": False, "n_peaks": 0, "total_intensity": 0, "ms_level": 2}
    store.insert("spectra", pa.table(spectra), run="a", role="product", precursor_mz=500, **constants)
    cases = [
        ("a", 8, "f=2", 500.0, 2, None),
        ("a", 7, None, 500.0, None, "several spectra have that id or scan number"),
        ("a", 9, "t", None, 4, None),
        ("a", 9, None, 501.0, None, "a better match has the spectrum"),
        ("a", 10, None, 800.0, None, "the spectrum has another precursor"),
        ("a", 3, None, 500.0, 3, None),  # its place in the file, as the precursor confirms
        ("a", 1, None, 500.5, None, "the store has no such spectrum"),
        ("b", 8, None, 500.0, None, "the store has no such spectrum"),
    ]
    matches = dict(zip(["run", "scan", "native_id", "precursor_mz"], map(list, zip(*cases, strict=True)), strict=False))
    flags = dict.fromkeys(["is_decoy", "is_contaminant", "is_prefiltered"], False)
    scores = {"score": range(len(cases), 0, -1)}
    store.insert("imported_matches", pa.table(matches | scores), source_id=1, peptide="AK", proforma="AK", **flags)
    tied = store.rows("SELECT spectrum_id, untied_reason FROM imported_psms ORDER BY score DESC")
    assert tied == [case[4:] for case in cases]


@pytest.mark.parametrize(("path", "name"), [(r"C:\x\a.1.mzML.gz", "a.1"), ("x/e\u0301.d/", "é"), (".raw", ".raw")])
def test_a_run_is_named_after_its_file(path, name):
    assert run_name_of_file(path) == name


def test_labels_lose_their_folders_only_if_they_are_paths_and_stay_distinct():
    assert run_names_of_labels([r"C:\x\a", "b.mzML", HOSTILE, "1/2", "S.D"]) == ["a", "b", HOSTILE, "1/2", "S.D"]
    assert run_names_of_labels(["/x/a.raw", "/y/a.raw"]) == ["/x/a.raw", "/y/a.raw"]
