"""Tells accurate fragment masses from an ion trap's, and holds what the extended model assumes of each."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ionledger.analysis.kernel import Floats, Ints
from ionledger.analysis.spectra import Spectra
from ionledger.schema.masses import ISOTOPE_SPACING, RESIDUE_MASSES

ResolutionName = Literal["low", "high"]

_SAMPLED_SPECTRA = 200
_STRONGEST_PEAKS = 30
_EXACT_DA, _NEAR_DA = 0.01, 0.2
_LEAST_EXACT_SHARE = 0.25  # chance gives 0.05, ion traps about 0.1, and Orbitraps over 0.5


@dataclass(frozen=True, eq=False)
class Resolution:
    name: ResolutionName
    absolute: float  # a peak at `mz` matches within absolute + relative * mz
    relative: float
    gap_spread_da: float  # the typical error of the gap between two cleavages
    mass_errors: Floats  # rows of: how much heavier the peptide may be than the precursor says, and the evidence needed


_TRAP_ERRORS = np.arange(-32, 13) / 10
LOW = Resolution(
    "low",
    0.45,
    0.0,
    0.12,
    np.column_stack([_TRAP_ERRORS, 0.25 * (_TRAP_ERRORS != 0) + 0.3 * np.maximum(_TRAP_ERRORS, 0)]),
)
HIGH = Resolution(
    "high", 0.008, 15e-6, 0.002, np.array([(0, 0), (-ISOTOPE_SPACING, 0.25), (-2 * ISOTOPE_SPACING, 0.35)])
)
RESOLUTIONS = {each.name: each for each in (LOW, HIGH)}


def by_resolution(spectra: Spectra, rows: Ints) -> dict[ResolutionName, Ints]:
    """Sorts those rows. Each activation is judged apart, as hybrids read CID in the trap and HCD in the Orbitrap."""
    activations = np.array(spectra.table["activation"].fill_null("").to_pylist())[rows]
    found = {each: _resolution_of(spectra, rows[activations == each]) for each in np.unique(activations)}
    return {
        name: rows[np.isin(activations, [each for each in found if found[each] == name])]
        for name in sorted(set(found.values()))
    }


def _resolution_of(spectra: Spectra, rows: Ints) -> ResolutionName:
    """High if the gaps between strong peaks that are near a residue's mass are often exactly that mass."""
    residues = np.array([RESIDUE_MASSES[residue] for residue in "GASPVTLDEFY"])
    gaps = [np.empty(0)]
    for index in rows[:: 1 + len(rows) // _SAMPLED_SPECTRA]:
        own = slice(*spectra.offsets[index : index + 2])
        mz = spectra.mz[own][np.argsort(-spectra.intensity[own], kind="stable")[:_STRONGEST_PEAKS]]
        between = np.subtract.outer(mz, mz)
        gaps.append(between[(between > 56) & (between < 164)])
    errors = np.abs(np.subtract.outer(residues, np.concatenate(gaps))).min(axis=0)
    return "high" if np.sum(errors < _EXACT_DA) > _LEAST_EXACT_SHARE * np.sum(errors < _NEAR_DA) else "low"
