"""The section [compare]."""

import re
from typing import Literal

from pydantic import Field, field_validator

from ionledger.schema.settings.section import Section


class CompareSettings(Section):
    """Which conditions are compared, and how."""

    method: Literal["moderated", "wilcoxon", "wilcoxon_pooled", "t"] = "moderated"
    """The test behind `differential`. `protein_tests` holds them all."""
    contrasts: tuple[str, ...] = ()
    """Each as "case vs control". By default, every condition against the design's first."""
    spiked: str = ""
    """A regular expression on accessions. It switches on ROC curves and interference, and changes no test."""
    keep_contaminants: str = ""
    """A regular expression on accessions. Flagged contaminants are tested only if they match it."""
    keep_semi_tryptic: bool = True
    """Whether species with only one tryptic end are tested."""
    normalize: bool = True
    """Whether runs are scaled to one another. Switch it off if they already are, or if most proteins change one way."""
    min_samples: int = Field(3, ge=1)
    """A species is tested if this many samples have it: of one group for `wilcoxon` and `t`, else of both together.

    Small groups lower a value of up to 3: to 2 if a group has 2 or 3 samples, and to 1 if a group has one.
    """
    permutations: int = Field(1500, ge=100, le=100_000)
    """The number of random labelings behind a permutation test. If there are no more than this, all are used."""
    peak_width_seconds: float = Field(10.0, gt=0)
    """The whole extent (4 sigma) of imported features that have a time but no width."""
    interference_distance: Literal["mean", "max"] = "mean"
    """How a species' distances from spiked features are combined over the case runs."""

    @field_validator("spiked", "keep_contaminants")
    @classmethod
    def _is_a_regular_expression(cls, pattern: str) -> str:
        try:
            re.compile(pattern)
        except re.error as error:
            raise ValueError(f"it is not a regular expression ({error}). Plain text such as 'ups' will do") from None
        return pattern
