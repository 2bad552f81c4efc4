"""Writes a simulated study as the files that a real one would be, with the truth in a folder of its own."""

import json
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Protocol

import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import csv

from ionledger.loaders.export import mzml
from ionledger.loaders.export.scans import Scans
from ionledger.loaders.folders import SKIP_MARKER
from ionledger.schema.errors import UserError, listed
from ionledger.schema.files import make_folder, written_whole


class Run(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def spectra(self) -> pa.Table: ...
    @property
    def offsets(self) -> NDArray[Any]: ...
    @property
    def mz(self) -> NDArray[Any]: ...
    @property
    def intensity(self) -> NDArray[Any]: ...
    @property
    def true_spectra(self) -> pa.Table: ...
    @property
    def true_features(self) -> pa.Table: ...


class Simulation(Protocol):
    proteins: pa.Table
    design: pa.Table
    settings: dict[str, dict[str, Any]]

    def runs(self) -> Iterator[Run]: ...


def write_simulation(folder: Path, simulation: Simulation) -> list[Path]:
    """Returns the files to ingest. Beside them lie settings.toml, and truth/, which `ingest` does not enter."""
    runs = {name: folder / f"{name}.mzML" for name in simulation.design["run"].to_pylist()}
    fasta, design, settings = folder / "proteins.fasta", folder / "design.tsv", folder / "settings.toml"
    truth = folder / "truth"
    _claim(truth, [*runs.values(), fasta, design, settings, truth])

    _write_text(fasta, "".join(map(_fasta_entry, simulation.proteins.to_pylist())))
    _write_text(settings, _toml(simulation.settings))
    _write_table(design, simulation.design)
    _write_table(truth / "proteins.tsv", simulation.proteins.drop_columns(["description", "sequence"]))
    spectra, features = [], []
    for run in simulation.runs():
        _write_run(runs[run.name], run)
        spectra.append(_of_run(run.name, run.true_spectra))
        features.append(_of_run(run.name, run.true_features))
    _write_table(truth / "spectra.tsv", pa.concat_tables(spectra))
    _write_table(truth / "features.tsv", pa.concat_tables(features))
    return [*runs.values(), fasta, design]


def _claim(truth: Path, paths: list[Path]) -> None:
    """An earlier simulation is written over, but never a design or settings of the user's own."""
    taken = [path.name for path in paths if path.exists()]
    if taken and not (truth / SKIP_MARKER).exists():
        raise UserError(f"{truth.parent} already holds {listed(taken)}.", "Simulate into a new or empty folder.")
    make_folder(truth)
    _write_text(truth / SKIP_MARKER, "Ingesting the folder above leaves this one out.\n")


def _write_run(path: Path, run: Run) -> None:
    with written_whole(path) as scratch:
        mzml.write(scratch, Scans.of_arrays(run.name, run.spectra, run.offsets, run.mz, run.intensity))


def _of_run(name: str, table: pa.Table) -> pa.Table:
    return table.add_column(0, "run", pa.repeat(name, len(table)))


def _fasta_entry(protein: Mapping[str, str]) -> str:
    return f">{protein['protein']} {protein['description']}\n{textwrap.fill(protein['sequence'], 60)}\n"


def _toml(settings: Mapping[str, Mapping[str, Any]]) -> str:
    return "".join(
        f"[{section}]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in values.items())
        for section, values in settings.items()
    )


def _write_text(path: Path, text: str) -> None:
    with written_whole(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def _write_table(path: Path, table: pa.Table) -> None:
    with written_whole(path) as scratch, scratch.open("wb") as file:
        file.write(("\t".join(table.column_names) + "\n").encode())
        csv.write_csv(table, file, csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none"))
