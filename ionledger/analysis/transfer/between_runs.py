"""Matching between runs: groups the runs, aligns each group, then goes through one run's peaks at a time."""

import json
from collections import defaultdict
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ionledger.analysis.features.rows import numbered
from ionledger.analysis.features.survey import Calibration, Survey, Targets
from ionledger.analysis.kernel import Floats, Ints
from ionledger.analysis.passes import Outcome
from ionledger.analysis.spectra import read_spectra
from ionledger.analysis.transfer.alignment import FEWEST_ANCHORS, Apexes, Warp, align
from ionledger.analysis.transfer.matching import N_DECOYS, Acceptor, find_transfers
from ionledger.schema.progress import Progress
from ionledger.schema.settings.transfer import TransferSettings
from ionledger.schema.store import Store

_IDENTITY = ["species", "peptide", "proforma", "charge"]

# Only what passes the study-wide filters is passed on, or a wrong match would spread to every run.
_LIBRARY = """
    SELECT row_number() OVER (ORDER BY species) - 1 AS number, species, min(peptide) AS peptide,
        min(proforma) AS proforma, min(charge) AS charge, quantile_disc(expected_mz, 0.5) AS mz
    FROM matched_species SEMI JOIN fitted_features USING (run, species)
    WHERE peptide NOT IN (SELECT peptide FROM peptides WHERE NOT is_decoy AND NOT is_accepted)
    GROUP BY species ORDER BY species
"""


def match_between_runs(store: Store, settings: TransferSettings, progress: Progress) -> Outcome:
    matcher = _Matcher(store, settings.fdr)
    groups, unplaced = _groups(store, settings)
    total, done, unaligned = sum(len(runs) for runs in groups), 0, []
    with store.visible(transfer_library=matcher.library):
        for runs in groups:
            alignment = align({run: matcher.apexes(run) for run in runs}, matcher.library.num_rows)
            for run in runs:
                if run in alignment.warps:
                    matcher.transfer_into(run, alignment.consensus_seconds, alignment.warps[run])
                else:
                    unaligned.append(run)
                progress("transfer", done := done + 1, total)

    outcome = Outcome({name: pa.concat_tables(parts) for name, parts in matcher.tables.items()})
    n_transferred = sum(part.num_rows for part in matcher.tables.get("transferred_features", []))
    outcome.counts = {"aligned_runs": total - len(unaligned), "transferred_features": n_transferred}
    problems = {
        f"no other run has the same {' and '.join(settings.within)} in the design (see transfer.within)": unplaced,
        f"fewer than {FEWEST_ANCHORS} identified features are shared with the other runs, too few to align": unaligned,
        f"too few species stood out from the decoys: transfer.fdr = {settings.fdr:g} needs at least "
        f"{np.ceil(1 / settings.fdr / N_DECOYS):.0f} in a run": matcher.without_transfers,
    }
    outcome.warnings = [
        f"Nothing was transferred into {_some(runs)}, as {why}." for why, runs in problems.items() if runs
    ]
    return outcome


def _groups(store: Store, settings: TransferSettings) -> tuple[list[list[str]], list[str]]:
    """The sets of runs that may exchange species, and the runs that are alone. What the design omits is one value."""
    groups = defaultdict(list)
    for row in store.records(
        """
        SELECT run, condition, fraction FROM (SELECT DISTINCT run FROM fitted_features) LEFT JOIN run_design USING (run)
        ORDER BY run
        """
    ):
        groups[tuple(row[name] for name in settings.within)].append(row["run"])
    return [runs for runs in groups.values() if len(runs) > 1], [runs[0] for runs in groups.values() if len(runs) == 1]


def _some(runs: list[str]) -> str:
    return ", ".join(runs[:3]) + (f" and {len(runs) - 3:,} more runs" if len(runs) > 3 else "")


