"""The section [quantify]."""

from ionledger.schema.settings.section import Section


class QuantifySettings(Section):
    """Settings of the pass quantify."""
