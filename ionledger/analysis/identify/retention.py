"""How far each match elutes from where its residues say that it should."""

from collections.abc import Sequence

import numpy as np

from ionledger.analysis.identify.database import N_CODES, encode
from ionledger.analysis.identify.discriminant import N_FOLDS
from ionledger.analysis.kernel import Flags, Floats, Ints

_MIN_PEPTIDES = 100  # to learn from


def retention_deviations(sequences: Sequence[str], seconds: Floats, is_confident: Flags, folds: Ints) -> Floats:
    """In standard deviations; 0 where it cannot be told. Each fold is predicted from the others' confident matches.

    The model is linear in the composition, and predicts a time's rank, which takes out the shape of the gradient.
    """
    deviations = np.zeros(len(sequences))
    is_timed = np.isfinite(seconds)
    known = is_confident & is_timed
    if np.count_nonzero(known) < _MIN_PEPTIDES:
        return deviations
    times = np.unique(seconds[known])
    rank = np.interp(seconds, times, np.linspace(0, 1, len(times)))
    design = _composition(sequences)
    for fold in range(N_FOLDS):
        train, test = known & (folds != fold), is_timed & (folds == fold)
        weights = np.linalg.solve(
            design[train].T @ design[train] + 0.1 * np.eye(design.shape[1]), design[train].T @ rank[train]
        )
        deviations[test] = np.abs(np.clip(design[test] @ weights, 0, 1) - rank[test])
    return deviations / max(1.4826 * float(np.median(deviations[known])), 1e-3)


def _composition(sequences: Sequence[str]) -> Floats:
    lengths = np.array([len(sequence) for sequence in sequences])
    cells = np.repeat(np.arange(len(lengths)), lengths) * N_CODES + encode("".join(sequences).replace("I", "L"))
    counts = np.bincount(cells, minlength=len(lengths) * N_CODES).reshape(-1, N_CODES)
    # Each residue counts for less in a long peptide.
    return np.column_stack([counts / np.sqrt(lengths)[:, None], np.log(lengths), np.ones(len(lengths))])
