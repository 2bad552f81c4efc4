"""Which proteins are known to change, and ROC curves against that. No test sees any of this."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ionledger.analysis.compare.catalog import Species, accessions_of, matches
from ionledger.analysis.compare.design import Contrast, readings
from ionledger.analysis.kernel import Flags, Floats


class ExpectedChange(NamedTuple):
    protein: str
    contrast: str | None
    log2_fold_change: float


@dataclass(frozen=True)
class Truth:
    """One entry per protein. One that is neither changed nor background is unknown."""

    is_changed: Flags
    is_background: Flags
    log2_fold_change: Floats  # NaN unless it was given


class RocCurve(NamedTuple):
    false_positive_rate: Floats
    true_positive_rate: Floats

    @property
    def auc(self) -> float:
        return float(np.trapezoid(self.true_positive_rate, self.false_positive_rate))


class Knowledge:
    """What compare.spiked and the table of expected changes say about one contrast."""

    def __init__(self, spiked: str, expected: Iterable[ExpectedChange], contrast: Contrast) -> None:
        self.spiked = spiked
        self.expected: dict[str, float] = {}
        for change in sorted(expected, key=lambda change: change.contrast is not None):  # the specific line wins
            if sign := _sign_in(change.contrast, contrast):
                self.expected |= dict.fromkeys(accessions_of(change.protein), sign * change.log2_fold_change)
        # A table that lists unchanged proteins is taken to be complete: those that it omits are unknown.
        self.is_rest_background = bool(spiked) or (bool(self.expected) and 0 not in self.expected.values())

    def __bool__(self) -> bool:
        return bool(self.spiked or self.expected)

    def truth(self, proteins: Iterable[str]) -> Truth:
        """A group whose members disagree is unknown."""
        members = [_members(protein) for protein in proteins]
        verdicts = [{self._is_changed(accession) for accession in group} for group in members]
        changes = [{self._change(accession) for accession in group} - {None} for group in members]
        return Truth(
            np.array([verdict == {True} for verdict in verdicts], dtype=np.bool_),
            np.array([verdict == {False} for verdict in verdicts], dtype=np.bool_),
            np.array([change.pop() if len(change) == 1 else np.nan for change in changes], dtype=np.float64),
        )

    def changed_species(self, species: list[Species]) -> pa.Array:
        """The names of those whose proteins all change, tested or not."""
        is_changed = self.truth(";".join(each.accessions) for each in species).is_changed
        return pa.array([each.name for each in species], pa.string()).filter(is_changed)

    def _change(self, accession: str) -> float | None:
        # P12345 and ALBU_HUMAN both name sp|P12345|ALBU_HUMAN.
        return next((self.expected[name] for name in (accession, *accession.split("|")) if name in self.expected), None)

    def _is_changed(self, accession: str) -> bool | None:
        if (change := self._change(accession)) is not None:
            return change != 0
        if matches(self.spiked, [accession]):
            return True
        return False if self.is_rest_background else None


def _sign_in(text: str | None, contrast: Contrast) -> int:
    """1 if a change given for the contrast `text` holds for this one, -1 if it is the other way round, else 0."""
    if text is None or contrast in readings(text):
        return 1
    return -1 if Contrast(contrast.control, contrast.case) in readings(text) else 0


def _members(protein: str) -> list[str]:
    """MaxQuant lists a protein a second time, as CON__, if its contaminant list has it too."""
    accessions = accessions_of(protein)
    return [accession for accession in accessions if not accession.startswith("CON__")] or list(accessions)


def roc_curve(statistic: Floats, truth: Truth) -> RocCurve | None:
    """The corners of the curve over the tested proteins, ranked by the size of the statistic.

    A protein that moves against its expected direction is ranked last. None unless both kinds were tested.
    """
    known = ~np.isnan(statistic) & (truth.is_changed | truth.is_background)
    is_changed = truth.is_changed[known]
    if is_changed.all() or not is_changed.any():
        return None
    is_backwards = np.sign(statistic) * np.sign(truth.log2_fold_change) < 0
    rank = np.unique(np.where(is_backwards, np.inf, -np.abs(statistic))[known], return_inverse=True)[1]
    false, true = (np.bincount(rank, kind) for kind in (~is_changed, is_changed))
    is_corner = np.r_[True, false[:-1] * true[1:] != true[:-1] * false[1:], True]
    return RocCurve(*(np.r_[0, np.cumsum(steps)][is_corner] / steps.sum() for steps in (false, true)))
