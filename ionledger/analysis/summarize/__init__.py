"""The pass summarize: the quality of each run, and findings in plain words on whether to believe the results."""

from typing import Any

from ionledger.analysis.passes import Outcome, StudyPass
from ionledger.schema.progress import Progress
from ionledger.schema.settings import Settings
from ionledger.schema.store import Store


class Summarize(StudyPass):
    name = "summarize"
    tables = ("run_summaries", "run_correlations", "run_components", "findings")
    sources = ("spectra", "fasta", "design", "matches", "quantities", "expected_changes")

    def needs(self, settings: Settings) -> tuple[str, ...]:
        return ("reconstruct", "cterm", "identify", "quantify", "infer", "transfer", "compare")

    def settings_used(self, settings: Settings) -> dict[str, Any]:
        return {}

    def why_skipped(self, store: Store, settings: Settings) -> str | None:
        has_results = store.value(
            """
            SELECT EXISTS (FROM passes WHERE pass = 'identify') OR EXISTS (FROM run_sources WHERE content != 'spectra')
            """
        )
        return None if has_results else "there are no matches or quantities"

    def execute(self, store: Store, settings: Settings, progress: Progress) -> Outcome:
        from ionledger.analysis.summarize.findings import find_all
        from ionledger.analysis.summarize.quality import assess_runs

        tables = assess_runs(store)
        findings = find_all(store, tables)
        cautions = findings["verdict"].to_pylist().count("caution")
        return Outcome(tables | {"findings": findings}, {"findings": len(findings), "cautions": cautions})


PASS = Summarize()
