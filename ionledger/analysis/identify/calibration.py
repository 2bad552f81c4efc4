"""Reads the instrument off a run: a first search of some spectra gives tolerances, mass errors and ion weights."""

from dataclasses import dataclass, replace

import numpy as np

from ionledger.analysis.fdr import target_decoy_q_values
from ionledger.analysis.identify.candidates import best_per_spectrum, ladders_of
from ionledger.analysis.identify.closed import closed_search
from ionledger.analysis.identify.forms import Records
from ionledger.analysis.identify.instrument import Instrument
from ionledger.analysis.identify.ion_model import learned_model, starting_model
from ionledger.analysis.identify.packets import B, Ladders, match_ions
from ionledger.analysis.identify.peaks import prepare_peaks
from ionledger.analysis.identify.precursors import Precursors
from ionledger.analysis.identify.space import SearchSpace
from ionledger.analysis.kernel import Floats
from ionledger.analysis.spectra import Spectra
from ionledger.schema.masses import PROTON
from ionledger.schema.settings.search import SearchSettings
from ionledger.schema.settings.section import Tolerance

MIN_CONFIDENT = 20  # matches, below which nothing is read off the run
_SAMPLE_SIZE = 4000  # spectra
_MATCHES_PER_KNOT = 100  # of the curve of precursor errors over time
_TOLERANCE_IN_DEVIATIONS = 6

# What `auto` tries, the narrowest first.
_PRECURSOR_TRIALS = (Tolerance(50, "ppm"), Tolerance(3, "Da"))
_FRAGMENT_TRIALS = (Tolerance(40, "ppm"), Tolerance(0.5, "Da"))
_NARROWEST = {"precursor": {"ppm": 5.0, "Da": 0.1}, "fragment": {"ppm": 10.0, "Da": 0.03}}


@dataclass(frozen=True)
class _Trial:
    instrument: Instrument
    confident: Records

    @property
    def fills_precursor_window(self) -> bool:
        """The errors are as wide as the window, so most right matches may lie outside it."""
        reach = self.instrument.precursor_reach(self.confident["mass"], self.confident["charge"])
        return len(self.confident) < MIN_CONFIDENT or _deviation(self.confident["error_da"] / reach) > 0.3


