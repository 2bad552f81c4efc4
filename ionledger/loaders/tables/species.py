"""The different species in a table of quantities, and which of them each row is about."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ionledger.loaders.tables.cells import Cells, Indices
from ionledger.loaders.tables.peptides import (
    Peptide,
    codes_of,
    combinations,
    merged_proteins,
    read_peptides,
    read_proteins,
    semi_tryptic,
)
from ionledger.schema.proforma import species_name


@dataclass(frozen=True)
class Species:
    table: pa.Table  # the columns of `imported_quantities` that are the same in every run, sorted by species
    of_row: Indices
    proteins_of_row: Indices  # tells a row that is repeated for another protein


def read_species(cells: Cells) -> Species:
    """Beside the roles that `peptides` reads, it takes `charge`, and `detail` for what else tells species apart."""
    peptides, peptide_codes = read_peptides(cells)
    proteins = read_proteins(cells)
    charges = np.nan_to_num(cells.charges()).astype(np.int64)
    details, detail_codes = cells.distinct("detail")
    first, kinds = combinations(peptide_codes, proteins.codes, codes_of(charges), detail_codes, 1 * proteins.is_decoy)
    forms = [peptides[code] for code in peptide_codes[first].tolist()]
    lists = [proteins.lists[code] for code in proteins.codes[first].tolist()]
    parts = zip(forms, lists, charges[first].tolist(), detail_codes[first].tolist(), strict=True)
    names = [_name(form, listed, charge, details[detail]) for form, listed, charge, detail in parts]
    cells.refuse(
        np.array([not name for name in names])[kinds],
        "peptide" if "peptide" in cells else "proteins",
        "names no peptide or protein",
        "Name the row's peptide or protein, or delete the row.",
    )
    _note_unreadable(cells, peptides)
    if "peptide" in cells and 0 < (whole := sum(not form.written for form in forms)) < len(forms):
        cells.source.note(f"Species without a peptide, which count as quantities of a whole protein: {whole:,}.")
    kinds_by_name = _by_name(names, proteins.is_decoy[first].tolist())
    species_of_kind = np.empty(len(first), np.int64)
    for number, members in enumerate(kinds_by_name.values()):
        for kind in members:
            species_of_kind[kind] = number
    of_row = species_of_kind[kinds]
    examples = [min(members, key=lambda kind: forms[kind].sequence or "") for members in kinds_by_name.values()]
    size = len(examples)
    is_semi = np.full(size, np.nan)
    np.fmin.at(is_semi, of_row, semi_tryptic(cells, peptides, peptide_codes))  # tryptic in any protein is tryptic
    columns = {
        "species": pa.array(kinds_by_name, pa.string()),
        "peptide": pa.array([forms[kind].sequence for kind in examples], pa.string()),
        "proforma": pa.array([forms[kind].proforma for kind in examples], pa.string()),
        "charge": pa.array(charges[first][examples], pa.int32(), mask=charges[first][examples] == 0),
        "proteins": pa.array(
            [merged_proteins([lists[kind] for kind in members]) for members in kinds_by_name.values()], pa.string()
        ),
        "is_decoy": proteins.is_decoy[first][examples],
        "is_contaminant": np.bincount(of_row, proteins.is_contaminant, size) > 0,
        "is_semi_tryptic": pa.array(is_semi > 0, mask=np.isnan(is_semi)),
    }
    if orphans := columns["proteins"].null_count:
        cells.source.note(f"Species that name no protein, and so enter no protein's test: {orphans:,} of {size:,}.")
    return Species(pa.table(columns), of_row, proteins.codes)


def _name(peptide: Peptide, proteins: str | None, charge: int, detail: str) -> str:
    if not peptide.written:
        return proteins or ""
    return f"{species_name(peptide.proforma or peptide.written, charge or None)} {detail}".rstrip()


def _by_name(names: list[str], is_decoy: list[bool]) -> dict[str, list[int]]:
    """A decoy that shares a target's name gets its own, or their abundances would be added."""
    targets = {name for name, decoy in zip(names, is_decoy, strict=True) if not decoy}
    members = defaultdict(list)
    for kind, (name, decoy) in enumerate(zip(names, is_decoy, strict=True)):
        members[f"{name} decoy" if decoy and name in targets else name].append(kind)
    return dict(sorted(members.items()))


def _note_unreadable(cells: Cells, peptides: list[Peptide]) -> None:
    if problems := [peptide.problem for peptide in peptides if peptide.problem]:
        cells.source.note(f"Peptides kept under their own text, without a ProForma: {len(problems):,}. {min(problems)}")
