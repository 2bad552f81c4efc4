"""What a run's confident matches say about which proteins the sample holds.

A protein and its decoy count as one, whichever of them was matched, so both are favoured alike.
"""

import numpy as np

from ionledger.analysis.identify.database import Database
from ionledger.analysis.identify.forms import Records
from ionledger.analysis.kernel import Floats, Ints

_UNSEEN_SHARE = 0.002  # what is credited to a protein with no match


class Coverage:
    def __init__(self, confident: Records, database: Database) -> None:
        self._database = database
        starts = confident["start"] % database.decoy_offset
        covered = [range(start, start + length) for start, length in zip(starts, confident["length"], strict=True)]
        self._covered = np.unique(np.fromiter((place for span in covered for place in span), np.int64))
        edges = np.append(database.protein_starts, database.decoy_offset)
        self._counts, self._lengths = self._between(edges[:-1], edges[1:]), np.diff(edges)

    def protein_priors(self) -> Floats:
        """By protein, the log of how much likelier a peptide of it is than one of a protein with no match."""
        return _prior(self._counts, self._lengths)

    def priors_without_own(self, candidates: Records) -> Floats:
        """The prior of each candidate's protein, were its own residues not covered."""
        starts, proteins = (
            candidates["start"] % self._database.decoy_offset,
            self._database.protein_of(candidates["start"]),
        )
        others = self._counts[proteins] - self._between(starts, starts + candidates["length"])
        return _prior(others, self._lengths[proteins])

    def _between(self, starts: Ints, stops: Ints) -> Ints:
        return np.searchsorted(self._covered, stops) - np.searchsorted(self._covered, starts)


def _prior(covered: Ints, lengths: Ints) -> Floats:
    prior: Floats = np.log1p(covered / (lengths + 100) / _UNSEEN_SHARE)  # one peptide must not make a tiny protein sure
    return prior
