"""Each fault is planted in a sound study, and must be found there and not in the sound one."""

import csv

import numpy as np
import pytest

import ionledger
from ionledger.analysis.summarize import contrast_checks
from ionledger.schema.settings import Settings

RUNS = [f"{condition}{number}" for condition in "AB" for number in range(4)]


@pytest.fixture
def logs():
    """600 species of 200 proteins in RUNS. The first ten proteins rise fourfold in B."""
    random = np.random.default_rng(0)
    values = random.normal(20, 2, (600, 1)) + random.normal(0, 0.25, (600, 8))
    values[:30, 4:] += 2
    return values


@pytest.fixture
def analysed(tmp_path):
    def analysed(logs, design=None, **settings):
        random = np.random.default_rng(1)
        rows = [
            ["".join(random.choice(list("ADEFGHLNQSTVY"), 10)) + "K", f"P{number // 3:03}", *np.nan_to_num(2**values)]
            for number, values in enumerate(logs)
        ]
        design = design or [("run", "condition"), *((run, run[0]) for run in RUNS)]
        for name, lines in {"table.csv": [["peptide", "protein", *RUNS], *rows], "design.csv": design}.items():
            with (tmp_path / name).open("w", encoding="utf-8", newline="") as file:
                csv.writer(file).writerows(lines)
        study = ionledger.open(tmp_path / "study.duckdb")
        study.ingest(tmp_path / "table.csv", tmp_path / "design.csv")
        study.analyze(settings={"compare": settings})
        return study

    return analysed


def findings(study, verdict):
    rows = study.sql(f"FROM findings WHERE verdict = '{verdict}' ORDER BY position").to_pylist()
    return {row["topic"]: f"{row['headline']} {row['detail']}" for row in rows}


def outliers(study):
    return study.sql("SELECT run FROM run_summaries WHERE is_outlier ORDER BY run")["run"].to_pylist()


def test_a_sound_study_raises_no_caution(analysed, logs):
    logs[:60, 0] = np.nan
    study = analysed(logs, spiked="P00")
    assert findings(study, "caution") == {}
    assert {"replicates", "outliers"} <= set(findings(study, "good"))
    run = study.sql("FROM run_summaries WHERE run = 'A0'").to_pylist()[0]
    assert (run["n_species"], run["missing_share"]) == (540, pytest.approx(0.1))
    assert [run["log2_p5"], run["log2_median"]] == pytest.approx(np.nanquantile(logs[:, 0], [0.05, 0.5]))


def test_a_noisy_run_and_a_shallow_one_stand_apart(analysed, logs):
    logs[:, 1] += np.random.default_rng(2).normal(0, 1.5, 600)
    logs[200:, 6] = np.nan
    study = analysed(logs)
    assert outliers(study) == ["A1", "B2"]
    assert "B2 has 200 species where its replicates have about 600" in findings(study, "caution")["outliers"]


def test_groups_that_differ_throughout_are_cautioned_but_hold_no_outlier(analysed, logs):
    logs[:, 4:] += np.repeat(np.random.default_rng(2).normal(0, 2, 200), 3)[:, None]
    logs[250:, 4:] = np.nan
    study = analysed(logs)
    assert outliers(study) == []
    assert {"many_changes", "depth"} <= set(findings(study, "caution"))


def test_an_instrument_effect_is_noted_and_makes_no_outlier(analysed, logs):
    logs[:, 1::2] += np.random.default_rng(2).normal(0, 1.5, (600, 1))
    study = analysed(logs, [("run", "condition", "block"), *((run, run[0], int(run[1]) % 2) for run in RUNS)])
    assert "batches" in findings(study, "note")
    assert outliers(study) == []


def test_technical_replicates_do_not_count_and_a_forgotten_run_is_named(analysed, logs):
    design = [("run", "condition", "sample"), *((run, run[0], run[0] + str(int(run[1]) // 2)) for run in RUNS[:-1])]
    cautions = findings(analysed(logs, design), "caution")
    assert cautions["replicates"].startswith("Too few replicates. With 2 samples of B against 2 of A")
    assert any("B3" in text for text in cautions.values())


def test_calls_in_the_known_background_are_cautioned(analysed, logs):
    assert "Called: 2 of the 2 tested" in findings(analysed(logs, spiked="P00[01]"), "caution")["truth"]


def test_a_call_against_the_expected_direction_is_false(analysed, logs, tmp_path):
    study = analysed(logs)
    lines = [f"P{number:03},{2 if number < 6 else -2}" for number in range(10)]
    (tmp_path / "expected.csv").write_text("\n".join(["protein,log2_fold_change", *lines]), encoding="utf-8")
    study.ingest(tmp_path / "expected.csv")
    study.analyze()
    assert (
        "Called: 6 of the 10 tested proteins known to change, 4 more in the wrong"
        in findings(study, "caution")["truth"]
    )


@pytest.mark.parametrize(("share", "is_found"), [(0.20, True), (0.055, False)])
def test_more_semi_tryptic_species_in_one_group(store, share, is_found):
    for position, run in enumerate(RUNS):
        own = (share if run[0] == "B" else 0.05) + position / 1000
        store.insert_record("runs", {"run_id": position, "run": run})
        store.insert_record("design", {"source_id": 1, "position": position, "run": run, "condition": run[0]})
        store.insert_record(
            "semi_tryptic_shares", {"run": run, "n_species": 1, "n_semi_tryptic": 1, "species_share": own}
        )
    contrast = {"contrast": "A vs B", "case_condition": "A", "control_condition": "B"}
    found = [each.headline for each in contrast_checks.semi_tryptic(store, contrast)]
    assert found == ["B has more semi-tryptic species."] * is_found


def test_ion_competition_is_found_where_the_test_shows_it(store):
    for name, p_value in (("yes", 1e-6), ("no", 0.4)):
        test = {"contrast": name, "n_positive": 9, "competition_p_value": p_value, "is_competition": name == "yes"}
        store.insert_record("interference_tests", test)
    for name, verdicts in (("yes", ["caution"]), ("no", ["note"]), ("untested", [])):
        found = contrast_checks.competition(store, {"contrast": name, "case_condition": "B"})
        assert [each.verdict for each in found] == verdicts


def test_cptac_differs_by_instrument_and_has_no_outlier(cptac):
    assert "batches" in findings(cptac, "note")
    assert outliers(cptac) == []


def test_calls_without_a_clear_fold_change_are_counted(cptac):
    calls = cptac.sql("FROM differential WHERE contrast = '6E vs 6A' AND q_value <= 0.05 AND absent_from IS NULL")
    ends = [
        np.sign([row[f"log2_fold_change_{end}"] or 0 for end in ("low", "high")]) * np.sign(row["statistic"])
        for row in calls.to_pylist()
    ]
    n_unclear = len([each for each in ends if min(each) <= 0])
    headlines = cptac.sql("SELECT headline FROM findings WHERE contrast = '6E vs 6A'")["headline"].to_pylist()
    assert [text.split()[0] for text in headlines if "no clear fold" in text] == [str(n_unclear)] * (n_unclear > 0)


def test_it_needs_every_other_pass():
    from ionledger.analysis.pipeline import PASSES

    assert {each.name for each in PASSES[:-1]} <= set(PASSES[-1].needs(Settings()))
