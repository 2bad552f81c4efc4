"""What the residues weigh under a run's fixed labels, and how likely each gap between two cleavages is."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ionledger.analysis.kernel import Floats, Floats32, Ints
from ionledger.schema.masses import OXYGEN, RESIDUE_MASSES
from ionledger.schema.settings.search import ModificationRule

CLASSES = ("R", "K", "other")
ENDINGS = "RKACDEFGHLMNPQSTVWY"  # R and K first, as in CLASSES. L stands for I too.

# Roughly the percentages inside tryptic peptides, where R and K occur only as missed cleavages.
_INNER_SHARES = np.array([1.2, 2, 9, 1.5, 6.5, 7.5, 4, 8, 2.5, 16, 2, 4.5, 5.5, 4.5, 7, 6, 7.5, 1, 3]) / 100
_OXIDISED_SHARE = 0.005
_UNSEEN_CLEAVAGE = 0.15  # the chance that a cleavage leaves no peak
_MEAN_RESIDUE_MASS = 110.0
_LONGEST_GAP = 400.0
_LIGHTEST_ISOBARIC_TAG = 140.0  # iTRAQ 4-plex weighs 144 Da, and TMT more


@dataclass(frozen=True)
class Labels:
    """The modifications that move the peaks near a peptide's C-terminus."""

    anywhere: tuple[float, ...] = (0.0,) * len(ENDINGS)  # by residue of ENDINGS
    at_end: tuple[float, ...] = (0.0,) * len(ENDINGS)  # in addition, when the residue comes last
    n_terminal: float = 0.0
    variants: tuple[tuple[int, float], ...] = ()  # the class and added mass of further forms of R and K, as in SILAC

    @staticmethod
    def of(fixed_modifications: Iterable[str], variable_modifications: Iterable[str] = ()) -> "Labels":
        anywhere, at_end, n_terminal = [0.0] * len(ENDINGS), [0.0] * len(ENDINGS), 0.0
        for rule in map(ModificationRule.parse, fixed_modifications):
            sites = [ENDINGS.index(residue) for residue in rule.residues or ENDINGS if residue in ENDINGS]
            if rule.terminus == "N-term" and not rule.residues:
                n_terminal = rule.modification.mass
            elif rule.terminus in ("", "C-term"):
                for site in sites:
                    (at_end if rule.terminus else anywhere)[site] = rule.modification.mass
        variants = {
            (ENDINGS.index(residue), rule.modification.mass)
            for rule in map(ModificationRule.parse, variable_modifications)
            for residue in rule.residues
            if residue in "RK" and rule.terminus in ("", "C-term")
        }
        return Labels(tuple(anywhere), tuple(at_end), n_terminal, tuple(sorted(variants)))

    @property
    def inner_masses(self) -> Floats:
        return np.array([RESIDUE_MASSES[end] + added for end, added in zip(ENDINGS, self.anywhere, strict=True)])

    @property
    def ending_masses(self) -> Floats:
        """Of the residues of ENDINGS, and then of the variants."""
        variants = [RESIDUE_MASSES[ENDINGS[each]] + mass + self.at_end[each] for each, mass in self.variants]
        return np.append(self.inner_masses + self.at_end, variants)

    @property
    def ending_classes(self) -> Ints:
        return np.array([0, 1, *[2] * (len(ENDINGS) - 2), *(each for each, _ in self.variants)])

    @property
    def is_isobaric(self) -> bool:
        return self.n_terminal > _LIGHTEST_ISOBARIC_TAG


@lru_cache(maxsize=8)
def gap_odds(labels: Labels, spread_da: float) -> Floats32:
    """How much likelier each gap is between neighbouring cleavages than between two masses picked at random.

    Column `i` is for a gap of `i` times `spread_da`. The rows are for one residue, and for one to three.
    """
    masses = np.append(labels.inner_masses, labels.inner_masses[ENDINGS.index("M")] + OXYGEN)
    shares = np.append(_INNER_SHARES, _OXIDISED_SHARE)
    odds = np.zeros((2, int(_LONGEST_GAP / spread_da)))
    gaps, chances = masses, shares
    for row in (0, 1, 1):
        bins = np.rint(gaps / spread_da).astype(np.int64)
        fits = (bins >= 0) & (bins < odds.shape[1])
        odds[row] += np.bincount(bins[fits], chances[fits], odds.shape[1])
        gaps, chances = np.add.outer(gaps, masses).ravel(), np.outer(chances, shares).ravel() * _UNSEEN_CLEAVAGE
    error = (1 + np.arange(-16, 17) ** 2 / 4) ** -2.5  # Student's t, since weak peaks stray far
    blur = error / error.sum() / spread_da * _MEAN_RESIDUE_MASS
    return np.array([np.convolve(row, blur, "same") for row in odds.cumsum(axis=0)], np.float32)
