import numpy as np
from pyarrow import csv
from scipy import stats


def test_nearly_every_identified_species_has_a_feature(erwinia):
    counts = erwinia.sql(
        """
        SELECT (SELECT count(DISTINCT (proforma, charge)) FROM psms WHERE is_accepted) AS species,
            (SELECT count(*) FROM features) AS features, (SELECT count(*) FROM feature_failures) AS failures
        """
    ).to_pylist()[0]
    assert counts["features"] >= max(1900, 0.9 * counts["species"])
    assert counts["features"] + counts["failures"] == counts["species"]


def test_features_agree_with_openms(erwinia, data):
    theirs = csv.read_csv(data / "pxd000001" / "features_openms.tsv", parse_options=csv.ParseOptions(delimiter="\t"))
    ours = erwinia.sql(
        """
        SELECT peptide, charge::BIGINT AS charge, mz AS our_mz, apex_seconds AS our_apex, abundance, error_ppm
        FROM features ASOF JOIN (FROM survey_calibrations JOIN spectra USING (spectrum_id))
            ON apex_seconds >= rt_seconds
        """
    )
    both = ours.join(theirs, ["peptide", "charge"], join_type="inner")
    both = both.filter(np.abs(np.subtract(both["mz"], both["our_mz"])) < 0.05)
    assert both.num_rows > 1800
    assert np.mean(np.abs(np.subtract(both["apex_seconds"], both["our_apex"])) <= 6) >= 0.95
    assert stats.spearmanr(both["abundance"], both["intensity"]).statistic >= 0.85
    # For half of the run every m/z is 10 ppm off, at the edge of the reference's window, which loses signal there.
    on_target = both.filter(np.abs(both["error_ppm"]) < 5)
    assert stats.spearmanr(on_target["abundance"], on_target["intensity"]).statistic >= 0.94


def test_the_calibration_agrees_with_the_lock_mass(erwinia):
    """The siloxane at m/z 445.120025 is in most scans, even before the first peptide elutes."""
    scans = erwinia.sql(
        """
        SELECT error_ppm - (arg_max(mz, intensity) / 445.120025 - 1) * 1e6 AS miss
        FROM survey_calibrations JOIN peaks USING (spectrum_id) WHERE abs(mz - 445.12) < 0.015
        GROUP BY spectrum_id, error_ppm
        """
    )
    assert scans.num_rows > 800
    assert np.mean(np.abs(scans["miss"]) < 4) > 0.9
