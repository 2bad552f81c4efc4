"""Turns the spectra of one file into rows of `peaks`, `spectra` and `runs`, whatever the format."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import pyarrow as pa

from ionledger.loaders import limits
from ionledger.loaders.source import Rows, Source
from ionledger.loaders.spectra.acquisition import assign_roles
from ionledger.loaders.spectra.spectrum import NO_POINTS, Points, Spectrum

BATCH_PEAKS = 500_000
BYTES_PER_PEAK = 12
SEVERAL_PRECURSORS = "MS/MS spectra with several precursors, of which the first is kept"

STATED_COLUMNS = {
    "scan": pa.int64(),
    "native_id": pa.string(),
    "ms_level": pa.int32(),
    "role": pa.string(),
    "rt_seconds": pa.float64(),
    "precursor_mz": pa.float64(),
    "precursor_charge": pa.int32(),
    "possible_charges": pa.list_(pa.int32()),
    "precursor_intensity": pa.float64(),
    "isolation_low_mz": pa.float64(),
    "isolation_high_mz": pa.float64(),
    "collision_energy": pa.float64(),
    "activation": pa.string(),
    "polarity": pa.int32(),
    "is_profile": pa.bool_(),
    "n_peaks": pa.int32(),
    "total_intensity": pa.float64(),
}


@dataclass
class Run:
    """What a reader learns about the file as a whole while it yields spectra."""

    source: Source
    instrument: str | None = None
    counts: Counter[str] = field(default_factory=Counter)  # a remark, and how often it applied
    why_empty: str = ""

    def rows(self, spectra: Iterable[Spectrum]) -> Iterator[Rows]:
        """Peaks in batches as they are read; then the spectra, whose roles depend on the whole run."""
        seen: list[Spectrum] = []
        n_written = n_waiting = n_peaks = 0
        for spectrum in spectra:
            seen.append(spectrum)
            self._check(spectrum, len(seen))
            n_waiting += spectrum.n_peaks
            n_peaks += spectrum.n_peaks
            self.source.check_expansion(n_peaks * BYTES_PER_PEAK)
            if n_waiting >= BATCH_PEAKS:
                yield self._take_peaks(seen[n_written:], n_written + 1)
                n_written, n_waiting = len(seen), 0
        if not seen:
            cause = f"it holds no mass spectra{self.why_empty}"
            raise self.source.error(cause, "Ingest a file with MS1 or MS/MS spectra.")
        yield self._take_peaks(seen[n_written:], n_written + 1)

        acquisition, evidence = assign_roles(seen, self.source)
        self._write_notes(seen)
        yield _spectrum_rows(seen)
        instrument = None if str(self.instrument).lower() in ("instrument model", "unknown") else self.instrument
        run = {"acquisition": acquisition, "acquisition_evidence": evidence, "instrument": instrument}
        yield Rows("runs", pa.table({name: pa.array([value], pa.string()) for name, value in run.items()}))

    def _check(self, spectrum: Spectrum, place: int) -> None:
        if fault := _fault_of(spectrum):
            where = f"spectrum '{spectrum.native_id[:80]}'" if spectrum.native_id else f"spectrum {place}"
            raise self.source.error(fault, "Convert the file again.", where)
        spectrum.n_peaks = len(spectrum.mz)
        if spectrum.scan is None:
            spectrum.scan = place

    @np.errstate(over="ignore", invalid="ignore")
    def _take_peaks(self, spectra: list[Spectrum], first_id: int) -> Rows:
        """Moves the peaks out of the spectra, in order, so that a run never has more than a few batches in memory."""
        ids = np.arange(first_id, first_id + len(spectra) + 1, dtype=np.int64)
        owner = np.repeat(ids[:-1], np.array([each.n_peaks for each in spectra], np.int64))
        mz = np.concatenate([NO_POINTS, *(each.mz for each in spectra)], dtype=np.float64)
        intensity = np.concatenate([NO_POINTS, *(each.intensity for each in spectra)], dtype=np.float32)
        if not (is_finite := np.isfinite(mz) & np.isfinite(intensity)).all():
            self.counts["Peaks left out because a value is NaN or infinite"] += int((~is_finite).sum())
            owner, mz, intensity = owner[is_finite], mz[is_finite], intensity[is_finite]
        falls = np.flatnonzero(mz[1:] < mz[:-1])
        unsorted = set(owner[falls][owner[falls] == owner[falls + 1]].tolist())
        edges = pairwise(np.searchsorted(owner, ids).tolist())
        for spectrum_id, (spectrum, (start, end)) in enumerate(zip(spectra, edges, strict=True), first_id):
            if spectrum_id in unsorted:
                order = start + np.argsort(mz[start:end], kind="stable")
                mz[start:end], intensity[start:end] = mz[order], intensity[order]
            _describe(spectrum, mz[start:end], intensity[start:end])
            spectrum.mz = spectrum.intensity = NO_POINTS
        return Rows("peaks", pa.table({"spectrum_id": owner, "mz": mz, "intensity": intensity}))

    def _write_notes(self, spectra: list[Spectrum]) -> None:
        products = [each for each in spectra if each.role == "product"]
        self.counts["Profile spectra, which are stored whole and centroided for the search"] = sum(
            bool(each.is_profile) for each in spectra
        )
        self.counts["MS/MS spectra with no precursor m/z, which cannot be searched"] = sum(
            each.precursor_mz is None for each in products
        )
        self.counts["Spectra that are stored but not analysed (MS3, lock mass)"] = sum(
            each.role == "other" for each in spectra
        )
        for remark, count in self.counts.items():
            if count:
                self.source.note(f"{remark}: {count:,}.")


def _fault_of(spectrum: Spectrum) -> str | None:
    if len(spectrum.mz) != len(spectrum.intensity):
        return f"it has {len(spectrum.mz):,} m/z values but {len(spectrum.intensity):,} intensities"
    if len(spectrum.mz) > limits.MAX_POINTS:
        return f"it has more points than the limit of {limits.MAX_POINTS:,}"
    if not 1 <= spectrum.ms_level <= 100:
        return f"its MS level of {spectrum.ms_level} is not plausible"
    return None


def _describe(spectrum: Spectrum, mz: Points, intensity: Points) -> None:
    """Fills in what follows from the peaks."""
    total = float(np.add.reduce(intensity, dtype=np.float64))
    spectrum.n_peaks, spectrum.total_intensity = len(mz), total
    if spectrum.is_profile is None:
        spectrum.is_profile = _looks_like_profile(mz)
    if spectrum.ms_level == 1 and total > 0:
        spectrum.low_decile_mz = float(mz[(intensity.cumsum() >= total / 10).argmax()])


def _looks_like_profile(mz: Points) -> bool:
    """Profile points are sampled on a fine, nearly even grid, which centroids never are."""
    if len(mz) < 50:
        return False
    gaps = np.diff(mz)
    is_on_grid = (gaps[1:] < 0.15) & (np.abs(np.diff(gaps)) < 0.2 * gaps[1:])
    return bool(is_on_grid.mean() > 0.5)


def _spectrum_rows(spectra: list[Spectrum]) -> Rows:
    columns = {name: pa.array([getattr(each, name) for each in spectra], kind) for name, kind in STATED_COLUMNS.items()}
    ids = np.arange(1, len(spectra) + 1, dtype=np.int64)
    return Rows("spectra", pa.table({"spectrum_id": ids, **columns, "is_reconstructed": np.zeros(len(ids), bool)}))
