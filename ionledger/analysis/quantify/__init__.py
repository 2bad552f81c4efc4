"""The pass quantify: the spectral count of each matched species, and the volume of its feature in the survey scans."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ionledger.analysis.passes import Outcome, RunPass
from ionledger.schema.progress import Progress, log
from ionledger.schema.settings import Settings
from ionledger.schema.store import Store

if TYPE_CHECKING:
    from ionledger.analysis.quantify.species import MatchedRun


class Quantify(RunPass["MatchedRun"]):
    name = "quantify"
    tables = ("matched_species", "fitted_features", "fitted_sics", "feature_failures", "survey_calibrations")
    sources = ("spectra", "matches")

    def needs(self, settings: Settings) -> tuple[str, ...]:
        return ("identify",)

    def settings_used(self, settings: Settings) -> dict[str, Any]:
        # The view psms accepts imported matches by search.fdr.
        return {"quantify": settings.quantify.model_dump(mode="json"), "search": {"fdr": settings.search.fdr}}

    def check(self, store: Store, settings: Settings) -> None:
        kinds = store.rows(
            "SELECT min(run) FROM (SELECT run, bool_and(is_profile) AS is_profile FROM spectra "
            "WHERE role = 'survey' AND n_peaks > 0 GROUP BY run) GROUP BY is_profile ORDER BY is_profile"
        )
        if len(kinds) > 1:
            log.warning(
                "quantify: %s has centroided survey scans and %s has profiles. Their abundances are in different "
                "units, so they cannot be compared: convert all runs in the same way.",
                *(run for (run,) in kinds),
            )

    def why_skipped(self, store: Store, settings: Settings, run: str) -> str | None:
        has_matches = store.value("SELECT EXISTS (FROM psms WHERE run = ? AND is_accepted)", [run])
        return None if has_matches else "no match has been accepted"

    def read(self, store: Store, settings: Settings, run: str) -> MatchedRun:
        from ionledger.analysis.quantify.species import read_matched_run

        return read_matched_run(store, run)

    def compute(self, inputs: MatchedRun, settings: Settings, progress: Progress) -> Outcome:
        from ionledger.analysis.quantify.measure import measure

        return measure(inputs, settings.quantify)


PASS = Quantify()
