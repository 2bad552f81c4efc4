"""Reads the instrument off a run: a first search of some spectra gives tolerances, mass errors and ion weights."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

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
from ionledger.analysis.kernel import Floats, Ints
from ionledger.analysis.spectra import Spectra
from ionledger.schema.masses import PROTON
from ionledger.schema.settings.search import SearchSettings
from ionledger.schema.settings.section import Tolerance

MIN_CONFIDENT = 20  # matches, below which nothing is read off the run
_SAMPLE_SIZE = 4000  # spectra
_NEIGHBOURS_IN_TIME = 8  # matches on either side; few, since a lock mass that fails moves the error at a stroke
_MATCHES_FOR_A_SLOPE = 200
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
        self.time = spectra.values("rt_seconds").astype(np.float64)
        if np.isnan(self.time).any():
            self.time = np.arange(len(spectra), dtype=np.float64)
        self.n_confident = 0
        self.findings: dict[str, float] = {}

    def instrument(self) -> Instrument:
        trial = self._best_trial()
        self.n_confident = len(trial.confident)
        if self.n_confident < MIN_CONFIDENT:
            return self._uncalibrated(
                _given(self.settings.precursor_tolerance) or trial.instrument.precursor_tolerance,
                _given(self.settings.fragment_tolerance) or trial.instrument.fragment_tolerance,
            )
        ladders = ladders_of(trial.confident, self.space.database, self.space.chemistry.masses)
        fitted = self._with_fragments(self._with_precursors(trial.instrument, trial.confident), ladders)
        return replace(fitted, ions=learned_model(ladders, fitted.peaks, fitted.fragment_tolerance))

    def _best_trial(self) -> _Trial:
        searched = np.unique(self.precursors.spectrum)
        chosen = searched[np.linspace(0, len(searched) - 1, min(len(searched), _SAMPLE_SIZE)).astype(np.int64)]
        sample = self.precursors.take(np.isin(self.precursors.spectrum, chosen))
        trials: list[_Trial] = []
        for precursor in self._to_try(self.settings.precursor_tolerance, _PRECURSOR_TRIALS):
            fragments = self._to_try(self.settings.fragment_tolerance, _FRAGMENT_TRIALS)
            trials += [self._try(sample, precursor, fragment) for fragment in fragments]
            best = max(trials, key=lambda trial: len(trial.confident))
            if not best.fills_precursor_window:
                break
        return best

    def _to_try(self, setting: str, automatic: tuple[Tolerance, ...]) -> tuple[Tolerance, ...]:
        if not (given := _given(setting)):
            return automatic
        if self.settings.recalibrate and given.unit == "ppm":  # the error to be corrected may exceed the tolerance
            return (Tolerance(max(given.amount, automatic[0].amount), "ppm"),)
        return (given,)

    def _uncalibrated(self, precursor: Tolerance, fragment: Tolerance) -> Instrument:
        isotopes = {isotope: -2.0 * abs(isotope) for isotope in self.settings.isotope_errors}
        if precursor.absolute >= 1:  # the window holds the neighbouring isotopes already
            isotopes = {min(isotopes, key=abs): 0.0}
        peaks, no_bias = prepare_peaks(self.spectra, fragment), np.zeros(len(self.spectra))
        return Instrument(precursor, fragment, peaks, starting_model(fragment), no_bias, 0.4, 0.4, isotopes)

    def _try(self, sample: Precursors, precursor: Tolerance, fragment: Tolerance) -> _Trial:
        instrument = self._uncalibrated(precursor, fragment)
        best = best_per_spectrum(closed_search(sample, instrument, self.space.digest), 1)
        is_decoy = self.space.database.is_decoy(best["start"])
        q_values = target_decoy_q_values(best["score"], is_decoy)
        fdr = 0.01 if np.count_nonzero(q_values <= 0.01) >= 200 else 0.05
        return _Trial(instrument, best[~is_decoy & (q_values <= fdr) & (best["score"] > 0)])

    def _with_precursors(self, instrument: Instrument, confident: Records) -> Instrument:
        """Fits the precursors' error as a curve in time plus a line in m/z."""
        mz, rows = np.zeros(len(self.spectra)), confident["spectrum"]
        mz[self.precursors.spectrum] = self.precursors.mz
        charged_mass = confident["mass"] + PROTON * confident["charge"]
        errors = 1e6 * confident["error_da"] / charged_mass
        self.findings["precursor_bias_ppm"] = float(np.median(errors))
        bias = np.zeros(len(mz))
        if self.settings.recalibrate:
            bias = _line(mz[rows], errors - self._drift(rows, errors)[rows], mz)
            bias += self._drift(rows, errors - bias[rows])
        tried = instrument.precursor_tolerance
        left = (errors - bias[rows]) * (1 if tried.unit == "ppm" else charged_mass / 1e6)
        tolerance = _given(self.settings.precursor_tolerance) or _fitting(left, tried, "precursor")
        seen = {isotope: np.count_nonzero(confident["isotope"] == isotope) + 2 for isotope in instrument.isotope_priors}
        return replace(
            instrument,
            precursor_tolerance=tolerance,
            precursor_bias_ppm=bias,
            precursor_spread=_spread(left, tolerance),
            isotope_priors={isotope: float(np.log(count / max(seen.values()))) for isotope, count in seen.items()},
        )

    def _with_fragments(self, instrument: Instrument, ladders: Ladders) -> Instrument:
        """Fits the error of tall b and y peaks in the same way, and corrects all peaks by it."""
        peaks, tried = instrument.peaks, instrument.fragment_tolerance
        _, ions = match_ions(ladders, peaks, instrument.ions)
        ions = ions.where((ions.type <= B) & (peaks.level[ladders.spectrum[ions.row], ions.peak] <= 7))
        given = _given(self.settings.fragment_tolerance)
        if len(ions.mz) < MIN_CONFIDENT:
            return replace(instrument, fragment_tolerance=given or tried)
        self.findings["fragment_bias_ppm"] = float(np.median(1e6 * (ions.mz / ions.calculated_mz - 1)))
        errors = (ions.mz - ions.calculated_mz) / _unit(tried, ions.mz)
        if self.settings.recalibrate:
            rows = ladders.spectrum[ions.row]
            drift = self._drift(rows, errors)
            errors -= drift[rows]
            row, peak = np.nonzero(peaks.level)
            mz = peaks.mz[row, peak].astype(np.float64)
            peaks.mz[row, peak] = mz - (drift[row] + _line(ions.mz, errors, mz)) * _unit(tried, mz)
            errors -= _line(ions.mz, errors, ions.mz)
        tolerance = given or _fitting(errors, tried, "fragment")
        return replace(instrument, fragment_tolerance=tolerance, fragment_spread=_spread(errors, tolerance))

    def _drift(self, rows: Ints, errors: Floats) -> Floats:
        """For each spectrum, the median error of the matched spectra around it in time. Its own is left out."""
        matched, inverse = np.unique(rows, return_inverse=True)
        by_time = np.argsort(self.time[matched], kind="stable")
        means = (np.bincount(inverse, errors) / np.bincount(inverse))[by_time]
        around = sliding_window_view(np.pad(means, _NEIGHBOURS_IN_TIME, "reflect"), 2 * _NEIGHBOURS_IN_TIME + 1)
        local = np.median(np.delete(around, _NEIGHBOURS_IN_TIME, axis=1), axis=1)
        if np.abs(means - local).mean() >= np.abs(means - np.median(means)).mean():  # the curve is only noise
            return np.full(len(self.time), np.median(means))
        return np.interp(self.time, self.time[matched][by_time], local)


def _given(setting: str) -> Tolerance | None:
    return None if setting == "auto" else Tolerance.parse(setting)


def _unit(tolerance: Tolerance, mz: Floats) -> Floats:
    """The tolerance's unit, in m/z."""
    return 1e-6 * mz if tolerance.unit == "ppm" else np.ones(len(mz))


def _spread(errors: Floats, tolerance: Tolerance) -> float:
    least = 0.3 if tolerance.unit == "ppm" else 3e-4  # no instrument is more precise; computed masses may be
    return max(_deviation(errors, centre=0), least) / tolerance.amount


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
    slope = (np.median(y[high]) - np.median(y[low])) / run if len(x) >= _MATCHES_FOR_A_SLOPE and run > 0 else 0.0
    fitted: Floats = np.median(y - slope * x) + slope * np.clip(at, x.min(), x.max())
    return fitted
