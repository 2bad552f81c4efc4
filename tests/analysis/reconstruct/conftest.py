"""Runs made by hand, small enough that the right answer is plain."""

import numpy as np
import pyarrow as pa
import pytest

from ionledger.analysis.reconstruct.output import Numbering
from ionledger.analysis.reconstruct.run import AcquiredRun, reconstruct
from ionledger.analysis.spectra import Spectra
from ionledger.schema.settings.reconstruct import ReconstructSettings

CYCLES = 100  # of a second each


class MadeRun:
    """A survey scan each second, and a scan of each window after it. The survey scans have the odd numbers."""

    def __init__(self, windows=((None, None),), cycles=CYCLES):
        self.windows, self.cycles = windows, cycles
        self.precursors, self.products = [], []

    def add(self, mz, products, apex, *, charge=2, height=1e6, sigma=2.0):
        """A precursor with a peptide's isotope envelope, and its products at a twentieth of its height."""
        share = 1.0
        for isotope in range(4):
            self.precursors.append((mz + isotope * 1.00335 / charge, height * share, apex, sigma, mz))
            share *= mz * charge / 1800 / (isotope + 1)
        self.products += [(each, height / 20, apex, sigma, mz) for each in products]
        return self

    def acquired(self, polarity=1):
        delays = [(index + 1) / (len(self.windows) + 1) for index in range(len(self.windows))]
        surveys = [(cycle, 2 * cycle + 1, None, None) for cycle in range(self.cycles)]
        high_energy = [
            (cycle + delay, 2 * cycle + 2, *window)
            for cycle in range(self.cycles)
            for delay, window in zip(delays, self.windows, strict=True)
        ]
        scans = _spectra(self.precursors, surveys, polarity), _spectra(self.products, high_energy, polarity)
        return AcquiredRun(*scans, len(self.windows) == 1, 0, Numbering(range(1000, 10**6), 2 * self.cycles + 1))

    def spectra(self, run=None, **settings):
        """Each reconstructed spectrum's row, with the m/z of its `peaks` and its `pairings`."""
        tables = reconstruct(run or self.acquired(), ReconstructSettings(**settings)).tables
        rows = {name: table.to_pylist() for name, table in tables.items()}
        spectra = {row["spectrum_id"]: row | {"peaks": [], "pairings": []} for row in rows.get("spectra", [])}
        for peak in rows.get("peaks", []):
            spectra[peak["spectrum_id"]]["peaks"].append(round(peak["mz"], 3))
        for pairing in rows.get("pairings", []):
            spectra[pairing["spectrum_id"]]["pairings"].append(pairing)
        return [row | {"precursor_mz": round(row["precursor_mz"], 3)} for row in spectra.values()]


def _spectra(ions, scans, polarity):
    mz, height, apex, sigma, parent = np.array(sorted(ions), float).reshape(-1, 5).T
    seconds, numbers, low, high = np.array(scans, float).reshape(-1, 4).T
    intensity = height * np.exp(-0.5 * ((seconds[:, None] - apex) / sigma) ** 2)
    scan, ion = np.nonzero((intensity > 100) & ~(parent < low[:, None]) & ~(parent > high[:, None]))
    columns = {"rt_seconds": seconds, "scan": numbers.astype(int), "isolation_low_mz": low, "isolation_high_mz": high}
    constants = {"polarity": polarity, "is_profile": False, "collision_energy": 30.0, "activation": "HCD"}
    table = pa.table(columns | {name: pa.repeat(value, len(scans)) for name, value in constants.items()})
    offsets = np.searchsorted(scan, np.arange(len(scans) + 1))
    return Spectra(table, offsets, mz[ion], intensity[scan, ion].astype(np.float32))


@pytest.fixture
def made_run():
    return MadeRun
