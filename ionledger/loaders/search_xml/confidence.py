"""Which of an engine's many scores ranks its matches, and how sure they are where the file gives no q-value."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Scores = dict[str, float]  # by kind

Q_VALUE = "q-value"
PROBABILITIES = ("iProphet probability", "probability")

# Each kind of score, best first, with its names in lower case and without the engine's name in front.
_NAMES_BY_KIND = {
    "iProphet probability": "interprophet",
    "probability": "peptideprophet|psm-level probability|peptide probability",
    "Percolator score": "percolator:score",
    "PEP": "pep|posterior error probability",
    "spectral E-value": "specevalue",
    "E-value": "expect|e-?value|expect(ation)? value|psm-level e-value",
    "hyperscore": "hyperscore",
    "score": "score|ionscore|search engine specific score|(morpheus|peptideshaker psm) score|(amanda|peptide)score|mvh",
    "XCorr": "xcorr|xcorr_score",
    Q_VALUE: "(psm-level |target-decoy psm |percolator_)?q[-_ ]?value",
}
_LOWER_IS_BETTER = frozenset({"PEP", "spectral E-value", "E-value", Q_VALUE})

# The worst matches of a target-decoy search are half decoys. Far fewer means that the file was filtered,
# or that some real protein is named like a decoy, and counting decoys would then accept everything.
MIN_DECOY_SHARE_OF_WORST = 0.15


def scores_of(named_values: Iterable[tuple[str, str | None]]) -> Scores:
    """The values that are scores of a known kind."""
    scores: Scores = {}
    for name, text in named_values:
        if (kind := _kind_of(name)) and text:
            try:
                value = float(text)
            except ValueError:
                raise ValueError(f"its {kind} '{text[:40]}' is not a number") from None
            if kind in (Q_VALUE, *PROBABILITIES) and value < 0:  # the engine's way to say "not computed"
                continue
            if math.isfinite(value):
                scores.setdefault(kind, value)
    return scores


@lru_cache(maxsize=1024)
def _kind_of(name: str) -> str | None:
    forms = (name.lower(), name.lower().rpartition(":")[2])
    for kind, names in _NAMES_BY_KIND.items():
        if any(re.fullmatch(names, form) for form in forms):
            return kind
    return None


def ranking(matches: Sequence[Scores]) -> tuple[str | None, Floats]:
    """The best kind of score that nearly all matches have, and its values turned so that higher is better."""
    counts = Counter(kind for scores in matches for kind in scores)
    kind = next((kind for kind in _NAMES_BY_KIND if counts[kind] >= 0.9 * max(counts.values(), default=1)), None)
    values = np.array([scores.get(kind or "", np.nan) for scores in matches])
    return kind, -np.log10(np.maximum(values, 1e-300)) if kind in _LOWER_IS_BETTER else values


def q_values_from_decoys(score: Floats, is_decoy: NDArray[np.bool_]) -> Floats | None:
    """The least (decoys + 1) / targets among the thresholds that accept each match; None without enough decoys."""
    score = np.nan_to_num(score, nan=-np.inf)
    is_among_worst = score <= np.sort(score)[len(score) // 10]
    if is_decoy[is_among_worst].mean() < MIN_DECOY_SHARE_OF_WORST and is_decoy.mean() < MIN_DECOY_SHARE_OF_WORST:
        return None
    return _q_values(score, is_decoy.astype(float), (~is_decoy).astype(float), added_false=1.0)


def q_values_from_probabilities(probability: Floats) -> Floats:
    """The mean chance of error among the matches that are at least as probable."""
    probability = np.clip(np.nan_to_num(probability), 0, 1)
    return _q_values(probability, 1 - probability, np.ones(len(probability)), added_false=0.0)


def _q_values(score: Floats, n_false: Floats, n_accepted: Floats, added_false: float) -> Floats:
    _, threshold = np.unique(-score, return_inverse=True)  # equal scores are accepted together
    false, accepted = (np.bincount(threshold, each).cumsum() for each in (n_false, n_accepted))
    rate = np.minimum((false + added_false) / np.maximum(accepted, 1), 1.0)
    return np.asarray(np.minimum.accumulate(rate[::-1])[::-1][threshold], np.float64)