class Calibrator:
    """Call `instrument`. Then `n_confident` says how many matches it rests on, and `findings` what it read."""

    def __init__(self, spectra: Spectra, precursors: Precursors, space: SearchSpace, settings: SearchSettings) -> None:
        self.spectra, self.precursors, self.space, self.settings = spectra, precursors, space, settings
        self.n_confident = 0
        self.findings: dict[str, float] = {}

    def instrument(self) -> Instrument:
        trial = self._best_trial()
        self.n_confident = len(trial.confident)
        if self.n_confident < MIN_CONFIDENT:
            return trial.instrument
        ladders = ladders_of(trial.confident, self.space.database, self.space.chemistry.masses)
        fitted = self._with_fragments(self._with_precursors(trial.instrument, trial.confident), ladders)
        return replace(fitted, ions=learned_model(ladders, fitted.peaks, fitted.fragment_tolerance))

    def _best_trial(self) -> _Trial:
        searched = np.unique(self.precursors.spectrum)
        chosen = searched[np.linspace(0, len(searched) - 1, min(len(searched), _SAMPLE_SIZE)).astype(np.int64)]
        sample = self.precursors.take(np.isin(self.precursors.spectrum, chosen))
        trials: list[_Trial] = []
        for precursor in _trials(self.settings.precursor_tolerance, _PRECURSOR_TRIALS):
            fragments = _trials(self.settings.fragment_tolerance, _FRAGMENT_TRIALS)
            trials += [self._try(sample, precursor, fragment) for fragment in fragments]
            best = max(trials, key=lambda trial: len(trial.confident))
            if not best.fills_precursor_window:
                break
        return best

    def _try(self, sample: Precursors, precursor: Tolerance, fragment: Tolerance) -> _Trial:
        isotopes = {isotope: -2.0 * abs(isotope) for isotope in self.settings.isotope_errors}
        if precursor.absolute >= 1:  # the window holds the neighbouring isotopes already
            isotopes = {min(isotopes, key=abs): 0.0}
        peaks, no_bias = prepare_peaks(self.spectra, fragment), np.zeros(len(self.spectra))
        instrument = Instrument(precursor, fragment, peaks, starting_model(fragment), no_bias, 0.5, isotopes)
        best = best_per_spectrum(closed_search(sample, instrument, self.space), 1)
        is_decoy = self.space.database.is_decoy(best["start"])
        q_values = target_decoy_q_values(best["score"], is_decoy)
        fdr = 0.01 if np.count_nonzero(q_values <= 0.01) >= 200 else 0.05
        return _Trial(instrument, best[~is_decoy & (q_values <= fdr) & (best["score"] > 0)])

    def _with_precursors(self, instrument: Instrument, confident: Records) -> Instrument:
        """Fits the precursors' error as a line in m/z plus a curve in time."""
        mz, time = np.zeros(len(self.spectra)), self.spectra.values("rt_seconds").astype(np.float64)
        mz[self.precursors.spectrum] = self.precursors.mz
        if np.isnan(time).any():
            time = np.arange(len(time), dtype=np.float64)
        rows, charged_mass = confident["spectrum"], confident["mass"] + PROTON * confident["charge"]
        errors = 1e6 * confident["error_da"] / charged_mass
        self.findings["precursor_bias_ppm"] = float(np.median(errors))
        bias = np.zeros(len(mz))
        if self.settings.recalibrate:
            bias = _line(mz[rows], errors, mz)
            bias += _running_median(time[rows], errors - bias[rows], time)
        left = errors - bias[rows]
        tolerance = instrument.precursor_tolerance
        left = left if tolerance.unit == "ppm" else left * charged_mass / 1e6
        if self.settings.precursor_tolerance == "auto":
            tolerance = _fitting(left, tolerance, "precursor")
        seen = {isotope: np.count_nonzero(confident["isotope"] == isotope) + 2 for isotope in instrument.isotope_priors}
        return replace(
            instrument,
            precursor_tolerance=tolerance,
            precursor_bias_ppm=bias,
            precursor_spread=max(_deviation(left, centre=0) / tolerance.amount, 1e-4),
            isotope_priors={isotope: float(np.log(count / max(seen.values()))) for isotope, count in seen.items()},
        )

    def _with_fragments(self, instrument: Instrument, ladders: Ladders) -> Instrument:
        """Fits the error of tall b and y peaks as a line in m/z."""
        peaks, tolerance = instrument.peaks, instrument.fragment_tolerance
        _, ions = match_ions(ladders, peaks, instrument.ions)
        ions = ions.where((ions.type <= B) & (peaks.level[ladders.spectrum[ions.row], ions.peak] <= 7))
        if len(ions.mz) < MIN_CONFIDENT:
            return instrument
        self.findings["fragment_bias_ppm"] = float(np.median(1e6 * (ions.mz / ions.calculated_mz - 1)))
        per_unit = 1e-6 * ions.mz if tolerance.unit == "ppm" else 1.0
        errors = (ions.mz - ions.calculated_mz) / per_unit
        left = errors - _line(ions.mz, errors, ions.mz) if self.settings.recalibrate else errors
        if self.settings.fragment_tolerance == "auto":
            tolerance = _fitting(left, tolerance, "fragment")
        if self.settings.recalibrate:
            is_peak = np.isfinite(peaks.mz)
            mz = peaks.mz[is_peak].astype(np.float64)
            peaks.mz[is_peak] = mz - _line(ions.mz, errors, mz) * (1e-6 * mz if tolerance.unit == "ppm" else 1.0)
        return replace(instrument, fragment_tolerance=tolerance)


def _trials(setting: str, automatic: tuple[Tolerance, ...]) -> tuple[Tolerance, ...]:
    return automatic if setting == "auto" else (Tolerance.parse(setting),)


def _fitting(errors: Floats, tried: Tolerance, kind: str) -> Tolerance:
    """A tolerance that holds errors such as these, to two digits."""
    amount = max(_TOLERANCE_IN_DEVIATIONS * _deviation(errors, centre=0), _NARROWEST[kind][tried.unit])
    return Tolerance(float(f"{min(amount, tried.amount):.2g}"), tried.unit)


def _deviation(values: Floats, centre: float | None = None) -> float:
    """A standard deviation that wrong matches do not inflate."""
    return float(1.4826 * np.median(np.abs(values - (np.median(values) if centre is None else centre))))


def _line(x: Floats, y: Floats, at: Floats) -> Floats:
    """Tukey's resistant line through the medians of the outer thirds. It is level beyond the data, or if few."""
    low, _, high = np.array_split(np.argsort(x, kind="stable"), 3)
    run = np.median(x[high]) - np.median(x[low])
    slope = (np.median(y[high]) - np.median(y[low])) / run if len(x) >= 2 * _MATCHES_PER_KNOT and run > 0 else 0.0
    fitted: Floats = np.median(y - slope * x) + slope * np.clip(at, x.min(), x.max())
    return fitted


def _running_median(x: Floats, y: Floats, at: Floats) -> Floats:
    groups = np.array_split(np.argsort(x, kind="stable"), max(1, len(x) // _MATCHES_PER_KNOT))
    return np.interp(at, [np.median(x[group]) for group in groups], [np.median(y[group]) for group in groups])
