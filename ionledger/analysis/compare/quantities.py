"""Matrices of quantities, one row per element: read by run, then scaled and combined into samples."""

from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from scipy import sparse

from ionledger.analysis.compare.catalog import CONFIDENT
from ionledger.analysis.compare.design import Run
from ionledger.analysis.kernel import Flags, Floats, Ints
from ionledger.schema.store import Store


class Sample(NamedTuple):
    name: str
    condition: str


@dataclass(frozen=True)
class RunQuantities:
    """One measure, in the runs that have it. Whatever was not seen is 0."""

    measure: str
    runs: list[Run]
    values: Floats
    is_dependent: Flags | None = None  # the values that were only sought because a run of the same condition had them

    @property
    def samples(self) -> list[Sample]:
        return sorted({Sample(run.sample, run.condition) for run in self.runs})

    def of_runs(self, is_chosen: Flags) -> "RunQuantities":
        if is_chosen.all():
            return self
        is_dependent = None if self.is_dependent is None else self.is_dependent[:, is_chosen]
        return RunQuantities(
            self.measure, list(compress(self.runs, is_chosen)), self.values[:, is_chosen], is_dependent
        )

    def independent(self) -> "RunQuantities":
        """For tests that permute samples or read what is missing.

        If species are transferred only within conditions, one lucky match fills a whole group and leaves the other
        empty. So such tests go by what each run found for itself.
        """
        if self.is_dependent is None:
            return self
        return RunQuantities(self.measure, self.runs, self.values * ~self.is_dependent)

    def of_rows(self, is_chosen: Flags) -> "RunQuantities":
        return RunQuantities(self.measure, self.runs, self.values if is_chosen.all() else self.values[is_chosen])

    def rolled_up(self, element_of_row: Ints, n_elements: int) -> "RunQuantities":
        if np.array_equal(element_of_row, np.arange(n_elements)):
            return self
        return RunQuantities(self.measure, self.runs, sum_by(element_of_row, n_elements, self.values))

    def by_sample(self, scales: Floats) -> Floats:
        """Divides each run by its scale, averages technical replicates, and sums fractions.

        Abundances are averaged over the replicates that have a value. A count of 0 is a value.
        """
        replicates: dict[tuple[Sample, str], list[int]] = {}
        for at, run in enumerate(self.runs):
            replicates.setdefault((Sample(run.sample, run.condition), run.fraction), []).append(at)
        column = {sample: at for at, sample in enumerate(self.samples)}
        combined = np.zeros((len(self.values), len(column)), order="F")
        for (sample, _), runs in replicates.items():
            values = self.values[:, runs] / scales[runs]
            n_values = np.maximum((values > 0).sum(axis=1), 1) if self.measure == "abundance" else len(runs)
            combined[:, column[sample]] += values.sum(axis=1) / n_values
        return combined


@dataclass(frozen=True)
class Elements:
    """Scaled quantities, one row per element and one column per sample, with 0 for what was not seen."""

    measure: str
    values: Floats
    protein: Ints  # of each element, ascending
    n_proteins: int

    @cached_property
    def per_protein(self) -> Ints:
        return np.bincount(self.protein, minlength=self.n_proteins)

    @cached_property
    def _summing(self) -> sparse.csr_array:
        return summing(self.protein, self.n_proteins)

    def protein_sums(self, values: Floats) -> Floats:
        sums: Floats = self._summing @ values
        return sums

    def protein_means(self, values: Floats) -> Floats:
        """NaN for a protein without elements."""
        return self.protein_sums(values) / np.where(self.per_protein, self.per_protein, np.nan)[:, None]


def read_quantities(
    store: Store, species: pa.Array, runs: list[Run], transfers_within_conditions: bool = False
) -> dict[str, RunQuantities]:
    """The quantities of these species, for each measure that some run has."""
    matrices = {measure: np.zeros((len(species), len(runs)), order="F") for measure in ("abundance", "count")}
    is_transferred = np.zeros((len(species), len(runs)), np.bool_)
    rows = pa.table({"species": species, "species_index": np.arange(len(species))})
    columns = pa.table({"run": [run.name for run in runs], "run_index": np.arange(len(runs))})
    with store.visible(tested_species=rows, tested_runs=columns):
        result = store.connection.execute(f"""
            SELECT species_index, run_index, coalesce(abundance, 0) AS abundance, coalesce(spectral_count, 0) AS count,
                is_transferred IS TRUE AS is_transferred
            FROM {CONFIDENT} JOIN tested_species USING (species) JOIN tested_runs USING (run)
        """)
        for batch in result.arrow():
            cells = batch["species_index"].to_numpy(), batch["run_index"].to_numpy()
            is_transferred[cells] = batch["is_transferred"].to_numpy(zero_copy_only=False)
            for measure, matrix in matrices.items():
                values = batch[measure].to_numpy()
                matrix[cells] = np.where(np.isfinite(values) & (values > 0), values, 0)
    is_dependent = is_transferred if transfers_within_conditions else None
    return {
        measure: RunQuantities(measure, runs, matrix, is_dependent).of_runs(matrix.sum(axis=0) > 0)
        for measure, matrix in matrices.items()
        if matrix.any()
    }


def summing(group_of_row: Ints, n_groups: int) -> sparse.csr_array:
    """The matrix that, multiplied from the left, sums rows into their groups."""
    n_rows = len(group_of_row)
    return sparse.csr_array((np.ones(n_rows), (group_of_row, np.arange(n_rows))), shape=(n_groups, n_rows))


def sum_by(group_of_row: Ints, n_groups: int, values: Floats) -> Floats:
    sums: Floats = summing(group_of_row, n_groups) @ values
    return sums


def ratio(numerator: Floats, denominator: Floats) -> Floats:
    """The quotient, or 0 where the denominator is 0."""
    quotient: Floats = numerator / np.where(denominator > 0, denominator, np.inf)
    return quotient


def numbered(labels: list[str]) -> Ints:
    """The labels as 0, 1, 2 and so on, in sorted order."""
    number = {label: at for at, label in enumerate(sorted(set(labels)))}
    return np.array([number[label] for label in labels], dtype=np.int64)
