"""Checks of the whole study. Each says only what the tables show, and nothing where they show nothing."""

import json
from collections.abc import Iterator

import numpy as np

from ionledger.analysis.summarize.finding import Finding, counted, share
from ionledger.analysis.summarize.similarity import share_between_groups
from ionledger.schema.errors import listed
from ionledger.schema.store import Store

_LOW_IDENTIFICATION_RATE = 0.05
_LARGE_MASS_ERROR_PPM = 10.0
_FEWEST_FITTED = 0.6
_MOST_WARNINGS = 5
_MOST_NAMED = 3


def outliers(store: Store) -> Iterator[Finding]:
    odd = store.rows("SELECT run, outlier_reason FROM run_summaries WHERE is_outlier ORDER BY run")
    [(n_judged, lowest)] = store.rows(
        "SELECT count(replicate_correlation), min(replicate_correlation) FROM run_summaries"
    )
    if odd:
        reasons = "; ".join(f"{run} {reason}" for run, reason in odd[:_MOST_NAMED])
        more = f"; and {len(odd) - _MOST_NAMED:,} more" if len(odd) > _MOST_NAMED else ""
        headline = f"{counted(len(odd), 'run stands', 'runs stand')} apart."
        yield Finding("outliers", "caution", headline, f"{reasons}{more}. No run was left out for this.")
    elif n_judged >= 4:
        detail = f"Each of {n_judged:,} runs correlates with a replicate at r = {_floored(lowest)} or more."
        yield Finding("outliers", "good" if lowest >= 0.7 else "note", "No run stands apart.", detail)


def batches(store: Store) -> Iterator[Finding]:
    runs = store.records(
        """
        SELECT score, variance_share, condition, coalesce(block, '') AS block
        FROM run_components JOIN run_design USING (run) WHERE component = 1 ORDER BY run
        """
    )
    if not runs:
        return
    scores = np.array([run["score"] for run in runs])
    by_block, by_condition = (
        share_between_groups(scores, [run[key] for run in runs]) for key in ("block", "condition")
    )
    if by_block > max(0.5, by_condition):
        detail = (
            f"The first principal component holds {runs[0]['variance_share']:.0%} of the variance, "
            f"and the blocks explain {by_block:.0%} of it."
        )
        yield Finding("batches", "note", "Blocks differ more than conditions do.", detail)


def identification(store: Store) -> Iterator[Finding]:
    """Over the runs that we searched. Most reconstructed spectra are never matched, so their runs set no rate."""
    runs = store.rows(
        """
        SELECT run, count(*), count(*) FILTER (is_accepted)
        FROM spectra LEFT JOIN search_matches USING (spectrum_id, run)
        WHERE role = 'product' AND NOT is_reconstructed AND run IN (SELECT run FROM passes WHERE pass = 'identify')
        GROUP BY run ORDER BY run
        """
    )
    if poor := [run for run, n_spectra, n_accepted in runs if n_accepted < _LOW_IDENTIFICATION_RATE * n_spectra]:
        detail = (
            f"Under {_LOW_IDENTIFICATION_RATE:.0%} were matched in {listed(poor, _MOST_NAMED)}. "
            "Check the FASTA, the enzyme and the fixed modifications."
        )
        yield Finding("identification", "caution", "Few spectra are identified.", detail)
    elif runs:
        n_spectra, n_accepted = (sum(run[place] for run in runs) for place in (1, 2))
        fdr = store.value("SELECT max(q_value) FROM search_matches WHERE is_accepted")
        headline = f"{share(n_accepted, n_spectra)} of the MS/MS scans are identified."
        aside = ", reconstructed spectra aside" if store.value("SELECT EXISTS (FROM reconstructions)") else ""
        detail = f"That is {n_accepted:,} of {n_spectra:,}{aside}. By the decoys, about {_ceiled(fdr)} are wrong."
        yield Finding("identification", "good", headline, detail)


