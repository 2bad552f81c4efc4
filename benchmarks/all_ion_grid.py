"""ETISEQ's grid over n and x on the tuning run, scored by confirmed peptides; then its two other open parameters.

usage: python benchmarks/all_ion_grid.py
"""

import tempfile
from pathlib import Path

from composed_run import TUNING, ingested, score, search

from ionledger.schema.settings.reconstruct import ReconstructSettings

PRECURSORS_PER_SCAN, EXCLUSION_SCANS = (10, 20, 40, 80), (1, 2, 4, 8)
OTHERS = {"noise_threshold": (0, 3), "sic_seconds": (10, 40)}


def confirmed(study, **changes):
    search(study, **ReconstructSettings(method="etiseq", **changes).model_dump(mode="json"))
    return score(study)["confirmed"]


def main():
    with tempfile.TemporaryDirectory() as folder:
        study = ingested(Path(folder), TUNING)
        print("n \\ x" + "".join(f"{x:6}" for x in EXCLUSION_SCANS))
        for n in PRECURSORS_PER_SCAN:
            row = [confirmed(study, precursors_per_scan=n, exclusion_scans=x) for x in EXCLUSION_SCANS]
            print(f"{n:5}" + "".join(f"{count:6}" for count in row), flush=True)
        for name, values in OTHERS.items():
            print(name, {value: confirmed(study, **{name: value}) for value in values}, flush=True)


if __name__ == "__main__":
    main()
