"""The paper's framework: filter the peaks, find the possible positions, align, and rescore the best."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ionledger.analysis.identify.candidates import CANDIDATE, KEPT_PER_SPECTRUM, MAX_EDITS, best_per_spectrum
from ionledger.analysis.identify.edits import NO_EDIT, UNKNOWN
from ionledger.analysis.identify.forms import Records
from ionledger.analysis.identify.published.alignment import alignment_scores, best_alignment
from ionledger.analysis.identify.published.databank import Databank
from ionledger.analysis.identify.published.positions import Targets, filtered_peaks, possible_positions, single_peaks
from ionledger.analysis.identify.run import Run
from ionledger.analysis.identify.space import SearchSpace
from ionledger.analysis.kernel import Floats, Ints, in_chunks
from ionledger.schema.progress import Progress
from ionledger.schema.settings.psa import PsaSettings
from ionledger.schema.settings.search import SearchSettings
from ionledger.schema.settings.section import Tolerance

_databanks: WeakKeyDictionary[SearchSpace, Databank] = WeakKeyDictionary()  # built once, and freed with the space
_PEPTIDES_PER_CALL = 20_000  # Ctrl-C is noticed between calls


class Shift(NamedTuple):
    """A mass on one of the residues `first` to `last`, counted from 1."""

    first: int
    last: int
    mass: float


@dataclass(frozen=True)
class Aligner:
    """One of the three methods, with the databank that it searches."""

    method: str
    databank: Databank
    tolerance: Tolerance
    settings: PsaSettings

    def ranked(self, mz: Floats, intensity: Floats, precursor_mass: float) -> tuple[Ints, Floats, Targets]:
        """The peptides compared and their scores, best first, and what they were aligned to."""
        peaks = filtered_peaks(mz, intensity, self.settings)
        targets = possible_positions(peaks, precursor_mass, self.tolerance, self.settings, self.databank.label_mass)
        peptides = self.databank.shortlist(
            targets.mass, targets.score, precursor_mass, targets.tolerance, self.settings.shortlist
        )
        if self.method == "sa":
            targets = single_peaks(peaks, precursor_mass, self.tolerance, self.settings)
        peptides, scores = self._sorted(peptides, targets, exclude=False)
        if self.method == "psawel":
            peptides, scores = self._sorted(peptides[: self.settings.rescored], targets, exclude=True)
        return peptides, scores, targets

    def shifts(self, peptide: int, targets: Targets, reach: float) -> list[Shift]:
        """Where the alignment changes its offset. Unless there is none, the shifts add up to the precursor's mass."""
        ladder, mass = self.databank.ladder(peptide), float(self.databank.mass[peptide])
        total = targets.precursor_mass - mass
        # SA aligns b and y ions in one series, so its path does not say which residue a shift is on.
        path = [] if self.method == "sa" else best_alignment(ladder, mass, targets, self.method == "psawel")[1]
        offsets = [(0, 0.0), *((rung + 1, targets.mass[target] - ladder[rung]) for rung, target in path)]
        offsets.append((len(ladder) + 1, total))
        shifts = [
            Shift(before + 1, after, float(new - old))
            for (before, old), (after, new) in pairwise(offsets)
            if abs(new - old) > targets.tolerance + reach * (after > len(ladder))
        ]
        if not shifts:
            return [Shift(1, len(ladder) + 1, total)] if abs(total) > reach else []
        kept = shifts[: min(len(shifts), MAX_EDITS) - 1]
        return [*kept, Shift(shifts[len(kept)].first, shifts[-1].last, total - sum(each.mass for each in kept))]

    def _sorted(self, peptides: Ints, targets: Targets, *, exclude: bool) -> tuple[Ints, Floats]:
        bank, scores = self.databank, np.zeros(len(peptides))
        for first in range(0, len(peptides), _PEPTIDES_PER_CALL):
            part = slice(first, first + _PEPTIDES_PER_CALL)
            ladders = bank.offsets, bank.prefixes, bank.mass
            scores[part] = alignment_scores(ladders, peptides[part], targets, self.method == "sa", exclude)
        # An N-terminal shift is free, so a peptide ties with its longer forms: the nearest in mass goes first.
        order = np.lexsort([np.abs(bank.mass[peptides] - targets.precursor_mass).round(), -scores.round(6)])
        return peptides[order], scores[order].round(6)


def published_candidates(run: Run, settings: SearchSettings, progress: Progress) -> Records:
    """Each spectrum's best peptides, with the method's own score and shifts of unknown kind."""
    if run.space not in _databanks:
        _databanks[run.space] = Databank(run.space)
    aligner = Aligner(settings.method, _databanks[run.space], run.instrument.fragment_tolerance, settings.psa)
    if settings.psa.shortlist:
        aligner.databank.sorted_ends  # noqa: B018  (before the threads, which would each sort them)
    masses = run.instrument.precursor_masses(run.precursors)
    reaches = run.instrument.precursor_reach(masses, run.precursors.charge)

    def search(start: int, stop: int) -> list[Records]:
        found = [_candidates(aligner, run, entry, masses[entry], reaches[entry]) for entry in range(start, stop)]
        progress(settings.method, stop, len(masses))
        return found

    chunks = in_chunks(search, len(masses), 20 if settings.psa.shortlist else 1)
    candidates = np.concatenate([np.zeros(0, CANDIDATE), *(found for chunk in chunks for found in chunk)])
    return best_per_spectrum(candidates)


def _candidates(aligner: Aligner, run: Run, entry: int, mass: float, reach: float) -> Records:
    spectrum = run.precursors.spectrum[entry]
    peaks = slice(*run.spectra.offsets[spectrum : spectrum + 2])
    peptides, scores, targets = aligner.ranked(run.spectra.mz[peaks], run.spectra.intensity[peaks].astype(float), mass)
    count = min(KEPT_PER_SPECTRUM, int(np.count_nonzero(scores)))
    candidates = aligner.databank.candidates(peptides[:count])
    candidates["spectrum"], candidates["charge"] = spectrum, run.precursors.charge[entry]
    # Ties keep the aligner's order, nearest in mass first. Left equal, chance would reorder them.
    candidates["score"] = scores[:count] - 1e-8 * np.arange(count)
    candidates["certainty"] = 1
    for candidate, peptide in zip(candidates, peptides.tolist(), strict=False):
        shifts = aligner.shifts(peptide, targets, reach)
        candidate["mass"] = aligner.databank.mass[peptide] + sum(each.mass for each in shifts)
        candidate["error_da"], candidate["n_edits"] = mass - candidate["mass"], len(shifts)
        for slot, (first, last, shift) in enumerate(shifts):
            candidate["edit"][slot], candidate["edit_kind"][slot], candidate["edit_mass"][slot] = (
                NO_EDIT,
                UNKNOWN,
                shift,
            )
            candidate["edit_site"][slot] = candidate["edit_first"][slot] = first
            candidate["edit_last"][slot] = last
    return candidates
