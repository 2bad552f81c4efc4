"""The pass compare: which proteins differ between conditions, and the diagnostics of Milac et al. (2012)."""

from typing import Any

from ionledger.analysis.compare.design import choose_contrasts, read_design
from ionledger.analysis.passes import Outcome, StudyPass
from ionledger.schema.progress import Progress
from ionledger.schema.settings import Settings
from ionledger.schema.store import Store


class Compare(StudyPass):
    name = "compare"
    tables = (
        "contrasts",
        "species_groups",
        "run_scales",
        "protein_tests",
        "test_summaries",
        "element_tests",
        "protein_truth",
        "roc_points",
        "interference",
        "interference_tests",
        "semi_tryptic_shares",
    )
    sources = ("design", "quantities", "expected_changes")

    def needs(self, settings: Settings) -> tuple[str, ...]:
        return ("quantify", "infer", "transfer")

    def settings_used(self, settings: Settings) -> dict[str, Any]:
        compare = settings.compare.model_dump(mode="json")
        return {"seed": settings.seed, "compare": compare, "transfer": {"within": list(settings.transfer.within)}}

    def check(self, store: Store, settings: Settings) -> None:
        if conditions := store.column("SELECT condition FROM design GROUP BY ALL ORDER BY min(position), condition"):
            choose_contrasts(settings.compare.contrasts, conditions)

    def why_skipped(self, store: Store, settings: Settings) -> str | None:
        if not store.value("SELECT count(*) FROM design"):
            return "no design has been ingested"
        design = read_design(store)
        if len({run.condition for run in design.runs}) < 2:
            return " ".join(["the design gives the store's runs fewer than two conditions.", *design.warnings]).strip(
                "."
            )
        if not store.value("SELECT 1 FROM species_quantities JOIN run_design USING (run) LIMIT 1"):
            return "no run of the design has quantities"
        return None

    def execute(self, store: Store, settings: Settings, progress: Progress) -> Outcome:
        from ionledger.analysis.compare.workflow import compare_study

        return compare_study(store, settings, progress)


PASS = Compare()
