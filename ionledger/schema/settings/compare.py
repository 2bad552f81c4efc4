"""The section [compare]."""

from ionledger.schema.settings.section import Section


class CompareSettings(Section):
    """Settings of the pass compare."""
