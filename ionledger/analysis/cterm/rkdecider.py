"""RKDecider as published (Allmer 2013): twelve losses from the precursor, a tree per charge and residue, R before K."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ionledger.analysis.kernel import Floats, Ints
from ionledger.analysis.spectra import Spectra

LOSSES_DA = (16, 17, 32, 33, 34, 42, 43, 57, 128.1, 129, 156.1, 175)
WINDOW_MZ = 0.3
HIGHEST_CHARGE = 3

_QUESTION = re.compile(r"if loss\(([\d.]+)\) <= (\d[\d.e+-]*):")
_ANSWER = re.compile(r"(yes|no) \((\d{1,9}) of (\d{1,9})\)")


def loss_shares(spectra: Spectra) -> Floats:
    """By spectrum and loss, the share of the total ion current within 0.3 of the precursor's m/z less the loss."""
    charge = np.maximum(spectra.values("precursor_charge", 0), 1)
    centres = spectra.values("precursor_mz")[:, None] - np.array(LOSSES_DA) / charge[:, None]
    owner = np.repeat(np.arange(len(spectra)), np.diff(spectra.offsets))
    total = np.bincount(owner, spectra.intensity, len(spectra))
    near = np.flatnonzero((spectra.mz > (centres[:, -1] - 1)[owner]) & (spectra.mz < (centres[:, 0] + 1)[owner]))
    peak, loss = np.nonzero(np.abs(spectra.mz[near, None] - centres[owner[near]]) <= WINDOW_MZ)
    sums = np.bincount(owner[near[peak]] * len(LOSSES_DA) + loss, spectra.intensity[near[peak]], centres.size)
    shares: Floats = sums.reshape(centres.shape) / np.where(total > 0, total, 1)[:, None]
    return shares


def tree_charges(spectra: Spectra) -> Ints:
    """An unknown charge counts as 1, and those above 3 as 3."""
    return np.array(spectra.values("precursor_charge", 0).clip(1, HIGHEST_CHARGE), np.int64)


@dataclass(frozen=True)
class Tree:
    """Answers whether a peptide ends in one residue. Node 0 is the root, and a question's `if` is the next node."""

    loss: Ints  # the index of the loss that a node asks about, or -1 at a leaf
    value: Floats  # its threshold, or at a leaf the probability of yes
    otherwise: Ints  # the node of its `else`

    @staticmethod
    def parse(rules: Sequence[str]) -> "Tree":
        """From lines `if loss(17) <= 0.01:`, `else:`, `yes (9 of 10)` and `no (1 of 10)`. Raises ValueError."""
        loss, value, otherwise = list[int](), list[float](), list[int]()
        open_questions: list[int] = []
        expects_node = True
        for rule in map(str.strip, rules):
            if not expects_node and rule == "else:" and open_questions:
                otherwise[open_questions.pop()], expects_node = len(loss), True
                continue
            if expects_node and (found := _QUESTION.fullmatch(rule)) and float(found[1]) in LOSSES_DA:
                open_questions.append(len(loss))
                loss.append(LOSSES_DA.index(float(found[1])))
                value.append(float(found[2]))
            elif expects_node and (found := _ANSWER.fullmatch(rule)) and _is_majority(*found.groups()):
                loss.append(-1)
                value.append((int(found[2]) + 1) / (int(found[3]) + 2))  # Laplace's rule, since leaves are small
                expects_node = False
            else:
                raise ValueError(f"the rule '{rule[:60]}' is malformed or out of place")
            otherwise.append(0)
        if expects_node or open_questions:
            raise ValueError("the rules end in the middle of a tree")
        return Tree(np.array(loss), np.array(value), np.array(otherwise))

    def probability(self, shares: Floats) -> Floats:
        node = np.zeros(len(shares), np.int64)
        while len(asked := np.flatnonzero(self.loss[node] >= 0)):
            at = node[asked]
            node[asked] = np.where(shares[asked, self.loss[at]] <= self.value[at], at + 1, self.otherwise[at])
        return self.value[node]


def _is_majority(answer: str, hits: str, cases: str) -> bool:
    return int(hits) <= int(cases) and (answer == "yes") == (2 * int(hits) > int(cases))


@dataclass(frozen=True)
class RKDecider:
    trees: dict[int, tuple[Tree, Tree]]  # for R and for K, by charge

    def decide(self, shares: Floats, charges: Ints) -> tuple[Ints, Floats]:
        """Each spectrum's class, in which the last stands for unknown, and the probabilities of R, K and neither."""
        is_r, is_k = np.zeros((2, len(shares)))
        for charge in np.unique(charges):
            # HCD data seldom has singly charged spectra to train on.
            r_tree, k_tree = self.trees[min(self.trees, key=lambda trained: (abs(trained - charge), trained))]
            rows = charges == charge
            is_r[rows], is_k[rows] = r_tree.probability(shares[rows]), k_tree.probability(shares[rows])
        classes = np.select([is_r > 0.5, is_k > 0.5], [0, 1], 2)
        return classes, np.column_stack([is_r, (1 - is_r) * is_k, (1 - is_r) * (1 - is_k)])
