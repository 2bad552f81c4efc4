"""The report's size, and the time to its first screen beside a page with one Plotly figure.

    python benchmarks/report.py

It needs Playwright and a Chromium on PATH. The studies are the 45 runs of CPTAC and a simulated table of 500.
"""

import shutil
import statistics
import tempfile
from pathlib import Path

import numpy as np
import plotly.graph_objects as go
import pyarrow as pa
import pyarrow.csv
from playwright.sync_api import sync_playwright
from timing import DATA, IONLEDGER, measure

REPEATS = 7
QUIET = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"

# The time at which every figure and table in view has been drawn, and the frame that shows them has been painted.
FIRST_SCREEN = """async () => {
    const isInView = (node) => node.offsetParent && node.getBoundingClientRect().top < innerHeight;
    const cards = () => [...document.querySelectorAll("[data-figure], [data-table]")].filter(isInView);
    while (!document.querySelector(".main-svg .point") || !cards().every((card) => "drawn" in card.dataset)) {
        await new Promise(requestAnimationFrame);
    }
    await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
    return performance.now();
}"""


def simulated_table(folder, n_runs=500, n_conditions=5, n_proteins=2000, peptides_each=5):
    """Faint values go missing more often, and one protein in twenty differs between the conditions."""
    random = np.random.default_rng(0)
    protein, condition = np.repeat(np.arange(n_proteins), peptides_each), np.arange(n_runs) % n_conditions
    changes = random.normal(0, 1, (n_proteins, n_conditions)) * (np.arange(n_proteins) % 20 == 0)[:, None]
    levels = changes[:, condition] + random.normal(0, 0.2, (n_proteins, n_runs)) + random.normal(0, 0.3, n_runs)
    logs = random.normal(20, 2, (len(protein), 1)) + levels[protein] + random.normal(0, 0.3, (len(protein), n_runs))
    values = np.where(logs > random.logistic(17.5, 1, logs.shape), 2**logs, 0).round()
    runs = [f"2026_cohort_plate{number // 96 + 1}_injection_{number:03}" for number in range(n_runs)]
    table = {
        "peptide": ["".join(letters) + "K" for letters in random.choice(list("ADEFGHLNQSTVY"), (len(protein), 12))],
        "protein": [f"sp|Q{number:05}|PROT{number}_HUMAN" for number in protein],
    }
    pyarrow.csv.write_csv(pa.table(table | dict(zip(runs, values.T, strict=True))), folder / "table.csv")
    pyarrow.csv.write_csv(
        pa.table({"run": runs, "condition": [f"group {n}" for n in condition]}), folder / "design.csv"
    )
    return [folder / "table.csv", folder / "design.csv"]


def report_of(name, files, settings, folder):
    store, page = folder / f"{name}.duckdb", folder / f"{name}.html"
    measure([*IONLEDGER, "ingest", store, *files])
    measure([*IONLEDGER, "analyze", store, *(word for setting in settings for word in ("--set", setting))])
    cost = measure([*IONLEDGER, "report", store, page])
    print(f"{name}: {page.stat().st_size / 1e6:.1f} MB, written in {cost}", flush=True)
    return page


def first_screens(pages):
    """The median milliseconds for each page. They take turns, each time in a new tab with nothing cached."""
    times = {page: [] for page in pages}
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET.split())
        for page in pages * REPEATS:
            tab = browser.new_page(viewport={"width": 1440, "height": 900})
            tab.goto(page.as_uri(), wait_until="commit")
            times[page].append(tab.evaluate(FIRST_SCREEN))
            tab.close()
    return [statistics.median(each) for each in times.values()]


def main():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        cptac = [DATA / "cptac6" / "peptides.txt.gz", DATA / "cptac6" / "design.tsv"]
        reports = [
            report_of("cptac", cptac, ["compare.spiked=ups"], folder),
            report_of("500-runs", simulated_table(folder), ["compare.permutations=100"], folder),
        ]
        go.Figure(go.Scatter(x=[1, 2, 3], y=[1, 3, 2], mode="markers")).write_html(folder / "one.html")
        one_figure, *times = first_screens([folder / "one.html", *reports])
    print(f"one Plotly figure: {one_figure:.0f} ms")
    for report, milliseconds in zip(reports, times, strict=True):
        print(f"{report.stem}: first screen in {milliseconds:.0f} ms, {milliseconds / one_figure:.2f} times as long")


if __name__ == "__main__":
    main()
