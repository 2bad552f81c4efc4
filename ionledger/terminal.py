"""What the command line shows: progress and warnings on standard error, summaries on standard output."""

from __future__ import annotations

import io
import logging
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ionledger.schema.progress import Progress, log

if TYPE_CHECKING:
    from ionledger.analysis.pipeline import PassSummary
    from ionledger.loaders.ingest import Ingested


def say(text: str, *, to_stderr: bool = False) -> None:
    from ionledger.reports.query import printable

    print("\n".join(printable(line) for line in text.split("\n")), file=sys.stderr if to_stderr else sys.stdout)


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"Warning: {record.getMessage()}", to_stderr=True)


def prepare() -> None:
    """Shows warnings, and writes UTF-8 whatever the locale, so that no name from a file can fail to print."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    if not any(isinstance(handler, _Warnings) for handler in log.handlers):
        log.addHandler(_Warnings(logging.WARNING))


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """Bars on a terminal. A log file gets one line as each task starts."""
    if not sys.stderr.isatty():
        started: set[str] = set()

        def announce(task: str, done: float, total: float) -> None:
            if task not in started:
                started.add(task)
                say(f"{task} ...", to_stderr=True)

        yield announce
        return

    from rich import progress as bars
    from rich.console import Console

    columns = bars.TextColumn("{task.description}", markup=False), bars.BarColumn(), bars.TaskProgressColumn()
    tasks: dict[str, bars.TaskID] = {}
    with bars.Progress(*columns, bars.TimeElapsedColumn(), console=Console(stderr=True), transient=True) as display:

        def update(task: str, done: float, total: float) -> None:
            if task not in tasks:
                tasks[task] = display.add_task(task)
            display.update(tasks[task], completed=done, total=total)
            if done >= total:
                display.remove_task(tasks.pop(task))

        yield update


def show_ingested(files: Iterable[Ingested]) -> None:
    from ionledger.reports.inventory import counted

    for each in files:
        kind = ", ".join(filter(None, [each.format, each.acquisition]))
        say(f"{each.file} ({kind}): {counted(each.counts) if each.is_new else 'already in the store'}")


def show_passes(summaries: Iterable[PassSummary]) -> None:
    from ionledger.reports.inventory import counted

    for each in summaries:
        jobs = each.computed + each.up_to_date + each.skipped.total()
        facts = []
        if each.computed:
            facts.append(f"{counted(each.counts) or 'done'}{_share(each.computed, jobs)} ({each.seconds:.1f} s)")
        if each.up_to_date:
            facts.append(f"up to date{_share(each.up_to_date, jobs)}")
        facts += [f"skipped{_share(count, jobs)}: {reason}" for reason, count in each.skipped.items()]
        say(f"{each.name:<12} {'; '.join(facts) or 'skipped: the store has no runs'}")


def show_written(path: Path, counts: dict[str, int]) -> None:
    from ionledger.reports.inventory import counted

    say(f"Wrote {path}: {counted(counts)}")


def show_next_step(store: Path, command: str, rest: str = "") -> None:
    name = f'"{store}"' if " " in str(store) else store
    say(f"Next: ionledger {command} {name} {rest}".rstrip())


def _share(count: int, jobs: int) -> str:
    return f" in {count:,} of {jobs:,} runs" if jobs > 1 else ""
