"""Calls the C-terminal residue of each spectrum of a run, by both models."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ionledger.analysis.cterm.chemistry import CLASSES, Labels
from ionledger.analysis.cterm.extended import SURE_ENOUGH
from ionledger.analysis.cterm.held_out import share_out
from ionledger.analysis.cterm.model_file import Fit, Models, Trained, shipped
from ionledger.analysis.cterm.resolution import ResolutionName, by_resolution
from ionledger.analysis.cterm.rkdecider import LOSSES_DA, loss_shares, tree_charges
from ionledger.analysis.kernel import Flags, Floats, Ints, in_chunks
from ionledger.analysis.passes import Outcome
from ionledger.analysis.spectra import Spectra
from ionledger.schema.masses import PROTON

_CHUNK_SPECTRA = 512
_UNKNOWN = len(CLASSES)
_ELECTRON_DRIVEN = ["ETD", "ECD"]  # they give c and z ions, of which the models know nothing


@dataclass(frozen=True)
class Verdicts:
    """What the models say of each spectrum. Probabilities are by class, and NaN where they could not judge."""

    extended: Floats
    rkdecider: Floats
    rkdecider_class: Ints

    @staticmethod
    def blank(n_spectra: int) -> "Verdicts":
        return Verdicts(np.full((n_spectra, 3), np.nan), np.full((n_spectra, 3), np.nan), np.full(n_spectra, 2))


def can_be_judged(spectra: Spectra) -> Flags:
    is_usable: Flags = (
        (np.diff(np.searchsorted(np.flatnonzero(spectra.intensity > 0), spectra.offsets)) > 0)
        & (spectra.values("precursor_mz", 0) > PROTON)
        & (spectra.values("precursor_charge", 0) >= 0)
        & (spectra.values("polarity", 1) > 0)
        & ~np.isin(spectra.table["activation"].fill_null("").to_pylist(), _ELECTRON_DRIVEN)
    )
    return is_usable


def call_run(spectra: Spectra, labels: Labels, own: Models | None) -> Outcome:
    verdicts, outcome = Verdicts.blank(len(spectra)), Outcome()
    is_judged = can_be_judged(spectra)
    groups = by_resolution(spectra, np.flatnonzero(is_judged))
    for resolution, rows in groups.items():
        trained = own.resolutions.get(resolution) if own else None
        if own and not trained:
            outcome.warnings.append(
                f"{len(rows):,} spectra have {resolution} resolution, for which cterm.model_file has no model. "
                "The shipped one called them."
            )
        judge(spectra, rows, (resolution, trained or shipped(resolution)), labels, verdicts)

    is_sure = np.nan_to_num(verdicts.extended).max(axis=1) >= SURE_ENOUGH
    guess = verdicts.extended.argmax(axis=1)
    published = verdicts.rkdecider_class
    outcome.tables["cterm_calls"] = pa.concat_tables(
        [
            _rows(spectra, "extended", guess, is_sure, verdicts.extended),
            _rows(spectra, "rkdecider", published, published < 2, verdicts.rkdecider),
        ]
    )
    outcome.counts = {"called_spectra": int(is_sure.sum()), "unsure_spectra": int(np.sum(is_judged & ~is_sure))}
    if not is_judged.all():
        outcome.counts["unusable_spectra"] = int(np.sum(~is_judged))
    outcome.resolved = {"spectra_by_resolution": {resolution: len(rows) for resolution, rows in groups.items()}}
    return outcome


def judge(
    spectra: Spectra, rows: Ints, models: tuple[ResolutionName, Trained], labels: Labels, verdicts: Verdicts
) -> None:
    """Fills in the verdicts on those rows."""
    resolution, trained = models

    def judge_by(fit: Fit, own_rows: Ints) -> None:
        extended, shares = fit.extended(resolution), np.empty((len(own_rows), len(LOSSES_DA)))

        def work(start: int, stop: int) -> None:
            at = own_rows[start:stop]
            chunk = spectra.take(at)
            verdicts.extended[at], shares[start:stop] = extended.probabilities(chunk, labels), loss_shares(chunk)

        in_chunks(work, len(own_rows), _CHUNK_SPECTRA)
        decided = fit.decider.decide(shares, tree_charges(spectra)[own_rows])
        verdicts.rkdecider_class[own_rows], verdicts.rkdecider[own_rows] = decided

    for fit, own_rows in share_out(spectra, rows, trained):
        judge_by(fit, own_rows)


def _rows(spectra: Spectra, model: str, guess: Ints, is_called: Flags, probabilities: Floats) -> pa.Table:
    numbers = {
        "probability": probabilities[np.arange(len(spectra)), guess],
        **{f"probability_{name.lower()}": probabilities[:, each] for each, name in enumerate(CLASSES)},
    }
    return pa.table(
        {
            "spectrum_id": spectra.table["spectrum_id"],
            "scan": spectra.table["scan"],
            "model": pa.repeat(model, len(spectra)),
            "call": pa.array([*CLASSES, "unknown"]).take(np.where(is_called, guess, _UNKNOWN)),
            **{name: pa.array(values, mask=np.isnan(values)) for name, values in numbers.items()},
        }
    )
