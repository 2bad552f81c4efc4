"""The section [infer]."""

from pydantic import Field

from ionledger.schema.settings.section import Section


class InferSettings(Section):
    """The study-wide filters on peptides and proteins."""

    peptide_fdr: float = Field(0.01, gt=0, le=1)
    """The highest q-value of a peptide that is tested."""
    protein_fdr: float = Field(0.01, gt=0, le=1)
    """The highest q-value of a protein group that is tested."""
