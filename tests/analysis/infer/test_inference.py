import numpy as np
import pyarrow as pa
import pytest
from scipy.optimize import minimize

from ionledger.analysis.fdr import target_decoy_q_values
from ionledger.analysis.infer import PASS
from ionledger.analysis.infer.evidence import log_odds
from ionledger.schema.progress import no_progress
from ionledger.schema.settings import resolve


def inferred(store, matches):
    """Runs the pass on (run, peptide, proteins, score, q_value), where decoys are in proteins named DECOY_."""
    run, peptide, proteins, score, q_value = map(list, zip(*matches, strict=True))
    columns = {
        "run": run,
        "peptide": peptide,
        "proforma": peptide,
        "proteins": proteins,
        "score": score,
        "q_value": q_value,
    }
    rows = pa.table(columns | {"is_decoy": [name.startswith("DECOY_") for name in proteins]})
    store.insert("imported_matches", rows, source_id=1, is_contaminant=False, is_prefiltered=False)
    outcome = PASS.execute(store, resolve({}), no_progress)
    for table, rows in outcome.tables.items():
        store.insert(table, rows)
    return outcome


def test_the_line_is_the_maximum_likelihood_one():
    random = np.random.default_rng(0)
    score = np.concatenate([random.normal(0, 1, 4000), random.normal(3, 1, 3000)])
    is_decoy = np.arange(7000) < 2000

    def loss(line):
        decoy_share = 0.5 / (1 + np.exp(line[0] + line[1] * score))
        return -np.log(np.where(is_decoy, decoy_share, 1 - decoy_share)).sum()

    intercept, slope = minimize(loss, [0, 1], method="Nelder-Mead").x
    assert log_odds(score, is_decoy) == pytest.approx(intercept + slope * score, abs=0.1)
    assert log_odds(100 * score - 7, is_decoy) == pytest.approx(log_odds(score, is_decoy))


def test_false_peptides_and_proteins_do_not_pile_up_over_many_runs(store):
    """Each run is at 1%, but its true peptides repeat and its false ones do not, so the plain union is far worse."""
    random, matches = np.random.default_rng(1), []
    for run in range(25):
        proteins = [f"real{i // 3}" for i in range(1500)]
        proteins += [f"{random.choice(['', 'DECOY_'])}absent{random.integers(3000)}" for _ in range(1500)]
        peptides = [f"REAL{i}" for i in range(1500)] + [f"FALSE{run}x{i}" for i in range(1500)]
        score = np.concatenate([random.normal(3.5, 1, 1500), random.normal(0, 1, 1500)]) * (1 + run)
        q_values = target_decoy_q_values(score, np.char.startswith(proteins, "DECOY_"))
        matches += zip([str(run)] * 3000, peptides, proteins, score, q_values, strict=True)
    inferred(store, matches)
    false_share = "SELECT avg((peptide LIKE 'FALSE%')::INT) FROM"
    assert store.value(f"{false_share} (SELECT DISTINCT peptide FROM psms WHERE is_accepted)") > 0.1
    assert store.value(f"{false_share} peptides WHERE is_accepted") < 0.015
    assert store.value("SELECT count(*) FROM peptides WHERE is_accepted") > 1450
    assert store.value("SELECT avg((protein LIKE 'absent%')::INT) FROM protein_groups WHERE is_accepted") < 0.02


def test_groups_are_parsimonious_and_a_decoy_can_beat_its_target(store):
    holders = {"AA": "P1;P2;P3", "CC": "P1;P2", "DD": "P4", "EE": "P1;P2;P4", "FF": "DECOY_P5", "GG": "P5"}
    matches = [("r", peptide, proteins, 10.0 - i, 0.001) for i, (peptide, proteins) in enumerate(holders.items())]
    matches += [("r", f"FILL{i}", "P6", 20.0 + i, 0.001) for i in range(300)]
    outcome = inferred(store, matches)
    groups = (
        "SELECT protein, n_peptides, n_unique_peptides, q_value IS NULL, is_accepted FROM protein_groups ORDER BY 1"
    )
    assert store.rows(groups) == [
        ("DECOY_P5", 1, 1, False, False),
        ("P1;P2", 3, 2, False, True),
        ("P4", 2, 1, False, True),
        ("P5", 1, 1, True, False),
        ("P6", 300, 300, False, True),
    ]
    peptides = (
        "SELECT proteins, n_groups, is_accepted FROM peptides WHERE peptide IN ('AA', 'EE', 'GG') ORDER BY peptide"
    )
    assert store.rows(peptides) == [("P1;P2", 1, True), ("P1;P2;P4", 2, True), ("P5", 1, False)]
    assert "too few protein groups" in outcome.warnings[0]


def test_matches_without_decoys_get_no_q_value_and_a_warning(store):
    outcome = inferred(store, [("r", "AA", "P1", 5.0, 0.001), ("r", "CC", "P2", 1.0, 0.5)])
    assert store.rows("SELECT peptide, q_value, is_accepted FROM peptides") == [("AA", None, True), ("CC", None, False)]
    assert "study-wide FDR is unknown" in outcome.warnings[0]


def test_runs_too_sparse_to_accept_a_match_still_rank_their_proteins(store):
    matches = [("r", f"AA{i}", "P2", 9.0 + i, 0.03) for i in range(30)] + [("r", "CC", "P1", 8.0, 0.03)]
    outcome = inferred(store, [*matches, ("r", "DD", "DECOY_P3", 1.0, 0.06)])
    assert store.rows("SELECT protein, is_accepted FROM protein_groups") == [("P2", False), ("P1", False)]
    assert (outcome.counts, outcome.warnings) == ({"peptides": 0, "protein_groups": 0}, [])
