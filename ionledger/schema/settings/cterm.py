"""The section [cterm]."""

from ionledger.schema.settings.section import Section


class CtermSettings(Section):
    """Settings of the pass cterm."""
