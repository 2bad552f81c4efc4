"""Which results are current. A result's fingerprint covers its files, its settings and the passes before it."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Sequence

from ionledger.analysis.passes import Pass, RunPass
from ionledger.schema.ids import among, reconstructed_ids
from ionledger.schema.settings import Settings
from ionledger.schema.store import Store
from ionledger.schema.version import PROGRAM_VERSION

# A pass's name and its run, which is None for a pass over the study.
Job = tuple[str, str | None]

_KIND_OF_CONTENT = {"spectra": "spectra", "matches": "matches", "abundances": "quantities", "counts": "quantities"}


def current_fingerprints(store: Store, settings: Settings, passes: Sequence[Pass]) -> dict[Job, str]:
    """The fingerprint that each job's result would have if it were computed now."""
    runs = store.runs()
    files = _files_by_kind(store)
    fingerprints: dict[Job, str] = {}
    for each in passes:
        used = each.settings_used(settings)
        for run in runs if isinstance(each, RunPass) else [None]:
            scope = [None, *runs] if run is None else [None, run]
            inputs = [(kind, owner, files[kind, owner]) for kind in each.sources for owner in scope]
            earlier = [fingerprints.get((name, owner)) for name in each.needs(settings) for owner in scope]
            text = json.dumps([PROGRAM_VERSION, each.name, run, used, inputs, earlier], sort_keys=True)
            fingerprints[each.name, run] = hashlib.sha256(text.encode()).hexdigest()[:32]
    return fingerprints


def recorded_fingerprints(store: Store) -> dict[Job, str]:
    return {(name, run): text for name, run, text in store.rows("SELECT pass, run, fingerprint FROM passes")}


def stale_jobs(store: Store, current: dict[Job, str]) -> list[Job]:
    """The jobs that have a result in the store, but not the current one."""
    return [job for job, fingerprint in recorded_fingerprints(store).items() if current.get(job) != fingerprint]


def flag_stale(store: Store, current: dict[Job, str]) -> None:
    """Brings `passes.is_stale` up to date, so that readers can tell without working out fingerprints."""
    stale = set(stale_jobs(store, current))
    for name, run, flagged in store.rows("SELECT pass, run, is_stale FROM passes"):
        if flagged != ((name, run) in stale):
            store.execute(
                "UPDATE passes SET is_stale = ? WHERE pass = ? AND run IS NOT DISTINCT FROM ?", [not flagged, name, run]
            )


def drop_result(store: Store, of: Pass, run: str | None) -> None:
    for table in of.tables:
        if run is None:
            store.execute(f"DELETE FROM {table}")
        elif table in ("spectra", "peaks"):  # shared with the acquired spectra, which no pass may touch
            store.execute(f"DELETE FROM {table} WHERE {among('spectrum_id', reconstructed_ids(store.run_id(run)))}")
        else:
            store.execute(f"DELETE FROM {table} WHERE run = ?", [run])
    store.execute("DELETE FROM passes WHERE pass = ? AND run IS NOT DISTINCT FROM ?", [of.name, run])


def _files_by_kind(store: Store) -> defaultdict[tuple[str, str | None], list[str]]:
    """The checksums and options of the files, by kind and by run. A FASTA or a design belongs to no run."""
    files = defaultdict(list)
    for kind, run, content, description in store.rows(
        """
        SELECT kind, run, content, concat_ws(' ', sha256, options, content) AS description
        FROM sources LEFT JOIN run_sources USING (source_id)
        ORDER BY description
        """
    ):
        files[_KIND_OF_CONTENT.get(content, kind), run].append(description)
    return files
