"""Against limma 3.54 (Ritchie et al. 2015), whose output limma/record.R has recorded."""

from pathlib import Path

import numpy as np
import pytest

from ionledger.analysis.compare.shrinkage import shrink_variances


def recorded(name):
    return np.genfromtxt(Path(__file__).with_name("limma") / name, names=True, deletechars="")


@pytest.mark.parametrize("prior", ["plain", "trend"])
def test_shrinkage_is_squeezevar(prior):
    limma = recorded("variances.tsv")
    shrunk = shrink_variances(limma["equal"], np.full(120, 4.0), limma["covariate"] if prior == "trend" else None)
    assert shrunk.prior_df == pytest.approx(limma[f"{prior}_df"][0], rel=1e-6)
    assert shrunk.variance == pytest.approx(limma[prior], rel=1e-6)


def test_unequal_degrees_of_freedom_stay_near_limma():
    """Our prior leans on the better known variances, whereas limma's counts all alike."""
    limma = recorded("variances.tsv")
    assert shrink_variances(limma["unequal"], limma["df"]).variance == pytest.approx(limma["unequal_plain"], rel=0.1)


def test_a_small_complete_table_of_proteins_gets_limmas_moderated_t(make_study):
    limma, study = recorded("proteins.tsv"), make_study(sizes=(4, 5))
    names = [f"P{at:02}" for at in range(25)]
    study.design |= {"condition": list("AAABABBBB"), "block": list("xxxxyyyyy")}
    study.species = {"species": names, "proteins": names}
    study.abundance = 2 ** np.column_stack([limma[f"run.{at + 1}"] for at in range(9)])
    study.analyse(normalize=False)
    ours = study.differential()
    columns = {
        "log2_fold_change": "logFC",
        "log2_fold_change_low": "CI.L",
        "log2_fold_change_high": "CI.R",
        "p_value": "P.Value",
    }
    for column, theirs in columns.items():
        assert [ours[name][column] for name in names] == pytest.approx(limma[theirs], rel=1e-5)
