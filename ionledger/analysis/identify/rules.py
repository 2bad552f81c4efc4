"""The database, and what an alignment may do to it, in the form that kernels take."""

from typing import NamedTuple

import numpy as np

from ionledger.analysis.identify.edits import EditsByMass
from ionledger.analysis.identify.positions import terminal_masses
from ionledger.analysis.identify.space import SearchSpace
from ionledger.analysis.kernel import Bytes, Flags, Floats


class Rules(NamedTuple):
    residues: Bytes
    boundaries: Bytes
    cuts: Flags
    fixed: Floats  # as in Masses, but less the usual modification of each terminus
    edits: EditsByMass
    enzyme_weight: float  # 0 for a non-specific digestion
    min_length: int
    max_length: int
    max_shifts: int
    max_shift_da: float
    widest_da: float  # of any edit

    @staticmethod
    def of(space: SearchSpace, edits: EditsByMass) -> "Rules":
        database, settings = space.database, space.settings
        n_term, c_term = terminal_masses(space.chemistry.masses)
        return Rules(
            residues=database.residues,
            boundaries=database.boundaries,
            cuts=database.cuts,
            fixed=space.chemistry.masses.fixed - np.array([0, n_term, c_term, n_term, c_term])[:, None],
            edits=edits,
            enzyme_weight=float(settings.digestion != "non-specific"),
            min_length=settings.min_length,
            max_length=settings.max_length,
            max_shifts=settings.max_shifts,
            max_shift_da=float(settings.max_shift_da),
            widest_da=float(space.edits.widest_da),
        )
