"""The section [transfer]."""

from typing import Literal

from pydantic import Field

from ionledger.schema.settings.section import Section


class TransferSettings(Section):
    """Matching between runs: a species that one run identified is sought in the survey scans of the others."""

    enabled: bool = True
    """`false` switches matching between runs off."""
    within: tuple[Literal["condition", "fraction"], ...] = ("fraction",)
    """What two runs must share in the design for a species to pass between them; `[]` lets it pass between any two."""
    fdr: float = Field(0.01, gt=0, le=0.2)
    """The highest q-value, within its run, of a transfer that is accepted."""
