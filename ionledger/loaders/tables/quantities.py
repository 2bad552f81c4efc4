"""Turns a long or wide table of quantities into rows of `imported_quantities`: one per run and species."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from ionledger.loaders.source import Rows, Source
from ionledger.loaders.tables.cells import Cells, Indices, Mask, Role, Roles, read_cells
from ionledger.loaders.tables.header import Header
from ionledger.loaders.tables.numbers import Floats
from ionledger.loaders.tables.runs import run_names, runs_of_rows
from ionledger.loaders.tables.scale import logarithm_base
from ionledger.loaders.tables.species import Species, read_species
from ionledger.schema.errors import listed

# By the name of the store's column: abundance, spectral_count, apex_seconds, sigma_seconds, is_transferred (0 or 1).
# NaN is missing.
Values = dict[str, Floats]

MAX_Q_VALUE = 0.01
_BATCH_ROWS = 250_000


def abundances(cells: Cells, *roles: Role) -> list[Floats]:
    """The columns on a linear scale, NaN where missing. Give all of a table's at once: they share their scale."""
    if not roles:
        return []
    columns = [cells.numbers(role, infinite=True) for role in roles]
    names = [cells.header.names[role if isinstance(role, int) else cells.roles[role]] for role in roles]
    base = logarithm_base(cells.source, columns, names)
    for role, column in zip(roles, columns, strict=True):
        column[column == 0] = np.nan
        if base:
            column[:] = base**column
            column[column == 0] = np.nan
        is_bad = (column < 0) | (column > 1e100)
        cells.refuse(is_bad, role, "cannot be an abundance", "Correct it, or leave the cell empty if it is missing.")
    return columns


def counts(cells: Cells, role: Role) -> Floats:
    column = cells.numbers(role)
    cells.refuse((column < 0) | (column > 1e9), role, "cannot be a count", "Correct it, or leave the cell empty.")
    return column


def confident(cells: Cells) -> Mask:
    """The rows whose `q_value`, if they have one, is good enough for their quantities to be used."""
    is_doubtful = cells.numbers("q_value") > MAX_Q_VALUE
    if is_doubtful.all():
        cause = f"no row has a q-value of {MAX_Q_VALUE} or less"
        raise cells.source.error(cause, "Check the search: it identified nothing with confidence.")
    if is_doubtful.any():
        cells.source.note(f"Rows left out because their q-value is above {MAX_Q_VALUE}: {is_doubtful.sum():,}.")
    return ~is_doubtful


def long_rows(cells: Cells, values: Values) -> Iterator[Rows]:
    """From a table with a row for each run and species."""
    runs, codes = runs_of_rows(cells)
    order = np.argsort(codes, kind="stable")
    order = order[confident(cells)[order]]
    rows = np.split(order, np.searchsorted(codes[order], np.arange(1, len(runs))))
    by_run = sorted(zip(runs, rows, strict=True), key=lambda each: each[0])
    return _Builder(cells).rows((run, rows, _taken(values, rows)) for run, rows in by_run)


def wide_rows(cells: Cells, labels: list[str], values: Iterable[Values]) -> Iterator[Rows]:
    """From a table with columns for each run. `values` follows the order of the runs' labels."""
    rows = np.flatnonzero(confident(cells))
    by_run = zip(run_names(cells.source, labels), values, strict=True)
    return _Builder(cells).rows((run, rows, _taken(each, rows)) for run, each in by_run)


def read_abundance_matrix(source: Source, header: Header, roles: Roles, annotations: str) -> Iterator[Rows]:
    """From a table in which every column but the annotations holds a run's abundances."""
    others = header.others(annotations)
    cells = read_cells(source, header, roles, others)
    runs = [index for index in others if cells.holds_numbers(index)]
    if unused := [header.names[index] for index in others if index not in runs]:
        source.note(f"These columns are not used: {listed(unused)}.")
    if (cells.charges() == -1).all():  # how Sage marks the sum over all charges
        del cells.roles["charge"]
    labels = [header.names[index] for index in runs]
    return wide_rows(cells, labels, ({"abundance": column} for column in abundances(cells, *runs)))


def columns_by_run(cells: Cells, columns: Mapping[int, str]) -> dict[str, int]:
    """Turns `Header.matching` round, refusing a run that has two columns of one kind."""
    if len(set(columns.values())) < len(columns):
        run_names(cells.source, list(columns.values()))
    return {label: index for index, label in columns.items()}


