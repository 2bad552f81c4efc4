"""The figures of a training, as text."""

from collections.abc import Sequence

import numpy as np
from sklearn.metrics import roc_auc_score

from ionledger.analysis.cterm.chemistry import CLASSES
from ionledger.analysis.cterm.extended import SURE_ENOUGH
from ionledger.analysis.cterm.learning.comparison import CLASSIFIERS, held_out_scores, rank_losses
from ionledger.analysis.cterm.learning.examples import N_FOLDS, Batch
from ionledger.analysis.cterm.learning.validation import Validation
from ionledger.analysis.cterm.rkdecider import LOSSES_DA, loss_shares
from ionledger.analysis.kernel import Flags, Floats, Ints

_MOST_COMPARED = 5000  # the SVM's time grows with the square
_FEWEST_OF_A_CLASS = 10


def describe_training(batches: Sequence[Batch], validation: Validation) -> str:
    classes = np.concatenate([batch.classes for batch in batches])
    charges = np.concatenate([batch.spectra.values("precursor_charge", 0) for batch in batches])
    n_peptides = len({sequence for batch in batches for sequence in batch.sequences})
    by_class = ", ".join(f"{np.sum(classes == each):,} in {name}" for each, name in enumerate(CLASSES))
    parts = [
        f"{batches[0].resolution.capitalize()} resolution: {len(classes):,} spectra of {n_peptides:,} peptides "
        f"({by_class}).\nAll accuracies are from {N_FOLDS}-fold cross-validation by peptide.",
        accuracy_table(classes, charges, validation.extended, validation.rkdecider),
    ]
    compared = slice(None, None, 1 + (len(classes) - 1) // _MOST_COMPARED)
    shares = np.concatenate([loss_shares(batch.spectra) for batch in batches])[compared]
    for each, residue in enumerate(CLASSES[:2]):
        is_yes = classes[compared] == each
        if min(is_yes.sum(), (~is_yes).sum()) < _FEWEST_OF_A_CLASS:
            parts.append(f"{residue} against the rest: one side has too few spectra to compare classifiers.")
            continue
        parts += [
            f"{residue} against the rest, from the 12 losses of {len(shares):,} spectra",
            _classifier_table(shares, is_yes, charges[compared], validation.folds[compared]),
            _loss_table(shares, is_yes),
        ]
    return "\n\n".join(parts)


def accuracy_table(classes: Ints, charges: Ints, extended: Floats, rkdecider: Ints) -> str:
    """Both models forced to choose among R, K and other; and the extended one where it may say unknown."""
    is_right, sureness = extended.argmax(axis=1) == classes, extended.max(axis=1)
    rows = [
        ["Charge", "Spectra", "Commonest class", "rkdecider", "extended", "Surest at 95%", "Called", "Right of called"]
    ]
    for name, own in {"all": np.ones(len(classes), bool), **_by_charge(charges)}.items():
        shares = [
            np.bincount(classes[own]).max() / own.sum(),
            _share(rkdecider[own] == classes[own]),
            _share(is_right[own]),
            surest_share(is_right[own], sureness[own]),
            _share(sureness[own] >= SURE_ENOUGH),
            _share(is_right[own & (sureness >= SURE_ENOUGH)]),
        ]
        rows.append([name, f"{own.sum():,}", *map(_percent, shares)])
    return _aligned(rows)


def surest_share(is_right: Flags, sureness: Floats, accuracy: float = 0.95) -> float:
    """The largest share of the spectra, taken from the surest down, that is right at that rate."""
    taken = np.arange(1, len(is_right) + 1)
    is_enough = np.cumsum(is_right[np.argsort(-sureness, kind="stable")]) >= accuracy * taken
    return float(np.max(taken[is_enough], initial=0) / len(is_right))


def _classifier_table(shares: Floats, is_yes: Flags, charges: Ints, folds: Ints) -> str:
    by_charge, rows = _by_charge(charges), []
    for name, classifier in CLASSIFIERS.items():
        scores = held_out_scores(classifier, shares, is_yes, folds)
        says_yes = scores > 0.5
        is_right = says_yes == is_yes
        f1 = 2 * np.sum(says_yes & is_yes) / (says_yes.sum() + is_yes.sum())
        overall = [_share(is_right[own]) for own in (slice(None), is_yes, ~is_yes, says_yes)]
        cells = [*map(_percent, overall), f"{f1:.3f}", f"{roc_auc_score(is_yes, scores):.3f}"]
        rows.append((-overall[0], [name, *cells, *(_percent(_share(is_right[own])) for own in by_charge.values())]))
    header = ["Classifier", "Accuracy", "Sensitivity", "Specificity", "Precision", "F1", "AUC", *by_charge]
    return _aligned([header, *(row for _, row in sorted(rows))])


def _loss_table(shares: Floats, is_yes: Flags) -> str:
    worth = rank_losses(shares, is_yes)
    order = np.argsort(-worth["Random forest"], kind="stable")
    rows = [[f"-{LOSSES_DA[loss]}", *(f"{values[loss]:.4f}" for values in worth.values())] for loss in order]
    return _aligned([["Loss", *worth], *rows])


def _by_charge(charges: Ints) -> dict[str, Flags]:
    capped = np.minimum(charges, 4)
    return {("unknown", "1+", "2+", "3+", "4+ and up")[charge]: capped == charge for charge in np.unique(capped)}


def _share(flags: Flags) -> float:
    return float(flags.mean()) if len(flags) else np.nan


def _percent(share: float) -> str:
    return "-" if np.isnan(share) else f"{share:.1%}"


def _aligned(rows: list[list[str]]) -> str:
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join("  ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in rows)
