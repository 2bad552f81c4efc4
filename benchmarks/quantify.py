"""The pass quantify beside OpenMS on the Erwinia run and its labels: time, features and agreement.

usage: PEER_PYTHON=<a Python with pyopenms> python benchmarks/quantify.py
"""

import gzip
import os
import shutil
import sys
import tempfile
from pathlib import Path

from timing import DATA, IONLEDGER, ROOT, SHARED, measure, median

sys.path.insert(0, str(ROOT))

FOLDER = DATA / "pxd000001"
PEER = SHARED / "peers" / "openms_features.py"
REPEATS = 3


def run_peer(script, spectra, output):
    return measure([os.environ.get("PEER_PYTHON", sys.executable), script, spectra, FOLDER / "labels.tsv", output])


def compare_times(work, spectra):
    """Whole processes. OpenMS reads the mzML each time, so the time of our ingest is given too."""
    ours, ingests, theirs = [], [], []
    for repeat in range(REPEATS + 1):  # the first round compiles
        shutil.copy(work / "labelled.duckdb", work / "timed.duckdb")
        ours.append(measure([*IONLEDGER, "analyze", work / "timed.duckdb", "--only", "quantify"]))
        if repeat:
            ingests.append(measure([*IONLEDGER, "ingest", work / f"ingest{repeat}.duckdb", spectra]))
            theirs.append(run_peer(PEER, spectra, work / "openms.tsv"))
    quantify, ingest, openms = median(ours[1:]), median(ingests), median(theirs)
    print(f"quantify {quantify}\ningest   {ingest}\nOpenMS   {openms}")
    print(f"quantify / OpenMS: {quantify.seconds / openms.seconds:.2f} (target: at most 0.25)")
    own = ", ".join(f"{name} {seconds:.2f} s, {seconds / openms.seconds:.2f}" for name, seconds in own_times(work))
    print(f"the pass's own time, and that over OpenMS's: {own}")
    print(f"ingest and quantify / OpenMS: {(ingest.seconds + quantify.seconds) / openms.seconds:.2f}")


def own_times(work):
    """As the table `passes` has it. A process starts Numba once, in whichever pass comes first."""
    import ionledger

    for name in ("as a process's first pass", "as a later one"):
        study = ionledger.open(shutil.copy(work / "labelled.duckdb", work / "own.duckdb"))
        study.analyze(only=["quantify"])
        query = "SELECT read_seconds + compute_seconds + write_seconds FROM passes WHERE pass = 'quantify'"
        yield name, study.sql(query)[0][0].as_py()


def agreement(connection, one, other, condition="true"):
    from scipy import stats

    columns = connection.execute(
        f"""
        SELECT a.intensity AS a, b.intensity AS b, abs(a.apex_seconds - b.apex_seconds) <= 6 AS is_close
        FROM {one} AS a JOIN {other} AS b USING (peptide, charge) WHERE {condition}
        """
    ).fetchnumpy()
    rho = stats.spearmanr(columns["a"], columns["b"]).statistic
    return f"{len(columns['a']):,} shared, Spearman {rho:.3f}, {columns['is_close'].mean():.1%} of apexes within 6 s"


def compare_features(work, spectra):
    """The reference looks 10 ppm either way, and half the run is 10 ppm off. So OpenMS is also run at 25 ppm."""
    import duckdb

    script = PEER.read_text(encoding="utf-8")
    (work / "wide.py").write_text(script.replace('"extract:mz_window": 20.0', '"extract:mz_window": 50.0'), "utf-8")
    run_peer(work / "wide.py", spectra, work / "wide.tsv")
    with duckdb.connect(work / "timed.duckdb", read_only=True) as connection:
        for name, path in {"reference": FOLDER / "features_openms.tsv", "wide": work / "wide.tsv"}.items():
            connection.execute(f"CREATE TEMP TABLE {name} AS FROM read_csv(?)", [str(path)])
        connection.execute(
            """
            CREATE TEMP TABLE ours AS SELECT peptide, charge, apex_seconds, abundance AS intensity, error_ppm
            FROM features ASOF JOIN (FROM survey_calibrations JOIN spectra USING (spectrum_id))
                ON apex_seconds >= rt_seconds
            """
        )
        (n_species,) = connection.execute("SELECT count(*) FROM matched_species").fetchone()
        for name in ("ours", "reference", "wide"):
            (count,) = connection.execute(f"SELECT count(*) FROM {name}").fetchone()
            print(f"{name}: {count:,} features for {n_species:,} species ({count / n_species:.1%})")
        print("ours and reference (targets: 0.94 and 95%):", agreement(connection, "ours", "reference"))
        print("  where the run is within 5 ppm:", agreement(connection, "ours", "reference", "abs(error_ppm) < 5"))
        print("  where it is not:", agreement(connection, "ours", "reference", "abs(error_ppm) >= 5"))
        print("ours and wide:", agreement(connection, "ours", "wide"))
        print("wide and reference:", agreement(connection, "wide", "reference"))
        compare_with_instrument(connection)


def compare_with_instrument(connection):
    """The intensity that the instrument recorded for a precursor is a yardstick that neither program has made."""
    from scipy import stats

    columns = connection.execute(
        """
        SELECT ours.intensity AS ours, reference.intensity AS reference, max(precursor_intensity) AS recorded
        FROM imported_matches JOIN spectra USING (scan)
            JOIN ours USING (peptide, charge) JOIN reference USING (peptide, charge)
        GROUP BY ours.peptide, ours.charge, ours.intensity, reference.intensity
        """
    ).fetchnumpy()
    for name in ("ours", "reference"):
        rho = stats.spearmanr(columns[name], columns["recorded"]).statistic
        print(f"{name} and the recorded precursor intensities: Spearman {rho:.3f}")


def compare_low_resolution(work):
    import numpy as np
    from labelled_run import blur_survey_scans
    from scipy import stats

    import ionledger

    blur_survey_scans(work / "labelled.duckdb", fwhm_mz=0.6)
    abundances = []
    for name in ("timed.duckdb", "labelled.duckdb"):
        study = ionledger.open(work / name)
        study.analyze(only=["quantify"])
        abundances.append({row["species"]: row["abundance"] for row in study.sql("FROM features").to_pylist()})
    sharp, blurred = np.array(
        [[each[name] for each in abundances] for name in abundances[0] if name in abundances[1]]
    ).T
    print(
        f"blurred to an ion trap's resolution: {len(abundances[1]):,} features, "
        f"Spearman {stats.spearmanr(sharp, blurred).statistic:.3f} with the sharp ones, "
        f"{np.mean(np.abs(np.log2(blurred / sharp)) < 1):.0%} within twofold"
    )


def main():
    from labelled_run import make_labelled_store

    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        spectra = work / "run.mzML"
        with gzip.open(FOLDER / "TMT_Erwinia.mzML.gz") as packed, spectra.open("wb") as plain:
            shutil.copyfileobj(packed, plain)
        make_labelled_store(work / "labelled.duckdb", spectra, FOLDER)
        compare_times(work, spectra)
        compare_features(work, spectra)
        compare_low_resolution(work)


if __name__ == "__main__":
    main()
