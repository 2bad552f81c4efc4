"""Rebuilds the shipped C-terminus models and prints their figures. On the same machine, the bytes are the same.

usage: python benchmarks/cterm_models.py
"""

import sys

from timing import DATA, ROOT

sys.path.insert(0, str(ROOT))

from ionledger.analysis.cterm.model_file import Models, parse_models
from ionledger.training import train_cterm

for name in ("ion_trap", "hcd"):
    path = ROOT / "ionledger" / "analysis" / "cterm" / "models" / f"{name}.json"
    print(train_cterm([DATA / "annotated" / f"{name}.mgf.gz"], path), end="\n\n")
    # The folds are five sixths of the file, and score nothing but the training spectra themselves.
    trained = parse_models(path.read_bytes(), path).resolutions
    models = Models.of({resolution: each.model_copy(update={"folds": []}) for resolution, each in trained.items()})
    path.write_text(models.as_text(), encoding="utf-8", newline="\n")
