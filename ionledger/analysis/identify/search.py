"""One run's search, from spectra to tables."""

from collections import Counter

import numpy as np

from ionledger.analysis.fdr import target_decoy_q_values
from ionledger.analysis.identify.calibration import MIN_CONFIDENT, Calibrator
from ionledger.analysis.identify.closed import closed_search
from ionledger.analysis.identify.discriminant import discriminant_scores, folds_of
from ionledger.analysis.identify.features import Matches, features_of
from ionledger.analysis.identify.precursors import list_precursors
from ionledger.analysis.identify.space import SearchSpace
from ionledger.analysis.identify.tables import Tabulator, Verdicts
from ionledger.analysis.passes import Outcome
from ionledger.analysis.spectra import Spectra
from ionledger.schema.progress import Progress
from ionledger.schema.settings import Settings


def search_run(spectra: Spectra, space: SearchSpace, settings: Settings, progress: Progress) -> Outcome:
    precursors, skipped = list_precursors(spectra, settings.search)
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
        outcome.warnings.append("Too few confident matches to calibrate on.")
    matches = Matches.of(closed_search(precursors, instrument, space), instrument, space)
    if not len(matches.best):
        return outcome
    features = features_of(matches, instrument, space)
    is_decoy = space.database.is_decoy(matches.best["start"])
    folds = folds_of(matches.best["sequence_key"], settings.seed)
    score = discriminant_scores(np.column_stack(list(features.values())), is_decoy, folds)
    if score is None:
        score = matches.best["score"].round(6)
        outcome.warnings.append(
            "Too few matches to train the discriminant on: the plain score ranks them, and the FDR is coarse."
        )
    q_values = target_decoy_q_values(score, is_decoy)
    verdicts = Verdicts(score, q_values, ~is_decoy & (q_values <= settings.search.fdr))
    outcome.tables = Tabulator(spectra, precursors, instrument, space).tables(matches, verdicts)
    outcome.counts["accepted_matches"] = int(np.count_nonzero(verdicts.is_accepted))
    return outcome


def _input_warnings(spectra: Spectra, skipped: Counter[str], space: SearchSpace) -> list[str]:
    warnings = [f"{count:,} spectra {reason} and were not searched." for reason, count in sorted(skipped.items())]
    if profiles := np.count_nonzero(spectra.values("is_profile")):
        warnings.append(f"{profiles:,} profile spectra were centroided for the search.")
    if space.n_massless_residues:
        warnings.append(
            f"The FASTA has {space.n_massless_residues:,} residues of unknown mass (B, Z or X); "
            "peptides that hold one were not searched."
        )
    return warnings
