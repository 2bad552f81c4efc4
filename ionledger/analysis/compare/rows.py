"""Turns the results of a comparison into rows of the pass's tables."""

from collections import defaultdict
from typing import Any

import numpy as np
import pyarrow as pa

from ionledger.analysis.compare.comparison import Comparison, Result, Rollup
from ionledger.analysis.compare.q_values import storey_q_values
from ionledger.analysis.compare.truth import Truth, roc_curve
from ionledger.analysis.kernel import Flags, Floats


class Rows:
    """Collects the pass's tables, part by part."""

    def __init__(self) -> None:
        self._parts: defaultdict[str, list[pa.Table]] = defaultdict(list)

    def add(self, table: str, /, **columns: Any) -> None:
        """A plain value fills its whole column, and plain values alone make one row."""
        arrays = {name: values for name, values in columns.items() if isinstance(values, np.ndarray | pa.Array)}
        n_rows = len(next(iter(arrays.values()))) if arrays else 1
        constants = {name: pa.repeat(value, n_rows) for name, value in columns.items() if name not in arrays}
        self._parts[table].append(pa.table(constants | arrays))

    def tables(self) -> dict[str, pa.Table]:
        return {name: pa.concat_tables(parts, promote_options="permissive") for name, parts in self._parts.items()}


def add_elements(rows: Rows, comparison: Comparison, rollup: Rollup) -> None:
    """w with the strata of the paper's Figure 7."""
    if not len(rollup.kept):
        return
    controls = rollup.elements.values[:, ~comparison.groups.is_case]
    total, n_missing = controls.sum(axis=1), (controls == 0).sum(axis=1)
    rows.add(
        "element_tests",
        contrast=comparison.contrast.name,
        measure=comparison.measure.name,
        level=rollup.level,
        element=comparison.catalog.levels[rollup.level].elements.take(rollup.kept),
        protein=comparison.catalog.proteins.take(rollup.elements.protein),
        w=rollup.w,
        control_total=total,
        n_control_missing=n_missing,
        abundance_stratum=_first_true({"high": total > np.median(total), "low": np.isfinite(total)}),
        missingness_stratum=_first_true({"many": 2 * n_missing >= controls.shape[1], "few": np.isfinite(total)}),
    )


def add_result(rows: Rows, comparison: Comparison, result: Result, truth: Truth) -> Floats:
    """Adds one way of testing to `protein_tests`, `test_summaries` and `roc_points`. Returns its q-values."""
    way = {
        "contrast": comparison.contrast.name,
        "method": result.method,
        "measure": comparison.measure.name,
        "level": result.level,
    }
    statistic, labelings = result.tests.statistic, result.tests.labelings
    p_value = result.tests.p_value if comparison.has_replicates else np.full(len(statistic), np.nan)
    q_value, pi0 = storey_q_values(p_value)
    change, margin = comparison.estimates.log2_fold_change, comparison.estimates.margin
    n_case, n_control = comparison.n_samples_seen
    rows.add(
        "protein_tests",
        **way,
        protein=comparison.catalog.proteins,
        statistic=statistic,
        log2_fold_change=change,
        log2_fold_change_low=change - margin,
        log2_fold_change_high=change + margin,
        p_value=p_value,
        q_value=q_value,
        n_elements=result.n_elements,
        n_case_seen=n_case,
        n_control_seen=n_control,
        absent_from=_first_true({"case": (n_case == 0) & (n_control > 0), "control": (n_control == 0) & (n_case > 0)}),
        untested_reason=_untested_reasons(comparison, result, np.isnan(p_value)),
    )
    if curve := roc_curve(statistic, truth):
        rows.add("roc_points", **way, position=np.arange(len(curve.true_positive_rate)) + 1, **curve._asdict())
    rows.add(
        "test_summaries",
        **way,
        n_tested=int(np.isfinite(p_value).sum()),
        pi0=pi0 if np.isfinite(p_value).any() else None,
        n_labelings=len(labelings) if labelings else None,
        is_exact=labelings.is_exact if labelings else None,
        auc=curve.auc if curve else None,
    )
    return q_value


def _untested_reasons(comparison: Comparison, result: Result, is_untested: Flags) -> pa.Array:
    catalog = comparison.catalog
    reasons = {
        "all its species are shared or semi-tryptic": ~np.isin(np.arange(len(is_untested)), catalog.protein_of_species),
        "not seen in either group": np.add(*comparison.n_samples_seen) == 0,
        "one sample per group": np.full(len(is_untested), not comparison.has_replicates),
        "seen in too few samples": result.n_elements == 0,
        "absent from one group": np.minimum(*comparison.n_samples_seen) == 0,
        "too few values in both groups": is_untested,
    }
    return _first_true({reason: applies & is_untested for reason, applies in reasons.items()})


def _first_true(conditions: dict[str, Flags]) -> pa.Array:
    """For each row, the first label whose condition holds, or NULL."""
    first = np.select(list(conditions.values()), list(range(len(conditions))), len(conditions))
    return pa.array([*conditions, None], pa.string()).take(first)
