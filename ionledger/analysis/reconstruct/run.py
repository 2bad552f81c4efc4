"""One run through the pass: what is read, whether it can be reconstructed, and by which method."""

from collections import Counter
from dataclasses import dataclass

from ionledger.analysis.passes import Outcome
from ionledger.analysis.reconstruct import apex, etiseq
from ionledger.analysis.reconstruct.cycles import LEAST_CYCLES, Cycles, by_polarity, cycles_of, in_range
from ionledger.analysis.reconstruct.output import Batch, Numbering, to_tables
from ionledger.analysis.spectra import Spectra, read_spectra
from ionledger.schema.ids import acquired_ids, among, reconstructed_ids
from ionledger.schema.settings.reconstruct import ReconstructSettings
from ionledger.schema.store import Store

_APEX_ADVICE = (
    "The method apex needs resolved isotope peaks that last for two scans or more: try a wider "
    'reconstruct.tolerance, a lower reconstruct.min_correlation, or reconstruct.method = "etiseq".'
)
_ETISEQ_ADVICE = "Lower reconstruct.noise_threshold, or raise reconstruct.background_share."


@dataclass(frozen=True)
class AcquiredRun:
    surveys: Spectra  # in order of time, like `high_energy`
    high_energy: Spectra
    is_all_ion: bool  # or else DIA
    untimed_scans: int
    numbering: Numbering


def read_run(store: Store, run: str) -> AcquiredRun:
    run_id = store.run_id(run)
    ((last_scan, untimed),) = store.rows(
        "SELECT coalesce(max(scan), 0), count(*) FILTER (rt_seconds IS NULL AND role IN ('survey', 'high_energy')) "
        f"FROM spectra WHERE {among('spectrum_id', acquired_ids(run_id))}"
    )
    surveys = read_spectra(store, run, "survey", by_time=True)
    high_energy = read_spectra(store, run, "high_energy", by_time=True)
    is_all_ion = store.value("SELECT acquisition = 'all-ion' FROM runs WHERE run = ?", [run])
    return AcquiredRun(surveys, high_energy, is_all_ion, untimed, Numbering(reconstructed_ids(run_id), last_scan + 1))


def reconstruct(run: AcquiredRun, settings: ReconstructSettings) -> Outcome:
    surveys, high_energy = (in_range(each, settings.scan_range).centroided() for each in (run.surveys, run.high_energy))
    parts = [cycles_of(*each, run.is_all_ion, settings) for each in by_polarity(surveys, high_energy)]
    usable = [cycles for cycles in parts if cycles.windows]
    if not usable:
        reason = _why_impossible(run, min(len(surveys), len(high_energy)))
        return Outcome(counts={"spectra": 0}, warnings=[f"The run cannot be reconstructed: {reason}"])

    batches: list[Batch] = []
    left_out: Counter[str] = Counter()
    for cycles in usable:
        if settings.method == "apex":
            made, counts = apex.reconstruct(cycles, settings.min_correlation)
        else:
            made, counts = etiseq.reconstruct(cycles, settings)
        batches += [batch for batch in made if len(batch.charge)]
        left_out.update(counts)
    tables = to_tables(batches, run.numbering, settings.method) if batches else {}
    return Outcome(
        tables,
        counts={name: len(tables.get(name, ())) for name in ("spectra", "pairings")} | left_out,
        warnings=_warnings(run, parts, settings.method, bool(batches)),
        resolved={"negative" if cycles.polarity < 0 else "positive": cycles.measured() for cycles in usable},
    )


def _warnings(run: AcquiredRun, parts: list[Cycles], method: str, has_spectra: bool) -> list[str]:
    warnings = []
    if not has_spectra:
        warnings.append(f"No spectrum was reconstructed. {_APEX_ADVICE if method == 'apex' else _ETISEQ_ADVICE}")
    if run.untimed_scans:
        warnings.append(f"Scans left out for having no retention time: {run.untimed_scans:,}.")
    if unused := sum(cycles.unused_scans for cycles in parts):
        warnings.append(f"Scans left out because their window comes in fewer than {LEAST_CYCLES} cycles: {unused:,}.")
    return warnings


def _why_impossible(run: AcquiredRun, cycles_in_range: int) -> str:
    needed = f"elution profiles need at least {LEAST_CYCLES} cycles of survey and high-energy scans"
    if run.untimed_scans and not (len(run.surveys) and len(run.high_energy)):
        return "its scans have no retention times. Convert the raw file to mzML again."
    if not len(run.surveys):
        return "it has no survey scans to find precursors in. Convert the raw file again, keeping MS1."
    if (cycles := min(len(run.surveys), len(run.high_energy))) < LEAST_CYCLES:
        return f"{needed}, and it has {cycles}."
    if cycles_in_range < LEAST_CYCLES:
        return f"{needed}, and reconstruct.scan_range leaves {cycles_in_range}. Widen the range."
    if run.is_all_ion:
        return f"{needed}, and its two kinds of scan do not alternate so often in one polarity."
    return f"{needed}, and no isolation window recurs so often. If it is a DDA run, ingest it with --acquisition dda."
