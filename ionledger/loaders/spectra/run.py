"""Turns the spectra of one file into rows of `peaks`, `spectra` and `runs`, whatever the format."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from ionledger.loaders.source import Rows, Source
from ionledger.loaders.spectra import limits
from ionledger.loaders.spectra.acquisition import assign_roles
from ionledger.loaders.spectra.spectrum import NO_POINTS, Points, Spectrum

BATCH_PEAKS = 1_000_000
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
        file_bytes = self.source.path.stat().st_size
        for spectrum in spectra:
            seen.append(spectrum)
            self._complete(spectrum, len(seen))
            n_waiting += spectrum.n_peaks
            n_peaks += spectrum.n_peaks
            if limits.is_bomb(n_peaks * BYTES_PER_PEAK, file_bytes):
                cause = f"its arrays unpack to over {limits.MAX_EXPANSION} times the file's size, which is the limit"
                raise self.source.error(cause, "If it is sound, convert it again without compression.")
            if n_waiting >= BATCH_PEAKS:
                yield _take_peaks(seen[n_written:], n_written + 1)
                n_written, n_waiting = len(seen), 0
        if not seen:
            cause = f"it holds no mass spectra{self.why_empty}"
            raise self.source.error(cause, "Ingest a file with MS1 or MS/MS spectra.")
        yield _take_peaks(seen[n_written:], n_written + 1)

        acquisition, evidence = assign_roles(seen, self.source)
        self._write_notes(seen)
        yield _spectrum_rows(seen)
        instrument = None if str(self.instrument).lower() in ("instrument model", "unknown") else self.instrument
        run = {"acquisition": acquisition, "acquisition_evidence": evidence, "instrument": instrument}
        yield Rows("runs", pa.table({name: pa.array([value], pa.string()) for name, value in run.items()}))

    def _complete(self, spectrum: Spectrum, place: int) -> None:
        """Puts the peaks in order, and fills in what the file need not state."""
        if fault := _fault_of(spectrum):
            where = f"spectrum '{spectrum.native_id[:80]}'" if spectrum.native_id else f"spectrum {place}"
            raise self.source.error(fault, "Convert the file again.", where)
        with np.errstate(over="ignore", invalid="ignore"):
            mz, intensity = spectrum.mz.astype(np.float64, copy=False), spectrum.intensity.astype(np.float32)
            total = float(intensity.sum(dtype=np.float64))
            if not np.isfinite(total + mz.sum()):
                is_finite = np.isfinite(mz) & np.isfinite(intensity)
                self.counts["Peaks left out because a value is NaN or infinite"] += int((~is_finite).sum())
                mz, intensity = mz[is_finite], intensity[is_finite]
                total = float(intensity.sum(dtype=np.float64))
            if (mz[1:] < mz[:-1]).any():
                order = np.argsort(mz, kind="stable")
                mz, intensity = mz[order], intensity[order]
            if spectrum.is_profile is None:
                spectrum.is_profile = _looks_like_profile(mz)
            if spectrum.ms_level == 1 and total > 0:
                spectrum.low_decile_mz = float(mz[np.argmax(intensity.cumsum() >= total / 10)])
        spectrum.mz, spectrum.intensity, spectrum.n_peaks, spectrum.total_intensity = mz, intensity, len(mz), total
        if spectrum.scan is None:
            spectrum.scan = place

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


def _looks_like_profile(mz: Points) -> bool:
    """Profile points are sampled on a fine, nearly even grid, which centroids never are."""
    if len(mz) < 50:
        return False
    gaps = np.diff(mz)
    is_on_grid = (gaps[1:] < 0.15) & (np.abs(np.diff(gaps)) < 0.2 * gaps[1:])
    return bool(is_on_grid.mean() > 0.5)


def _take_peaks(spectra: list[Spectrum], first_id: int) -> Rows:
    """Moves the peaks out of the spectra, so that a run never has more than one batch of them in memory."""
    ids = np.arange(first_id, first_id + len(spectra), dtype=np.int64)
    columns = {
        "spectrum_id": np.repeat(ids, np.array([each.n_peaks for each in spectra], np.int64)),
        "mz": np.concatenate([np.empty(0, np.float64), *(each.mz for each in spectra)]),
        "intensity": np.concatenate([np.empty(0, np.float32), *(each.intensity for each in spectra)]),
    }
    for each in spectra:
        each.mz = each.intensity = NO_POINTS
    return Rows("peaks", pa.table(columns))


def _spectrum_rows(spectra: list[Spectrum]) -> Rows:
    columns = {name: pa.array([getattr(each, name) for each in spectra], kind) for name, kind in STATED_COLUMNS.items()}
    ids = np.arange(1, len(spectra) + 1, dtype=np.int64)
    return Rows("spectra", pa.table({"spectrum_id": ids, **columns, "is_reconstructed": np.zeros(len(ids), bool)}))
