"""The manual is true: its commands and queries run, its settings are valid, and its links lead somewhere."""

import re
import runpy
import shlex
import shutil
import sys
import tomllib
from pathlib import Path

import pytest

from ionledger.cli import main
from ionledger.schema.settings import resolve

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WALKTHROUGH = ROOT / "docs" / "walkthrough.md"
EXAMPLES = Path("/usr/share/doc/openms/examples")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def commands(page):
    """The `ionledger` lines of a page's `sh` blocks. What needs a reader's own files stands in `console` blocks."""
    lines = re.findall(r'^ionledger (?:[^\n"\\]|\\\n|"[^"]*")*', "".join(blocks(page, "sh")), re.MULTILINE)
    return [shlex.split(line.replace("\\\n", " ").replace("$EXAMPLES", str(EXAMPLES)), comments=True) for line in lines]


def pages_with(content):
    return pytest.mark.parametrize("page", [page for page in PAGES if content(page)], ids=lambda page: page.name)


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(words):
        monkeypatch.setattr(sys, "argv", words)
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        assert stop.value.code == 0, f"{shlex.join(words)}\n{err}"
        return out

    return run


@pages_with(lambda page: page != WALKTHROUGH and commands(page))
def test_the_commands_run_beside_the_demos_files(page, run, demo, tmp_path):
    shutil.copytree(demo.path.parent, tmp_path, dirs_exist_ok=True)
    (tmp_path / demo.path.name).rename("study.duckdb")
    for words in commands(page):
        run(words)


def test_the_walkthrough_finds_albumin(run):
    if not EXAMPLES.is_dir():
        pytest.skip("the package openms-doc is not installed")
    (design,) = blocks(WALKTHROUGH, "csv")
    Path("design.csv").write_text(design)
    outputs = {shlex.join(words): run(words) for words in commands(WALKTHROUGH)}
    groups = next(out for command, out in outputs.items() if "FROM protein_groups" in command)
    assert "ALBU_BOVIN" in groups.splitlines()[2]


@pages_with(lambda page: blocks(page, "sql"))
def test_the_queries_run(page, demo):
    results = [demo.sql(query) for block in blocks(page, "sql") for query in block.split(";\n") if query.strip()]
    assert all(result.num_columns for result in results)
    if page.name == "schema.md":
        assert [result.num_rows > 0 for result in results] == [True] * 12


def test_the_python_examples_run(run, capsys):
    exec("\n".join(blocks(ROOT / "docs" / "python.md", "python")), {})
    assert "Did you mean 'search.method'?" in capsys.readouterr().out
    assert Path("tiny.html").is_file()


@pages_with(lambda page: blocks(page, "toml"))
def test_the_settings_are_valid(page):
    assert all(resolve(tomllib.loads(block)) for block in blocks(page, "toml"))


def test_every_link_leads_to_a_page_and_a_heading():
    broken = []
    for page in PAGES:
        for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text(encoding="utf-8")):
            name, _, anchor = link.partition("#")
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {link}")
    assert broken == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_generated_pages_are_current():
    pages = runpy.run_path(str(ROOT / "docs" / "generate.py"))["pages"]()
    assert [page.name for page, text in pages.items() if page.read_text(encoding="utf-8") != text] == [], (
        "Run: make docs"
    )
