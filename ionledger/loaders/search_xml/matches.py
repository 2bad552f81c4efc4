"""Turns the matches of one file into rows of `imported_matches`, whatever the format."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ionledger.loaders import notation
from ionledger.loaders.search_xml import confidence
from ionledger.loaders.search_xml.confidence import Floats, Scores
from ionledger.loaders.source import Rows, Source
from ionledger.loaders.tables.runs import run_names, run_of_file
from ionledger.schema import accessions
from ionledger.schema.masses import RESIDUE_MASSES
from ionledger.schema.proforma import Modification, Peptidoform, Placed

MASS_TOLERANCE_DA = 0.1
EXPORT_AGAIN = "Write the file again with the program that made it."
TIED = "Spectra with several best matches, of which the first is kept"
UNMATCHED = "Spectra with no match"

Fixed = dict[str, Modification]  # by residue or terminus


@dataclass(slots=True)
class Match:
    """A spectrum's best match."""

    spectra_file: str
    peptide: str  # as the database has it
    form: Peptidoform
    proteins: list[str]
    scores: Scores
    scan: int | None = None
    native_id: str | None = None
    rt_seconds: float | None = None
    precursor_mz: float | None = None
    charge: int | None = None
    is_decoy: bool = False
    passes_threshold: bool = False


@dataclass
class Results:
    source: Source
    counts: Counter[str] = field(default_factory=Counter)  # a remark, and how often it applied

    def completed(self, form: Peptidoform, fixed: Fixed, masses: Sequence[float]) -> Peptidoform:
        """Some engines leave fixed modifications out of a match. The mass that they calculated shows whether.

        `masses` are the possible readings of that mass; there are none if the file does not give it.
        """
        if not masses or not RESIDUE_MASSES.keys() >= set(form.sequence) or _gap(form, masses) <= MASS_TOLERANCE_DA:
            return form
        best = min(form, with_fixed(form, fixed), key=lambda each: _gap(each, masses))
        if _gap(best, masses) > MASS_TOLERANCE_DA:
            self.counts["Matches whose modifications do not add up to the mass that the file calculates"] += 1
        return best

    def rows(self, matches: Iterable[Match]) -> Iterator[Rows]:
        by_file = defaultdict(list)
        for match in matches:
            by_file[match.spectra_file].append(match)
        if not by_file:
            raise self.source.error("it holds no matches", "Check that the search finished and found peptides.")
        labels = [label or run_of_file(self.source) for label in by_file]
        for run, of_run in zip(run_names(self.source, labels), by_file.values(), strict=True):
            yield Rows("imported_matches", self._table(run, of_run))
        for remark, count in self.counts.items():
            if count:
                self.source.note(f"{remark}: {count:,}.")

    def _table(self, run: str, matches: list[Match]) -> pa.Table:
        kind, score = confidence.ranking([each.scores for each in matches])
        kept = _best_of_each_spectrum(matches, score)
        self.counts["Matches left out for a better one to the same spectrum"] += len(matches) - len(kept)
        matches, score = [matches[i] for i in kept], score[kept]
        is_decoy = np.array([each.is_decoy or _all_decoys(each.proteins) for each in matches])
        q_value = np.array([each.scores.get(confidence.Q_VALUE, np.nan) for each in matches])
        if kind and np.isnan(q_value).all() and not np.isnan(score).all():
            has_score = ~np.isnan(score)
            q_value[has_score] = self._estimated_q_values(kind, score[has_score], is_decoy[has_score])
        is_prefiltered = np.isnan(q_value) & [each.passes_threshold for each in matches]
        if not is_prefiltered.any():
            self.counts[
                "Matches that count as not accepted, for want of q-values, probabilities, decoys or a threshold "
                "(search again with decoys, or run Percolator)"
            ] += int(np.isnan(q_value).sum())
        return pa.table(
            {
                "run": [run] * len(matches),
                "scan": pa.array([each.scan for each in matches], pa.int64()),
                "native_id": pa.array([each.native_id for each in matches], pa.string()),
                "rt_seconds": pa.array([each.rt_seconds for each in matches], pa.float64()),
                "precursor_mz": pa.array([each.precursor_mz for each in matches], pa.float64()),
                "charge": pa.array([each.charge for each in matches], pa.int32()),
                "peptide": [each.peptide for each in matches],
                "proforma": [str(each.form) for each in matches],
                "proteins": pa.array([_proteins(each) for each in matches], pa.string()),
                "score": pa.array(score, mask=np.isnan(score)),
                "q_value": pa.array(q_value, mask=np.isnan(q_value)),
                "is_decoy": is_decoy,
                "is_contaminant": [any(map(accessions.is_contaminant, each.proteins)) for each in matches],
                "is_prefiltered": is_prefiltered,
            }
        )

    def _estimated_q_values(self, kind: str, score: Floats, is_decoy: NDArray[np.bool_]) -> Floats:
        """From the decoys; else from probabilities; else NaN."""
        if (estimated := confidence.q_values_from_decoys(score, is_decoy)) is not None:
            self.source.note(f"It has no q-values, so they were estimated from its decoys, ranked by {kind}.")
            return estimated
        if kind in confidence.PROBABILITIES:
            self.source.note("It has no q-values, so they were estimated from its probabilities.")
            return confidence.q_values_from_probabilities(score)
        return np.full(len(score), np.nan)


def _gap(form: Peptidoform, masses: Sequence[float]) -> float:
    own = form.mass
    return min(abs(own - mass) for mass in masses)


def with_fixed(form: Peptidoform, fixed: Fixed) -> Peptidoform:
    """The form with the fixed modification on each site that has none."""
    taken = {placed.first for placed in form.modifications}
    sites = ((at, notation.site_of(form.sequence, at)) for at in range(len(form.sequence) + 2) if at not in taken)
    added = tuple(Placed(at, at, fixed[site]) for at, site in sites if site in fixed)
    return Peptidoform(form.sequence, form.modifications + added)


def _best_of_each_spectrum(matches: Sequence[Match], score: Floats) -> list[int]:
    """A spectrum of unknown charge is searched, and listed, once for each charge."""
    best: dict[object, int] = {}
    for index in np.argsort(-score, kind="stable").tolist():
        match = matches[index]
        key = (match.scan, match.native_id, match.rt_seconds)
        best.setdefault(key if match.scan is not None or match.native_id else index, index)
    return sorted(best.values())


def _all_decoys(proteins: list[str]) -> bool:
    return bool(proteins) and all(map(accessions.is_decoy, proteins))


def _proteins(match: Match) -> str | None:
    """A peptide that a target and a decoy share belongs to the target."""
    targets = [each for each in match.proteins if not accessions.is_decoy(each)]
    return accessions.joined(match.proteins if match.is_decoy else targets or match.proteins)


def checked_sequence(text: str | None) -> str:
    sequence = (text or "").strip().upper()
    if not (sequence.isascii() and sequence.isalpha()):
        raise ValueError(f"'{sequence[:60]}' is not a peptide's sequence")
    return sequence


def checked_charge(charge: int | None) -> int | None:
    if charge and abs(charge) > 1000:
        raise ValueError(f"the charge {charge} is not plausible")
    return charge or None
