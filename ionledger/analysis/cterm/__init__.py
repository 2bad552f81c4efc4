"""The pass cterm: calls the residue in which each spectrum's peptide ends, without a FASTA."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ionledger.analysis.passes import Outcome, RunPass
from ionledger.schema.errors import SettingsError
from ionledger.schema.ids import all_ids, among
from ionledger.schema.progress import Progress, log
from ionledger.schema.settings import Settings
from ionledger.schema.settings.cterm import MAX_MODEL_BYTES, ModelFile
from ionledger.schema.settings.search import ModificationRule, cleavage_rules
from ionledger.schema.store import Store

if TYPE_CHECKING:
    from ionledger.analysis.cterm.model_file import Models
    from ionledger.analysis.spectra import Spectra


@dataclass(frozen=True)
class CallInputs:
    spectra: Spectra
    own_models: Models | None


class Cterm(RunPass[CallInputs]):
    name = "cterm"
    tables = ("cterm_calls",)
    sources = ("spectra",)

    def needs(self, settings: Settings) -> tuple[str, ...]:
        return ("reconstruct",)

    def settings_used(self, settings: Settings) -> dict[str, Any]:
        search = {
            "fixed_modifications": list(settings.search.fixed_modifications),
            "variable_modifications": _on_r_or_k(settings.search.variable_modifications),
        }
        file = settings.cterm.model_file
        return {"cterm": {"model_file": ModelFile.parse(file).sha256 or file}, "search": search}

    def check(self, store: Store, settings: Settings) -> None:
        # A model file that has passed before need not be there, unless a run is due.
        if not self.has_current_result(store, settings):
            _own_models(settings)
        cuts_after = {residue for before, _ in cleavage_rules(settings.search.enzyme) for residue in before}
        is_tryptic = cuts_after == {"R", "K"} and settings.search.digestion != "non-specific"
        if not is_tryptic and not settings.cterm.model_file and store.value("SELECT EXISTS (FROM spectra)"):
            log.warning(
                "cterm: the shipped models expect a tryptic digest, so their calls lean towards R and K. "
                "For this one, make a model with train-cterm and name it in cterm.model_file."
            )

    def why_skipped(self, store: Store, settings: Settings, run: str) -> str | None:
        in_run = among("spectrum_id", all_ids(store.run_id(run)))
        has_products = store.value(f"SELECT EXISTS (FROM spectra WHERE {in_run} AND role = 'product')")
        return None if has_products else "the run has no MS/MS spectra"

    def read(self, store: Store, settings: Settings, run: str) -> CallInputs:
        from ionledger.analysis.spectra import read_spectra

        return CallInputs(read_spectra(store, run, "product"), _own_models(settings))

    def compute(self, inputs: CallInputs, settings: Settings, progress: Progress) -> Outcome:
        from ionledger.analysis.cterm.calls import call_run
        from ionledger.analysis.cterm.chemistry import Labels

        labels = Labels.of(settings.search.fixed_modifications, _on_r_or_k(settings.search.variable_modifications))
        return call_run(inputs.spectra.centroided(), labels, inputs.own_models)


def _on_r_or_k(modifications: tuple[str, ...]) -> list[str]:
    return [text for text in modifications if {"R", "K"} & set(ModificationRule.parse(text).residues)]


def _own_models(settings: Settings) -> Models | None:
    if not settings.cterm.model_file:
        return None
    from ionledger.analysis.cterm.model_file import parse_models

    file = ModelFile.parse(settings.cterm.model_file)
    if (content := file.content()) is None:
        raise SettingsError(
            f"cterm.model_file names {file.path}, which is not a readable file of at most {MAX_MODEL_BYTES >> 20} MB.",
            "Give the model's path, or go back to the shipped models with --set cterm.model_file=",
        )
    if hashlib.sha256(content).hexdigest() != file.sha256:
        raise SettingsError(f"{file.path} has changed during the analysis.", "Run the command again.")
    return parse_models(content, file.path)


PASS = Cterm()
