"""Trains both models, and judges each spectrum by a fit that has seen neither it nor its peptide."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from ionledger.analysis.cterm.chemistry import Labels
from ionledger.analysis.cterm.extended import by_class
from ionledger.analysis.cterm.held_out import marks_of
from ionledger.analysis.cterm.learning.examples import N_FOLDS, Batch, folds_by_peptide, select
from ionledger.analysis.cterm.learning.networks import train_networks
from ionledger.analysis.cterm.learning.trees import grow_trees
from ionledger.analysis.cterm.model_file import Fit, Fold, Trained, Weights
from ionledger.analysis.cterm.rkdecider import loss_shares, tree_charges
from ionledger.analysis.kernel import Floats, Ints


@dataclass(frozen=True)
class Validation:
    """Each array has a row for each spectrum of the batches in turn."""

    trained: Trained
    folds: Ints
    extended: Floats  # the probabilities of the classes
    rkdecider: Ints  # the class, with unknown as other


def fit_both(batches: Sequence[Batch]) -> Fit:
    trees = grow_trees(
        np.concatenate([loss_shares(batch.spectra) for batch in batches]),
        np.concatenate([tree_charges(batch.spectra) for batch in batches]),
        np.concatenate([batch.classes for batch in batches]),
    )
    cleavages, endings = train_networks(batches)
    return Fit(rkdecider=trees, cleavages=Weights.of(cleavages), endings=Weights.of(endings))


def predict(fit: Fit, batches: Sequence[Batch]) -> tuple[Floats, Ints]:
    """The extended model's scores by ending, and RKDecider's classes."""
    scores = [fit.extended(batch.resolution).scores(batch.spectra, batch.labels) for batch in batches]
    classes = [fit.decider.decide(loss_shares(batch.spectra), tree_charges(batch.spectra))[0] for batch in batches]
    return np.concatenate(scores), np.concatenate(classes)


def cross_validate(batches: Sequence[Batch], after_fit: Callable[[], None]) -> Validation:
    """Five fits that each leave out a fifth of the peptides, and then one on all. The batches share a resolution."""
    folds = folds_by_peptide([sequence for batch in batches for sequence in batch.sequences])
    scores, published, fits = np.zeros((len(folds), len(Labels().ending_classes))), np.zeros_like(folds), []
    for fold in range(N_FOLDS + 1):
        fits.append(fit_both(select(batches, folds != fold)))
        if fold < N_FOLDS:
            scores[folds == fold], published[folds == fold] = predict(fits[-1], select(batches, folds == fold))
        after_fit()
    sharpness = _best_sharpness(scores, np.concatenate([batch.classes for batch in batches]))
    *of_folds, whole = (_sharpened(fit, sharpness) for fit in fits)
    marks = np.concatenate([marks_of(batch.spectra) for batch in batches])
    trained = Trained(
        trained_on=list(dict.fromkeys(batch.origin for batch in batches)),
        fit=whole,
        folds=[Fold(marks=marks[folds == fold].tolist(), fit=fit) for fold, fit in enumerate(of_folds)],
    )
    return Validation(trained, folds, by_class(sharpness * scores, Labels()), published)


def _best_sharpness(scores: Floats, classes: Ints) -> float:
    """Temperature scaling: the factor on the held-out scores that makes the true classes likeliest."""

    def surprise(factor: float) -> float:
        return float(-np.log(by_class(factor * scores, Labels())[np.arange(len(classes)), classes] + 1e-9).mean())

    return float(minimize_scalar(surprise, bounds=(0.1, 2), method="bounded").x)


def _sharpened(fit: Fit, factor: float) -> Fit:
    endings = Weights(hidden=fit.endings.hidden, output=[round(factor * each, 4) for each in fit.endings.output])
    return Fit(rkdecider=fit.rkdecider, cleavages=fit.cleavages, endings=endings)
