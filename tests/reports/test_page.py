"""The reports of real studies, in a browser."""

import html
import math
import re
from collections import Counter
from xml.etree import ElementTree

import pytest

from ionledger.schema.store import open_store

COMPARISON = ["summary", "differential", "rollup", "qvalues", "roc"]
SECTIONS = {
    "demo": [*COMPARISON, "interference", "identification", "runs", "reconstruction", "cterm", "methods"],
    "erwinia": ["summary", "identification", "runs", "cterm", "methods"],
    "cptac": [*COMPARISON, "runs", "methods"],
}

# The titles of the cards in view that have no mark of any size, or no row.
EMPTY = """() => [...document.querySelectorAll("[data-figure], [data-table], #profile")].filter(card => {
    const marks = card.querySelectorAll(".js-line, .point, .box, .hm image, tbody tr");
    const hasSize = (mark) => mark.getBoundingClientRect().width + mark.getBoundingClientRect().height > 0;
    return !card.closest("[hidden]") && ![...marks].some(hasSize);
}).map(card => card.querySelector("h3").textContent)"""


def number(text):
    return float(text.replace(",", "").replace("\N{MINUS SIGN}", "-"))


@pytest.mark.parametrize("name", SECTIONS)
def test_every_section_draws_offline_and_fits_a_phone(name, request, report_of, visit):
    tab = visit(report_of(request.getfixturevalue(name)))
    assert tab.page.eval_on_selector_all("section", "all => all.map(each => each.id)") == SECTIONS[name]
    assert tab.page.locator("#runs [data-drawn]").count() == 0, "figures out of view should wait"
    tab.scroll_through()
    assert tab.page.evaluate(EMPTY) == []
    dead_links = "all => all.filter(link => !document.querySelector(link.hash)).map(link => link.hash)"
    assert tab.page.eval_on_selector_all("a[href^='#']", dead_links) == []
    tab.page.set_viewport_size({"width": 375, "height": 800})
    tab.page.wait_for_function("() => document.documentElement.scrollWidth <= 375")


@pytest.mark.parametrize("name", ["demo", "erwinia"])
def test_the_sql_shown_runs_as_it_stands(name, request, report_of):
    study = request.getfixturevalue(name)
    page = report_of(study).read_text(encoding="utf-8")
    queries = re.findall(r'<pre class="sql"[^>]*>([^<]+)</pre>', page)
    assert len(queries) == page.count(" data-figure>") + page.count(" data-table ") > 15
    with open_store(study.path) as store:
        for query in queries:
            assert store.rows(html.unescape(query).split(";\n\n")[0]), query


def test_the_file_is_small_and_has_plotly_once(cptac, report_of):
    assert report_of(cptac).stat().st_size < 12e6
    assert report_of(cptac).read_text(encoding="utf-8").count("* plotly.js v") == 1


def test_a_chosen_contrast_shows_the_numbers_of_sql(cptac, report_of, visit):
    tab = visit(report_of(cptac))
    tab.page.get_by_label("Contrast", exact=True).select_option(label="6E vs 6A")
    proteins = cptac.sql("FROM differential WHERE contrast = '6E vs 6A' ORDER BY p_value").to_pylist()
    by_name = {each["protein"]: each for each in proteins}
    called = [each for each in proteins if each["q_value"] is not None and each["q_value"] <= 0.05]
    higher = [each for each in called if each["statistic"] > 0]

    answer = tab.page.locator("#summary .answer").filter(visible=True).first
    assert answer.locator(".up").inner_text() == f"{len(higher)} proteins are higher"
    assert "in 6E than in 6A" in answer.inner_text()

    points = tab.traces(tab.card("Volcano plot"))["Higher"]
    assert set(points["hovertext"]) == {each["protein"] for each in higher if each["log2_fold_change"] is not None}
    for protein, x, y in zip(points["hovertext"], points["x"], points["y"], strict=True):
        expected = by_name[protein]["log2_fold_change"], -math.log10(max(by_name[protein]["p_value"], 1e-300))
        assert (x, y) == pytest.approx(expected, abs=1e-3)

    table = tab.card("Proteins")
    assert table.locator(".pager span").inner_text().endswith(f"of {len(proteins):,}")
    for row in tab.rows(table):
        expected = by_name[row["Protein"]]
        assert number(row["q"]) == pytest.approx(expected["q_value"], rel=0.05)
        assert number(row["log2 fold change"]) == pytest.approx(expected["log2_fold_change"], abs=0.0051)

    histogram = tab.traces(tab.card("Histogram of p-values"))["Tested"]
    assert sum(histogram["y"]) == sum(each["p_value"] is not None for each in proteins)


def test_a_call_without_a_fold_change_stands_at_the_edge(cptac, report_of, visit):
    tab = visit(report_of(cptac))
    tab.page.get_by_label("Contrast", exact=True).select_option(label="6E vs 6A")
    calls = cptac.sql("FROM differential WHERE contrast = '6E vs 6A' AND q_value <= 0.05 AND statistic > 0").to_pylist()
    traces = tab.traces(tab.card("Volcano plot"))
    arrows = traces["Higher, no ratio"]
    assert set(arrows["hovertext"]) == {each["protein"] for each in calls if each["log2_fold_change"] is None}
    assert min(arrows["x"]) > max(traces["Higher"]["x"])

    table = tab.card("Proteins")
    table.get_by_role("searchbox").fill("higher")
    assert {row["protein"] for row in tab.downloaded_rows(table)} == {each["protein"] for each in calls}


