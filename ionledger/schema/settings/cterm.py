"""The section [cterm]."""

from typing import Literal

from ionledger.schema.settings.section import Section


class CtermSettings(Section):
    """How each spectrum's C-terminal residue is called."""

    model: Literal["extended", "rkdecider"] = "extended"
    """Whose calls the search uses: `extended`, or `rkdecider` as published. `cterm_calls` holds those of both."""
