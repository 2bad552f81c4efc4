"""How likely one residue is to stand for another in a related species."""

import numpy as np

from ionledger.analysis.kernel import Floats

ORDER = "ARNDCQEGHILKMFPSTWYV"
CHANGED_SHARE = 0.12  # of the residues in the peptides that can still be recognised

# BLOSUM62 (Henikoff and Henikoff, 1992), in half bits, and the residue frequencies that go with it.
_BLOSUM62 = """
 4
-1  5
-2  0  6
-2 -2  1  6
 0 -3 -3 -3  9
-1  1  0  0 -3  5
-1  0  0  2 -4  2  5
 0 -2  0 -1 -3 -2 -2  6
-2  0  1 -1 -3  0  0 -2  8
-1 -3 -3 -3 -1 -3 -3 -4 -3  4
-1 -2 -3 -4 -1 -2 -3 -4 -3  2  4
-1  2  0 -1 -3  1  1 -2 -1 -3 -2  5
-1 -1 -2 -3 -1  0 -2 -3 -2  1  2 -1  5
-2 -3 -3 -3 -2 -3 -3 -3 -1  0  0 -3  0  6
-1 -2 -2 -1 -3 -1 -1 -2 -2 -3 -3 -1 -2 -4  7
 1 -1  1  0 -1  0  0  0 -1 -2 -2  0 -1 -2 -1  4
 0 -1  0 -1 -1 -1 -1 -2 -2 -1 -1 -1 -1 -2 -1  1  5
-3 -3 -4 -4 -2 -2 -3 -2 -2 -3 -2 -3 -1  1 -4 -3 -2 11
-2 -2 -2 -3 -2 -1 -2 -3  2 -1 -1 -2 -1  3 -3 -2 -2  2  7
 0 -3 -3 -3 -1 -2 -2 -3 -3  3  1 -2  1 -1 -2 -2  0 -3 -1  4
"""
FREQUENCIES = np.array([74, 52, 45, 54, 25, 34, 54, 74, 26, 68, 99, 58, 25, 47, 39, 57, 51, 13, 32, 73]) / 1000
_NATS_PER_UNIT = 0.5  # BLOSUM62's own is 0.35, but close relatives keep to the conservative changes more


def substitution_probabilities() -> Floats:
    """[from, to], in `ORDER`: the chance that a residue has become that other one. The diagonal is 0."""
    scores = np.zeros((len(ORDER), len(ORDER)))
    scores[np.tril_indices(len(ORDER))] = [int(score) for score in _BLOSUM62.split()]
    rates = np.exp(_NATS_PER_UNIT * (scores + scores.T)) * FREQUENCIES
    np.fill_diagonal(rates, 0)
    probabilities: Floats = rates * CHANGED_SHARE / (FREQUENCIES @ rates.sum(axis=1))
    return probabilities
