"""Names from files stay text."""

import re

import pytest

import ionledger

MARKUP = "</script><img src=x onerror=alert(1)>"
FORMULA = "=1+1"
PLOTLY = "<b>a</b>&lt;%{x}"  # what Plotly would read as bold, an entity and a template


@pytest.fixture
def tab(table_study, visit, tmp_path):
    runs = {MARKUP: FORMULA, FORMULA: FORMULA, PLOTLY: FORMULA, "01": MARKUP, "1": MARKUP, "it's $most": MARKUP}
    study = table_study(runs, proteins=[MARKUP, FORMULA, "<b>a</b>%{x}'$&"])
    study.analyze(settings={"compare.spiked": "img|=1"}, report=tmp_path / "report.html")
    tab = visit(tmp_path / "report.html")
    tab.scroll_through()
    return tab


def test_names_show_as_text_and_are_inert_in_downloads(tab):
    assert tab.page.locator("img").count() == 0
    assert tab.page.locator("[data-choice=contrast]").inner_text().strip() == f"{MARKUP} vs {FORMULA}"
    assert f"in {MARKUP} than in {FORMULA}" in tab.page.locator(".answer").first.inner_text()

    proteins, runs = tab.card("Proteins"), tab.card("All runs")
    assert {MARKUP, FORMULA} < {row["Protein"] for row in tab.rows(proteins)}
    assert [row["Run"] for row in tab.rows(runs)] == [MARKUP, FORMULA, PLOTLY, "01", "1", "it's $most"]
    downloaded = tab.downloaded_rows(runs)
    assert [row["run"] for row in downloaded[:2]] == [MARKUP, f"'{FORMULA}"]
    assert downloaded[0]["condition"] == f"'{FORMULA}"
    assert f"'{FORMULA}" in {row["protein"] for row in tab.downloaded_rows(proteins)}

    counts = tab.card("Species in each run")
    assert counts.locator(".xtick text").all_text_contents() == [MARKUP, FORMULA, PLOTLY, "01", "1", "it's $most"]
    assert counts.locator(".legendtext").all_text_contents() == [FORMULA, MARKUP]
    counts.locator(".point").nth(2).hover(force=True)
    assert counts.locator(".hovertext").text_content().startswith(PLOTLY)
    assert {MARKUP, FORMULA} < set(tab.card("Strongest evidence").locator(".ytick text").all_text_contents())

    profile = tab.page.locator("#profile")
    for name, literal in [(MARKUP, MARKUP), ("<b>a</b>%{x}'$&", "<b>a</b>%{x}''$&")]:
        proteins.get_by_role("button", name=name).click()
        profile.get_by_role("heading", name=name).wait_for()
        assert f"protein = '{literal}'" in profile.locator(".sql").text_content()
    assert profile.locator(".xtick text").all_text_contents() == [FORMULA, MARKUP]
    assert "<img" not in tab.download(profile, "svg")


def test_names_from_spectra_and_fasta_files_show_as_text(small_files, visit, tmp_path):
    fasta, run = (next(path for path in small_files if path.suffix == suffix) for suffix in (".fasta", ".mzML"))
    headed = re.sub(r">(\S+).*", rf">=\1<b> {MARKUP} GN={FORMULA}", fasta.read_text(encoding="utf-8"))
    (tmp_path / "=1+1.fasta").write_text(headed, encoding="utf-8")
    study = ionledger.open(tmp_path / "study.duckdb")
    study.ingest(run, run=MARKUP)
    study.ingest(tmp_path / "=1+1.fasta")
    study.analyze(settings={"search.method": "closed"}, report=tmp_path / "report.html")
    tab = visit(tmp_path / "report.html")
    tab.scroll_through()
    assert tab.page.locator("img").count() == 0
    groups = tab.card("Protein groups")
    assert (tab.rows(groups)[0]["Gene"], tab.rows(groups)[0]["Description"]) == (FORMULA, MARKUP)
    assert all(row["protein"].startswith("'=") and row["gene"] == f"'{FORMULA}" for row in tab.downloaded_rows(groups))
    assert f"'{FORMULA}.fasta" in {row["file"] for row in tab.downloaded_rows(tab.card("Input files"))}

    spectrum_id = study.sql("SELECT min(spectrum_id) AS id FROM psms WHERE is_accepted")["id"][0].as_py()
    caption = visit(study.plot(tmp_path / "plot.html", "spectrum", spectrum_id)).page.locator(".caption").inner_text()
    assert f"of {MARKUP}, at" in caption
    assert "<b>" in caption
