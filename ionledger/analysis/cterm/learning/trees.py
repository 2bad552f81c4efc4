"""Grows RKDecider's trees, and writes them as rules."""

import numpy as np
from sklearn.tree import DecisionTreeClassifier

from ionledger.analysis.cterm.model_file import Rules
from ionledger.analysis.cterm.rkdecider import LOSSES_DA
from ionledger.analysis.kernel import Flags, Floats, Ints

PURE_SHARE = 0.95
FEWEST_TO_SPLIT = 10
_DEEPEST = 100  # far beyond what real spectra give


def grow_trees(shares: Floats, charges: Ints, classes: Ints) -> list[Rules]:
    """A tree for R and one for K, for each charge that has spectra."""
    trees = []
    for charge in np.unique(charges):
        own = charges == charge
        for_r, for_k = (grow_tree(shares[own], classes[own] == each) for each in (0, 1))
        trees.append(Rules(charge=int(charge), ends_in_r=for_r, ends_in_k=for_k))
    return trees


def grow_tree(shares: Floats, is_yes: Flags) -> list[str]:
    """Splits by information gain until a node is over 95% pure or holds under 10 spectra."""
    learner = DecisionTreeClassifier(
        criterion="entropy", min_samples_split=FEWEST_TO_SPLIT, max_depth=_DEEPEST, random_state=0
    )
    tree = learner.fit(shares, is_yes).tree_

    def rules(node: int, rows: Ints, indent: str) -> list[str]:
        hits = int(is_yes[rows].sum())
        is_pure = max(hits, len(rows) - hits) > PURE_SHARE * len(rows)
        if is_pure or len(rows) < FEWEST_TO_SPLIT or tree.children_left[node] < 0:
            return [f"{indent}{'yes' if 2 * hits > len(rows) else 'no'} ({hits} of {len(rows)})"]
        threshold = f"{max(tree.threshold[node], 0):.4g}"
        is_low = shares[rows, tree.feature[node]] <= float(threshold)
        return [
            f"{indent}if loss({LOSSES_DA[tree.feature[node]]}) <= {threshold}:",
            *rules(tree.children_left[node], rows[is_low], indent + " "),
            f"{indent}else:",
            *rules(tree.children_right[node], rows[~is_low], indent + " "),
        ]

    return rules(0, np.arange(len(shares)), "")