def test_the_demo_shows_the_numbers_of_sql(demo, report_of, visit):
    tab = visit(report_of(demo))
    matches = demo.sql("FROM psms WHERE is_accepted").to_pylist()
    assert f"Matches{len(matches):,}" in tab.page.locator("#summary .stats").text_content()
    curve = tab.traces(tab.card("Matches against q-value"))["All targets"]
    assert max(n for q, n in zip(curve["x"], curve["y"], strict=True) if q <= 0.01) == len(matches)

    lags = Counter()
    for trace in tab.traces(tab.card("Lag")).values():
        lags.update(dict(zip(trace["x"], trace["y"], strict=True)))
    assert lags == Counter(demo.sql("SELECT lag_scans FROM pairings")["lag_scans"].to_pylist())

    ends = {each["spectrum_id"]: each["proposed_peptide"][-1] for each in matches}
    calls = demo.sql("FROM cterm_calls WHERE model = 'extended' AND call != 'unknown'").to_pylist()
    agree = [
        each["call"] == (end if end in "RK" else "other") for each in calls if (end := ends.get(each["spectrum_id"]))
    ]
    shown = tab.rows(tab.card("The two models"))[0]
    assert shown["Agreement with the matches"] == f"{sum(agree) / len(agree):.1%}"


def test_the_roc_curve_shown_has_the_area_that_it_claims(cptac, report_of, visit):
    tab = visit(report_of(cptac))
    name, curve = next(iter(tab.traces(tab.card("ROC: wilcoxon")).items()))
    x, y = curve["x"], curve["y"]
    area = sum((x[i + 1] - x[i]) * (y[i + 1] + y[i]) / 2 for i in range(len(x) - 1))
    assert name.startswith("abundance, species: AUC ")
    assert float(name.split()[-1]) == pytest.approx(area, abs=0.002)
    assert area >= 0.95


def test_search_sort_choose_and_download(cptac, report_of, visit):
    tab = visit(report_of(cptac))
    spiked = cptac.sql("FROM differential WHERE contrast = '6C vs 6A' AND protein ILIKE '%human_ups%'").to_pylist()
    table = tab.card("Proteins")
    table.get_by_role("searchbox").fill("human_UPS")
    assert table.locator(".pager span").inner_text().endswith(f"of {len(spiked)}")

    table.get_by_role("button", name="log2 fold change").click()
    downloaded = tab.downloaded_rows(table)
    changes = [each["log2_fold_change"] for each in spiked if each["log2_fold_change"] is not None]
    assert [float(row["log2_fold_change"]) for row in downloaded[: len(changes)]] == sorted(changes)
    assert {row["protein"]: float(row["q_value"]) if row["q_value"] else None for row in downloaded} == {
        each["protein"]: each["q_value"] for each in spiked
    }

    protein = downloaded[2]["protein"]
    table.get_by_role("button", name=protein).press("Enter")
    profile = tab.page.locator(f'#profile[data-protein="{protein}"]')
    shown = {
        (species, sample): value
        for species, trace in tab.traces(profile).items()
        for sample, value in zip(trace["hovertext"], trace["y"], strict=True)
        if value is not None
    }
    profile.locator("[data-tool=sql]").click()
    expected = cptac.sql(profile.locator(".sql").inner_text()).to_pylist()
    assert shown == pytest.approx({(row["species"], row["sample"]): row["value"] for row in expected}, abs=0.0051)


def test_a_point_chooses_its_protein_and_a_figure_saves_as_svg(cptac, report_of, visit):
    tab = visit(report_of(cptac))
    leaders = tab.card("Strongest evidence")
    drawing = ElementTree.fromstring(tab.download(leaders, "svg"))
    assert any("log2 fold change" in text for text in drawing.itertext())
    leaders.locator(".point").nth(3).click(force=True)
    protein = next(iter(tab.traces(leaders).values()))["hovertext"][3]
    tab.page.locator(f'#profile[data-protein="{protein}"]').wait_for()


def test_printing_draws_what_was_never_in_view(erwinia, report_of, visit):
    tab = visit(report_of(erwinia))
    # Playwright calls an expression whose value is a function, hence the `void`.
    tab.page.evaluate("void (print = () => { dispatchEvent(new Event('beforeprint')); window.printed = true; })")
    tab.page.get_by_role("button", name="Print").click()
    tab.page.wait_for_function("() => window.printed")
    tab.page.emulate_media(media="print")
    assert tab.page.evaluate(EMPTY) == []
    assert not tab.page.locator(".rail").is_visible()
    groups = tab.page.locator("[data-table]", has_text="Protein groups")
    assert len(tab.rows(groups)) == 45
    tab.page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert len(tab.rows(groups)) == 10
