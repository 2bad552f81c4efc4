"""Groups proteins so that few groups explain all the peptides, and no protein is in two."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

Group = tuple[str, ...]  # sorted accessions


@dataclass(frozen=True)
class Grouping:
    """The chosen groups with their peptides, and the same read the other way."""

    peptides_of: dict[Group, frozenset[str]]  # shared peptides included; the group with the most comes first
    groups_of: dict[str, tuple[Group, ...]]  # in that order too, so the first is the peptide's razor group


def group_proteins(proteins_of: Mapping[str, Iterable[str]]) -> Grouping:
    """The protein groups that explain the peptides, from the accessions that hold each peptide.

    Proteins with the same peptides form one group. A group is dropped if the others explain all its peptides, by
    greedy set cover. Ties go to the larger group of peptides and then to the first accession, so the order of the
    input does not matter. A peptide without proteins has no groups.
    """
    candidates = _indistinguishable(proteins_of)
    chosen = _without_redundant(_greedy_cover(candidates), candidates)
    chosen.sort(key=lambda group: (-len(candidates[group]), group))
    groups_of: dict[str, tuple[Group, ...]] = dict.fromkeys(sorted(proteins_of), ())
    for group in chosen:
        for peptide in candidates[group]:
            groups_of[peptide] += (group,)
    return Grouping({group: candidates[group] for group in chosen}, groups_of)


def _indistinguishable(proteins_of: Mapping[str, Iterable[str]]) -> dict[Group, frozenset[str]]:
    peptides_of = defaultdict(set)
    for peptide, proteins in proteins_of.items():
        for protein in proteins:
            peptides_of[protein].add(peptide)
    members = defaultdict(list)
    for protein in sorted(peptides_of):
        members[frozenset(peptides_of[protein])].append(protein)
    return {tuple(proteins): peptides for peptides, proteins in members.items()}


def _greedy_cover(candidates: dict[Group, frozenset[str]]) -> list[Group]:
    # A group's gain only falls, so one whose stored gain is still true is the best of the heap.
    heap = [(-len(peptides), -len(peptides), group) for group, peptides in candidates.items()]
    heapq.heapify(heap)
    explained: set[str] = set()
    chosen = []
    while heap:
        stored_gain, size, group = heapq.heappop(heap)
        gain = len(candidates[group] - explained)
        if gain == -stored_gain:
            chosen.append(group)
            explained |= candidates[group]
        elif gain:
            heapq.heappush(heap, (-gain, size, group))
    return chosen


def _without_redundant(chosen: list[Group], candidates: dict[Group, frozenset[str]]) -> list[Group]:
    """Later choices can cover an early one entirely. Afterwards every group has a peptide of its own."""
    holders: dict[str, int] = defaultdict(int)
    for group in chosen:
        for peptide in candidates[group]:
            holders[peptide] += 1
    kept = []
    for group in reversed(chosen):
        if any(holders[peptide] == 1 for peptide in candidates[group]):
            kept.append(group)
        else:
            for peptide in candidates[group]:
                holders[peptide] -= 1
    return kept
