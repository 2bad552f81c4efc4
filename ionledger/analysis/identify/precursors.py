"""The charges and masses under which each spectrum is searched, and why some spectra are not."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ionledger.analysis.identify.database import ANY_RESIDUE
from ionledger.analysis.identify.forms import MAX_MASS
from ionledger.analysis.kernel import Flags, Floats, Ints
from ionledger.analysis.spectra import Spectra
from ionledger.schema.masses import PROTON
from ionledger.schema.settings.search import SearchSettings

MIN_PEAKS = 4


@dataclass(frozen=True)
class Precursors:
    """One entry per spectrum and charge, in order of spectrum."""

    spectrum: Ints
    charge: Ints
    mz: Floats
    last_residues: Ints  # a bit for each residue that its peptide may end in

    def __len__(self) -> int:
        return len(self.spectrum)

    def take(self, chosen: Ints | Flags) -> "Precursors":
        return Precursors(self.spectrum[chosen], self.charge[chosen], self.mz[chosen], self.last_residues[chosen])


def list_precursors(spectra: Spectra, settings: SearchSettings) -> tuple[Precursors, Counter[str]]:
    """The precursors to search, and the number of spectra left out for each reason."""
    centre = (spectra.values("isolation_low_mz") + spectra.values("isolation_high_mz")) / 2
    stated = spectra.values("precursor_mz", 0)
    mz = np.where(stated > 0, stated, centre).tolist()
    charges = spectra.values("precursor_charge", 0).tolist()
    offered = spectra.table["possible_charges"].to_pylist()
    polarity, n_peaks = spectra.values("polarity", 1).tolist(), np.diff(spectra.offsets).tolist()
    entries: list[tuple[int, int]] = []
    skipped: Counter[str] = Counter()
    for row in range(len(spectra)):
        possible = [charges[row]] if charges[row] else [z for z in offered[row] or () if z] or settings.unknown_charges
        light = sorted({z for z in possible if z > 0 and z * mz[row] < MAX_MASS})
        if polarity[row] < 0 or max(possible) < 0:
            skipped["are in negative mode"] += 1
        elif not mz[row] > PROTON:
            skipped["have no precursor m/z"] += 1
        elif n_peaks[row] < MIN_PEAKS:
            skipped[f"have fewer than {MIN_PEAKS} peaks"] += 1
        elif not light:
            skipped[f"have a precursor above {MAX_MASS:,} Da"] += 1
        else:
            entries.extend((row, z) for z in light)
    spectrum, charge = np.array(entries, np.int64).reshape(-1, 2).T.copy()
    return Precursors(spectrum, charge, np.array(mz, np.float64)[spectrum], np.full(len(charge), ANY_RESIDUE)), skipped
