import csv
import io
import shutil

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

import ionledger

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
CARDS = "[data-figure], [data-table]"


class Tab:
    """A page opened from disk, with a record of its complaints and of whatever it asked the network for."""

    def __init__(self, page, path):
        self.page, self.problems = page, []
        page.set_default_timeout(120_000)
        page.on("console", lambda message: message.type in ("error", "warning") and self.problems.append(message.text))
        page.on("pageerror", lambda error: self.problems.append(str(error)))
        page.on("dialog", lambda dialog: (self.problems.append(f"dialog: {dialog.message}"), dialog.dismiss()))
        allowed = (path.as_uri(), "blob:", "data:")
        page.on("request", lambda request: request.url.startswith(allowed) or self.problems.append(request.url))
        page.goto(path.as_uri())

    def scroll_through(self):
        """Brings each figure and table of the present choices into view, and waits until it is drawn."""
        self.page.evaluate(
            """async (cards) => {
                for (const card of document.querySelectorAll(`${cards}, #profile`)) {
                    const isDrawn = () => "drawn" in card.dataset || "protein" in card.dataset;
                    for (let frame = 0; !card.closest("[hidden]") && !isDrawn(); frame++) {
                        if (frame > 1000) throw new Error(`never drawn: ${card.querySelector("h3").textContent}`);
                        card.scrollIntoView();
                        await new Promise(requestAnimationFrame);
                    }
                }
            }""",
            CARDS,
        )

    def card(self, title):
        card = self.page.locator(CARDS).filter(has=self.page.get_by_role("heading", name=title, exact=True))
        card = card.filter(visible=True)
        card.scroll_into_view_if_needed()
        card.and_(self.page.locator("[data-drawn]")).wait_for()
        return card

    def traces(self, card):
        """What Plotly was given to draw, by the traces' names."""
        return card.locator(".plot").evaluate("plot => Object.fromEntries(plot.data.map(each => [each.name, each]))")

    def rows(self, card):
        """The cells that a table shows, by their headings."""
        return card.locator("table").evaluate(
            """table => [...table.tBodies[0].rows].map(row => Object.fromEntries(
                [...row.cells].map((cell, place) => [table.rows[0].cells[place].textContent, cell.textContent])))"""
        )

    def download(self, card, tool):
        with self.page.expect_download() as download:
            card.locator(f"[data-tool={tool}]").click()
        return download.value.path().read_text(encoding="utf-8-sig")

    def downloaded_rows(self, card):
        return list(csv.DictReader(io.StringIO(self.download(card, "csv"))))


@pytest.fixture(scope="package")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not path:
        pytest.skip("Chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def visit(browser):
    """Opens a page. The test fails if the page logs an error, opens a dialog or asks for anything but itself."""
    tabs = []

    def visit(path, width=1400, height=900):
        tabs.append(Tab(browser.new_page(viewport={"width": width, "height": height}), path))
        return tabs[-1]

    yield visit
    for tab in tabs:
        tab.page.close()
    assert [problem for tab in tabs for problem in tab.problems] == []


@pytest.fixture(scope="session")
def report_of():
    """A function that gives a study's report, written once."""
    written = {}

    def report_of(study):
        if study.path not in written:
            written[study.path] = study.report(study.path.with_name("under_test.html"))
        return written[study.path]

    return report_of


@pytest.fixture
def table_study(tmp_path):
    """A function that ingests a table of 40 proteins, given each run's condition. The first three rise fourfold."""

    def table_study(conditions, proteins=(), measure="abundance"):
        random, control = np.random.default_rng(0), next(iter(conditions.values()))
        names = [*proteins, *(f"P{number:02}" for number in range(len(proteins), 40))]
        with (tmp_path / "table.csv").open("w", encoding="utf-8", newline="") as file:
            rows = csv.writer(file)
            rows.writerow(["peptide", "protein", *conditions])
            for number in range(120):
                rises = [2 * (number < 9 and condition != control) for condition in conditions.values()]
                values = 2 ** (random.normal(20, 1) + random.normal(rises, 0.2))
                peptide = "".join(random.choice(list("ADEFGHLNQSTVY"), 9)) + "K"
                rows.writerow([peptide, names[number // 3], *(values if measure == "abundance" else values // 2**18)])
        with (tmp_path / "design.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([("run", "condition"), *conditions.items()])
        study = ionledger.open(tmp_path / "table.duckdb")
        study.ingest(tmp_path / "table.csv", measure=measure)
        study.ingest(tmp_path / "design.csv")
        return study

    return table_study
