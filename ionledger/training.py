"""What `train-cterm` does: from annotated MGF files and stores to a file of C-terminus models."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import count
from os import PathLike
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from ionledger.analysis.cterm.learning.examples import N_FOLDS, Batch, batches_of, select
from ionledger.analysis.cterm.learning.matches import confident_matches
from ionledger.analysis.cterm.learning.text import describe_training
from ionledger.analysis.cterm.learning.validation import cross_validate
from ionledger.analysis.cterm.model_file import Models
from ionledger.analysis.cterm.resolution import ResolutionName
from ionledger.analysis.spectra import Spectra
from ionledger.loaders.annotated import read_annotated
from ionledger.loaders.source import Source
from ionledger.schema.errors import InputError, UserError
from ionledger.schema.files import check_destination, written_whole
from ionledger.schema.proforma import Peptidoform
from ionledger.schema.progress import Progress, log, no_progress
from ionledger.schema.store import is_database, open_store

FEWEST_PEPTIDES = 100
MOST_SPECTRA = 20_000  # for each resolution; the networks are too small to learn more from more

Known = tuple[str, Spectra, Sequence[Peptidoform | None]]


def train_cterm(
    sources: Sequence[str | PathLike[str]], output: str | PathLike[str], *, progress: Progress = no_progress
) -> str:
    """Trains both models for each resolution in the sources, writes them to `output`, and returns their figures."""
    paths, destination = sorted({Path(source).resolve() for source in sources}, key=_by_name), Path(output)
    _check_output(destination)
    groups = _by_resolution([batch for path in paths for batch in read_batches(path)])
    steps, n_steps = count(), len(groups) * (N_FOLDS + 2)

    def advance() -> None:
        progress("train-cterm", next(steps), n_steps)

    trained, figures = {}, []
    advance()
    with threadpool_limits(1):  # small products gain nothing from threads, and their sums must not depend on them
        for resolution, batches in groups.items():
            validation = cross_validate(batches, advance)
            trained[resolution] = validation.trained
            figures.append(describe_training(batches, validation))
            advance()
    with written_whole(destination) as scratch:
        scratch.write_text(Models.of(trained).as_text(), encoding="utf-8", newline="\n")
    return "\n\n".join([*figures, f"Wrote {destination}. Use it with: --set cterm.model_file={destination}"])


def read_batches(path: Path) -> list[Batch]:
    """The usable spectra of an annotated MGF file or a store. It warns of the others."""
    batches, left_out = [], Counter[str]()
    for known in _from_store(path) if path.is_file() and is_database(path) else _from_mgf(path):
        usable, reasons = batches_of(*known)
        batches += usable
        left_out += reasons
    for reason, number in left_out.items():
        log.warning("%s: spectra left out because %s: %s.", path.name, reason, f"{number:,}")
    return batches


def _from_mgf(path: Path) -> Iterator[Known]:
    source = Source(path)
    table, peaks, peptides = read_annotated(source)
    for note in source.notes:
        log.warning("%s: %s", path.name, note)
    offsets = np.concatenate([[0], np.cumsum(table["n_peaks"].to_numpy())]).astype(np.int64)
    yield path.name, Spectra(table, offsets, np.array(peaks["mz"]), np.array(peaks["intensity"])), peptides


def _from_store(path: Path) -> list[Known]:
    with open_store(path) as store:
        matches = confident_matches(store, MOST_SPECTRA)
        runs: list[Known] = [(f"{path.name}: {run}", spectra, peptides) for run, spectra, peptides in matches]
    if not runs:
        raise InputError(
            f"{path} has no accepted matches with spectra.", "Ingest spectra and a FASTA or matches, and analyze it."
        )
    return runs


def _by_resolution(batches: list[Batch]) -> dict[ResolutionName, list[Batch]]:
    groups, found = {}, []
    for resolution in sorted({batch.resolution for batch in batches}):
        own = [batch for batch in batches if batch.resolution == resolution]
        n_peptides = len({sequence for batch in own for sequence in batch.sequences})
        if n_peptides >= FEWEST_PEPTIDES:
            groups[resolution] = _capped(own)
        else:
            found.append(f"{n_peptides} at {resolution} resolution")
    shortage = (
        f"Training needs {FEWEST_PEPTIDES} distinct peptides, and the sources have {' and '.join(found) or 'none'}."
    )
    if not groups:
        raise InputError(shortage, "Add sources, or use the shipped models.")
    if found:
        log.warning("%s Those are left out.", shortage)
    return groups


def _capped(batches: list[Batch]) -> list[Batch]:
    n_spectra = sum(len(batch.peptides) for batch in batches)
    if n_spectra <= MOST_SPECTRA:
        return batches
    log.warning("Training takes a random %s of the %s spectra.", f"{MOST_SPECTRA:,}", f"{n_spectra:,}")
    return select(batches, np.random.default_rng(0).permutation(n_spectra) < MOST_SPECTRA)


def _check_output(path: Path) -> None:
    check_destination(path)
    if path.exists() and path.suffix.lower() != ".json":
        raise UserError(f"{path} exists and is not a model, so it stays as it is.", "Name a file that ends in .json.")


def _by_name(path: Path) -> tuple[str, Path]:
    return path.name, path
