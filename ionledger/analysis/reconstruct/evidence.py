"""How likely a claimed product is to be a backbone fragment of its precursor.

Two logistic models, fitted to the b and y ions of known peptides in an all-ion run composed from minutes 46 to 56 of
PXD000001 (Gatto and Christoforou). The first sees one claim alone. The second also sees whether the precursor claims
the product's complement, or a neighbour one residue away. Neither knows a protein database or an m/z range.
`benchmarks/all_ion_weights.py` fits them.
"""

import numpy as np

from ionledger.analysis.kernel import Floats, Ints, helper, kernel
from ionledger.analysis.reconstruct.ownership import TYPICAL_LOG_RATIO, Claims
from ionledger.analysis.reconstruct.sics import first_at_least
from ionledger.analysis.reconstruct.species import Species
from ionledger.schema.masses import RESIDUE_MASSES, STANDARD_RESIDUES
from ionledger.schema.settings.section import Tolerance

# The weights of: a constant, log share, log ratio, its excess over the typical, and having isotope peaks.
ALONE = np.array([1.82, 0.73, 0.87, -0.8, 1.19])
# Then of the complement, the lighter neighbour and the heavier one.
TOGETHER = np.array([0.14, 0.45, 0.76, -0.93, 0.59, 10.47, 1.86, 3.06])

_RESIDUES = np.unique([RESIDUE_MASSES[residue] for residue in STANDARD_RESIDUES])
_CELLS, _CELLS_PER_DALTON = 1 << 16, 50


def probabilities(claims: Claims, precursor_mass: Floats, products: Species, tolerance: Tolerance) -> Floats:
    own = own_features(claims, products)
    support = support_features(claims, logistic(own, ALONE), precursor_mass, products, tolerance)
    return logistic([*own, *support], TOGETHER)


def own_features(claims: Claims, products: Species) -> list[Floats]:
    return [
        np.ones(len(claims.share)),
        np.log(claims.share),
        claims.log_ratio,
        np.maximum(claims.log_ratio - TYPICAL_LOG_RATIO, 0),
        np.minimum(products.charge[claims.product], 1).astype(float),
    ]


def support_features(
    claims: Claims, alone: Floats, precursor_mass: Floats, products: Species, tolerance: Tolerance
) -> list[Floats]:
    """The root of the probability, by the first model, of each claim's complement and of its two neighbours."""
    rank = np.argsort(np.argsort(products.mass, kind="stable"))
    order = np.argsort(claims.precursor * len(products) + rank[claims.product])
    starts = np.searchsorted(claims.precursor[order], np.arange(len(precursor_mass) + 1))
    mass, strength = products.mass[claims.product[order]], np.sqrt(alone[order])
    support = np.empty((3, len(order)))
    # A trace's m/z is a mean over scans, and so surer than the single peaks that the tolerance is for.
    support[:, order] = _support(starts, precursor_mass, mass, strength, 0.7 * tolerance.relative, tolerance.absolute)
    return list(support)


def logistic(columns: list[Floats], weights: Floats) -> Floats:
    score = sum(weight * column for weight, column in zip(weights, columns, strict=True))
    return np.asarray(1 / (1 + np.exp(-score)))


@kernel
def _support(starts: Ints, whole: Floats, mass: Floats, strength: Floats, relative: float, absolute: float) -> Floats:
    """The strength of each claim's complement, lighter neighbour and heavier neighbour. Masses are in order."""
    support, last_seen = np.zeros((3, len(mass))), np.full(_CELLS, -1, np.int32)
    for precursor in range(len(whole)):
        start, stop = starts[precursor], starts[precursor + 1]
        width, other = relative * whole[precursor] + absolute, stop - 1
        for claim in range(start, stop):
            while other >= start and mass[claim] + mass[other] > whole[precursor] + width:
                other -= 1
            if other >= start and other != claim and mass[claim] + mass[other] >= whole[precursor] - width:
                support[0, claim] = strength[other]
        # Few claims have a neighbour, so a map of where any lies spares nearly every search.
        for claim in range(start, stop):
            width = 2 * (relative * mass[claim] + absolute)
            for cell in range(_cell(mass[claim] - width), _cell(mass[claim] + width) + 1):
                last_seen[cell % _CELLS] = precursor
        for claim in range(start, stop):
            for residue in _RESIDUES:
                target = mass[claim] + residue
                if last_seen[_cell(target) % _CELLS] == precursor:
                    width = relative * target + absolute
                    other = first_at_least(mass, claim, stop, target - width)
                    if other < stop and mass[other] <= target + width:
                        support[1, other] = max(support[1, other], strength[claim])
                        support[2, claim] = max(support[2, claim], strength[other])
    return support


@helper
def _cell(mass: float) -> int:
    return int(mass * _CELLS_PER_DALTON)
