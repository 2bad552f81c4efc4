"""CPTAC study 6 (Paulovich et al. 2010): 48 human proteins spiked into a constant yeast background."""

import runpy

import pytest

import ionledger

ABC = ["6B vs 6A", "6C vs 6A", "6C vs 6B"]


def analysed(tmp_path, table, **compare):
    study = ionledger.open(tmp_path / "cptac.duckdb")
    study.ingest(table, table.with_name("design.tsv"))
    study.analyze(settings={"compare": compare}, only=["compare"])
    return study


def discoveries(data, study, source):
    score = runpy.run_path(str(data.parent / "checks" / "score_spike_in.py"))["score"]
    rows = study.sql(f"SELECT contrast, protein, p_value::TEXT AS p_value, q_value::TEXT AS q_value FROM {source}")
    result = score(rows.to_pylist(), lambda accession: "ups" in accession)
    return result["true"], result["false"]


def test_more_true_discoveries_than_the_published_tools(data, tmp_path):
    study = analysed(tmp_path, data / "cptac6/abc/peptide_intensities.tsv.gz", contrasts=ABC)
    true, false = discoveries(data, study, "differential")
    assert true >= 95 and false <= 5
    true, false = discoveries(data, study, "protein_tests WHERE method = 'wilcoxon_pooled' AND level = 'species'")
    assert true >= 75 and false <= 4


@pytest.mark.parametrize(("name", "least"), [("msstats_input.csv.gz", 30), ("spectral_counts.tsv.gz", 20)])
def test_other_tables_of_the_study(data, tmp_path, name, least):
    study = analysed(tmp_path, data / "cptac6/abc" / name, contrasts=["6C vs 6A"], permutations=100)
    true, false = discoveries(data, study, "differential")
    assert true >= least and false <= 2


def test_tau_ranks_the_spiked_proteins_first(cptac):
    auc = cptac.sql(
        "SELECT auc FROM test_summaries "
        "WHERE (contrast, method, measure, level) = ('6C vs 6A', 'wilcoxon', 'abundance', 'species')"
    )
    assert auc["auc"][0].as_py() >= 0.95


def test_the_cohorts_at_site_65_match_the_reference(data, tmp_path):
    reference = {  # the sizes and mean w of the zero, positive and missing cohorts, and Spearman's rho
        "6C vs 6B": ([3336, 2504, 68], [-0.17, -0.19, -0.77], -0.18),
        "6D vs 6B": ([3833, 2233, 96], [-0.17, 0.03, -0.83], 0.22),
        "6E vs 6B": ([4151, 1883, 272], [-0.34, -0.01, -0.87], 0.26),
    }
    table = data / "cptac6/site65-retention/peptides_with_times.tsv.gz"
    study = analysed(tmp_path, table, contrasts=list(reference), spiked="ups")
    for contrast, (sizes, mean_w, rho) in reference.items():
        cohorts = study.sql(f"FROM interference_cohorts WHERE contrast = '{contrast}' ORDER BY cohort DESC").to_pydict()
        assert cohorts["n_species"] == pytest.approx(sizes, rel=0.02)
        assert cohorts["mean_w"] == pytest.approx(mean_w, abs=0.02)
        (test,) = study.sql(f"FROM interference_tests WHERE contrast = '{contrast}'").to_pylist()
        assert test["spearman_rho"] == pytest.approx(rho, abs=0.02)
