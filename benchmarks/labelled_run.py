"""Stores made from the Erwinia run and its labels, for the benchmarks and tests of quantify and transfer."""

import csv
import gzip
import shutil

import numpy as np
import pyarrow as pa
from pyteomics import parser
from scipy import ndimage

import ionledger
from ionledger.analysis.spectra import read_spectra
from ionledger.analysis.transfer import PASS
from ionledger.schema.ids import BLOCK
from ionledger.schema.masses import STANDARD_RESIDUES, mz_of
from ionledger.schema.proforma import Peptidoform
from ionledger.schema.progress import no_progress
from ionledger.schema.settings import resolve
from ionledger.schema.store import open_store

WARP = "(120 + 1.08 * {0} + 40 * sin({0} / 400))"


def labelled(peptide):
    tags = {"K": "[TMT6plex]", "C": "[Methylthio]"}
    return "[TMT6plex]-" + "".join(residue + tags.get(residue, "") for residue in peptide)


def mz(peptide, charge):
    return mz_of(Peptidoform.parse(labelled(peptide)).mass, charge)


def make_labelled_store(path, spectra, folder):
    """The run `real`, with the matches that openms_features.py takes from the labels: all but the oxidised."""
    ionledger.open(path).ingest(spectra, run="real")
    with open_store(path, write=True) as store, (folder / "labels.tsv").open(encoding="utf-8") as labels:
        precursors = {row[0]: row[1:] for row in store.rows("SELECT scan, precursor_mz, precursor_charge FROM spectra")}
        matches = []
        for label in csv.DictReader(labels, delimiter="\t"):
            scan, peptide = int(label["scan"]), label["peptide"]
            observed, charge = precursors[scan]
            if abs(mz(peptide, charge) - observed) * charge <= 1.1:
                matches.append({"scan": scan, "charge": charge, "peptide": peptide, "proforma": labelled(peptide)})
        flags = {"is_decoy": False, "is_contaminant": False, "is_prefiltered": True}
        store.insert("imported_matches", pa.Table.from_pylist(matches), run="real", source_id=0, proteins="P", **flags)


def blur_survey_scans(path, fwhm_mz):
    """Centroids the survey scans anew after widening their peaks, as an instrument of low resolution would."""
    step = 0.05
    with open_store(path, write=True) as store:
        scans = read_spectra(store, "real", "survey")
        store.execute("DELETE FROM peaks")
        parts = []
        for spectrum_id, start, stop in zip(
            scans.values("spectrum_id"), scans.offsets, scans.offsets[1:], strict=False
        ):
            sticks = np.bincount(np.round(scans.mz[start:stop] / step).astype(int), scans.intensity[start:stop], 100)
            blurred = ndimage.gaussian_filter1d(sticks, fwhm_mz / 2.355 / step)
            valleys = np.append(0, np.flatnonzero((blurred[1:-1] <= blurred[:-2]) & (blurred[1:-1] < blurred[2:])) + 1)
            areas, moments = (np.add.reduceat(blurred * each, valleys) for each in (1, step * np.arange(len(blurred))))
            peaks = {"mz": moments[areas > 0] / areas[areas > 0], "intensity": areas[areas > 0]}
            parts.append(pa.table({"spectrum_id": np.full(len(peaks["mz"]), spectrum_id), **peaks}))
        store.insert("peaks", pa.concat_tables(parts))
        store.execute(
            "UPDATE spectra SET n_peaks = (SELECT count(*) FROM peaks WHERE spectrum_id = spectra.spectrum_id)"
        )


def make_twins(source, path):
    """Adds the run `donor`, a copy on a warped clock, and withholds the matches of half the peptides from `real`."""
    shutil.copy(source, path)
    with open_store(path, write=True) as store:
        store.execute(
            f"""
            INSERT INTO runs (run_id, run, acquisition) VALUES (2, 'donor', 'dda');
            INSERT INTO peaks SELECT * REPLACE (spectrum_id + {BLOCK} AS spectrum_id) FROM peaks;
            INSERT INTO spectra SELECT * REPLACE (
                spectrum_id + {BLOCK} AS spectrum_id, 'donor' AS run, {WARP.format("rt_seconds")} AS rt_seconds
            ) FROM spectra;
            INSERT INTO imported_matches SELECT * REPLACE ('donor' AS run) FROM imported_matches;
            DELETE FROM imported_matches WHERE run = 'real' AND md5(peptide) < '8';
            """
        )
    ionledger.open(path).analyze(only=["quantify"])


