"""The pass identify: matches each product spectrum to a peptide, under control of the false discovery rate."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ionledger.analysis.passes import Outcome, RunPass
from ionledger.schema.ids import all_ids, among
from ionledger.schema.progress import Progress
from ionledger.schema.settings import Settings
from ionledger.schema.store import Store

if TYPE_CHECKING:
    import pyarrow as pa

    from ionledger.analysis.identify.space import SearchSpace
    from ionledger.analysis.spectra import Spectra

_SAMPLE_RESIDUES = 500_000


@dataclass(frozen=True)
class SearchInputs:
    spectra: Spectra
    proteins: pa.Table  # protein and sequence of the targets, in order of name
    calls: pa.Table | None  # the chosen model's rows of `cterm_calls`, if a setting uses them


class Identify(RunPass[SearchInputs]):
    name = "identify"
    tables = ("identifications", "search_matches", "shifts", "matched_ions")
    sources = ("spectra", "fasta", "matches")

    def __init__(self) -> None:
        self._space: SearchSpace | None = None

    def __reduce__(self) -> str:
        return "PASS"  # a cluster's worker has its own, which keeps its index from run to run

    def needs(self, settings: Settings) -> tuple[str, ...]:
        return ("reconstruct", "cterm") if settings.search.uses_cterm else ("reconstruct",)

    def settings_used(self, settings: Settings) -> dict[str, Any]:
        is_published = settings.search.method not in ("closed", "cascade")
        search = settings.search.model_dump(mode="json", exclude=None if is_published else {"psa"})
        cterm = {"cterm": {"model": settings.cterm.model}} if settings.search.uses_cterm else {}
        return {"seed": settings.seed, "search": search, **cterm}

    def check(self, store: Store, settings: Settings) -> None:
        """Refuses a search space that is too large, judging by a sample of the proteins."""
        if self.has_current_result(store, settings):
            return
        residues = store.value("SELECT sum(strlen(sequence)) FROM proteins WHERE NOT is_decoy")
        if not residues or all(self.why_skipped(store, settings, run) for run in store.runs()):
            return
        from ionledger.analysis.identify.space import SearchSpace

        sample = store.arrow(
            f"""
            SELECT protein, left(sequence, {_SAMPLE_RESIDUES}) AS sequence FROM proteins WHERE NOT is_decoy
            QUALIFY (row_number() OVER () - 1) % {1 + residues // _SAMPLE_RESIDUES} = 0
            """
        )
        SearchSpace(sample, settings, stands_for=residues)

    def why_skipped(self, store: Store, settings: Settings, run: str) -> str | None:
        if store.value("SELECT count(*) FROM run_sources WHERE run = ? AND content = 'matches'", [run]):
            return "the run has imported matches"
        in_run = among("spectrum_id", all_ids(store.run_id(run)))
        if not store.value(f"SELECT count(*) FROM spectra WHERE {in_run} AND role = 'product'"):
            return "the run has no MS/MS spectra"
        entries, targets = store.rows("SELECT count(*), count(*) FILTER (NOT is_decoy) FROM proteins")[0]
        if not targets:
            return "the FASTA holds only decoys" if entries else "no FASTA file has been ingested"
        return None

    def read(self, store: Store, settings: Settings, run: str) -> SearchInputs:
        from ionledger.analysis.spectra import read_spectra

        proteins = store.arrow("SELECT DISTINCT protein, sequence FROM proteins WHERE NOT is_decoy ORDER BY ALL")
        calls = None
        if settings.search.uses_cterm:
            in_run = among("spectrum_id", all_ids(store.run_id(run)))
            calls = store.arrow(f"FROM cterm_calls WHERE {in_run} AND model = ?", [settings.cterm.model])
        return SearchInputs(read_spectra(store, run, "product"), proteins, calls)

    def compute(self, inputs: SearchInputs, settings: Settings, progress: Progress) -> Outcome:
        from threadpoolctl import threadpool_limits

        from ionledger.analysis.identify.c_terminus import Calls
        from ionledger.analysis.identify.search import search_run
        from ionledger.analysis.identify.space import SearchSpace

        space = self._space
        if space is None or not space.is_for(inputs.proteins, settings):
            space = self._space = None  # the old index goes before the new one takes its memory
            space = self._space = SearchSpace(inputs.proteins, settings)
        calls = None if inputs.calls is None else Calls.of(inputs.calls, inputs.spectra, settings.cterm.model)
        with threadpool_limits(1):  # the discriminant's small products only waste threads
            return search_run(inputs.spectra.centroided(), calls, space, settings, progress)

    def release(self) -> None:
        self._space = None


PASS = Identify()
