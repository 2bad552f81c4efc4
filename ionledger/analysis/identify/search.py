"""One run's search, from spectra to tables."""

import math
from collections import Counter

import numpy as np

from ionledger.analysis.identify.c_terminus import Calls
from ionledger.analysis.identify.calibration import MIN_CONFIDENT, Calibrator
from ionledger.analysis.identify.candidates import best_per_spectrum
from ionledger.analysis.identify.closed import closed_search
from ionledger.analysis.identify.features import features_of
from ionledger.analysis.identify.forms import Records
from ionledger.analysis.identify.matches import Matches
from ionledger.analysis.identify.precursors import Precursors, list_precursors
from ionledger.analysis.identify.run import Run
from ionledger.analysis.identify.space import SearchSpace
from ionledger.analysis.identify.tables import tables_of
from ionledger.analysis.identify.verdicts import Verdicts, final_verdicts, first_verdicts
from ionledger.analysis.kernel import Flags
from ionledger.analysis.passes import Outcome
from ionledger.analysis.spectra import Spectra
from ionledger.schema.progress import Progress
from ionledger.schema.settings import Settings
from ionledger.schema.settings.search import SearchSettings


def search_run(
    spectra: Spectra, calls: Calls | None, space: SearchSpace, settings: Settings, progress: Progress
) -> Outcome:
    precursors, skipped = _precursors(spectra, calls, settings.search)
    outcome = Outcome(warnings=_input_warnings(spectra, skipped, space))
    outcome.counts = {"searched_spectra": len(spectra) - skipped.total(), "accepted_matches": 0}
    if not len(precursors):
        return outcome

    calibrator = Calibrator(spectra, precursors, space, settings.search)
    instrument = calibrator.instrument()
    outcome.resolved = {
        "precursor_tolerance": str(instrument.precursor_tolerance),
        "fragment_tolerance": str(instrument.fragment_tolerance),
        **{name: round(value, 2) for name, value in calibrator.findings.items()},
    }
    if calibrator.n_confident < MIN_CONFIDENT:
        outcome.warnings.append(
            f"Too few confident matches to calibrate on, so the tolerances are {instrument.precursor_tolerance} and "
            f"{instrument.fragment_tolerance}. Check the FASTA, the enzyme and the fixed modifications."
        )
    matches, verdicts = _search(Run(spectra, precursors, instrument, space, calls), settings, progress)
    is_accepted = ~matches.is_decoy & (verdicts.q_value <= settings.search.fdr)
    outcome.warnings += _sparseness_warnings(verdicts, matches.is_decoy, settings.search.fdr)
    outcome.tables = tables_of(matches, verdicts, is_accepted)
    outcome.counts["accepted_matches"] = int(np.count_nonzero(is_accepted))
    return outcome


def _search(run: Run, settings: Settings, progress: Progress) -> tuple[Matches, Verdicts]:
    # Each method's modules are imported only when it is chosen.
    method, seed = settings.search.method, settings.seed
    if method not in ("closed", "cascade"):
        from ionledger.analysis.identify.published.search import published_candidates

        matches = Matches(run.allowed(published_candidates(run, settings.search, progress)), run)
        return matches, first_verdicts(matches, features_of(matches), seed)
    matches = Matches(_closed_candidates(run), run)
    features = features_of(matches)
    first = first_verdicts(matches, features, seed)
    if method == "cascade":
        from ionledger.analysis.identify.cascade import with_alignments
        from ionledger.analysis.identify.deamidation import with_deamidations

        matches = Matches(with_alignments(matches, first.is_confident, progress), run)
        features = features_of(matches)
        first = first_verdicts(matches, features, seed)
        matches = Matches(with_deamidations(matches, first.is_confident), run)
    return matches, final_verdicts(matches, features, first, seed, by_protein=method == "cascade")


def _closed_candidates(run: Run) -> Records:
    candidates = closed_search(run.precursors, run.instrument, run.space.digest)
    if run.calls and run.space.settings.cterm_relax and run.space.settings.digestion == "specific":
        relaxed = run.precursors.take(run.calls.looks_non_tryptic[run.precursors.spectrum])
        if len(relaxed):
            more = closed_search(relaxed, run.instrument, run.space.free_c_terminus_digest)
            return best_per_spectrum(np.concatenate([candidates, more]))
    return candidates


def _precursors(spectra: Spectra, calls: Calls | None, settings: SearchSettings) -> tuple[Precursors, Counter[str]]:
    precursors, skipped = list_precursors(spectra, settings)
    if calls and settings.cterm_filter == "candidates":
        return calls.filtering(precursors), skipped
    if calls and settings.cterm_filter == "spectra":
        is_dropped = calls.looks_non_tryptic[precursors.spectrum]
        skipped["look non-tryptic"] = len(np.unique(precursors.spectrum[is_dropped]))
        return precursors.take(~is_dropped), +skipped
    return precursors, skipped


def _input_warnings(spectra: Spectra, skipped: Counter[str], space: SearchSpace) -> list[str]:
    warnings = [f"Spectra that {reason} were not searched: {count:,}." for reason, count in sorted(skipped.items())]
    if profiles := np.count_nonzero(spectra.values("is_profile")):
        warnings.append(f"Profile spectra were centroided for the search: {profiles:,}.")
    if electron := sum(name in ("ETD", "ECD") for name in spectra.table["activation"].to_pylist()):
        warnings.append(f"The search scores no c or z ions, so ETD and ECD spectra will seldom match: {electron:,}.")
    if space.n_massless_residues:
        warnings.append(
            "Peptides with a residue of unknown mass (B, Z or X) were not searched. "
            f"The FASTA has {space.n_massless_residues:,}."
        )
    return warnings


def _sparseness_warnings(verdicts: Verdicts, is_decoy: Flags, fdr: float) -> list[str]:
    q_values = verdicts.q_value[~is_decoy]
    if not np.any(q_values <= fdr) and (nearly := np.count_nonzero(q_values <= 0.05)):
        return [
            f"No match is accepted: it takes {math.ceil(1 / fdr):,} sure ones to show an FDR of {fdr:g}. "
            f"With --set search.fdr=0.05 there would be {nearly:,}."
        ]
    if verdicts.is_trained:
        return []
    return [
        "Too few matches or decoys to train the discriminant on: the plain score ranks them, and the FDR is coarse."
    ]
