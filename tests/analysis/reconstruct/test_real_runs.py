import json
import subprocess
import sys

import numpy as np

import ionledger

# The precursor, its apex in seconds, its fragments, and the fatty acid that only the other has.
LIPIDS = [
    (818.593, 549.8, (744.556, 281.249, 255.233), 279.233),
    (816.577, 485.1, (742.540, 279.233, 255.233), 281.249),
]


def test_two_lipids_get_their_own_fragments(data, tmp_path):
    study = ionledger.open(tmp_path / "lipids.duckdb")
    study.ingest(data / "all-ion" / "lipids_negative_all_ion.mzML.gz")
    study.analyze(only=["reconstruct"])
    for precursor, apex, fragments, foreign in LIPIDS:
        (spectrum,) = study.sql(f"""
            SELECT precursor_charge, list(mz) AS mz FROM spectra JOIN peaks USING (spectrum_id)
            WHERE is_reconstructed AND abs(precursor_mz / {precursor} - 1) < 1e-5 AND abs(rt_seconds - {apex}) < 10
            GROUP BY spectrum_id, precursor_charge
        """).to_pylist()
        ppm = np.abs(np.array(spectrum["mz"]) / np.array([*fragments, foreign])[:, None] - 1).min(1) * 1e6
        assert spectrum["precursor_charge"] == -1
        assert ppm[:3].max() < 10
        assert ppm[3] > 100


def test_apex_confirms_most_of_ddas_peptides_and_etiseq_beats_its_baseline(data, tmp_path):
    folder, matches = data / "pxd000001", tmp_path / "matches.tsv"
    study = ionledger.open(tmp_path / "composed.duckdb")
    study.ingest(folder / "composed_all_ion.mzML.gz", folder / "p_atrosepticum.fasta.gz")
    scorer = [sys.executable, data.parent / "checks" / "score_all_ion.py", folder / "labels.tsv", matches]
    scores = {}
    for method in ("apex", "etiseq", "uncorrelated"):
        settings = {"search.method": "closed", "reconstruct.method": method}
        study.analyze(folder / "search.toml", settings, only=["identify"])
        study.write_sql("SELECT peptide, q_value FROM psms WHERE NOT is_decoy", matches)
        scores[method] = json.loads(subprocess.check_output(scorer))
    assert scores["apex"]["confirmed"] >= 400
    assert scores["apex"]["confirmed_share"] >= 0.75  # the labels lack many true peptides: DDA's own share is 0.72
    assert scores["etiseq"]["confirmed"] >= 90
    assert scores["etiseq"]["confirmed"] > scores["uncorrelated"]["confirmed"]
