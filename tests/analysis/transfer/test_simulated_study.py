import numpy as np
import pytest
from pyarrow import csv


@pytest.fixture(scope="module")
def judged(demo):
    """The demo's features beside the simulator's truth, whose peaks tail and whose isotopes are not Poisson."""
    truth = csv.read_csv(demo.path.parent / "truth" / "features.tsv", parse_options=csv.ParseOptions(delimiter="\t"))
    found = demo.sql(
        "SELECT run, proforma, charge::BIGINT AS charge, abundance AS volume, apex_seconds AS apex, is_transferred "
        "FROM features"
    )
    return found.join(truth, ["run", "proforma", "charge"], join_type="inner")


@pytest.mark.parametrize(("is_transferred", "least"), [(False, 10_000), (True, 500)])
def test_features_have_the_true_apex_and_area(judged, is_transferred, least):
    rows = judged.filter(np.equal(judged["is_transferred"], is_transferred))
    assert rows.num_rows >= least
    assert np.mean(np.abs(np.subtract(rows["apex"], rows["apex_seconds"])) < 2 * np.array(rows["sigma_seconds"])) > 0.99
    errors = np.log2(np.divide(rows["volume"], rows["abundance"]))
    assert abs(np.median(errors)) < 0.15
    assert np.mean(np.abs(errors - np.median(errors)) < 0.25) > 0.9
