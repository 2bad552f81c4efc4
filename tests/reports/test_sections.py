"""What the report says of stores that are empty, unfinished, out of date or small."""

import html
import re

import pytest

import ionledger
from ionledger.reports import profiles, reader
from ionledger.reports.page import write_report

THREE_EACH = {f"{condition}{number}": condition for condition in "AB" for number in range(3)}


def sections(path):
    return re.findall(r'<section id="(\w+)"', path.read_text(encoding="utf-8"))


def words(path, start='<main id="content"', end="</main>"):
    page = path.read_text(encoding="utf-8")
    part = page[page.index(start) :].partition(end)[0]
    return " ".join(html.unescape(re.sub(r"<(script|pre).*?</\1>|<[^>]*>", "", part, flags=re.DOTALL)).split())


def paragraph(path):
    return words(path, '<p id="paragraph">', "</p>")


def test_an_empty_store(store, tmp_path):
    write_report(store, tmp_path / "report.html")
    assert sections(tmp_path / "report.html") == ["summary"]
    assert "The store holds no spectra, matches or quantities." in words(tmp_path / "report.html")


def test_spectra_that_were_only_ingested(small_files, tmp_path, visit):
    study = ionledger.open(tmp_path / "study.duckdb")
    study.ingest(small_files)
    page = study.report(tmp_path / "report.html")
    assert sections(page) == ["summary", "runs", "methods"]
    assert "in 4 runs, none of them identified" in words(page)
    assert "no cause for caution" not in words(page)
    visit(page).scroll_through()


def test_new_files_raise_a_banner_until_the_next_analysis(table_study, tmp_path):
    study, page = table_study(THREE_EACH), tmp_path / "report.html"
    assert "The quality checks have not been run." in words(study.report(page))
    study.analyze(report=page)
    assert "out of date" not in words(page)
    (tmp_path / "more.csv").write_text("peptide,protein,C0\nPEPTIDEK,P00,1000\n", encoding="utf-8")
    study.ingest(tmp_path / "more.csv", measure="abundance")
    assert "These results are out of date" in words(study.report(page))
    study.analyze(report=page)
    assert "out of date" not in words(page)


def test_one_sample_a_group_claims_nothing(table_study, tmp_path, visit):
    page = tmp_path / "report.html"
    table_study({"a": "A", "b": "B"}).analyze(report=page)
    assert "No protein could be tested between B and A." in words(page)
    assert "Too few replicates." in words(page)
    assert "qvalues" not in sections(page)
    assert "No p-values could be computed." in paragraph(page)
    assert "q-value" not in paragraph(page)
    visit(page).scroll_through()


def test_a_search_for_calls_finds_nothing_else(table_study, tmp_path, visit):
    page = tmp_path / "report.html"
    table_study(THREE_EACH, proteins=["flowering"]).analyze(report=page)
    tab = visit(page)
    table = tab.card("Proteins")
    table.get_by_role("searchbox").fill("lower")
    assert "flowering" not in {row["Protein"] for row in tab.rows(table)}
    table.get_by_role("searchbox").fill("flower higher")
    assert [row["Protein"] for row in tab.rows(table)] == ["flowering"]


def test_counts_alone(table_study, tmp_path, visit):
    page = tmp_path / "report.html"
    table_study(THREE_EACH, measure="count").analyze(report=page)
    assert "Proteins were tested on spectral counts (B vs A)" in paragraph(page)
    tab = visit(page)
    tab.scroll_through()
    assert tab.page.locator("#profile .ytitle").text_content() == "Scaled spectral count"


def test_the_paragraph_follows_the_settings(table_study, tmp_path):
    study, page = table_study(THREE_EACH), tmp_path / "report.html"
    study.analyze(report=page)
    assert "empirical Bayes moderation of the variances [1]" in paragraph(page)
    assert "at least 2 of the samples of the two groups together" in paragraph(page)
    for untrue in ("searched", "between runs", "blocks", "Technical", "Wilcoxon", "competition"):
        assert untrue not in paragraph(page)
    study.analyze(settings={"compare.method": "wilcoxon", "compare.normalize": False}, report=page)
    assert "Wilcoxon rank sum [1], with p-values from 20 labelings of the samples." in paragraph(page)
    assert "at least 2 of the samples of one group" in paragraph(page)
    assert "Runs were not scaled." in paragraph(page)
    assert "Bayes" not in words(page)


def test_the_paragraph_of_a_search(erwinia, report_of):
    text = paragraph(report_of(erwinia))
    assert "against 4,588 proteins (p_atrosepticum.fasta.gz)" in text
    assert "TMT6plex on N-term" in text
    assert "false discovery rate of 1% in each run" in text
    assert "tested" not in text


@pytest.mark.parametrize(("method", "phrase"), [("etiseq", "with ETISEQ [1]"), ("uncorrelated", "baseline of ETISEQ")])
def test_the_published_reconstructions_and_a_search_that_uses_calls(method, phrase, tmp_path, visit):
    files = ionledger.simulate(tmp_path / "files", proteins=30, replicates=1, gradient_seconds=100)
    study, page = ionledger.open(tmp_path / "study.duckdb"), tmp_path / "report.html"
    study.ingest([path for path in files if path.suffix == ".fasta" or "all_ion" in path.name])
    search = {"method": "closed", "cterm_filter": "candidates", "cterm_relax": False, "cterm_evidence": False}
    study.analyze(settings={"reconstruct.method": method, "search": search, "cterm.model": "rkdecider"}, report=page)
    assert phrase in paragraph(page)
    assert "trained as for RKDecider [2], and used to filter the candidates." in paragraph(page)
    assert "The search used the calls of rkdecider" in words(page)
    assert ("the thin lines follow" in words(page)) == (method == "etiseq")
    visit(page).scroll_through()


def test_a_study_too_large_for_the_page_is_cut_and_says_so(table_study, tmp_path, visit, monkeypatch):
    monkeypatch.setattr(reader, "MOST_CONTRASTS", 1)
    monkeypatch.setattr(reader, "_MOST_PROTEIN_ROWS", 9)
    monkeypatch.setattr(profiles, "_MOST_CELLS", 9 * 9)
    page = tmp_path / "report.html"
    table_study(THREE_EACH | {"C0": "C", "C1": "C", "C2": "C"}).analyze(report=page)
    assert "This page shows the first 1 in full" in words(page)
    assert "These are the 9 with the strongest evidence of 40" in words(page)
    tab = visit(page)
    tab.card("Proteins").locator("td button").last.click()
    tab.page.get_by_text("This page holds no quantities of this protein").wait_for()


def test_the_same_store_gives_the_same_file(small, tmp_path):
    assert small.report(tmp_path / "one.html").read_bytes() == small.report(tmp_path / "two.html").read_bytes()
