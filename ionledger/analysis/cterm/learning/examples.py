"""Spectra with known peptides, in batches that share their labels and resolution."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ionledger.analysis.cterm.calls import can_be_judged
from ionledger.analysis.cterm.chemistry import CLASSES, ENDINGS, Labels
from ionledger.analysis.cterm.resolution import ResolutionName, by_resolution
from ionledger.analysis.kernel import Flags, Floats, Ints
from ionledger.analysis.spectra import Spectra
from ionledger.schema.masses import PROTON, RESIDUE_MASSES, STANDARD_RESIDUES
from ionledger.schema.proforma import Peptidoform

N_FOLDS = 5
_MASS_WITHIN_DA = 4.0  # allows for an ion trap's precursors, and for a wrong isotope


@dataclass(frozen=True)
class Batch:
    origin: str
    resolution: ResolutionName
    labels: Labels
    spectra: Spectra
    peptides: list[Peptidoform]

    def take(self, rows: Ints) -> "Batch":
        peptides = [self.peptides[row] for row in rows]
        return Batch(self.origin, self.resolution, self.labels, self.spectra.take(rows), peptides)

    @property
    def sequences(self) -> list[str]:
        return [peptide.sequence.replace("I", "L") for peptide in self.peptides]

    @property
    def endings(self) -> Ints:
        return np.array([ENDINGS.index(sequence[-1]) for sequence in self.sequences], np.int64)

    @property
    def classes(self) -> Ints:
        return np.minimum(self.endings, len(CLASSES) - 1)


def batches_of(
    origin: str, spectra: Spectra, peptides: Sequence[Peptidoform | None]
) -> tuple[list[Batch], Counter[str]]:
    """The usable spectra, and the number of the others by reason."""
    spectra, left_out, usable = spectra.centroided(), Counter[str](), {}
    precursors = zip(spectra.values("precursor_mz", 0), spectra.values("precursor_charge", 0), strict=True)
    for row, (peptide, is_sound, precursor) in enumerate(
        zip(peptides, can_be_judged(spectra), precursors, strict=True)
    ):
        if peptide is None:
            left_out["no peptide is named"] += 1
        elif not is_sound:
            left_out["it has no peaks or precursor, is negative, or is from ETD"] += 1
        elif len(peptide.sequence) < 2 or not set(peptide.sequence) <= set(STANDARD_RESIDUES):
            left_out["the peptide has one residue only, or an unusual one"] += 1
        elif not _has_mass_of(peptide, *precursor):
            left_out["the peptide, with the modifications written, lacks the precursor's mass"] += 1
        else:
            usable[row] = peptide
    labels = fixed_labels(list(usable.values()))
    groups = by_resolution(spectra, np.array(list(usable), np.int64))
    batches = [
        Batch(origin, resolution, labels, spectra.take(rows), [usable[row] for row in rows])
        for resolution, rows in groups.items()
    ]
    return batches, left_out


def _has_mass_of(peptide: Peptidoform, mz: float, charge: int) -> bool:
    charge = charge or round(peptide.mass / (mz - PROTON))
    return abs((mz - PROTON) * charge - peptide.mass) < _MASS_WITHIN_DA


def fixed_labels(peptides: list[Peptidoform]) -> Labels:
    """Each site's commonest modification. Taking them from a spectrum's own peptide would give its ending away."""
    seen: defaultdict[str, Counter[float]] = defaultdict(Counter)
    for peptide in peptides:
        sequence = peptide.sequence.replace("I", "L")
        for site, mass in zip(["N-term", *sequence, f"C-term {sequence[-1]}"], _added(peptide).round(3), strict=True):
            seen[site][float(mass)] += 1

    def commonest(site: str) -> float:
        return max(sorted(seen[site]), key=seen[site].__getitem__, default=0.0)

    at_end = tuple(commonest(f"C-term {residue}") for residue in ENDINGS)
    return Labels(tuple(map(commonest, ENDINGS)), at_end, commonest("N-term"))


def _added(peptide: Peptidoform) -> Floats:
    """The modifications' mass at the N-terminus, on each residue and at the C-terminus."""
    added = np.zeros(len(peptide.sequence) + 2)
    for placed in peptide.modifications:
        added[placed.first] += placed.modification.mass
    return added


def true_suffixes(peptide: Peptidoform) -> Floats:
    masses = _added(peptide)[1:] + np.append([RESIDUE_MASSES[residue] for residue in peptide.sequence], 0)
    return np.cumsum(masses[::-1])[1:]


def folds_by_peptide(sequences: Sequence[str]) -> Ints:
    """Deals the distinct sequences out in the order of their hashes, so that neither file order nor chance counts."""
    distinct = sorted(set(sequences), key=lambda sequence: hashlib.sha256(sequence.encode()).digest())
    fold_of = {sequence: place % N_FOLDS for place, sequence in enumerate(distinct)}
    return np.array([fold_of[sequence] for sequence in sequences], np.int64)


def select(batches: Sequence[Batch], is_kept: Flags) -> list[Batch]:
    """By a flag for each spectrum of the batches in turn."""
    parts = np.split(is_kept, np.cumsum([len(batch.peptides) for batch in batches])[:-1])
    return [batch.take(np.flatnonzero(part)) for batch, part in zip(batches, parts, strict=True) if part.any()]