class _Matcher:
    """Gathers the rows of the pass's tables. Its queries need `library` to be visible as `transfer_library`."""

    def __init__(self, store: Store, fdr: float) -> None:
        self.store, self.fdr = store, fdr
        self.library = store.arrow(_LIBRARY).combine_chunks()
        self.tables: defaultdict[str, list[pa.Table]] = defaultdict(list)
        self.without_transfers: list[str] = []

    def apexes(self, run: str) -> Apexes:
        rows = self.store.arrow(
            "SELECT number, apex_seconds FROM fitted_features JOIN transfer_library USING (species) "
            "WHERE run = ? ORDER BY number",
            [run],
        )
        return Apexes(rows["number"].to_numpy(), rows["apex_seconds"].to_numpy())

    def transfer_into(self, run: str, consensus_seconds: Floats, warp: Warp) -> None:
        acceptor = self._acceptor(run)
        numbers, targets = self._targets(run, consensus_seconds, warp, acceptor)
        transfers = find_transfers(acceptor, targets, self.fdr)
        found = transfers.features
        for name in _IDENTITY:
            found = found.append_column(name, self.library[name].take(numbers[transfers.targets]))
        last_feature_id = pc.max(acceptor.identified["feature_id"]).as_py()
        last_sic_id = self.store.value("SELECT max(sic_id) FROM fitted_sics WHERE run = ?", [run])
        features, sics = numbered(found, last_feature_id + 1, last_sic_id + 1)
        if len(targets) and not features.num_rows:
            self.without_transfers.append(run)

        knots = {"consensus_seconds": warp.consensus_seconds, "rt_seconds": warp.run_seconds}
        summary: dict[str, Any] = {
            "n_anchors": warp.n_anchors,
            "scatter_seconds": float(np.median(warp.scatter_seconds)),
            "n_sought": len(targets),
            "n_transferred": features.num_rows,
            "estimated_false": transfers.estimated_false,
        }
        for name, rows in {
            "transferred_features": features,
            "transferred_sics": sics,
            "run_alignments": pa.table({**knots, "scatter_seconds": warp.scatter_seconds}),
            "transfer_summaries": pa.Table.from_pylist([summary]),
        }.items():
            self.tables[name].append(rows.append_column("run", pa.repeat(run, rows.num_rows)))

    def _acceptor(self, run: str) -> Acceptor:
        store = self.store
        errors = store.arrow("SELECT spectrum_id, error_ppm FROM survey_calibrations WHERE run = ?", [run])
        scans = read_spectra(store, run, "survey", by_time=True)
        place = pc.index_in(scans.table["spectrum_id"], errors["spectrum_id"].combine_chunks())
        if place.null_count:  # the scans that quantify left out
            scans = scans.take(np.flatnonzero(np.array(place.is_valid())))
        survey = Survey.of(scans).recalibrated(errors["error_ppm"].take(place.drop_null()).to_numpy())
        resolved = json.loads(store.value("SELECT resolved FROM passes WHERE pass = 'quantify' AND run = ?", [run]))
        identified = store.arrow("FROM fitted_features WHERE run = ? ORDER BY feature_id", [run])
        return Acceptor(survey, Calibration.from_resolved(resolved), identified)

    def _targets(self, run: str, consensus_seconds: Floats, warp: Warp, acceptor: Acceptor) -> tuple[Ints, Targets]:
        """The species that the run has no match for, and that should elute while it was acquiring."""
        matched = self.store.arrow(
            "SELECT number FROM matched_species JOIN transfer_library USING (species) WHERE run = ?", [run]
        )
        seconds = warp.to_run(consensus_seconds)
        is_sought = (seconds >= acceptor.survey.seconds[0]) & (seconds <= acceptor.survey.seconds[-1])
        is_sought[matched["number"].to_numpy()] = False
        numbers = np.flatnonzero(is_sought)
        # However well the anchors agree, the apex of a weak peak is not known better than this.
        spread = np.maximum(warp.scatter(consensus_seconds[numbers]), 0.15 * acceptor.calibration.sigma_seconds)
        mz, charge = (self.library[name].to_numpy()[numbers] for name in ("mz", "charge"))
        return numbers, Targets(mz, np.abs(charge).astype(np.int64), seconds[numbers], spread)
