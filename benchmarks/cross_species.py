"""Accuracy of the search on the Erwinia run: against relatives, against mutated databases, and with entrapment.

usage: python benchmarks/cross_species.py [relatives] [mutations] [entrapment] [section.key=value]...
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from erwinia import LABELS, SCORER, Searcher, entrapment_fdr, proteome, score, shuffled, traps_apart, traps_within
from pam import mutated

SEARCHES = [
    ("e_coli", "cascade"),
    ("p_wasabiae", "cascade"),
    ("p_atrosepticum", "cascade"),
    ("p_atrosepticum", "closed"),
]


def relatives(searcher, settings):
    for name, method in SEARCHES:
        matches = searcher.accepted(proteome(name), [f"search.method={method}", *settings])
        print(f"{name}, {method}: {score(matches)}")
        for parity, half in enumerate(("even", "odd")):
            print(f"  {half} scans: {score([match for match in matches if int(match['scan']) % 2 == parity])}")
        if method == "cascade":
            _calibration(matches)


def _calibration(matches):
    """How often the proposed sequence is the label, by the probability that the search gave it."""
    shifted = [match for match in matches if match["n_shifts"]]
    changed = [match for match in shifted if match["proposed_peptide"] != match["peptide"]]
    sure = sum(match["proposal_probability"] >= 0.9 for match in changed)
    print(f"  {len(shifted)} shifted; {len(changed)} with another sequence, {sure} of them at a probability of 0.9")
    for low, high in [(0, 0.5), (0.5, 0.9), (0.9, 1.01)]:
        band = [match for match in shifted if match["scan"] in LABELS and low <= match["proposal_probability"] < high]
        right = sum(SCORER["plain"](m["proposed_peptide"]) == SCORER["plain"](LABELS[m["scan"]]) for m in band)
        print(f"  proposal_probability from {low}: {right} of {len(band)} shifted matches have the label's sequence")


def mutations(searcher, settings):
    own = proteome("p_atrosepticum")
    for pam in (10, 40):
        generator = np.random.default_rng(pam)
        proteins = {name: mutated(sequence, pam, generator) for name, sequence in own.items()}
        for method in ("closed", "cascade"):
            print(f"PAM{pam}, {method}: {score(searcher.accepted(proteins, [f'search.method={method}', *settings]))}")


def entrapment(searcher, settings):
    real = proteome("e_coli")
    for with_traps in (traps_apart, traps_within):
        rates = []
        for seed in (1, 2, 3):
            matches = searcher.accepted(with_traps(real, seed), settings)
            shifted = [match for match in matches if match["n_shifts"]]
            rates.append([entrapment_fdr(matches, real), entrapment_fdr(shifted, real)])
            print(
                f"  shuffle {seed}: {len(matches)} at {rates[-1][0]:.2%}; {len(shifted)} shifted at {rates[-1][1]:.2%}"
            )
        overall, among_shifted = np.mean(rates, axis=0)
        print(f"{with_traps.__name__}: FDR {overall:.2%} overall, {among_shifted:.2%} among shifted matches")
    print(f"accepted against a wholly shuffled database: {len(searcher.accepted(shuffled(real, 4), settings))}")


if __name__ == "__main__":
    given = [word for word in sys.argv[1:] if "=" in word]
    known = [relatives, mutations, entrapment]
    with tempfile.TemporaryDirectory() as scratch:
        shared = Searcher(Path(scratch))
        for part in [part for part in known if part.__name__ in sys.argv] or known:
            part(shared, given)
