"""Counts a run's species, and gives each the feature that its matches point to."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ionledger.analysis.features.finder import find_features
from ionledger.analysis.features.rows import numbered, peak_owners, succeeded
from ionledger.analysis.features.survey import Calibration, Survey, Targets
from ionledger.analysis.kernel import Floats, Ints
from ionledger.analysis.passes import Outcome
from ionledger.analysis.quantify.calibration import mass_accuracy, with_peak_width
from ionledger.analysis.quantify.species import MatchedRun, expected_mz
from ionledger.schema.ids import acquired_ids
from ionledger.schema.settings.quantify import QuantifySettings
from ionledger.schema.settings.section import Tolerance

_IDENTITY = ["species", "peptide", "proforma", "charge"]
_FEWEST_SCANS = 3
_USUAL_SUCCESS = 0.6


@dataclass(frozen=True)
class _Sought:
    """One target for each match that has coordinates, and the row of its species."""

    targets: Targets
    species: Ints


def measure(run: MatchedRun, settings: QuantifySettings) -> Outcome:
    mz, is_observed = expected_mz(run.species)
    counted = run.species.drop_columns(["calculated_mz", "precursor_mz", "match_seconds"])
    outcome = Outcome({"matched_species": counted.append_column("expected_mz", pa.array(mz))})
    outcome.counts = {"species": counted.num_rows, "features": 0}
    charges = run.species["charge"].fill_null(0).to_numpy()
    survey = Survey.of(run.scans, -1 if np.sign(charges).sum() < 0 else 1)
    if len(survey.seconds) < _FEWEST_SCANS:
        outcome.warnings.append("The run has no survey scans with times, so its species have counts but no abundances.")
        return outcome
    if is_observed.any():
        outcome.warnings.append(
            f"{is_observed.sum():,} imported species do not weigh what their sequence says, as when a file leaves out "
            "a fixed modification. Their features were sought at the precursor's m/z."
        )

    sought = _seek(run.species, mz, charges)
    reasons = np.full(counted.num_rows, "no_coordinates", object)
    owner_ids = np.zeros(counted.num_rows, np.int64)
    if len(sought.targets):
        error_ppm, tolerance = mass_accuracy(survey, sought.targets)
        if settings.mz_tolerance != "auto":
            tolerance = Tolerance.parse(settings.mz_tolerance)
        survey = survey.recalibrated(error_ppm)
        scan_ids = survey.centroids.table["spectrum_id"]
        outcome.tables["survey_calibrations"] = pa.table({"spectrum_id": scan_ids, "error_ppm": error_ppm})
        calibration = with_peak_width(survey, sought.targets, tolerance)
        outcome.resolved = calibration.as_resolved()
        rows, found = _best_per_species(survey, calibration, sought)
        reasons[rows] = found["failure"].to_pylist()
        for name in _IDENTITY:
            found = found.append_column(name, counted[name].take(rows))
        rows, found = rows[succeeded(found)], found.filter(succeeded(found))

        owners = peak_owners(found, calibration)
        is_owner = owners == np.arange(len(owners))
        first_id = acquired_ids(run.run_id).start
        features, sics = numbered(found.filter(is_owner), first_id, first_id)
        reasons[rows[~is_owner]] = "same_peak"
        owner_ids[rows] = first_id + np.cumsum(is_owner)[owners] - 1
        outcome.tables |= {"fitted_features": features, "fitted_sics": sics}
        outcome.counts["features"] = features.num_rows

    failures = {"reason": pa.array(reasons, pa.string()), "feature_id": pa.array(owner_ids, mask=owner_ids == 0)}
    failed = pa.table({"species": counted["species"], **failures}).filter(failures["reason"].is_valid())
    outcome.tables["feature_failures"] = failed
    outcome.warnings += _failure_warnings(failed, counted.num_rows)
    return outcome


def _seek(species: pa.Table, mz: Floats, charges: Ints) -> _Sought:
    times = species["match_seconds"].combine_chunks()
    row, seconds = pc.list_parent_indices(times).to_numpy(), times.flatten().to_numpy()
    targets = Targets(mz[row], np.abs(charges[row]).astype(np.int64), seconds, np.zeros(len(row)))
    is_placed = (targets.mz > 0) & (targets.charge > 0) & np.isfinite(seconds)
    return _Sought(targets.take(is_placed), row[is_placed])


def _best_per_species(survey: Survey, calibration: Calibration, sought: _Sought) -> tuple[Ints, pa.Table]:
    """Where matches point to several peaks, the largest: that choice is the likeliest to be the same in every run."""
    found = find_features(survey, calibration, sought.targets)
    # A peak that the run's end cuts off competes too, or a trace of an isomer would pass for the species.
    is_peak = succeeded(found) | np.array(pc.equal(found["failure"], "no_apex").fill_null(False))
    order = np.lexsort((-found["abundance"].to_numpy(), ~is_peak, sought.species))
    rows, firsts = np.unique(sought.species[order], return_index=True)
    return rows, found.take(order[firsts])


def _failure_warnings(failed: pa.Table, n_species: int) -> list[str]:
    if failed.num_rows <= (1 - _USUAL_SUCCESS) * n_species:
        return []
    reason, _ = Counter(failed["reason"].to_pylist()).most_common(1)[0]
    return [
        f"{failed.num_rows:,} of {n_species:,} species have no feature, most often for the reason {reason} (see the "
        "table feature_failures). Check that the matches belong to this run, or set quantify.mz_tolerance."
    ]
