"""Made-up proteins, and the species that a digest of them gives."""

import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace

import numpy as np
import pyarrow as pa

from ionledger.analysis.simulate.scenario import Scenario
from ionledger.schema.masses import STANDARD_RESIDUES, mz_of
from ionledger.schema.proforma import Modification, Peptidoform, Placed

SPIKED_PREFIX = "SPIKE"
LOWEST_MZ, HIGHEST_MZ = 350.0, 1400.0

# Rough percentages in proteins, and rough retention on C18, in the order of STANDARD_RESIDUES.
_FREQUENCIES = np.array(
    [8.3, 1.4, 5.5, 6.7, 3.9, 7.1, 2.3, 5.9, 5.8, 9.7, 2.4, 4.1, 4.7, 3.9, 5.5, 6.6, 5.4, 6.9, 1.1, 2.9]
)
_RETENTION = dict(
    zip(STANDARD_RESIDUES, [1, 0, 0, 0, 10, 0, -2, 8, -2, 9, 6, -1, 2, 0, -1, 0, 1, 5, 11, 4], strict=True)
)
# Conservative changes, none of which adds or removes a cleavage site.
_SUBSTITUTES = {
    **{"A": "STGV", "D": "EN", "E": "DQA", "F": "YL", "G": "AS", "H": "QN", "I": "V", "L": "VMF"},
    **{"M": "LV", "N": "SH", "Q": "HA", "S": "ATN", "T": "SAV", "V": "IAL", "W": "F", "Y": "F"},
}


@dataclass(frozen=True)
class Peptide:
    protein: str | None  # None for foreign matter, which no FASTA entry explains
    peptide: str  # as in the FASTA
    sample_peptide: str
    amount: float  # the ions that it gives in an average control sample
    oxidised: int = 0  # the place of an oxidised methionine, from 1
    is_semi_tryptic: bool = False

    @property
    def form(self) -> Peptidoform:
        places = [(at, "Carbamidomethyl") for at, residue in enumerate(self.sample_peptide, 1) if residue == "C"]
        places += [(self.oxidised, "Oxidation")] if self.oxidised else []
        return Peptidoform(self.sample_peptide, tuple(Placed(at, at, Modification.parse(name)) for at, name in places))


def make_proteins(scenario: Scenario, random: np.random.Generator) -> pa.Table:
    """The FASTA's entries with their truth: the spiked ones, the background, and some that the sample lacks."""
    spiked = int(np.ceil(scenario.spiked_share * scenario.proteins - 1e-9))
    rows = []
    for index in range(scenario.proteins + scenario.proteins // 2):
        is_spiked, is_present = index < spiked, index < scenario.proteins
        number = index + 1 if is_spiked else index + 1 - spiked
        rows.append(
            {
                "protein": f"{SPIKED_PREFIX if is_spiked else 'BACK'}{number:04}",
                "description": f"Simulated {'spiked' if is_spiked else 'background'} protein {number}",
                "sequence": "M" + _residues(int(np.clip(random.lognormal(5.4, 0.35), 90, 900)), random),
                "is_spiked": is_spiked,
                "amount": float(random.lognormal(np.log(2e6), 0.9)) if is_present else 0.0,
                "log2_fold_change": float(np.log2(scenario.fold_change)) if is_spiked else 0.0,
            }
        )
    return pa.Table.from_pylist(rows)


def make_species(proteins: pa.Table, scenario: Scenario, random: np.random.Generator) -> pa.Table:
    """One row per peptide form and charge in the sample. `elution` is its place in the gradient, from 0 to 1."""
    peptides = [
        form
        for protein in proteins.slice(0, scenario.proteins).to_pylist()
        for peptide in _digest(protein["protein"], protein["sequence"], protein["amount"], random)
        for form in _forms(_substituted(peptide, scenario.substituted_share, random), random)
    ]
    for _ in range(1 + scenario.proteins // 3):
        foreign = _residues(int(random.integers(7, 16)), random) + "K"
        peptides.append(Peptide(None, foreign, foreign, float(random.lognormal(np.log(1e6), 1.0))))
    peptides = list({(each.sample_peptide, each.oxidised): each for each in peptides}.values())

    retention = [
        sum(_RETENTION[residue] for residue in each.sample_peptide) - 5 * bool(each.oxidised) for each in peptides
    ]
    ranks = np.argsort(np.argsort(random.normal(retention, 2.0)))
    elution = (ranks + random.random(len(ranks))) / len(ranks)
    rows = [
        asdict(peptide) | {"form_index": index, "elution": elution[index]} | charged
        for index, peptide in enumerate(peptides)
        for charged in _charge_states(peptide, random)
    ]
    return pa.Table.from_pylist(rows)


def _residues(count: int, random: np.random.Generator) -> str:
    return "".join(random.choice(list(STANDARD_RESIDUES), count, p=_FREQUENCIES / _FREQUENCIES.sum()))


def _digest(protein: str, sequence: str, amount: float, random: np.random.Generator) -> Iterator[Peptide]:
    """The tryptic peptides that ionise well enough to be seen, a few of them with a missed cleavage."""
    pieces = re.split(r"(?<=[KR])(?!P)", sequence)
    for piece, following in zip(pieces, [*pieces[1:], ""], strict=True):
        peptide = piece + following if piece and random.random() < 0.08 else piece
        if 7 <= len(peptide) <= 24 and random.random() < 0.38:
            yield Peptide(protein, peptide, peptide, amount * float(random.lognormal(0, 0.9)))


def _substituted(peptide: Peptide, share: float, random: np.random.Generator) -> Peptide:
    residues = list(peptide.peptide)
    if random.random() >= share:
        return peptide
    places = [at for at, residue in enumerate(residues) if residue in _SUBSTITUTES]
    for at in random.permutation(places)[: 2 if len(residues) > 11 and random.random() < 0.4 else 1]:
        residues[at] = random.choice(list(_SUBSTITUTES[residues[at]]))
    return replace(peptide, sample_peptide="".join(residues))


def _forms(peptide: Peptide, random: np.random.Generator) -> Iterator[Peptide]:
    """The peptide, and now and then a weaker oxidised or truncated copy."""
    yield peptide
    if "M" in peptide.sample_peptide and random.random() < 0.25:
        yield replace(peptide, oxidised=peptide.sample_peptide.index("M") + 1, amount=0.3 * peptide.amount)
    if len(peptide.peptide) >= 11 and peptide.peptide[1] not in "KR" and random.random() < 0.03:
        yield Peptide(peptide.protein, peptide.peptide[2:], peptide.sample_peptide[2:], 0.3 * peptide.amount, 0, True)


def _charge_states(peptide: Peptide, random: np.random.Generator) -> Iterator[dict[str, object]]:
    """Longer and more basic peptides carry more protons."""
    form = peptide.form
    mean = 0.9 + 0.55 * sum(form.sequence.count(basic) for basic in "HKR") + 0.045 * len(form.sequence)
    charges = np.arange(1, 5)
    shares = np.exp(-0.5 * ((charges - np.clip(random.normal(mean, 0.15), 1.6, 4)) / 0.36) ** 2)
    for charge, share in zip(charges.tolist(), shares / shares.sum(), strict=True):
        mz = mz_of(form.mass, charge)
        if share > 0.12 and LOWEST_MZ <= mz <= HIGHEST_MZ - 5:
            yield {"proforma": str(form), "charge": charge, "mz": mz, "amount": peptide.amount * share}
