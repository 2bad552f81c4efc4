"""Which species are tested, and for which protein group each one counts."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ionledger.analysis.kernel import Ints
from ionledger.analysis.parsimony import group_proteins
from ionledger.schema.errors import listed
from ionledger.schema.settings.compare import CompareSettings
from ionledger.schema.store import Store

# The rows that every part of the pass starts from.
CONFIDENT = "(SELECT * FROM species_quantities WHERE is_confident AND NOT is_decoy)"


class Species(NamedTuple):
    name: str
    peptide: str | None
    accessions: tuple[str, ...]
    is_contaminant: bool = False
    is_semi_tryptic: bool = False


class Level(NamedTuple):
    """A level of rollup. Its elements are species, peptides or proteins."""

    elements: pa.Array
    element_of_species: Ints
    protein_of_element: Ints


@dataclass(frozen=True)
class Catalog:
    """The tested species, in the order of protein, peptide and name."""

    species: pa.Array
    peptides: pa.Array  # one for each species
    proteins: pa.Array  # one for each group, even if all its species are left out
    protein_of_species: Ints
    levels: dict[str, Level]
    groups_table: pa.Table  # of all species, tested or not
    left_out: Counter[str]


def read_species(store: Store) -> list[Species]:
    rows = store.rows(f"""
        SELECT species, min(peptide), coalesce(string_agg(DISTINCT proteins, ';'), ''),
            bool_or(is_contaminant), coalesce(bool_and(is_semi_tryptic), false)
        FROM {CONFIDENT} JOIN run_design USING (run) GROUP BY species ORDER BY species
    """)
    return [Species(name, peptide, accessions_of(proteins), *flags) for name, peptide, proteins, *flags in rows]


def accessions_of(proteins: str) -> tuple[str, ...]:
    return tuple(sorted({accession.strip() for accession in proteins.split(";")} - {""}))


def matches(pattern: str, accessions: Iterable[str]) -> list[str]:
    """The accessions in which the pattern is found. An empty pattern, the default, finds none."""
    return [accession for accession in accessions if pattern and re.search(pattern, accession)]


def build_catalog(species: list[Species], settings: CompareSettings) -> Catalog:
    """Groups the proteins by parsimony. A species that two groups share says nothing of either, and is left out."""
    wanted = [each for each in species if not _is_unwanted_contaminant(each, settings)]
    proteins_of: dict[str, set[str]] = {}
    for each in wanted:
        proteins_of.setdefault(each.peptide or each.name, set()).update(each.accessions)
    grouping = group_proteins(proteins_of)

    rows = []
    for each in species:
        groups = grouping.groups_of.get(each.peptide or each.name, ())
        reason = _why_left_out(each, len(groups), settings)
        protein = ";".join(each.accessions if reason else groups[0])
        rows.append((protein, each.peptide or each.name, each.name, each.peptide, reason))
    rows.sort(key=lambda row: row[:3])
    columns = {"protein": 0, "species": 2, "peptide": 3, "left_out": 4}
    table = pa.table({name: pa.array([row[at] for row in rows], pa.string()) for name, at in columns.items()})

    tested = table.filter(table["left_out"].is_null())
    proteins = sorted(";".join(group) for group in grouping.peptides_of)
    place = {protein: at for at, protein in enumerate(proteins)}
    protein_of = np.array([place[protein] for protein in tested["protein"].to_pylist()], dtype=np.int64)
    names, peptides = (tested[name].combine_chunks() for name in ("species", "peptide"))
    protein_names = pa.array(proteins, pa.string())
    levels = _levels(names, peptides, protein_names, protein_of)
    return Catalog(names, peptides, protein_names, protein_of, levels, table, Counter(row[4] for row in rows if row[4]))


def _is_unwanted_contaminant(species: Species, settings: CompareSettings) -> bool:
    return species.is_contaminant and not matches(settings.keep_contaminants, species.accessions)


def _why_left_out(species: Species, n_groups: int, settings: CompareSettings) -> str | None:
    if _is_unwanted_contaminant(species, settings):
        return "contaminant"
    if n_groups != 1:
        return "shared" if n_groups else "no protein"
    return "semi-tryptic" if species.is_semi_tryptic and not settings.keep_semi_tryptic else None


def _levels(species: pa.Array, peptides: pa.Array, proteins: pa.Array, protein_of: Ints) -> dict[str, Level]:
    levels = {"species": Level(species, np.arange(len(species)), protein_of)}
    if peptides.null_count < len(peptides):
        encoded = peptides.fill_null(species).dictionary_encode()
        peptide_of = encoded.indices.to_numpy().astype(np.int64)
        first_species = np.unique(peptide_of, return_index=True)[1]
        levels["peptide"] = Level(encoded.dictionary, peptide_of, protein_of[first_species])
    levels["protein"] = Level(proteins, protein_of, np.arange(len(proteins)))
    return levels


def spiked_warnings(species: list[Species], settings: CompareSettings) -> list[str]:
    """Says so if compare.spiked finds nothing, or finds proteins that lose species as contaminants."""
    if settings.spiked and species and not any(matches(settings.spiked, each.accessions) for each in species):
        examples = listed(sorted({name for each in species for name in each.accessions}), most=3)
        return [f"compare.spiked = '{settings.spiked}' matches no accession. They look like this: {examples}."]
    dropped = [
        found
        for each in species
        if _is_unwanted_contaminant(each, settings) and (found := matches(settings.spiked, each.accessions))
    ]
    if not dropped:
        return []
    names = listed(sorted({name for found in dropped for name in found}), most=5)
    return [
        f"{len(dropped):,} species of spiked proteins are flagged as contaminants and left out: {names}. "
        f"To test them, set compare.keep_contaminants = '{settings.spiked}'."
    ]
