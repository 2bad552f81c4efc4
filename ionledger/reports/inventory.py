"""What a store holds, as the text that `info` prints."""

import json
from collections import Counter
from collections.abc import Mapping

from ionledger.reports.query import printable
from ionledger.schema.errors import listed
from ionledger.schema.store import Store

MOST_LINES = 20


def describe(store: Store) -> str:
    version = store.value("SELECT format_version FROM ionledger_store")
    parts = [f"{store.path}: format {version}, {store.path.stat().st_size / 1e6:,.1f} MB"]
    for title, lines, table in (
        ("Files", _files(store), "sources"),
        ("Runs", _runs(store), "runs"),
        ("Settings given", [f"{key} = {value}" for key, value in store.rows("FROM settings ORDER BY key")], "settings"),
        ("Passes", _passes(store), "passes"),
    ):
        if len(lines) > MOST_LINES:
            lines[MOST_LINES:] = [f"and {len(lines) - MOST_LINES:,} more, in the table {table}"]
        parts.append("\n".join([f"{title}:", *(f"  {printable(line)}" for line in lines or ["none"])]))
    return "\n\n".join(parts)


def counted(counts: Mapping[str, int]) -> str:
    """Such as `7,534 spectra, 2,650 accepted matches`."""
    phrases = {name.replace("_", " "): count for name, count in counts.items()}
    return ", ".join(f"{count:,} {_singular(phrase) if count == 1 else phrase}" for phrase, count in phrases.items())


def _singular(phrase: str) -> str:
    for plural, singular in (("species", "species"), ("spectra", "spectrum"), ("ies", "y"), ("ches", "ch"), ("s", "")):
        if phrase.endswith(plural):
            return phrase.removesuffix(plural) + singular
    return phrase


def _files(store: Store) -> list[str]:
    return [f"{file} ({form})" for file, form in store.rows("SELECT file, format FROM sources ORDER BY kind, file")]


def _runs(store: Store) -> list[str]:
    lines = []
    for run, acquisition, contents, spectra, peaks, condition in store.rows(
        """
        SELECT run, acquisition, contents, n_spectra, n_peaks, condition
        FROM runs
        LEFT JOIN (SELECT run, list(content ORDER BY content) AS contents FROM run_sources GROUP BY run) USING (run)
        LEFT JOIN (
            SELECT run, count(*) AS n_spectra, sum(n_peaks) AS n_peaks
            FROM spectra WHERE NOT is_reconstructed GROUP BY run
        ) USING (run)
        LEFT JOIN run_design USING (run)
        ORDER BY run
        """
    ):
        facts = [f"{acquisition}, {spectra:,} spectra, {peaks:,} peaks"] if spectra else []
        facts += [f"imported {content}" for content in contents or [] if content != "spectra"]
        facts += [f"condition {condition}"] if condition is not None else []
        lines.append(f"{run}: {', '.join(facts)}")
    return lines


def _passes(store: Store) -> list[str]:
    lines = []
    for name, runs, counts, is_stale in store.rows(
        "SELECT pass, count(run), list(counts), bool_or(is_stale) FROM passes GROUP BY pass ORDER BY min(rowid)"
    ):
        total: Counter[str] = Counter()
        for each in counts:
            total.update(json.loads(each))
        scope = f" ({runs:,} run{'s' * (runs > 1)})" if runs else ""
        lines.append(f"{name}{scope}: {counted(total) or 'done'}{'; out of date' * is_stale}")
    return lines


def staleness_warning(store: Store) -> str | None:
    stale = store.column("SELECT pass FROM passes WHERE is_stale GROUP BY pass ORDER BY min(rowid)")
    if not stale:
        return None
    return f"The results of {listed(stale)} predate the latest files. Update them with: ionledger analyze {store.path}"
