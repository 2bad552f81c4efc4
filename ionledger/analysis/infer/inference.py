"""From each run's best matches to the study's peptides and protein groups."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyarrow as pa

from ionledger.analysis.fdr import target_decoy_q_values
from ionledger.analysis.infer.evidence import log_odds
from ionledger.analysis.kernel import Flags, Floats
from ionledger.analysis.parsimony import Group, group_proteins
from ionledger.analysis.passes import Outcome
from ionledger.schema.accessions import target_of
from ionledger.schema.settings.infer import InferSettings


@dataclass
class Peptide:
    sequence: str
    is_decoy: bool
    proteins: list[str]
    n_matches: int
    passes_run: bool  # one of its matches is within its run's FDR
    is_vouched_for: bool  # another engine accepted it, and left no decoys to check that by
    score: float  # NaN if no run gave it one that can be checked
    q_value: float = np.nan
    passes_study: bool = False

    @property
    def passes_both(self) -> bool:
        return self.passes_run and self.passes_study

    @property
    def key(self) -> str:
        return f"{self.sequence} decoy" if self.is_decoy else self.sequence


@dataclass
class ProteinGroup:
    accessions: Group
    peptides: list[Peptide]
    unique_peptides: list[Peptide]
    q_value: float = np.nan
    is_accepted: bool = False

    @property
    def is_decoy(self) -> bool:
        return self.peptides[0].is_decoy

    @property
    def score(self) -> float:
        """Shared peptides do not count: one would lend its score to a protein that may not be there."""
        return max((each.score for each in self.unique_peptides if not np.isnan(each.score)), default=np.nan)


def infer(best_matches: pa.Table, settings: InferSettings) -> Outcome:
    outcome = Outcome()
    peptides = _peptides(best_matches)
    scores = np.array([each.score for each in peptides])
    q_values, passes = _filter(scores, np.array([each.is_decoy for each in peptides]), settings.peptide_fdr)
    for peptide, q_value, passed in zip(peptides, q_values, passes, strict=True):
        peptide.q_value, peptide.passes_study = q_value, peptide.is_vouched_for or bool(passed)

    groups = _groups([each for each in peptides if each.passes_study])
    scores = np.array([each.score for each in groups])
    is_decoy = np.array([each.is_decoy for each in groups], dtype=bool)
    q_values, passes = _filter(np.where(_is_picked(groups), scores, np.nan), is_decoy, settings.protein_fdr)
    for group, q_value, passed in zip(groups, q_values, passes, strict=True):
        group.q_value = q_value
        is_sure = passed or any(each.is_vouched_for for each in group.peptides)
        group.is_accepted = is_sure and not group.is_decoy and any(each.passes_run for each in group.peptides)

    outcome.tables = {"peptides": _peptide_table(peptides, groups), "protein_groups": _group_table(groups)}
    outcome.counts = {
        "peptides": sum(outcome.tables["peptides"]["is_accepted"].to_pylist()),
        "protein_groups": sum(each.is_accepted for each in groups),
    }
    outcome.warnings = _warnings(peptides, groups, settings)
    return outcome


def _peptides(matches: pa.Table) -> list[Peptide]:
    score, is_decoy = matches["score"].to_numpy(), matches["is_decoy"].to_numpy()
    is_imported = matches["is_imported"].to_numpy()
    evidence = np.full(len(score), np.nan)
    for start, stop in pairwise([0, *(np.flatnonzero(np.diff(matches["stratum"].to_numpy())) + 1), len(score)]):
        rows = start + np.flatnonzero(np.isfinite(score[start:stop]))
        if len(rows) and (is_decoy[rows].any() or not is_imported[start]):
            evidence[rows] = log_odds(score[rows], is_decoy[rows])
    is_vouched_for = np.isnan(evidence) & ~is_decoy & matches["passes_run"].to_numpy()
    merged = (
        matches.append_column("evidence", pa.array(evidence, mask=np.isnan(evidence)))
        .append_column("is_vouched_for", pa.array(is_vouched_for))
        .group_by(["peptide", "is_decoy"], use_threads=False)
        .aggregate(
            [
                ("proteins", "distinct"),
                ("n_matches", "sum"),
                ("passes_run", "any"),
                ("is_vouched_for", "any"),
                ("evidence", "max"),
            ]
        )
        .sort_by([("peptide", "ascending"), ("is_decoy", "ascending")])
    )
    return [
        Peptide(
            sequence=row["peptide"],
            is_decoy=row["is_decoy"],
            proteins=sorted({name for names in row["proteins_distinct"] for name in names.split(";") if name}),
            n_matches=row["n_matches_sum"],
            passes_run=row["passes_run_any"],
            is_vouched_for=row["is_vouched_for_any"],
            score=np.nan if row["evidence_max"] is None else row["evidence_max"],
        )
        for row in merged.to_pylist()
    ]


def _filter(score: Floats, is_decoy: Flags, fdr: float) -> tuple[Floats, Flags]:
    """The q-values of the items that have a score, and which of them pass.

    With fewer than 1 / fdr targets no q-value can reach the limit, so whatever beats every decoy passes too.
    """
    known = ~np.isnan(score)
    q_values = np.full(len(score), np.nan)
    q_values[known] = target_decoy_q_values(score[known], is_decoy[known])
    return q_values, (q_values <= fdr) | (score > score[known & is_decoy].max(initial=-np.inf))


def _groups(peptides: list[Peptide]) -> list[ProteinGroup]:
    groups = []
    for is_decoy in (False, True):  # apart, since some engines give a decoy its target's accession
        by_key = {each.key: each for each in peptides if each.is_decoy == is_decoy}
        grouping = group_proteins({key: each.proteins for key, each in by_key.items()})
        for accessions, keys in grouping.peptides_of.items():
            members = [by_key[key] for key in sorted(keys)]
            unique = [each for each in members if len(grouping.groups_of[each.key]) == 1]
            groups.append(ProteinGroup(accessions, members, unique))
    return groups


def _is_picked(groups: list[ProteinGroup]) -> Flags:
    """Picked competition: of a protein's target group and its decoy group, only the better one stays."""
    is_picked = np.zeros(len(groups), dtype=bool)
    taken: dict[bool, set[str]] = {False: set(), True: set()}
    scored = [(-score, not each.is_decoy, i) for i, each in enumerate(groups) if not np.isnan(score := each.score)]
    for *_, index in sorted(scored):
        group = groups[index]
        proteins = {target_of(name) if group.is_decoy else name for name in group.accessions}
        if proteins.isdisjoint(taken[not group.is_decoy]):
            is_picked[index] = True
            taken[group.is_decoy] |= proteins
    return is_picked


