"""Small runs of known ions. Isotopes come from the atoms, not from the Poisson model that is fitted."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ionledger.analysis.executors import executor_for
from ionledger.analysis.features.finder import find_features
from ionledger.analysis.features.survey import Calibration, Survey, Targets
from ionledger.analysis.pipeline import Analysis
from ionledger.analysis.spectra import Spectra
from ionledger.schema.ids import acquired_ids
from ionledger.schema.masses import ISOTOPE_SPACING, RESIDUE_ATOMS, mz_of
from ionledger.schema.proforma import Peptidoform
from ionledger.schema.progress import no_progress
from ionledger.schema.settings.section import Tolerance

NATURAL = ([0.9893, 0.0107], [0.99989, 0.00011], [0.9964, 0.0036], [0.9976, 0.0004, 0.002], [0.95, 0.008, 0.042])
SECONDS = np.arange(0.0, 200.0)


@dataclass(frozen=True)
class Ion:
    proforma: str = "LVNELTEFAGSPK"
    charge: int = 2
    apex: float = 100.3
    sigma: float = 4.0
    area: float = 1e6

    @property
    def mz(self):
        return mz_of(Peptidoform.parse(self.proforma).mass, self.charge)

    @property
    def isotopes(self):
        shares = np.ones(1)
        atoms = np.sum([RESIDUE_ATOMS[residue] for residue in Peptidoform.parse(self.proforma).sequence], axis=0)
        for natural, count in zip(NATURAL, atoms, strict=True):
            shares = np.polynomial.polynomial.polymul(shares, np.polynomial.polynomial.polypow(natural, count, 999))[:7]
        return self.mz + np.arange(7) * ISOTOPE_SPACING / abs(self.charge), shares

    def heights(self, seconds):
        return self.area * np.exp(-0.5 * ((seconds - self.apex) / self.sigma) ** 2) / self.sigma / np.sqrt(2 * np.pi)


def random_ions(count, seed, span=(20, 180), sigma=3.0):
    random = np.random.default_rng(seed)
    peptides = ("".join(random.choice(list("ADEFGHLNPQSTVY"), random.integers(7, 20))) + "K" for _ in range(count))
    return [Ion(each, 2, random.uniform(*span), sigma, 10 ** random.uniform(5.5, 7)) for each in peptides]


def as_spectra(seconds, peak_lists, is_profile=False):
    orders = [np.argsort(mz) for mz, _ in peak_lists]
    mz, intensity = (np.concatenate([each[i][o] for each, o in zip(peak_lists, orders, strict=True)]) for i in (0, 1))
    counts = [len(order) for order in orders]
    columns = {"rt_seconds": seconds, "is_profile": np.full(len(seconds), is_profile), "n_peaks": counts}
    table = pa.table(columns | {"polarity": pa.nulls(len(seconds), pa.int32())})
    return Spectra(table, np.append(0, np.cumsum(counts)), mz, intensity.astype(np.float32))


def centroid_scans(ions, seconds=SECONDS, error_ppm=0.0, noise=0.03):
    """`error_ppm` is one value, or one for each scan. Twelve background ions are in every scan."""
    random = np.random.default_rng(1)
    patterns = [ion.isotopes for ion in ions]
    mz = np.concatenate([np.linspace(300.7, 1400.7, 12), *(mz for mz, _ in patterns)])
    parts = (np.outer(ion.heights(seconds), shares) for ion, (_, shares) in zip(ions, patterns, strict=True))
    heights = np.hstack([np.full((len(seconds), 12), 120.0), *parts])
    heights *= random.lognormal(0, noise, heights.shape)
    errors = np.broadcast_to(error_ppm, len(seconds))[:, None] + random.normal(0, 0.7, heights.shape)
    observed = mz * (1 + errors * 1e-6)
    return as_spectra(seconds, [(x[y > 100], y[y > 100]) for x, y in zip(observed, heights, strict=True)])


def profile_scans(ions, rho, seconds=SECONDS):
    """Peaks as tall as the centroids would be, sampled twice per `rho`."""
    centres = np.concatenate([ion.isotopes[0] for ion in ions])
    grid = np.unique(np.round(centres[:, None] / (rho / 2)) + np.arange(-10, 11)) * (rho / 2)
    surface = np.zeros((len(seconds), len(grid)))
    for ion in ions:
        mz, shares = ion.isotopes
        surface += np.outer(ion.heights(seconds), np.exp(-0.5 * ((grid[:, None] - mz) / rho) ** 2) @ shares)
    return as_spectra(seconds, [(grid, np.where(row > 20, row, 0)) for row in surface], is_profile=True)


def feature_of(ion, scans, at=None, tolerance="10 ppm"):
    target = Targets(*(np.array([each]) for each in (ion.mz, ion.charge, ion.apex if at is None else at, 0.0)))
    calibration = Calibration(Tolerance.parse(tolerance), ion.sigma)
    return find_features(Survey.of(scans), calibration, target).to_pylist()[0]


def match_of(ion, **changes):
    peptide = Peptidoform.parse(ion.proforma).sequence
    match = {"rt_seconds": ion.apex - 1, "precursor_mz": ion.mz, "charge": ion.charge, "proforma": ion.proforma}
    flags = {"is_decoy": False, "is_contaminant": False, "is_prefiltered": False}
    return match | flags | {"peptide": peptide, "proteins": f"P{len(peptide)}", "score": 1.0, "q_value": 0.0} | changes


def add_run(store, run, scans, matches):
    run_id = len(store.runs()) + 1
    store.insert_record("runs", {"run_id": run_id, "run": run})
    store.insert("imported_matches", pa.Table.from_pylist(matches), run=run, source_id=run_id)
    if scans is not None:
        ids = acquired_ids(run_id).start + np.arange(len(scans))
        constants = {"ms_level": 1, "role": "survey", "is_reconstructed": False, "total_intensity": 0}
        store.insert("spectra", scans.table.append_column("spectrum_id", [ids]), run=run, **constants)
        peaks = {"spectrum_id": np.repeat(ids, np.diff(scans.offsets)), "mz": scans.mz, "intensity": scans.intensity}
        store.insert("peaks", pa.table(peaks))


def analyze(store, last_pass, settings=None, threads=None):
    """The summary of `last_pass`, run on an open store after the passes that it needs."""
    with executor_for(None, threads) as executor:
        return Analysis(store, settings or {}, executor, no_progress).run([last_pass])[-1]