def mass_error(store: Store) -> Iterator[Finding]:
    runs = store.rows(
        """
        SELECT run, median(precursor_error_ppm) AS error, mad(precursor_error_ppm) FROM search_matches
        WHERE is_accepted AND n_shifts = 0 GROUP BY run HAVING count(precursor_error_ppm) >= 50
        ORDER BY abs(error) DESC, run
        """
    )
    if off := [(run, error) for run, error, spread in runs if abs(error) > max(_LARGE_MASS_ERROR_PPM, 3 * spread)]:
        errors = listed((f"{error:+.1f} ppm in {run}" for run, error in off), _MOST_NAMED)
        used = json.loads(store.value("SELECT min(settings) FROM passes WHERE pass = 'identify'"))
        remedy = "The search corrects such errors." if used["search"]["recalibrate"] else "search.recalibrate is off."
        detail = f"The median error is {errors}. {remedy}"
        yield Finding("mass_error", "note", "The instrument was out of calibration.", detail)
    elif runs and abs(runs[0][1]) <= _LARGE_MASS_ERROR_PPM:
        detail = f"No run's median error is more than {np.ceil(10 * abs(runs[0][1])) / 10:g} ppm from zero."
        yield Finding("mass_error", "good", "The precursor masses are well calibrated.", detail)


def shifts(store: Store) -> Iterator[Finding]:
    n_shifted, n_accepted = store.rows(
        "SELECT count(*) FILTER (n_shifts > 0), count(*) FROM search_matches WHERE is_accepted"
    )[0]
    if n_shifted > 0.1 * n_accepted:
        headline = f"{n_shifted / n_accepted:.0%} of the matches carry a mass shift."
        detail = "The error rate covers the match, not the place or explanation of its substitution or modification."
        yield Finding("shifts", "note", headline, detail)


def features(store: Store) -> Iterator[Finding]:
    n_fitted, n_failed = store.rows(
        "SELECT (SELECT count(*) FROM fitted_features), (SELECT count(*) FROM feature_failures)"
    )[0]
    if n_sought := n_fitted + n_failed:
        is_most = n_fitted >= _FEWEST_FITTED * n_sought
        headline = f"{'' if is_most else 'Only '}{share(n_fitted, n_sought)} of the matched species have a fitted peak."
        detail = f"That is {n_fitted:,} of {n_sought:,}, counted run by run."
        yield Finding("features", "good" if is_most else "caution", headline, detail)


def isobaric_labels(store: Store) -> Iterator[Finding]:
    if store.value("SELECT avg(regexp_matches(proforma, '\\[(TMT|iTRAQ)')::INTEGER) > 0.5 FROM matched_species"):
        detail = "Reporter ions are not quantified, so an abundance is that of all the channels together."
        yield Finding("labels", "note", "The peptides carry isobaric labels.", detail)


def missingness(store: Store) -> Iterator[Finding]:
    n_runs, missing, transferred = store.rows(
        "SELECT count(*), median(missing_share), sum(n_transferred) / sum(n_species) FROM run_summaries"
    )[0]
    if n_runs > 1 and missing is not None:
        detail = f"Of the values present, {transferred:.0%} were matched between runs." if transferred else ""
        yield Finding("missingness", "note", f"A typical run lacks {missing:.0%} of the species.", detail)


def unused_runs(store: Store) -> Iterator[Finding]:
    runs = store.column("SELECT run FROM runs ANTI JOIN run_design USING (run) WHERE EXISTS (FROM design) ORDER BY run")
    if runs:
        headline = f"{counted(len(runs), 'run is', 'runs are')} not in the design."
        yield Finding("design", "caution", headline, f"No comparison uses {listed(runs, _MOST_NAMED)}.")


def warnings(store: Store) -> Iterator[Finding]:
    """What the other passes warned about, less the contrasts' caveats, which are findings of their own."""
    given = store.rows(
        """
        SELECT pass, list(DISTINCT warning ORDER BY warning), list(DISTINCT run ORDER BY run) FILTER (run IS NOT NULL)
        FROM (SELECT pass, run, unnest(warnings) AS warning FROM passes) AS given
        WHERE NOT EXISTS (FROM contrasts WHERE contains(caveat, warning) OR contains(warning, caveat))
        GROUP BY pass ORDER BY pass
        """
    )
    for name, texts, runs in given:
        where = f" on {listed(runs, _MOST_NAMED)}" if runs else ""
        headline = f"The step “{name}” gave {counted(len(texts), 'warning')}{where}."
        rest = ["The rest are listed under Methods."] if len(texts) > _MOST_WARNINGS else []
        yield Finding("warnings", "caution", headline, " ".join(texts[:_MOST_WARNINGS] + rest))


def _floored(correlation: float) -> str:
    return f"{np.floor(100 * correlation) / 100:.2f}"


def _ceiled(rate: float) -> str:
    return f"{np.ceil(round(1000 * rate, 6)) / 10:g}%"


STUDY_CHECKS = (
    unused_runs,
    outliers,
    identification,
    warnings,
    mass_error,
    features,
    batches,
    isobaric_labels,
    shifts,
    missingness,
)
