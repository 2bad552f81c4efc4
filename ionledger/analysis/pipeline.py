"""Runs the stale passes in order, and writes each result in one transaction."""

from __future__ import annotations

import json
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from threadpoolctl import threadpool_limits

from ionledger.analysis import compare, cterm, identify, infer, quantify, reconstruct, staleness, summarize, transfer
from ionledger.analysis.executors import Computed, Executor
from ionledger.analysis.kernel import set_thread_count
from ionledger.analysis.passes import Outcome, Pass, RunPass, StudyPass
from ionledger.schema.errors import UserError, suggest
from ionledger.schema.progress import Progress, log
from ionledger.schema.settings import Given, Settings, resolve, store_given, stored_given
from ionledger.schema.store import Store
from ionledger.schema.version import PROGRAM_VERSION

PASSES: tuple[Pass, ...] = (
    reconstruct.PASS,
    cterm.PASS,
    identify.PASS,
    quantify.PASS,
    infer.PASS,
    transfer.PASS,
    compare.PASS,
    summarize.PASS,
)


@dataclass
class PassSummary:
    """What `analyze` did about one pass. A pass over the study counts as one job, and a per-run pass as one a run."""

    name: str
    computed: int = 0
    up_to_date: int = 0
    skipped: Counter[str] = field(default_factory=Counter)  # jobs, by reason
    counts: Counter[str] = field(default_factory=Counter)  # summed over the jobs computed
    seconds: float = 0.0


class Analysis:
    """One call of `analyze`. Settings that fail a check leave the store as it was."""

    def __init__(self, store: Store, given: Given, executor: Executor, progress: Progress) -> None:
        self.store, self.given, self.executor, self.progress = store, given, executor, progress
        self.settings = resolve(given)
        self.fingerprints = staleness.current_fingerprints(store, self.settings, PASSES)
        self.recorded = staleness.recorded_fingerprints(store)

    def run(self, only: Sequence[str] = ()) -> list[PassSummary]:
        chosen = _with_needs(only, self.settings) if only else PASSES
        for each in chosen:
            each.check(self.store, self.settings)
        self._adopt_settings()
        set_thread_count(self.executor.threads)
        # The kernels need their share of the memory too, so DuckDB gets half.
        self.store.execute(
            f"SET threads = {self.executor.threads}; SET memory_limit = '{self.settings.memory_gb / 2}GB'"
        )
        with threadpool_limits(self.executor.threads):
            return [self._run_pass(each) for each in chosen]

    def _run_pass(self, each: Pass) -> PassSummary:
        summary, start = PassSummary(each.name), time.perf_counter()
        if isinstance(each, RunPass):
            runs = [run for run in self.store.runs() if self._is_due(each, run, summary)]
            for done, result in enumerate(self._compute_runs(each, runs), 1):
                self._write(each, result, summary)
                self.progress(each.name, done, len(runs))
        elif isinstance(each, StudyPass) and self._is_due(each, None, summary):
            self.progress(each.name, 0, 1)
            outcome = each.execute(self.store, self.settings, self.progress)
            self._write(each, Computed(None, outcome, 0.0, time.perf_counter() - start), summary)
            self.progress(each.name, 1, 1)
        summary.seconds = time.perf_counter() - start
        return summary

    def _is_due(self, each: Pass, run: str | None, summary: PassSummary) -> bool:
        if self.recorded.get((each.name, run)) == self.fingerprints[each.name, run]:
            summary.up_to_date += 1
            return False
        if isinstance(each, StudyPass):
            reason = each.why_skipped(self.store, self.settings)
        else:
            assert isinstance(each, RunPass) and run is not None
            reason = each.why_skipped(self.store, self.settings, run)
        if reason:
            summary.skipped[reason] += 1
        return not reason

    def _compute_runs(self, each: RunPass[Any], runs: list[str]) -> Iterator[Computed]:
        if runs:
            self.progress(each.name, 0, len(runs))
            yield from self.executor.compute(each, self.store, self.settings, runs, self.progress)

    def _adopt_settings(self) -> None:
        """Keeps the new settings and drops every result that they outdate, together, so the tables never mix."""
        with self.store.transaction():
            if self.given != stored_given(self.store):
                store_given(self.store, self.given)
            drop_stale(self.store, self.settings)

    def _write(self, each: Pass, result: Computed, summary: PassSummary) -> None:
        outcome, start = result.outcome, time.perf_counter()
        if undeclared := set(outcome.tables) - set(each.tables):
            raise ValueError(f"The pass {each.name} returned tables that it does not declare: {undeclared}")
        with self.store.transaction():
            _insert(self.store, outcome, result.run)
            record = {
                "pass": each.name,
                "run": result.run,
                "settings": each.recorded_settings(self.settings),
                "resolved": json.dumps(outcome.resolved, sort_keys=True),
                "program_version": PROGRAM_VERSION,
                "fingerprint": self.fingerprints[each.name, result.run],
                "is_stale": False,
                "counts": json.dumps({name: int(count) for name, count in outcome.counts.items()}),
                "warnings": outcome.warnings,
                "read_seconds": result.read_seconds,
                "compute_seconds": result.compute_seconds,
                "write_seconds": time.perf_counter() - start,
            }
            self.store.insert_record("passes", record)
        for warning in outcome.warnings:
            log.warning("%s%s: %s", each.name, f" ({result.run})" if result.run else "", warning)
        summary.computed += 1
        summary.counts.update({name: int(count) for name, count in outcome.counts.items()})


def drop_stale(store: Store, settings: Settings) -> None:
    """Deletes the results that are not current. Call it within a transaction."""
    by_name = {each.name: each for each in PASSES}
    current = staleness.current_fingerprints(store, settings, PASSES)
    for name, run in staleness.stale_jobs(store, current):
        staleness.drop_result(store, by_name[name], run)
    staleness.flag_stale(store, current)


def flag_stale(store: Store) -> None:
    """Marks the results that new files have outdated. They stay until `analyze` replaces them."""
    staleness.flag_stale(store, staleness.current_fingerprints(store, resolve(stored_given(store)), PASSES))


def _insert(store: Store, outcome: Outcome, run: str | None) -> None:
    for table, rows in outcome.tables.items():
        lacks_run = run is not None and table != "peaks" and "run" not in rows.column_names
        store.insert(table, rows, **({"run": run} if lacks_run else {}))


def _with_needs(names: Iterable[str], settings: Settings) -> tuple[Pass, ...]:
    wanted, known = set(names), [each.name for each in PASSES]
    for name in sorted(wanted.difference(known)):
        raise UserError(f"There is no pass '{name}'.", suggest(name, known))
    for each in reversed(PASSES):
        if each.name in wanted:
            wanted.update(each.needs(settings))
    return tuple(each for each in PASSES if each.name in wanted)
