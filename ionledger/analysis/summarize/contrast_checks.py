"""Checks of one contrast. Each says only what the tables show, and nothing where they show nothing."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import stats

from ionledger.analysis.summarize.finding import Finding, Verdict, counted
from ionledger.schema.store import Store

Contrast = dict[str, Any]  # a row of `contrasts`

Q_THRESHOLD = 0.05
_SMALLEST_SHARE = 0.005  # a spiked protein's own ragged end or two is no proteolysis
_LARGE_OFFSET = 0.1  # in log2
_SURPRISING = 0.01  # a check's own p-value must be below this: many checks are made


def replicates(store: Store, contrast: Contrast) -> Iterator[Finding]:
    name, n_case, n_control = contrast["contrast"], contrast["n_case"], contrast["n_control"]
    sizes = (
        f"{counted(n_case, 'sample')} of {contrast['case_condition']} "
        f"against {n_control:,} of {contrast['control_condition']}"
    )
    if min(n_case, n_control) < 3:
        detail = f"With {sizes}, noise is hard to tell from change, and one odd sample can decide a call."
        yield Finding("replicates", "caution", "Too few replicates.", detail, name)
    else:
        blocks = f", compared within {contrast['n_blocks']} blocks" if contrast["n_blocks"] > 1 else ""
        detail = f"{sizes}{blocks}. The design does not say whether they are biological replicates."
        yield Finding("replicates", "good", "Both groups are replicated.", detail, name)
    if contrast["caveat"]:
        yield Finding("design", "caution", "The comparison is limited.", contrast["caveat"], name)


def known_truth(store: Store, contrast: Contrast) -> Iterator[Finding]:
    """A call against the expected direction is as false as one in the background."""
    name = contrast["contrast"]
    n_calls, n_background, n_backwards, n_changed = store.rows(
        f"""
        SELECT count(*) FILTER (is_called), count(*) FILTER (is_called AND NOT is_changed),
            count(*) FILTER (is_called AND statistic * expected_log2_fold_change < 0),
            count(p_value) FILTER (is_changed)
        FROM (SELECT *, q_value <= {Q_THRESHOLD} AS is_called FROM differential WHERE contrast = ?)
            JOIN protein_truth USING (contrast, protein)
        """,
        [name],
    )[0]
    if not n_calls:
        if n_changed:
            detail = f"None of the {n_changed:,} tested proteins that are known to change is called."
            yield Finding("truth", "caution", "The known changes were missed.", detail, name)
        return
    n_false = n_background + n_backwards
    backwards = f" {n_backwards:,} more in the wrong direction," if n_backwards else ""
    detail = (
        f"Called: {n_calls - n_false:,} of the {n_changed:,} tested proteins known to change,{backwards} "
        f"and {counted(n_background, 'background protein')}"
        + (f", so {n_false / n_calls:.0%} of these calls are false." if n_false else ".")
    )
    if stats.binom.sf(n_false - 1, n_calls, Q_THRESHOLD) < 0.05:
        yield Finding("truth", "caution", "More calls are false than q allows for.", detail, name)
    elif n_false > Q_THRESHOLD * n_calls:
        yield Finding("truth", "note", "Some calls are false, as chance allows.", detail, name)
    else:
        yield Finding("truth", "good", "The calls agree with what is known.", detail, name)


def competition(store: Store, contrast: Contrast) -> Iterator[Finding]:
    name = contrast["contrast"]
    for test in store.records("SELECT * FROM interference_tests WHERE contrast = ?", [name]):
        if test["is_competition"]:
            detail = (
                f"Background species fall further where spiked ones elute ({_p(test['competition_p_value'])}), "
                "so a protein may look lower in the group with more spike without being so."
            )
            yield Finding("competition", "caution", "Ions compete.", detail, name)
        elif test["competition_p_value"] is not None:
            detail = "Background species near spiked ones are not shown to fall further than the rest."
            yield Finding("competition", "note", "Ion competition was not detected.", detail, name)


def p_value_shape(store: Store, contrast: Contrast) -> Iterator[Finding]:
    """Unchanged proteins spread their p-values evenly, so the last quarter should hold no more than the third."""
    name = contrast["contrast"]
    third, last = store.rows(
        """
        SELECT count(*) FILTER (p_value > 0.5 AND p_value <= 0.75), count(*) FILTER (p_value > 0.75)
        FROM differential WHERE contrast = ?
        """,
        [name],
    )[0]
    if third + last < 100 or contrast["method"] != "moderated":  # a permutation test's p-values are lumpy by nature
        return
    counts = f"{third:,} lie between 0.5 and 0.75, and {last:,} above"
    is_uneven = stats.binomtest(last, third + last).pvalue < _SURPRISING
    if is_uneven and last > 1.25 * third:
        detail = f"{counts}. The test is cautious here, and may miss real changes."
        yield Finding("calibration", "note", "The p-values lean towards 1.", detail, name)
    elif is_uneven and third > 1.25 * last:
        detail = f"{counts}. Either most proteins change a little, or the q-values are too hopeful."
        yield Finding("calibration", "caution", "The p-values do not level off.", detail, name)
    else:
        yield Finding("calibration", "good", "The p-values level off, as they should.", f"{counts}.", name)


def support(store: Store, contrast: Contrast) -> Iterator[Finding]:
    name = contrast["contrast"]
    n_tested, n_called, n_single, n_absent, n_by_detection = store.rows(
        f"""
        SELECT count(p_value), count(*) FILTER (q_value <= {Q_THRESHOLD}),
            count(*) FILTER (q_value <= {Q_THRESHOLD} AND n_elements = 1
                AND protein IN (SELECT protein FROM species_groups WHERE peptide IS NOT NULL)),
            count(*) FILTER (q_value <= {Q_THRESHOLD} AND absent_from IS NOT NULL),
            count(*) FILTER (q_value <= {Q_THRESHOLD} AND absent_from IS NULL
                AND coalesce(if(statistic > 0, log2_fold_change_low <= 0, log2_fold_change_high >= 0), true))
        FROM differential WHERE contrast = ?
        """,
        [name],
    )[0]
    if n_called > n_tested / 3 and store.value("SELECT EXISTS (FROM run_scales WHERE scale_factor != 1)"):
        detail = f"{n_called / n_tested:.0%} are called, yet scaling assumes that most proteins do not change."
        yield Finding("many_changes", "caution", "A large share of the proteins differs.", detail, name)
    if n_single:
        verdict: Verdict = "caution" if n_single > n_called / 2 else "note"
        headline = f"{counted(n_single, 'call rests', 'calls rest')} on a single species."
        yield Finding("support", verdict, headline, "One wrong match or overlapped peak could cause that.", name)
    if n_absent:
        headline = f"{counted(n_absent, 'called protein was', 'called proteins were')} seen in one group only."
        yield Finding("support", "note", headline, "That may mean below detection, rather than absent.", name)
    if n_by_detection:
        headline = f"{counted(n_by_detection, 'call has', 'calls have')} no clear fold change."
        detail = "The 95% interval includes 0, points the other way or is unknown."
        yield Finding("support", "note", headline, detail, name)


def centring(store: Store, contrast: Contrast) -> Iterator[Finding]:
    if abs(offset := contrast["log2_offset"]) >= _LARGE_OFFSET:
        detail = (
            f"After scaling, the commonest log2 fold change was {offset:+.2f}. It was taken as no change, "
            "so every fold change is relative to the bulk of the proteins."
        )
        yield Finding("centring", "note", "The fold changes were centred.", detail, contrast["contrast"])


def depth(store: Store, contrast: Contrast) -> Iterator[Finding]:
    if means := _group_difference(store, contrast, "run_summaries", "n_species"):
        detail = (
            f"A run of {contrast['case_condition']} has {means[0]:,.0f} species on average, and one of "
            f"{contrast['control_condition']} {means[1]:,.0f}. Faint proteins may differ for that reason alone."
        )
        yield Finding("depth", "caution", "One group was measured more deeply.", detail, contrast["contrast"])


def semi_tryptic(store: Store, contrast: Contrast) -> Iterator[Finding]:
    means = _group_difference(store, contrast, "semi_tryptic_shares", "species_share")
    if means and abs(means[0] - means[1]) >= _SMALLEST_SHARE:
        case, control = contrast["case_condition"], contrast["control_condition"]
        headline = f"{case if means[0] > means[1] else control} has more semi-tryptic species."
        detail = (
            f"They are {means[0]:.1%} of the species in {case} and {means[1]:.1%} in {control}. Proteolysis can "
            "pass for a change in amount; compare.keep_semi_tryptic = false leaves them out."
        )
        yield Finding("semi_tryptic", "caution", headline, detail, contrast["contrast"])


def _group_difference(store: Store, contrast: Contrast, table: str, column: str) -> tuple[float, float] | None:
    """The case and control means of a per-run figure, if one is a quarter above the other and Welch's test agrees."""
    samples = f"""
        SELECT list({column} ORDER BY run) FROM {table} JOIN run_design USING (run)
        WHERE condition = ? AND {column} IS NOT NULL GROUP BY sample ORDER BY sample
    """
    case, control = (
        np.array([np.mean(runs) for runs in store.column(samples, [contrast[side]])])
        for side in ("case_condition", "control_condition")
    )
    if min(len(case), len(control)) < 2 or max(case.mean(), control.mean()) <= 1.25 * min(case.mean(), control.mean()):
        return None
    moments = [moment for group in (case, control) for moment in (group.mean(), group.std(ddof=1) + 1e-12, len(group))]
    is_clear = stats.ttest_ind_from_stats(*moments, equal_var=False).pvalue < _SURPRISING
    return (case.mean(), control.mean()) if is_clear else None


def _p(value: float) -> str:
    return "p < 0.0001" if value < 1e-4 else f"p = {value:.2g}"


CONTRAST_CHECKS = (known_truth, replicates, competition, semi_tryptic, depth, p_value_shape, support, centring)
