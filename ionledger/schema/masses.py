"""Monoisotopic masses in daltons."""

PROTON = 1.007276467
HYDROGEN = 1.00782503207
CARBON = 12.0
NITROGEN = 14.0030740048
OXYGEN = 15.99491461956
SULFUR = 31.972071
SELENIUM = 79.9165213

WATER = 2 * HYDROGEN + OXYGEN
AMMONIA = 3 * HYDROGEN + NITROGEN
CARBON_MONOXIDE = CARBON + OXYGEN
ISOTOPE_SPACING = 1.0033548378  # carbon-13 less carbon-12

# Atoms of C, H, N, O and S in each residue.
RESIDUE_ATOMS = {
    "A": (3, 5, 1, 1, 0),
    "C": (3, 5, 1, 1, 1),
    "D": (4, 5, 1, 3, 0),
    "E": (5, 7, 1, 3, 0),
    "F": (9, 9, 1, 1, 0),
    "G": (2, 3, 1, 1, 0),
    "H": (6, 7, 3, 1, 0),
    "I": (6, 11, 1, 1, 0),
    "K": (6, 12, 2, 1, 0),
    "L": (6, 11, 1, 1, 0),
    "M": (5, 9, 1, 1, 1),
    "N": (4, 6, 2, 2, 0),
    "O": (12, 19, 3, 2, 0),
    "P": (5, 7, 1, 1, 0),
    "Q": (5, 8, 2, 2, 0),
    "R": (6, 12, 4, 1, 0),
    "S": (3, 5, 1, 2, 0),
    "T": (4, 7, 1, 2, 0),
    "V": (5, 9, 1, 1, 0),
    "W": (11, 10, 2, 1, 0),
    "Y": (9, 9, 1, 2, 0),
}

RESIDUE_MASSES = {
    residue: c * CARBON + h * HYDROGEN + n * NITROGEN + o * OXYGEN + s * SULFUR
    for residue, (c, h, n, o, s) in RESIDUE_ATOMS.items()
}
RESIDUE_MASSES["U"] = RESIDUE_MASSES["C"] - SULFUR + SELENIUM
RESIDUE_MASSES["J"] = RESIDUE_MASSES["L"]  # I or L. B, Z and X have no single mass.

STANDARD_RESIDUES = "ACDEFGHIKLMNPQRSTVWY"


def mz_of(mass: float, charge: int) -> float:
    """The m/z of a neutral mass that has gained `charge` protons, or lost them if it is negative."""
    return (mass + charge * PROTON) / abs(charge)
