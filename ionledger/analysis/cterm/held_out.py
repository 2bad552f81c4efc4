"""Recognises the spectra that a model was trained on, so that each is scored by a fit that never saw it."""

import numpy as np

from ionledger.analysis.cterm.model_file import Fit, Trained
from ionledger.analysis.kernel import Floats, Ints
from ionledger.analysis.spectra import Spectra

# Wide enough for a spectrum that has been written out with rounded numbers. Taking a stranger for a training spectrum
# does no harm.
_SAME_WITHIN_MZ = np.array([0.006, 0.06])


def marks_of(spectra: Spectra) -> Floats:
    """Each spectrum's precursor m/z, and the mean m/z of its peaks, weighted by intensity."""
    owner = np.repeat(np.arange(len(spectra)), np.diff(spectra.offsets))
    moment, total = (
        np.bincount(owner, each, len(spectra)) for each in (spectra.mz * spectra.intensity, spectra.intensity)
    )
    return np.column_stack([spectra.values("precursor_mz"), moment / np.where(total > 0, total, 1)]).round(4)


def share_out(spectra: Spectra, rows: Ints, trained: Trained) -> list[tuple[Fit, Ints]]:
    """The fits that have some of those rows to score, each with its own."""
    known = np.array([(*mark, fold) for fold, each in enumerate(trained.folds, 1) for mark in each.marks])
    if not len(known):
        return [(trained.fit, rows)]
    known = known[np.argsort(known[:, 0], kind="stable")]
    marks = marks_of(spectra)[rows]
    first, last = (np.searchsorted(known[:, 0], marks[:, 0] + side * _SAME_WITHIN_MZ[0]) for side in (-1, 1))
    chosen, nearest = np.zeros(len(rows), np.int64), np.ones(len(rows))
    for step in range(np.max(last - first, initial=0)):
        candidate = known[np.minimum(first + step, len(known) - 1)]
        distance = np.max(np.abs(candidate[:, :2] - marks) / _SAME_WITHIN_MZ, axis=1)
        is_nearer = distance < nearest
        chosen[is_nearer], nearest[is_nearer] = candidate[is_nearer, 2], distance[is_nearer]
    fits = [trained.fit, *(fold.fit for fold in trained.folds)]
    return [(fits[each], rows[chosen == each]) for each in np.unique(chosen)]
