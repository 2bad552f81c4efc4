"""The two groups of samples in a contrast, their blocks, and the ways to relabel them."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product
from math import comb, prod

import numpy as np

from ionledger.analysis.compare.design import Run
from ionledger.analysis.compare.quantities import Sample, numbered, sum_by
from ionledger.analysis.kernel import Flags, Floats, Ints


@dataclass(frozen=True)
class Labelings:
    """One column per labeling, 1 for a case sample and 0 for a control. The true labeling is among them."""

    is_case: Floats
    is_exact: bool

    def __len__(self) -> int:
        return int(self.is_case.shape[1])


@dataclass(frozen=True)
class Groups:
    """Which samples are cases, and the block of each, numbered from 0."""

    is_case: Flags
    block: Ints

    @staticmethod
    def of(runs: list[Run], case: str) -> "Groups":
        """A sample whose runs lie in several blocks shares a block only with samples spread in the same way."""
        blocks: dict[Sample, set[str]] = {}
        for run in runs:
            blocks.setdefault(Sample(run.sample, run.condition), set()).add(run.block)
        samples = sorted(blocks)
        is_case = np.array([sample.condition == case for sample in samples], dtype=np.bool_)
        return Groups(is_case, numbered([repr(sorted(blocks[sample])) for sample in samples]))

    @property
    def n_case(self) -> int:
        return int(self.is_case.sum())

    @property
    def n_control(self) -> int:
        return len(self.is_case) - self.n_case

    @cached_property
    def blocks(self) -> list[Ints]:
        """The samples of each block."""
        return [np.flatnonzero(self.block == number) for number in np.unique(self.block)]

    @property
    def block_sizes(self) -> Ints:
        """For each sample, the number of samples in its block."""
        return np.bincount(self.block)[self.block]

    def block_sums(self, values: Floats) -> Floats:
        """Each row's sum over the block of each sample, in a shape that broadcasts against `values`."""
        if len(self.blocks) == 1:
            sums: Floats = values.sum(axis=1, keepdims=True)
            return sums
        return sum_by(self.block, len(self.blocks), values.T).T.take(self.block, axis=1)

    @property
    def n_unmatched(self) -> int:
        """The number of samples in blocks that hold only one of the groups."""
        return sum(len(samples) for samples in self.blocks if len(set(self.is_case[samples])) == 1)

    @property
    def n_labelings(self) -> int:
        return prod(comb(len(samples), int(self.is_case[samples].sum())) for samples in self.blocks)

    def unblocked(self) -> "Groups":
        return Groups(self.is_case, np.zeros_like(self.block))

    def labelings(self, permutations: int, seed: int) -> Labelings:
        """All labelings within blocks if `permutations` covers them; else the true one and that many at random."""
        if self.n_labelings <= permutations:
            choices = (combinations(samples, int(self.is_case[samples].sum())) for samples in self.blocks)
            is_case = np.zeros((len(self.is_case), self.n_labelings))
            for at, cases in enumerate(product(*choices)):
                is_case[[sample for block in cases for sample in block], at] = 1
            return Labelings(is_case, is_exact=True)
        random = np.random.default_rng(seed)
        is_case = np.repeat(self.is_case[:, None].astype(np.float64), permutations + 1, axis=1)
        for samples in self.blocks:
            is_case[samples, 1:] = random.permuted(is_case[samples, 1:], axis=0)
        return Labelings(is_case, is_exact=False)
