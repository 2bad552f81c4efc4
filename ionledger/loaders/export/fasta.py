"""Writes the target proteins with the sample's confident substitutions applied.

A relative's proteome, searched with mass shifts, thereby becomes a draft of the sample's own.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

from ionledger.loaders.export.stored_matches import Proteins
from ionledger.schema.errors import UserError
from ionledger.schema.store import Store

MIN_PROBABILITY = 0.9
LINE_LENGTH = 60

# A peptide with an insertion or a deletion does not line up with the protein, so it has no say.
_PEPTIDES = f"""
    SELECT peptide, proposed_peptide, unnest(string_split(proteins, ';')) AS protein, n_matches, is_sure
    FROM (
        SELECT peptide, proposed_peptide, proteins, count(*) AS n_matches,
            coalesce(max(proposal_probability) >= {MIN_PROBABILITY}, false) AS is_sure
        FROM search_matches
        WHERE is_accepted AND run IN (SELECT unnest(?)) AND length(peptide) = length(proposed_peptide)
            AND spectrum_id NOT IN (SELECT spectrum_id FROM shifts WHERE kind IN ('insertion', 'deletion'))
        GROUP BY ALL
    )
"""


def write(path: Path, store: Store, runs: Sequence[str]) -> dict[str, int]:
    entries = store.rows("SELECT protein, header, sequence FROM proteins WHERE NOT is_decoy ORDER BY rowid")
    if not entries:
        raise UserError("The store has no proteins to write.", "Ingest a FASTA file first.")
    changes = _substitutions(store, runs)
    with path.open("w", encoding="utf-8", newline="\n") as file:
        for protein, header, sequence in entries:
            file.write(_entry(protein, header or "", sequence, changes.get(protein, {})))
    return {
        "proteins": len(entries),
        "changed_proteins": len(changes),
        "substitutions": sum(map(len, changes.values())),
    }


def _substitutions(store: Store, runs: Sequence[str]) -> dict[str, dict[int, str]]:
    """The new residues by protein and position.

    One is confident if some match is sure of it, and most of the accepted matches that cover its position show it.
    """
    proteins = Proteins(store)
    votes: defaultdict[tuple[str, int], Counter[str]] = defaultdict(Counter)
    proposed = set()
    rows = store.rows(_PEPTIDES, [runs])
    changed = {protein for old, new, protein, _, is_sure in rows if is_sure and old != new}
    for old, new, protein, n_matches, is_sure in rows:
        for place in proteins.places(old, protein) if protein in changed else ():
            for position, pair in enumerate(zip(old, new, strict=True), place.start or 0):
                was, residue = (each.replace("I", "L") for each in pair)
                votes[protein, position][residue] += n_matches
                if is_sure and residue != was:
                    proposed.add((protein, position, pair[1]))
    changes: defaultdict[str, dict[int, str]] = defaultdict(dict)
    for protein, position, residue in sorted(proposed):
        if 2 * votes[protein, position][residue.replace("I", "L")] > votes[protein, position].total():
            changes[protein][position] = residue
    return changes


def _entry(protein: str, header: str, sequence: str, changes: dict[int, str]) -> str:
    """Under the accession that the tables use, which differs from the header's where that one was repeated."""
    words = [protein, *header.split(maxsplit=1)[1:]]
    if changes:
        words.append("substitutions=" + ",".join(f"{sequence[at - 1]}{at}{new}" for at, new in changes.items()))
        sequence = "".join(changes.get(position, residue) for position, residue in enumerate(sequence, 1))
    lines = (sequence[start : start + LINE_LENGTH] for start in range(0, len(sequence), LINE_LENGTH))
    return "\n".join([">" + " ".join(words), *lines, ""])