def _peptide_table(peptides: list[Peptide], groups: list[ProteinGroup]) -> pa.Table:
    holders: dict[str, list[ProteinGroup]] = {each.key: [] for each in peptides}
    for group in groups:
        for peptide in group.peptides:
            holders[peptide.key].append(group)
    rows = []
    for peptide in peptides:
        held_by = holders[peptide.key]
        proteins = sorted(name for group in held_by for name in group.accessions) or peptide.proteins
        in_accepted_group = any(group.is_accepted for group in held_by) or not peptide.proteins
        rows.append(
            {
                "peptide": peptide.sequence,
                "proteins": ";".join(proteins) or None,
                "n_groups": len(held_by),
                "n_matches": peptide.n_matches,
                "score": float(peptide.score),
                "q_value": float(peptide.q_value),
                "is_decoy": peptide.is_decoy,
                "is_accepted": peptide.passes_both and not peptide.is_decoy and in_accepted_group,
            }
        )
    return pa.Table.from_pylist(rows)


def _group_table(groups: list[ProteinGroup]) -> pa.Table:
    return pa.Table.from_pylist(
        [
            {
                "protein": ";".join(group.accessions),
                "n_peptides": len(group.peptides),
                "n_unique_peptides": len(group.unique_peptides),
                "n_matches": sum(each.n_matches for each in group.peptides),
                "score": float(group.score),
                "q_value": float(group.q_value),
                "is_decoy": group.is_decoy,
                "is_accepted": bool(group.is_accepted),
            }
            for group in sorted(groups, key=lambda each: -np.nan_to_num(each.score, nan=-np.inf))
        ]
    )


def _warnings(peptides: list[Peptide], groups: list[ProteinGroup], settings: InferSettings) -> list[str]:
    warnings = []
    if vouched := sum(each.is_vouched_for for each in peptides):
        warnings.append(
            f"{vouched:,} peptides come from imported matches without decoys or scores. They are accepted on their "
            "engine's word, and their study-wide FDR is unknown."
        )
    passed = [each.q_value for each in peptides if each.passes_both and not each.is_vouched_for]
    accepted = [
        each.q_value for each in groups if each.is_accepted and not any(p.is_vouched_for for p in each.peptides)
    ]
    for name, q_values, fdr in (
        ("peptides", passed, settings.peptide_fdr),
        ("protein groups", accepted, settings.protein_fdr),
    ):
        if (worst := max(q_values, default=0.0)) > fdr:
            warnings.append(
                f"There are too few {name} to show an FDR of {fdr:g}. The {len(q_values):,} that beat every decoy are "
                f"accepted, with q-values up to {worst:.2g}."
            )
    return warnings
