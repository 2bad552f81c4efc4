"""The peaks that each species gives: intact in a survey scan, and broken by beam-type collisions."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ionledger.analysis.kernel import Floats, Ints
from ionledger.analysis.simulate.isotopes import envelopes
from ionledger.schema.masses import PROTON, RESIDUE_ATOMS
from ionledger.schema.proforma import Peptidoform

_WATER, _AMMONIA, _CARBON_MONOXIDE = np.array([[0, 2, 0, 1, 0], [0, 3, 1, 0, 0], [1, 0, 0, 1, 0]])
_MODIFICATION_ATOMS = {"Carbamidomethyl": (2, 3, 1, 1, 0), "Oxidation": (0, 0, 0, 1, 0)}
_IMMONIUM_STRENGTHS = {"H": 0.8, "F": 0.6, "Y": 0.5, "W": 0.4, "M": 0.15, "E": 0.1, "Q": 0.1, "C": 0.1}
_FAINTEST_SHARE = 0.001

# The compositions of some ions, their charge, and their strengths.
Series = tuple[Floats, int, Floats]


@dataclass(frozen=True)
class Patterns:
    """The peaks of species `i` lie from `offsets[i]` to `offsets[i + 1]`. Their shares sum to about 1."""

    offsets: Ints
    mz: Floats
    share: Floats
    isotope: Ints  # 0 for a monoisotopic peak


def precursor_patterns(species: pa.Table) -> Patterns:
    atoms = np.array([_residue_atoms(Peptidoform.parse(text)).sum(0) for text in species["proforma"].to_pylist()])
    count = len(atoms)
    return _with_isotopes(np.arange(count), atoms + _WATER, species["charge"].to_numpy(), np.ones(count), 6)


def fragment_patterns(species: pa.Table, random: np.random.Generator) -> Patterns:
    owners, atoms, charges, shares = [], [], [], []
    for index, row in enumerate(species.select(["proforma", "charge"]).to_pylist()):
        series = list(_fragments(Peptidoform.parse(row["proforma"]), row["charge"], random))
        strengths = np.concatenate([strength for _, _, strength in series])
        strengths *= random.lognormal(0, 0.4, len(strengths))
        owners.append(np.full(len(strengths), index))
        atoms += [composition for composition, _, _ in series]
        charges += [np.full(len(strength), charge) for _, charge, strength in series]
        shares.append(strengths / strengths.sum())
    owner, charge = np.concatenate(owners), np.concatenate(charges)
    composition, share = np.concatenate(atoms), np.concatenate(shares)
    seen = share > _FAINTEST_SHARE
    return _with_isotopes(owner[seen], composition[seen], charge[seen], share[seen], 4)


def _residue_atoms(form: Peptidoform) -> Floats:
    atoms = np.array([RESIDUE_ATOMS[residue] for residue in form.sequence], dtype=float)
    for placed in form.modifications:
        atoms[placed.first - 1] += _MODIFICATION_ATOMS[placed.modification.label]
    return atoms


def _fragments(form: Peptidoform, charge: int, random: np.random.Generator) -> Iterator[Series]:
    """A long y series, a b series that fades early, their losses, immonium ions and what stays intact."""
    sequence, residues = form.sequence, _residue_atoms(form)
    whole = residues.sum(0) + _WATER
    b_atoms = np.cumsum(residues, 0)[:-1]
    y_atoms = whole - b_atoms
    b_length = np.arange(1, len(sequence))
    y_length = b_length[::-1]

    cleavage = random.lognormal(0, 0.7, len(b_length)) * _bond_weakness(sequence)
    y = cleavage * (0.25 + np.exp(-0.5 * ((y_length / len(sequence) - 0.58) / 0.22) ** 2))
    y[0] *= 0.3
    y[-1] = {"R": 0.7, "K": 0.4}.get(sequence[-1], 0.15)
    b = cleavage * (0.06 + 0.8 * np.exp(-(b_length - 2) / 2.5)) * (1 if sequence[-1] in "KR" else 3)
    b[0] = 0
    doubled = (y_length >= 6) * {1: 0.0, 2: 0.06}.get(charge, 0.5)

    yield y_atoms, 1, y * (1 - doubled)
    yield y_atoms, 2, y * doubled
    yield b_atoms, 1, b
    yield b_atoms - _CARBON_MONOXIDE, 1, b * np.where(b_length == 2, 0.9, 0.08)
    for loss, losers in ((_WATER, "STDE"), (_AMMONIA, "RKNQ")):
        held = np.cumsum([residue in losers for residue in sequence])
        yield b_atoms - loss, 1, 0.18 * b * (held[:-1] > 0)
        yield y_atoms - loss, 1, np.where(y_length == 1, 0.35, 0.07) * y * (held[-1] > held[:-1])
    immonium = np.array([_IMMONIUM_STRENGTHS.get(residue, 0.0) for residue in sequence])
    yield residues - _CARBON_MONOXIDE, 1, immonium
    yield np.array([whole, whole - _WATER]), charge, np.array([0.5, 0.1])


def _bond_weakness(sequence: str) -> Floats:
    """A bond breaks readily before proline or after aspartate, and hardly after proline or glycine."""
    before = np.array([{"P": 0.15, "G": 0.5, "D": 1.6}.get(residue, 1.0) for residue in sequence[:-1]])
    return np.where([residue == "P" for residue in sequence[1:]], 4 * before, before)


def _with_isotopes(owner: Ints, atoms: Floats, charge: Ints, share: Floats, peaks: int) -> Patterns:
    masses, envelope = envelopes(atoms, peaks)
    mz, shares = masses / charge[:, None] + PROTON, share[:, None] * envelope
    ion, isotope = np.nonzero(shares > _FAINTEST_SHARE)
    offsets = np.searchsorted(owner[ion], np.arange(owner[-1] + 2))
    return Patterns(offsets, mz[ion, isotope], shares[ion, isotope], isotope)
