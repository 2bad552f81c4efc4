"""One run's search, from spectra to tables."""

from collections import Counter

import numpy as np

from ionledger.analysis.identify.calibration import MIN_CONFIDENT, Calibrator
from ionledger.analysis.identify.closed import closed_search
from ionledger.analysis.identify.features import features_of
from ionledger.analysis.identify.matches import Matches, Run
from ionledger.analysis.identify.positions import possible_positions
from ionledger.analysis.identify.precursors import list_precursors
from ionledger.analysis.identify.space import SearchSpace
from ionledger.analysis.identify.tables import tables_of
from ionledger.analysis.identify.verdicts import Verdicts, final_verdicts, first_verdicts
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
    matches, verdicts = _search(Run(spectra, precursors, instrument, space), settings, progress)
    if not verdicts.is_trained:
        outcome.warnings.append(
            "Too few matches to train the discriminant on: the plain score ranks them, and the FDR is coarse."
        )
    is_accepted = ~matches.is_decoy & (verdicts.q_value <= settings.search.fdr)
    outcome.tables = tables_of(matches, verdicts, is_accepted)
    outcome.counts["accepted_matches"] = int(np.count_nonzero(is_accepted))
    return outcome


def _search(run: Run, settings: Settings, progress: Progress) -> tuple[Matches, Verdicts]:
    is_cascade = settings.search.method == "cascade"
    matches = Matches(closed_search(run.precursors, run.instrument, run.space), run)
    positions = possible_positions(run.precursors, run.instrument, run.space.chemistry.masses)
    if is_cascade:
        from ionledger.analysis.identify.cascade import with_alignments

        is_confident = first_verdicts(matches, features_of(matches, positions), settings.seed).is_confident
        matches = Matches(with_alignments(matches, is_confident, positions, settings.search, progress), run)
    return matches, final_verdicts(matches, features_of(matches, positions), settings.seed, by_protein=is_cascade)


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