def foreign_peptides(folder):
    """Tryptic peptides of E. coli that Erwinia does not have, even with I for L."""

    def peptides(name):
        entries = gzip.decompress((folder / name).read_bytes()).decode().split(">")[1:]
        proteins = ("".join(entry.splitlines()[1:]).replace("I", "L") for entry in entries)
        return {each for protein in proteins for each in parser.cleave(protein, r"[KR]", min_length=6, max_length=30)}

    foreign = peptides("e_coli.fasta.gz") - peptides("p_atrosepticum.fasta.gz")
    return sorted(peptide for peptide in foreign if set(peptide) <= set(STANDARD_RESIDUES))


def disturb_donor(store, foreign, scatter_seconds, seed):
    """Gives the donor's apexes the scatter of real runs, and adds the `foreign` peptides as features that it alone has.

    Each takes the charge and the time of a real feature of about its mass, so it falls where real ions crowd.
    """
    random = np.random.default_rng(seed)
    real = store.arrow("FROM fitted_features WHERE run = 'donor' ORDER BY mz * charge, species")
    weights = (real["mz"].to_numpy() - 1) * real["charge"].to_numpy()
    places = np.searchsorted(weights, [mz(each, 1) for each in foreign]) + random.integers(-30, 30, len(foreign))
    models = real.take(np.clip(places, 0, real.num_rows - 1)).to_pylist()
    added = [
        model | {"peptide": each, "proforma": labelled(each), "mz": mz(each, model["charge"]), "feature_id": 0}
        for each, model in zip(foreign, models, strict=True)
    ]
    added = [row | {"species": f"{row['proforma']}/{row['charge']}"} for row in added]
    features = pa.concat_tables([real, pa.Table.from_pylist(added, real.schema)])
    apexes = features["apex_seconds"].to_numpy() + scatter_seconds * random.standard_t(5, features.num_rows)
    store.execute("DELETE FROM fitted_features WHERE run = 'donor'")
    store.insert("fitted_features", features.drop_columns("apex_seconds").append_column("apex_seconds", [apexes]))
    store.execute(
        """
        INSERT INTO matched_species BY NAME
        SELECT run, species, peptide, proforma, charge, 'foreign' AS proteins, 1 AS spectral_count, mz AS expected_mz,
            false AS is_contaminant
        FROM fitted_features WHERE feature_id = 0
        """
    )


def score_transfers(store):
    """The transfers into `real`, against the donor's own features before they were disturbed (the table `truth`)."""
    return store.records(
        f"""
        WITH withheld AS (
            FROM truth WHERE species NOT IN (SELECT species FROM matched_species WHERE run = 'real')
        ), judged AS (
            SELECT withheld.species IS NULL AS is_absent,
                abs({WARP.format("found.apex_seconds")} - withheld.apex_seconds) < 6 AS is_right
            FROM transferred_features AS found LEFT JOIN withheld USING (species) WHERE found.run = 'real'
        )
        SELECT (SELECT count(*) FROM withheld) AS withheld, count(*) AS transferred,
            count(*) FILTER (is_right) AS right, count(*) FILTER (NOT is_right) AS wrong_peak,
            count(*) FILTER (is_absent) AS absent,
            (SELECT estimated_false FROM transfer_summaries WHERE run = 'real') AS estimated_false
        FROM judged
        """
    )[0]


def transfer_trial(path, foreign, scatter_seconds, seed, fdr=0.01):
    """Runs transfer on the twins with a disturbed donor, scores it, and leaves the store as it was."""
    with open_store(path, write=True) as store:
        store.execute("BEGIN; CREATE TEMP TABLE truth AS FROM fitted_features WHERE run = 'donor'")
        disturb_donor(store, foreign, scatter_seconds, seed)
        for name, rows in PASS.execute(store, resolve({"transfer.fdr": fdr}), no_progress).tables.items():
            store.insert(name, rows)
        result = score_transfers(store)
        store.execute("ROLLBACK")
    return result
