"""Seeks species in one run at their predicted times, against decoys that measure how often that succeeds by chance."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from ionledger.analysis.fdr import target_decoy_q_values
from ionledger.analysis.features.finder import find_features
from ionledger.analysis.features.rows import PEAK_COLUMNS, peak_owners, succeeded
from ionledger.analysis.features.survey import Calibration, Survey, Targets
from ionledger.analysis.features.traces import SPREADS_SOUGHT
from ionledger.analysis.kernel import Floats, Ints

# A decoy is the species itself, sought at a wrong time nearby. Unlike one of a wrong mass, it meets what misleads a
# real transfer most: isomers, and the species' own minor peaks.
N_DECOYS = 4


@dataclass(frozen=True)
class Acceptor:
    """The run in which species are sought."""

    survey: Survey  # recalibrated
    calibration: Calibration
    identified: pa.Table  # its rows of `fitted_features`


@dataclass(frozen=True)
class Transfers:
    targets: Ints  # the places of the accepted ones among the targets
    features: pa.Table  # as `find_features` gives them, with `transfer_q_value`
    estimated_false: float


def find_transfers(run: Acceptor, targets: Targets, fdr: float) -> Transfers:
    """Each species competes with its decoys. If it is absent, any of them is as likely to win as it is.

    So the number of false transfers above a score is estimated as (winning decoys + 1) / decoys per species.
    """
    decoy_seconds = _decoy_seconds(run, targets)
    scores = _scores_with_decoys(run, targets, decoy_seconds)
    # In a short or badly aligned run some decoys fall outside it, and those never had a chance.
    n_inside = np.count_nonzero((decoy_seconds >= run.survey.seconds[0]) & (decoy_seconds <= run.survey.seconds[-1]))
    decoys_per_species = max(int(n_inside), 1) / max(len(targets), 1)
    contested = np.flatnonzero(np.isfinite(scores).any(axis=0))
    best = scores[:, contested].max(axis=0)
    is_decoy = scores[1:, contested].max(axis=0) >= scores[0, contested]
    q_values = target_decoy_q_values(best, is_decoy) / decoys_per_species
    is_accepted = (q_values <= fdr) & ~is_decoy
    accepted = contested[is_accepted]
    features = find_features(run.survey, run.calibration, targets.take(accepted))
    features = features.append_column("transfer_q_value", pa.array(q_values[is_accepted]))
    is_fitted = succeeded(features)  # on profiles, the surface is fitted only now
    n_decoys = np.count_nonzero(is_decoy & (best >= best[is_accepted].min(initial=np.inf)))
    return Transfers(accepted[is_fitted], features.filter(is_fitted), float(n_decoys / decoys_per_species))


def _scores_with_decoys(run: Acceptor, targets: Targets, decoy_seconds: Floats) -> Floats:
    """The targets' scores in the first row and their decoys' below. Minus infinity where there is no free peak."""
    sought = targets.take(np.tile(np.arange(len(targets)), 1 + N_DECOYS))
    sought = replace(sought, seconds=np.append(targets.seconds, decoy_seconds))
    found = find_features(replace(run.survey, profiles=None), run.calibration, sought, with_sics=False)
    rows = np.flatnonzero(succeeded(found))
    found = found.append_column("charge", pa.array(sought.charge)).take(rows)
    score = _score(found, sought.take(rows), run)

    # A peak goes to the species that was identified on it, or else to the best of the targets and decoys.
    order = np.argsort(-score, kind="stable")
    peaks = [each.select(PEAK_COLUMNS) for each in (run.identified, found.take(order))]
    owners = peak_owners(pa.concat_tables(peaks, promote_options="permissive"), run.calibration)
    free = order[(owners == np.arange(len(owners)))[run.identified.num_rows :]]
    scores = np.full(len(sought), -np.inf)
    scores[rows[free]] = score[free]
    return scores.reshape(1 + N_DECOYS, len(targets))


def _decoy_seconds(run: Acceptor, targets: Targets) -> Floats:
    """By decoy and target: whole steps to either side, but all to one side where the run's peptides begin or end."""
    step = 2 * SPREADS_SOUGHT * targets.spread_seconds + 10 * run.calibration.sigma_seconds  # clear of the true peak
    eluting = run.identified["apex_seconds"].to_numpy()
    room_before, room_after = (targets.seconds - eluting.min()) // step, (eluting.max() - targets.seconds) // step
    n_before = np.clip(np.minimum(np.maximum(N_DECOYS // 2, N_DECOYS - room_after), room_before), 0, N_DECOYS)
    steps = np.arange(N_DECOYS)[:, None] - n_before
    seconds: Floats = targets.seconds + (steps + (steps >= 0)) * step
    return seconds


def _score(found: pa.Table, sought: Targets, run: Acceptor) -> Floats:
    """How well each peak agrees with the prediction, as a log likelihood on the scales of the run's own features.

    Nothing is trained on the decoys, and the abundance has no part: that would favour species that did not change.
    """

    def of(table: pa.Table, name: str) -> Floats:
        return np.array(table[name].to_numpy(), float)

    def typical(values: Floats, least: float) -> float:
        known = values[~np.isnan(values)]
        return max(float(np.median(known)), least) if len(known) else least

    own = run.identified
    in_time = (of(found, "apex_seconds") - sought.seconds) / sought.spread_seconds
    in_mz = of(found, "mz_error_ppm") / (1.5 * typical(np.abs(of(own, "mz_error_ppm")), 0.3))
    in_isotopes = _angle(of(found, "isotope_cosine")) / (1.5 * typical(_angle(of(own, "isotope_cosine")), 0.03))
    in_width = np.log(of(found, "sigma_seconds") / run.calibration.sigma_seconds) / 0.4
    deviations = np.nan_to_num([in_time, in_mz, in_isotopes, in_width])  # unresolved envelopes have only two
    # Student's t with 4 degrees of freedom, since real errors have long tails.
    score: Floats = -2.5 * np.log1p(deviations**2 / 4).sum(axis=0) - np.log(sought.spread_seconds)
    score += np.log(np.minimum(of(found, "n_scans"), typical(of(own, "n_scans"), 2)) - 1)
    return score


def _angle(cosine: Floats) -> Floats:
    angle: Floats = np.arccos(np.minimum(cosine, 1.0))
    return angle
