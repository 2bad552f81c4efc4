"""What every method returns, and the tables that it becomes."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ionledger.analysis.kernel import Floats, Floats32, Ints
from ionledger.analysis.reconstruct.sics import Sics
from ionledger.schema.errors import SettingsError


class Numbering(NamedTuple):
    ids: range
    first_scan: int  # past the run's own scans


class Peaks(NamedTuple):
    spectrum: Ints
    mz: Floats
    intensity: Floats32


class Pairings(NamedTuple):
    spectrum: Ints
    product: Ints  # a row of `Batch.products`
    lag: Ints
    correlation: Floats32


@dataclass(frozen=True)
class Batch:
    """Some spectra from one window. Peaks and pairings are in order of spectrum and m/z."""

    source: pa.Table  # one of the high-energy scans that they came from
    precursors: Sics  # a row for each spectrum
    charge: Ints  # signed, and 0 if unknown
    rt_seconds: Floats
    precursor_intensity: Floats
    peaks: Peaks
    products: Sics
    pairings: Pairings


def to_tables(batches: list[Batch], numbering: Numbering, method: str) -> dict[str, pa.Table]:
    """Spectra are numbered in order of time and m/z. A precursor's SIC has its spectrum's id; products' SICs follow."""
    counts, product_counts = [len(each.charge) for each in batches], [len(each.products.mz) for each in batches]
    if sum(counts) + sum(product_counts) > len(numbering.ids):
        raise SettingsError("The reconstruction is too large to store.", "Raise reconstruct.noise_threshold.")
    times = np.concatenate([each.rt_seconds for each in batches])
    order = np.lexsort((np.concatenate([each.precursors.mz for each in batches]), times))
    ids = np.split(numbering.ids.start + np.argsort(order), np.cumsum(counts)[:-1])
    first_product_ids = numbering.ids.start + sum(counts) + np.cumsum([0, *product_counts[:-1]])

    parts = [_tables(*each, numbering, method) for each in zip(batches, ids, first_product_ids.tolist(), strict=True)]
    tables = {name: pa.concat_tables(part[name] for part in parts) for name in parts[0]}
    if np.any(np.diff(order) < 0):  # several windows or polarities; the sort is stable
        tables = {name: table.sort_by(table.column_names[0]) for name, table in tables.items()}
    return tables


def _tables(batch: Batch, ids: Ints, first_product_id: int, numbering: Numbering, method: str) -> dict[str, pa.Table]:
    peaks, pairings = batch.peaks, batch.pairings
    n_paired = np.bincount(pairings.spectrum, minlength=len(ids))
    product_ids = first_product_id + np.arange(len(batch.products.mz))
    reconstructions = {
        "spectrum_id": ids,
        "method": pa.repeat(method, len(ids)),
        "precursor_sic_id": ids,
        "n_paired": n_paired,
        "n_unpaired": np.bincount(peaks.spectrum, minlength=len(ids)) - n_paired,
    }
    paired = {
        "spectrum_id": (paired_ids := ids[pairings.spectrum]),
        "precursor_sic_id": paired_ids,
        "product_sic_id": product_ids[pairings.product],
        "product_mz": batch.products.mz[pairings.product],
        "lag_scans": pairings.lag.astype(np.int32),
        "correlation": np.clip(pairings.correlation, -1, 1),
    }
    return {
        "spectra": _spectra(batch, ids, ids - numbering.ids.start + numbering.first_scan),
        "peaks": pa.table({"spectrum_id": ids[peaks.spectrum], "mz": peaks.mz, "intensity": peaks.intensity}),
        "reconstructions": pa.table(reconstructions),
        "pairings": pa.table(paired),
        "reconstruction_sics": pa.concat_tables(
            [_sics(batch.precursors, ids, 1), _sics(batch.products, product_ids, 2)]
        ),
    }


def _spectra(batch: Batch, ids: Ints, scans: Ints) -> pa.Table:
    constants = {"ms_level": 2, "role": "product", "is_profile": False, "is_reconstructed": True}
    inherited = {name: batch.source[name][0] for name in ("collision_energy", "activation", "polarity")}
    return pa.table(
        {
            "spectrum_id": ids,
            "scan": scans,
            "native_id": [f"scan={scan}" for scan in scans.tolist()],
            "rt_seconds": batch.rt_seconds,
            "precursor_mz": batch.precursors.mz,
            "precursor_charge": pa.array(batch.charge, mask=batch.charge == 0),
            "precursor_intensity": batch.precursor_intensity,
            "n_peaks": np.bincount(batch.peaks.spectrum, minlength=len(ids)),
            "total_intensity": np.bincount(batch.peaks.spectrum, batch.peaks.intensity, len(ids)),
        }
        | {name: pa.repeat(value, len(ids)) for name, value in (constants | inherited).items()}
    )


def _sics(sics: Sics, ids: Ints, ms_level: int) -> pa.Table:
    is_in_run = ~np.isnan(sics.seconds)
    offsets = np.concatenate([[0], np.cumsum(is_in_run.sum(1))]).astype(np.int32)
    return pa.table(
        {
            "sic_id": ids,
            "ms_level": np.full(len(ids), ms_level, np.int32),
            "mz": sics.mz,
            "rt_seconds": pa.ListArray.from_arrays(offsets, sics.seconds[is_in_run]),
            "intensity": pa.ListArray.from_arrays(offsets, sics.intensity[is_in_run]),
        }
    )
