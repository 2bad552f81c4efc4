"""The pass transfer: aligns the runs' retention times, and finds species in the runs that did not identify them."""

from typing import Any

from ionledger.analysis.passes import Outcome, StudyPass
from ionledger.schema.progress import Progress
from ionledger.schema.settings import Settings
from ionledger.schema.store import Store


class Transfer(StudyPass):
    name = "transfer"
    tables = ("transferred_features", "transferred_sics", "run_alignments", "transfer_summaries")
    sources = ("spectra", "design")

    def needs(self, settings: Settings) -> tuple[str, ...]:
        return ("quantify", "infer")

    def settings_used(self, settings: Settings) -> dict[str, Any]:
        return {"transfer": settings.transfer.model_dump(mode="json")}

    def why_skipped(self, store: Store, settings: Settings) -> str | None:
        if not settings.transfer.enabled:
            return "transfer.enabled is false"
        if store.value("SELECT count(DISTINCT run) FROM fitted_features") < 2:
            return "fewer than two runs have features"
        return None

    def execute(self, store: Store, settings: Settings, progress: Progress) -> Outcome:
        from ionledger.analysis.transfer.between_runs import match_between_runs

        return match_between_runs(store, settings.transfer, progress)


PASS = Transfer()
