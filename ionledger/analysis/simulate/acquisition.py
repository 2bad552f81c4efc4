"""One run: its scans, their peaks, and the truth about them."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ionledger.analysis.kernel import Floats, Floats32, Ints
from ionledger.analysis.simulate.detector import Detector, Peaks, joined
from ionledger.analysis.simulate.elution import Elution, expand
from ionledger.analysis.simulate.ions import Patterns
from ionledger.analysis.simulate.proteome import HIGHEST_MZ, LOWEST_MZ
from ionledger.analysis.simulate.schedule import Schedule
from ionledger.schema.masses import ISOTOPE_SPACING

# The background ions are polysiloxanes from laboratory air, and their fragments.
_SURVEY = Detector(LOWEST_MZ, HIGHEST_MZ, 40, (371.10124, 445.12003, 446.12080, 519.13882), error_ppm=1.2)
_SELECTED = Detector(100.0, 2000.0, 25, (), error_ppm=2.5)
_UNSELECTED = Detector(100.0, 2000.0, 150, (355.06994, 429.08873), error_ppm=2.5)
_SCANS_AT_ONCE = 1000
_TRUTH_COLUMNS = ["protein", "peptide", "sample_peptide", "proforma", "charge", "mz", "is_semi_tryptic"]


@dataclass(frozen=True)
class Analytes:
    """The species of the study, and the peaks that each gives."""

    species: pa.Table
    precursors: Patterns
    fragments: Patterns


@dataclass(frozen=True)
class SimulatedRun:
    """Spectrum `i` is row `i` of `spectra`, and its peaks lie from `offsets[i]` to `offsets[i + 1]`."""

    name: str
    spectra: pa.Table  # with the columns of the store's table
    offsets: Ints
    mz: Floats
    intensity: Floats32
    true_spectra: pa.Table  # the species that each DDA spectrum selected
    true_features: pa.Table  # every species, selected or not


class Acquisition:
    """An instrument at work on one injection."""

    def __init__(self, analytes: Analytes, elution: Elution, schedule: Schedule, random: np.random.Generator) -> None:
        self.analytes, self.elution, self.schedule, self.random = analytes, elution, schedule, random
        self.is_dda = bool(np.all(schedule.target >= 0))
        self.bias_ppm = random.normal(0, 1.5)
        self.seconds = np.concatenate([elution.cycle_seconds, schedule.seconds])
        self.by_time = np.argsort(self.seconds)
        self.survey_scans, self.product_scans = np.split(np.argsort(self.by_time), [len(elution.cycle_seconds)])

        # What elutes, in order of cycle and m/z, so that the content of any window is one range.
        species, cycle = elution.present
        keys = cycle * 4096.0 + analytes.species["mz"].to_numpy()[species]
        order = np.argsort(keys, kind="stable")
        self.eluting_keys, self.eluting_species = keys[order], species[order]

    def run(self, name: str) -> SimulatedRun:
        parts = [self._survey_peaks(block) for block in _blocks(len(self.survey_scans))]
        parts += [self._product_peaks(block) for block in _blocks(len(self.product_scans))]
        scan, mz, intensity = joined(parts)
        order = np.argsort(scan, kind="stable")
        offsets = np.concatenate([[0], np.cumsum(np.bincount(scan, minlength=len(self.seconds)))])
        totals = np.bincount(scan, intensity, len(self.seconds))
        spectra = self._headers().append_column("n_peaks", pa.array(np.diff(offsets)))
        spectra = spectra.append_column("total_intensity", pa.array(totals))
        return SimulatedRun(name, spectra, offsets, mz[order], intensity[order].astype(np.float32), *self._truth())

    def _within(self, cycle: Ints, low_mz: Floats | float, high_mz: Floats | float) -> tuple[Ints, Ints]:
        """Each window's index, and each species in it."""
        starts, stops = (np.searchsorted(self.eluting_keys, cycle * 4096.0 + edge) for edge in (low_mz, high_mz))
        window, at = expand(starts, stops)
        return window, self.eluting_species[at]

    def _survey_peaks(self, cycles: Ints) -> Peaks:
        patterns, scans = self.analytes.precursors, self.survey_scans[cycles]
        window, species = self._within(cycles, LOWEST_MZ, HIGHEST_MZ)
        current = self.elution.current(species, self.elution.cycle_seconds[cycles][window])
        which, peak = expand(patterns.offsets[species], patterns.offsets[species + 1])
        ions = Peaks(scans[window][which], patterns.mz[peak], current[which] * patterns.share[peak])
        return _SURVEY.record(ions, scans, self.bias_ppm, self.random)

    def _product_peaks(self, block: Ints) -> Peaks:
        """Everything in the isolation window is fragmented, so some DDA spectra are chimeric."""
        patterns, schedule, scans = self.analytes.fragments, self.schedule, self.product_scans[block]
        window, species = self._within(schedule.cycle[block], schedule.low_mz[block], schedule.high_mz[block])
        current = self.elution.current(species, schedule.seconds[block][window])
        which, peak = expand(patterns.offsets[species], patterns.offsets[species + 1])
        # A DDA scan gathers ions for longer, and its narrow window cuts off the heavier isotopes.
        gain = 4.0 * 0.5 ** patterns.isotope[peak] if self.is_dda else 1.0
        ions = Peaks(scans[window][which], patterns.mz[peak], gain * current[which] * patterns.share[peak])
        return (_SELECTED if self.is_dda else _UNSELECTED).record(ions, scans, self.bias_ppm, self.random)

    def _headers(self) -> pa.Table:
        schedule, count = self.schedule, len(self.product_scans)
        products = {
            "ms_level": np.full(count, 2),
            "role": pa.repeat("product" if self.is_dda else "high_energy", count),
            "precursor_mz": (schedule.low_mz + schedule.high_mz) / 2,
            "isolation_low_mz": schedule.low_mz,
            "isolation_high_mz": schedule.high_mz,
            "collision_energy": np.full(count, 28.0),
            "activation": pa.repeat("HCD", count),
        }
        surveys = pa.table({"ms_level": np.full(len(self.survey_scans), 1)})
        surveys = surveys.append_column("role", pa.repeat("survey", len(surveys)))
        both = pa.concat_tables([surveys, pa.table(products | self._precursors())], promote_options="default")
        scans = np.arange(1, len(both) + 1)
        shared = {
            "spectrum_id": scans,
            "scan": scans,
            "native_id": [f"scan={scan}" for scan in scans],
            "rt_seconds": self.seconds[self.by_time],
            "polarity": np.ones(len(both), int),
            "is_profile": np.zeros(len(both), bool),
            "is_reconstructed": np.zeros(len(both), bool),
        }
        return pa.table(shared | dict(zip(both.column_names, both.take(self.by_time).columns, strict=True)))

    def _precursors(self) -> dict[str, Floats | Ints]:
        """What the instrument says that it selected. Of a heavy peptide it sometimes names the second isotope."""
        if not self.is_dda:
            return {}
        target = self.schedule.target
        mz, charge = (self.analytes.species[name].to_numpy()[target] for name in ("mz", "charge"))
        is_off = (mz * charge > 1600) & (self.random.random(len(mz)) < 0.08)
        error = 1e-6 * self.random.normal(self.bias_ppm, 1.5, len(mz))
        return {
            "precursor_mz": (mz + is_off * ISOTOPE_SPACING / charge) * (1 + error),
            "precursor_charge": charge,
            "precursor_intensity": self.elution.current(target, self.elution.cycle_seconds[self.schedule.cycle]),
        }

    def _truth(self) -> tuple[pa.Table, pa.Table]:
        features = self.analytes.species.select(_TRUTH_COLUMNS)
        is_selected = self.schedule.target >= 0
        targets = self.schedule.target[is_selected]
        spectra = features.take(targets).add_column(0, "scan", pa.array(self.product_scans[is_selected] + 1))
        measures = self.elution.truth() | {"n_spectra": np.bincount(targets, minlength=len(features))}
        for name, values in measures.items():
            features = features.append_column(name, pa.array(values))
        return spectra, features


def _blocks(count: int) -> list[Ints]:
    return [np.arange(start, min(start + _SCANS_AT_ONCE, count)) for start in range(0, count, _SCANS_AT_ONCE)]
