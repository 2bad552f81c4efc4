"""The pass infer: q-values for peptides and protein groups over the whole study."""

from typing import Any

from ionledger.analysis.passes import Outcome, StudyPass
from ionledger.schema.progress import Progress
from ionledger.schema.settings import Settings
from ionledger.schema.store import Store

# Each peptide's best match in each run and kind of match, since the kinds have their own FDR control.
_BEST_MATCHES = """
    SELECT peptide, is_decoy, any_value(proteins ORDER BY proteins) AS proteins, max(score) AS score,
        count(*) FILTER (is_accepted) AS n_matches,
        coalesce(bool_or(is_accepted OR q_value <= $fdr), false) AS passes_run,
        bool_or(is_imported) AS is_imported,
        dense_rank() OVER (ORDER BY run, n_shifts > 0) AS stratum
    FROM psms
    GROUP BY run, n_shifts > 0, peptide, is_decoy
    ORDER BY stratum, peptide, is_decoy
"""


class Infer(StudyPass):
    name = "infer"
    tables = ("peptides", "protein_groups")
    sources = ("matches",)

    def needs(self, settings: Settings) -> tuple[str, ...]:
        return ("identify",)

    def settings_used(self, settings: Settings) -> dict[str, Any]:
        return {"infer": settings.infer.model_dump(mode="json"), "search": {"fdr": settings.search.fdr}}

    def why_skipped(self, store: Store, settings: Settings) -> str | None:
        return None if store.value("SELECT EXISTS (FROM psms)") else "there are no matches"

    def execute(self, store: Store, settings: Settings, progress: Progress) -> Outcome:
        from ionledger.analysis.infer.inference import infer

        return infer(store.arrow(_BEST_MATCHES, {"fdr": settings.search.fdr}), settings.infer)


PASS = Infer()