def _taken(values: Values, rows: Indices) -> Values:
    return {name: column[rows] for name, column in values.items()}


@dataclass
class _Builder:
    cells: Cells
    repeated: int = 0
    summed: int = 0
    empty_runs: list[str] = field(default_factory=list)

    def rows(self, by_run: Iterable[tuple[str, Indices, Values]]) -> Iterator[Rows]:
        species = read_species(self.cells)
        seen = np.zeros(species.table.num_rows, np.bool_)
        batch: list[pa.Table] = []
        size = 0
        for run, rows, values in by_run:
            numbers, merged = self._merged(species, rows, values)
            if not len(numbers):
                self.empty_runs.append(run)
                continue
            seen[numbers] = True
            batch.append(_table(run, species.table.take(numbers), merged))
            if (size := size + len(numbers)) >= _BATCH_ROWS:
                yield Rows("imported_quantities", pa.concat_tables(batch))
                batch, size = [], 0
        self._report(seen)
        if batch:
            yield Rows("imported_quantities", pa.concat_tables(batch))

    def _merged(self, species: Species, rows: Indices, values: Values) -> tuple[Indices, Values]:
        """One run's species and their values. Rows of one species are added up, and the largest gives the time."""
        blank = np.full(len(rows), np.nan)
        values = dict.fromkeys(("abundance", "spectral_count", "apex_seconds", "sigma_seconds"), blank) | values
        values.setdefault("is_transferred", blank)
        order = np.flatnonzero(~np.isnan(values["abundance"]) | ~np.isnan(values["spectral_count"]))
        numbers = species.of_row[rows]
        order = order[np.argsort(numbers[order])]
        if np.diff(numbers[order]).all():
            return numbers[order], _taken(values, order)
        order = self._without_repeats(numbers, species.proteins_of_row[rows], values, order)
        numbers, values = numbers[order], _taken(values, order)
        starts = np.flatnonzero(np.diff(numbers, prepend=-1))
        self.summed += len(numbers) - len(starts)
        merged = _taken(values, starts)
        for name in ("abundance", "spectral_count"):
            is_known = np.logical_or.reduceat(~np.isnan(values[name]), starts)
            merged[name] = np.where(is_known, np.add.reduceat(np.nan_to_num(values[name]), starts), np.nan)
        merged["is_transferred"] = np.fmin.reduceat(values["is_transferred"], starts)
        return numbers[starts], merged

    def _without_repeats(self, numbers: Indices, proteins: Indices, values: Values, order: Indices) -> Indices:
        """Sorts by species and falling abundance, and drops a row that only repeats a measurement."""
        abundance, count = (np.nan_to_num(values[name], nan=-1) for name in ("abundance", "spectral_count"))
        keys = (proteins, values["sigma_seconds"], values["apex_seconds"], -count, -abundance, numbers)
        order = order[np.lexsort([each[order] for each in keys])]
        is_same = (np.diff(numbers[order]) == 0) & (np.diff(abundance[order]) == 0) & (np.diff(count[order]) == 0)
        # Equal counts are common, so they are one measurement only when listed again under another protein.
        is_repeat = is_same & ((abundance[order][1:] > 0) | (np.diff(proteins[order]) != 0))
        self.repeated += int(is_repeat.sum())
        return np.compress(np.append(True, ~is_repeat), order)

    def _report(self, seen: Mask) -> None:
        source = self.cells.source
        if not seen.any():
            raise source.error("every quantity in it is missing or 0", "Check that quantification was switched on.")
        if self.empty_runs:
            source.note(f"Runs left out because they have no value: {listed(self.empty_runs)}.")
        if not seen.all():
            source.note(f"Species left out because they have no value in any run: {(~seen).sum():,} of {len(seen):,}.")
        if self.repeated:
            source.note(f"Values that repeat another of their species and run, and count once: {self.repeated:,}.")
        if self.summed:
            source.note(f"Values added to another of their species and run: {self.summed:,}.")


def _table(run: str, species: pa.Table, values: Values) -> pa.Table:
    columns = {name: pa.array(values[name], from_pandas=True) for name in sorted(values)}
    columns["is_transferred"] = columns["is_transferred"].cast(pa.bool_())
    return pa.table(
        {
            "run": pa.repeat(run, species.num_rows),
            **dict(zip(species.schema.names, species.columns, strict=True)),
            **columns,
        }
    )
