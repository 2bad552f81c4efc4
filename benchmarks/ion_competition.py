"""Interference cohorts at CPTAC site 65, and how often simulated studies show ion competition when it is off and on.

usage: python benchmarks/ion_competition.py [SEEDS]
"""

import logging
import sys
import tempfile
from pathlib import Path

from timing import DATA, ROOT

sys.path.insert(0, str(ROOT))

import ionledger

SITE = DATA / "cptac6" / "site65-retention"
SCENARIO = {"proteins": 100, "gradient_seconds": 500, "replicates": 3, "all_ion": False}


def print_cohorts(folder):
    study = ionledger.open(folder / "site.duckdb")
    study.ingest(SITE / "peptides_with_times.tsv.gz", SITE / "design.tsv")
    study.analyze(settings={"compare.spiked": "ups"}, only=["compare"])
    study.write_sql(
        """
        SELECT contrast, list(n_species ORDER BY cohort DESC)::TEXT AS zero_positive_missing,
            list(round(mean_w, 3) ORDER BY cohort DESC)::TEXT AS mean_w, round(spearman_rho, 3) AS spearman,
            round(drift_rho, 3) AS drift, round(competition_rho, 3) AS competition, is_competition
        FROM interference_cohorts JOIN interference_tests USING (contrast) GROUP BY ALL ORDER BY contrast
        """,
        sys.stdout,
        "tsv",
    )


def competition_p_value(strength, seed):
    with tempfile.TemporaryDirectory() as folder:
        study = ionledger.open(Path(folder, "study.duckdb"))
        study.ingest(ionledger.simulate(folder, seed=seed, ion_competition=strength, **SCENARIO))
        study.analyze(Path(folder, "settings.toml"), settings={"search.method": "closed"}, only=["compare"])
        return study.sql("FROM interference_tests")["competition_p_value"][0].as_py()


def main(n_seeds):
    with tempfile.TemporaryDirectory() as folder:
        print_cohorts(Path(folder))
    for strength in (0, 0.2, 1):
        p_values = sorted(competition_p_value(strength, seed) for seed in range(1, n_seeds + 1))
        found, listed = sum(each < 0.01 for each in p_values), ", ".join(f"{each:.1g}" for each in p_values)
        print(f"ion_competition = {strength}: found in {found} of {n_seeds} (p = {listed})", flush=True)


if __name__ == "__main__":
    logging.getLogger("ionledger").setLevel(logging.ERROR)
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 5)
