"""Turns the high-energy scans of an all-ion or DIA run into DDA-like spectra, by how ions elute."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ionledger.analysis.passes import Outcome, RunPass
from ionledger.schema.progress import Progress
from ionledger.schema.settings import Settings
from ionledger.schema.store import Store

if TYPE_CHECKING:
    from ionledger.analysis.reconstruct.run import AcquiredRun

_SETTINGS_OF_APEX = {"method", "tolerance", "excluded_mz", "scan_range", "min_correlation"}


class Reconstruct(RunPass["AcquiredRun"]):
    name = "reconstruct"
    tables = ("spectra", "peaks", "reconstructions", "pairings", "reconstruction_sics")
    sources = ("spectra",)

    def settings_used(self, settings: Settings) -> dict[str, Any]:
        chosen = settings.reconstruct
        return chosen.model_dump(mode="json", include=_SETTINGS_OF_APEX if chosen.method == "apex" else None)

    def why_skipped(self, store: Store, settings: Settings, run: str) -> str | None:
        acquisition = store.value("SELECT acquisition FROM runs WHERE run = ?", [run])
        return None if acquisition in ("all-ion", "dia") else "not an all-ion or DIA run"

    def read(self, store: Store, settings: Settings, run: str) -> AcquiredRun:
        from ionledger.analysis.reconstruct.run import read_run

        return read_run(store, run)

    def compute(self, inputs: AcquiredRun, settings: Settings, progress: Progress) -> Outcome:
        from ionledger.analysis.reconstruct.run import reconstruct

        return reconstruct(inputs, settings.reconstruct)


PASS = Reconstruct()
