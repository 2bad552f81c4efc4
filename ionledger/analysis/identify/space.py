"""Everything that a search looks through. It is built once for a study, within the memory that it may use."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pyarrow as pa

from ionledger.analysis.identify.chemistry import RESIDUE, Chemistry
from ionledger.analysis.identify.database import Database
from ionledger.analysis.identify.edits import EditTable
from ionledger.analysis.identify.forms import FORM, N_BINS, Digest, Digestion, Records
from ionledger.analysis.identify.fragment_index import FragmentIndex, build_index, pieces_of
from ionledger.analysis.kernel import Ints
from ionledger.schema.errors import SettingsError
from ionledger.schema.settings import Settings

MAX_RESIDUES = 1_000_000_000  # positions are 32-bit, decoys included
MAX_FORMS = 2_000_000_000  # beyond this, a run takes many hours
MAX_SLABS = 64
_BYTES_PER_RESIDUE = 10  # the text, its codes and boundaries, and the decoys'
_INDEX_SHARE = 0.4  # of memory_gb, for each of the two indexes


class SearchSpace:
    def __init__(self, proteins: pa.Table, settings: Settings) -> None:
        self._proteins, self._settings = proteins, (settings.search, settings.memory_gb)
        self.index_bytes = int(settings.memory_gb * 1e9 * _INDEX_SHARE)
        sequences = proteins["sequence"].to_pylist()
        _check_residues(sum(map(len, sequences)), settings.memory_gb)
        self.database = Database.build(proteins["protein"].to_pylist(), sequences, settings.search.enzyme)
        self.chemistry = Chemistry(settings.search)
        self.digestion = Digestion.of(settings.search)
        self._digest = Digest(self.database, self.chemistry.masses, self.digestion)
        self._indexes: list[FragmentIndex] = []
        self._check_forms()

    def is_for(self, proteins: pa.Table, settings: Settings) -> bool:
        return self._settings == (settings.search, settings.memory_gb) and self._proteins.equals(proteins)

    @cached_property
    def bin_offsets(self) -> Ints:
        return self._digest.bin_offsets()

    @cached_property
    def edits(self) -> EditTable:
        return EditTable(self.chemistry, self._settings[0])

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
        targets = self.database.residues[: self.database.decoy_offset]
        is_massless = self.chemistry.masses.fixed[RESIDUE] == 0
        is_massless[0] = False
        return int(np.count_nonzero(is_massless[targets]))

    def slabs(self, first_bins: Ints, last_bins: Ints) -> Iterator[tuple[Ints, Records, int]]:
        """Shares windows of mass out among slabs of forms that fit in memory.

        Gives the windows that each slab holds whole, its forms, and the number of forms below it.
        """
        offsets, room = self.bin_offsets, self.index_bytes // FORM.itemsize
        if offsets[-1] <= room:
            yield np.arange(len(first_bins)), self._all_forms, 0
            return
        waiting = np.argsort(last_bins, kind="stable")
        while len(waiting):
            low = int(first_bins[waiting].min())
            fits = offsets[last_bins[waiting] + 1] - offsets[low] <= room
            held, waiting = np.split(waiting, [max(1, int(fits.sum()))])
            bins = range(low, int(last_bins[held].max()) + 1)
            yield np.sort(held), self._digest.forms(offsets, bins), int(offsets[low])

    @cached_property
    def _all_forms(self) -> Records:
        return self._digest.forms(self.bin_offsets, range(N_BINS))

    def _check_forms(self) -> None:
        most = min(MAX_FORMS, MAX_SLABS * self.index_bytes // FORM.itemsize)
        if self._digest.estimated_count(most) > most:
            raise SettingsError(
                f"The search space is too large: the digest gives more than {most:,} modified peptides and decoys.",
                "Use fewer variable modifications, a more specific digestion or a smaller FASTA"
                + (", or raise memory_gb." if most < MAX_FORMS else "."),
            )


def _check_residues(count: int, memory_gb: float) -> None:
    if count > MAX_RESIDUES:
        raise SettingsError(f"The FASTA has {count:,} residues; a search takes {MAX_RESIDUES:,}.", "Use a smaller one.")
    if (needed := count * _BYTES_PER_RESIDUE / 1e9) > memory_gb:
        raise SettingsError(
            f"The search space is too large: the FASTA's {count:,} residues need more than memory_gb = {memory_gb:g}.",
            f"Raise memory_gb to at least {2 * needed:.1f}, or use a smaller FASTA.",
        )
