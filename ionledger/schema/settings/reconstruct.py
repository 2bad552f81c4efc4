"""The section [reconstruct]."""

from ionledger.schema.settings.section import Section


class ReconstructSettings(Section):
    """Settings of the pass reconstruct."""
