"""Which run each row or column of a table belongs to."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ionledger.loaders.source import Source
from ionledger.loaders.tables.cells import Cells, Indices
from ionledger.schema.errors import listed
from ionledger.schema.run_names import run_name_of_file, run_names_of_labels

_TOOL_SUFFIXES = re.compile(r"(?<=.)(\.(psms?|peptides|mokapot|percolator|target|decoy))+$", re.I)


def runs_of_rows(cells: Cells) -> tuple[list[str], Indices]:
    """The runs, and each row's place among them. With no run column, all belong to `--run` or the file's name."""
    if "run" not in cells:
        return [run_of_file(cells.source)], np.zeros(len(cells), np.int64)
    cells.require("run")
    labels, codes = cells.distinct("run")
    return run_names(cells.source, labels), codes


def run_of_file(source: Source) -> str:
    return source.options.run or _TOOL_SUFFIXES.sub("", run_name_of_file(source.path.name))


def run_names(source: Source, labels: Sequence[str]) -> list[str]:
    """From the labels in a table. `--run` renames a table's only run."""
    if twice := [label for label, count in Counter(labels).items() if count > 1]:
        raise source.error(f"several columns are for the run {listed(twice)}", "Give each run a name of its own.")
    if source.options.run and len(labels) == 1:
        return [source.options.run]
    if source.options.run:
        source.note(f"--run was not applied, because the file names {len(labels):,} runs of its own.")
    return run_names_of_labels(labels)
