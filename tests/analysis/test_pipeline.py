import shutil

import pytest

import ionledger
from ionledger.schema.errors import SettingsError


@pytest.fixture
def study(small, tmp_path):
    return ionledger.open(shutil.copy(small.path, tmp_path))


def computed(summaries):
    return {each.name: each.computed for each in summaries if each.computed}


def test_a_second_analysis_does_no_work(study):
    before = study.path.read_bytes()
    assert computed(study.analyze()) == {}
    assert study.path.read_bytes() == before


def test_a_setting_redoes_only_what_depends_on_it_and_persists(study, small, contents):
    assert set(computed(study.analyze(settings=["compare.method=wilcoxon"]))) == {"compare", "summarize"}
    assert computed(study.analyze()) == {}
    study.analyze(unset="compare.method")
    assert contents(study) == contents(small)


def test_adding_a_run_searches_only_that_run_and_gives_the_same_study(study, small, small_files, contents, caplog):
    last = study.sql("SELECT run FROM runs ORDER BY run_id DESC")["run"][0].as_py()
    study.remove(last)
    assert study.sql("FROM protein_groups").num_rows == 0
    study.analyze()
    study.ingest(small_files)
    assert "out of date" in study.info()
    assert "predate the latest files" in caplog.text
    assert computed(study.analyze())["identify"] == 1
    renumbered = ("sources", "run_sources")
    assert {k: v for k, v in contents(study).items() if k not in renumbered} == {
        k: v for k, v in contents(small).items() if k not in renumbered
    }


def test_only_runs_what_is_needed_and_leaves_no_outdated_result(study):
    done = computed(study.analyze(settings={"search": {"method": "closed"}}, only="quantify"))
    assert done == {"identify": 4, "quantify": 4}
    assert study.sql("FROM protein_tests").num_rows == study.sql("FROM peptides").num_rows == 0


@pytest.mark.parametrize("setting", ["search.methd=closed", "compare.contrasts=a vs b"])
def test_a_bad_setting_leaves_the_store_as_it_was(study, small, contents, setting):
    with pytest.raises(SettingsError):
        study.analyze(settings=["search.fdr=0.05", setting])
    assert contents(study) == contents(small)


def test_the_number_of_threads_and_the_memory_change_no_table(small, small_files, tmp_path, contents):
    study = ionledger.open(tmp_path / "s.duckdb")
    study.ingest(small_files[::-1], threads=1)
    study.analyze(small.path.with_name("settings.toml"), ["memory_gb=0.25"], threads=1)
    study.analyze(unset="memory_gb")
    assert contents(study) == contents(small)


def test_a_pass_without_input_says_why(small_files, tmp_path):
    study = ionledger.open(tmp_path / "s.duckdb")
    study.ingest(next(file for file in small_files if "mzML" in file.name))
    reasons = {each.name: list(each.skipped) for each in study.analyze()}
    assert reasons["identify"] == ["no FASTA file has been ingested"]
    assert "design" in reasons["compare"][0] or "quantities" in reasons["compare"][0]
