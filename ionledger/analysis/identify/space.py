"""Everything that a search looks through. It is built once for a study, within the memory that it may use."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pyarrow as pa

from ionledger.analysis.identify.chemistry import RESIDUE, Chemistry
from ionledger.analysis.identify.database import Database
from ionledger.analysis.identify.edits import EditTable
from ionledger.analysis.identify.forms import ENDS, Digest, Digestion
from ionledger.analysis.identify.fragment_index import FragmentIndex, build_index, pieces_of
from ionledger.schema.errors import SettingsError
from ionledger.schema.settings import Settings

MAX_RESIDUES = 1_000_000_000  # places are 32-bit, decoys included
_BYTES_PER_RESIDUE = 12  # the text, its codes and boundaries, and the decoys'
_BYTES_PER_PRECURSOR = 15_000  # while it is being aligned
_BASE_GB = 0.5  # the interpreter, its libraries and a run's spectra
_INDEX_SHARE, _BATCH_SHARE = 0.3, 0.1  # of the rest of memory_gb: for each index, and for a batch of precursors


class SearchSpace:
    def __init__(self, proteins: pa.Table, settings: Settings, stands_for: int = 0) -> None:
        """Refuses a space that is too large. If the proteins are a sample, it `stands_for` so many residues."""
        self._proteins, self._memory_gb, self.settings = proteins, settings.memory_gb, settings.search
        spare_bytes = 1e9 * max(settings.memory_gb - _BASE_GB, settings.memory_gb / 2)
        self.index_bytes = int(spare_bytes * _INDEX_SHARE)
        self.batch_size = int(spare_bytes * _BATCH_SHARE / _BYTES_PER_PRECURSOR)
        _check_size(stands_for or proteins["sequence"].nbytes, settings.memory_gb)
        names, sequences = (proteins[column].to_pylist() for column in ("protein", "sequence"))
        self.database = Database.build(names, sequences, self.settings.enzyme)
        self.chemistry = Chemistry(self.settings)
        self.digest = Digest(self.database, self.chemistry.masses, Digestion.of(self.settings), self.index_bytes)
        self.digest.check_count(scale=stands_for / sum(map(len, sequences)) if stands_for else 1.0)
        self._indexes: list[FragmentIndex] = []

    def is_for(self, proteins: pa.Table, settings: Settings) -> bool:
        is_same = (self.settings, self._memory_gb) == (settings.search, settings.memory_gb)
        return is_same and bool(self._proteins.equals(proteins))

    @cached_property
    def free_c_terminus_digest(self) -> Digest:
        """The peptides that start at a cleavage site and end at none."""
        digestion = self.digest.digestion._replace(ends=ENDS["free C-terminus"])
        digest = Digest(self.database, self.chemistry.masses, digestion, self.index_bytes)
        digest.check_count()
        return digest

    @cached_property
    def edits(self) -> EditTable:
        return EditTable(self.chemistry, self.settings)

    def fragment_indexes(self) -> Iterator[FragmentIndex]:
        """The index of each piece of the database. Those that do not fit in memory are built anew each time."""
        for number, piece in enumerate(pieces_of(self.database)):
            if number < len(self._indexes):
                yield self._indexes[number]
                continue
            index = build_index(self.database, self.chemistry.masses, piece)
            size = sum(array.nbytes for kept in (*self._indexes, index) for array in kept)
            if number == len(self._indexes) and size <= self.index_bytes:
                self._indexes.append(index)
            yield index

    @cached_property
    def n_massless_residues(self) -> int:
        """The number of B, Z and X in the targets. No peptide that holds one is searched."""
        is_massless = self.chemistry.masses.fixed[RESIDUE] == 0
        is_massless[0] = False
        return int(np.count_nonzero(is_massless[self.database.residues[: self.database.decoy_offset]]))


def _check_size(residues: int, memory_gb: float) -> None:
    if residues > MAX_RESIDUES:
        raise SettingsError(f"The FASTA has over {MAX_RESIDUES:,} residues, too many to search.", "Use a smaller one.")
    if (needed := residues * _BYTES_PER_RESIDUE / 1e9) > memory_gb:
        raise SettingsError(
            f"The search space is too large: the FASTA alone needs more than memory_gb = {memory_gb:g}.",
            f"Raise memory_gb to at least {2 * needed:.1f}, or use a smaller FASTA.",
        )
