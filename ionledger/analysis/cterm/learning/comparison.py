"""The paper's data mining on the twelve losses: its comparison of classifiers, and its ranking of the losses."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.stats import entropy
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, LinearSVC

from ionledger.analysis.cterm.learning.learners import cn2_probabilities, relieff
from ionledger.analysis.cterm.learning.trees import grow_tree
from ionledger.analysis.cterm.rkdecider import Tree
from ionledger.analysis.kernel import Flags, Floats, Ints

# From training cases, their answers and unseen cases, to scores of which those above 0.5 mean yes.
Classifier = Callable[[Floats, Flags, Floats], Floats]


def _forest() -> Any:
    return RandomForestClassifier(50, min_samples_leaf=3, random_state=0)


def _scaled(make: Callable[[], Any]) -> Classifier:
    def classify(shares: Floats, is_yes: Flags, unseen: Floats) -> Floats:
        fitted = make_pipeline(StandardScaler(), make()).fit(shares, is_yes)
        if hasattr(fitted, "predict_proba"):
            return np.array(np.nan_to_num(fitted.predict_proba(unseen)[:, 1], nan=0.5))
        return np.array(fitted.decision_function(unseen) + 0.5)

    return classify


CLASSIFIERS: dict[str, Classifier] = {
    "Random forest": _scaled(_forest),
    "kNN": _scaled(KNeighborsClassifier),
    "CN2 rules": cn2_probabilities,
    "Classification tree": lambda shares, is_yes, unseen: Tree.parse(grow_tree(shares, is_yes)).probability(unseen),
    "Logistic regression": _scaled(LogisticRegression),
    "Naive Bayes": _scaled(GaussianNB),
    "SVM": _scaled(SVC),
    "Majority": lambda shares, is_yes, unseen: np.full(len(unseen), float(is_yes.mean() > 0.5)),
}


def held_out_scores(classifier: Classifier, shares: Floats, is_yes: Flags, folds: Ints) -> Floats:
    scores = np.zeros(len(shares))
    for fold in np.unique(folds):
        seen = folds != fold
        learner = classifier if 0 < is_yes[seen].mean() < 1 else CLASSIFIERS["Majority"]
        with warnings.catch_warnings(action="ignore"):  # such as of a loss that never occurs
            scores[~seen] = learner(shares[seen], is_yes[seen], shares[~seen])
    return scores


def rank_losses(shares: Floats, is_yes: Flags) -> dict[str, Floats]:
    """Each measure's worth of each loss."""
    gain, gain_ratio, gini = np.array([_by_quartiles(column, is_yes) for column in shares.T]).T
    with warnings.catch_warnings(action="ignore"):
        margin = LinearSVC(random_state=0).fit(StandardScaler().fit_transform(shares), is_yes)
    return {
        "Random forest": _forest().fit(shares, is_yes).feature_importances_,
        "ReliefF": relieff(shares, is_yes),
        "Inf. gain": gain,
        "Gain ratio": gain_ratio,
        "Gini": gini,
        "SVM weight": np.abs(margin.coef_[0]),
    }


def _by_quartiles(values: Floats, is_yes: Flags) -> tuple[float, float, float]:
    """The information gain in bits, the gain ratio and the Gini gain of cutting the values into quarters."""
    bins = np.searchsorted(np.quantile(values, [0.25, 0.5, 0.75]), values)
    joint = np.array([np.bincount(is_yes[bins == each], minlength=2) for each in np.unique(bins)]) / len(values)
    of_bins, of_classes = joint.sum(axis=1), joint.sum(axis=0)
    gain = entropy(of_classes, base=2) - of_bins @ entropy(joint, base=2, axis=1)
    gini = np.sum(joint**2 / of_bins[:, None]) - np.sum(of_classes**2)
    return gain, gain / (entropy(of_bins, base=2) or 1), gini
