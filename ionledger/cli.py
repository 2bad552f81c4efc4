"""The command line: arguments in, one call, output out."""

import os
import sys
from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

from ionledger import study, terminal
from ionledger.schema.errors import UserError
from ionledger.schema.startup import lean_process
from ionledger.schema.version import PROGRAM_VERSION
from ionledger.study import Study

app = typer.Typer(name="ionledger", no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

StorePath = Annotated[Path, Argument(metavar="STORE", help="The study's DuckDB file.")]
PagePath = Annotated[Path, Argument(metavar="OUT.html", help="The page to write.")]
Threads = Annotated[int | None, Option(min=1, metavar="N", help="How many cores to use. By default, all.")]
Seed = Annotated[int, Option(min=0, help="The same seed gives the same files.")]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"ionledger {PROGRAM_VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """LC-MS/MS studies in one DuckDB file, from raw peaks to one HTML report. Start with: ionledger demo"""


@app.command()
def ingest(
    store: StorePath,
    files: Annotated[list[Path], Argument(metavar="FILE...", help="Spectra, FASTA, designs, results or folders.")],
    measure: Annotated[Literal["abundance", "count"] | None, Option(help="What a plain table holds.")] = None,
    run: Annotated[str | None, Option(metavar="NAME", help="The run's name. By default, the file's.")] = None,
    acquisition: Annotated[Literal["dda", "all-ion", "dia"] | None, Option(help="Overrides the guess.")] = None,
    threads: Threads = None,
) -> None:
    """Load files into a store, creating it if needed."""
    from ionledger.loaders.ingest import IngestError

    try:
        with terminal.progress_bars() as progress:
            ingested = Study(store, progress).ingest(
                files, measure=measure, run=run, acquisition=acquisition, threads=threads
            )
    except IngestError as error:
        terminal.show_ingested(error.ingested)
        raise
    terminal.show_ingested(ingested)
    terminal.show_next_step(store, "analyze", "--report report.html")


@app.command()
def analyze(
    store: StorePath,
    config: Annotated[Path | None, Option(metavar="FILE.toml", help="Settings, which the store keeps.")] = None,
    settings: Annotated[list[str] | None, Option("--set", metavar="section.key=value", help="One setting.")] = None,
    unset: Annotated[list[str] | None, Option(metavar="section.key", help="Back to its default.")] = None,
    only: Annotated[list[str] | None, Option(metavar="PASS", help="Run this pass and those it needs.")] = None,
    report: Annotated[Path | None, Option(metavar="OUT.html", help="Write the report afterwards.")] = None,
    threads: Threads = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler to do the runs.")] = None,
) -> None:
    """Run every pass that is stale."""
    with terminal.progress_bars() as progress:
        summaries = Study(store, progress).analyze(
            config,
            settings or (),
            only=only or (),
            unset=unset or (),
            report=report,
            threads=threads,
            scheduler=scheduler,
        )
    terminal.show_passes(summaries)
    if report:
        terminal.say(f"Next: open {report.absolute()} in a browser")
    else:
        terminal.show_next_step(store, "report", "report.html")


@app.command()
def report(store: StorePath, output: PagePath) -> None:
    """Write the report: one HTML file that works offline."""
    terminal.say(f"Report: {Study(store).report(output).absolute()}")


@app.command()
def sql(
    store: StorePath,
    query: Annotated[str, Argument(metavar="QUERY", help="One SELECT. 'SHOW TABLES' lists what there is.")],
    format: Annotated[
        Literal["table", "tsv", "csv", "json", "parquet"] | None,
        Option(help="By default, by the extension of --output; without that, table."),
    ] = None,
    output: Annotated[Path | None, Option(metavar="FILE", help="Write here, not to standard output.")] = None,
) -> None:
    """Run a read-only query."""
    Study(store).write_sql(query, output or sys.stdout, format)


@app.command()
def export(
    store: StorePath,
    output: Annotated[Path, Argument(metavar="OUT", help="The file to write.")],
    format: Annotated[
        Literal["mzxml", "mzml", "mgf", "mztab", "mzid", "pin", "msstats", "fasta"], Option(case_sensitive=False)
    ],
    run: Annotated[str | None, Option(metavar="NAME", help="Only this run.")] = None,
) -> None:
    """Write spectra or results in a standard format."""
    terminal.show_written(output, Study(store).export(output, format, run))


@app.command()
def plot(
    store: StorePath,
    output: PagePath,
    kind: Literal["spectrum", "feature", "sic"],
    id: Annotated[int, Argument(metavar="ID", help="Its spectrum_id, feature_id or sic_id.")],
) -> None:
    """Draw one spectrum, feature or SIC."""
    terminal.say(f"Plot: {Study(store).plot(output, kind, id).absolute()}")


@app.command()
def info(store: StorePath) -> None:
    """Show a store's files, runs, settings and passes."""
    terminal.say(Study(store).info())


@app.command()
def remove(store: StorePath, names: Annotated[list[str], Argument(metavar="NAME...", help="Runs or files.")]) -> None:
    """Take runs or files, and their results, out of a store."""
    for removed in Study(store).remove(*names):
        terminal.say(f"Removed {removed}")
    terminal.show_next_step(store, "analyze")


@app.command()
def simulate(folder: Annotated[Path, Argument(metavar="FOLDER")], seed: Seed = 0) -> None:
    """Write a simulated spike-in study as ordinary files."""
    with terminal.progress_bars() as progress:
        files = study.simulate(folder, seed=seed, progress=progress)
    terminal.say(f"Wrote {len(files)} files to ingest, settings.toml and the truth to {folder}")
    terminal.show_next_step(folder / "study.duckdb", "ingest", str(folder))


@app.command()
def demo(folder: Annotated[Path, Argument(metavar="[FOLDER]")] = Path("ionledger-demo")) -> None:
    """Simulate a study, analyse it and write its report."""
    with terminal.progress_bars() as progress:
        summaries, page = study.demo(folder, progress)
    terminal.show_passes(summaries)
    terminal.say(f"Report: {page.absolute()}")


@app.command()
def train_cterm(
    sources: Annotated[list[Path], Argument(metavar="SOURCE...", help="Annotated MGF files, or analysed stores.")],
    output: Annotated[Path, Option(metavar="MODEL.json", help="The model file to write.")],
) -> None:
    """Train the models that call a spectrum's C-terminal residue."""
    with terminal.progress_bars() as progress:
        evaluation = study.train_cterm(sources, output, progress=progress)
    terminal.say(evaluation)


def main() -> None:
    terminal.prepare()
    try:
        with lean_process():
            app(prog_name="ionledger")
    except UserError as error:
        terminal.say(f"Error: {error}", to_stderr=True)
        sys.exit(2)
    except MemoryError:
        terminal.say("Error: ran out of memory. Finished steps are kept; lower the setting memory_gb.", to_stderr=True)
        sys.exit(2)
    except BrokenPipeError:  # the reader, such as `head`, has all that it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
