"""How unlikely each feature of a peptide is, as minus the log of its probability: the scale of the ions' weights.

Costs choose among one spectrum's candidates. Between spectra, the discriminant refits what they are worth.
"""

from ionledger.analysis.kernel import helper

MISSED_CLEAVAGE_COST = 1.5
UNSPECIFIC_END_COST = 5.0
MISS_COST = 1.5  # of a cleavage that lies at no possible position

VARIABLE_COST = 2.0  # of a modification that the settings name; it is no shift
ISOTOPE_COST = 5.0
COMMON_COST = 7.0  # of a modification that Unimod shows by default, or the lack of a fixed one
INDEL_COST = 7.0
RARE_COST = 12.0  # of the rest of Unimod


@helper
def unknown_cost(shift: float) -> float:
    return 13.0 + 0.02 * abs(shift)
