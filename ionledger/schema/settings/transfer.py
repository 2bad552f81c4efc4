"""The section [transfer]."""

from ionledger.schema.settings.section import Section


class TransferSettings(Section):
    """Settings of the pass transfer."""
