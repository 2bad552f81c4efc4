"""What each use of the C-terminal call does to the search of the Erwinia run: matches, entrapment FDR and time.

usage: python benchmarks/cterm_uses.py [section.key=value]...
"""

import sys
import tempfile
from pathlib import Path

from erwinia import Searcher, entrapment_fdr, proteome, traps_within

NONE = ["search.cterm_filter=off", "search.cterm_relax=false", "search.cterm_evidence=false"]
USES = [
    "cterm_filter=off",
    "cterm_filter=candidates",
    "cterm_filter=spectra",
    "cterm_relax=true",
    "cterm_evidence=true",
]

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        searcher = Searcher(Path(scratch))
        searcher.accepted({"P": "MPEPTIDEK"}, ["search.cterm_evidence=true"])  # loads the compiled code
        for name, method in [("p_atrosepticum", "closed"), ("e_coli", "cascade")]:
            real = proteome(name)
            for use in USES:
                settings = [*NONE, f"search.{use}", f"search.method={method}", *sys.argv[1:]]
                matches = searcher.accepted(traps_within(real, seed=1), settings)
                print(
                    f"{name}, {method}, {use}: {len(matches)} accepted, entrapment FDR "
                    f"{entrapment_fdr(matches, real):.2%}, {searcher.cpu_seconds:.1f} s of CPU"
                )
