"""DIA-NN's pr_matrix.tsv and pg_matrix.tsv: one column per run, named by its path."""

from collections.abc import Iterator

from ionledger.loaders.source import Rows, Source
from ionledger.loaders.tables.diann import SPECIES_ROLES
from ionledger.loaders.tables.header import Header, find_header, has_header
from ionledger.loaders.tables.quantities import read_abundance_matrix

_ANNOTATIONS = (
    "Protein.Group|Protein.Ids|Protein.Names|Genes|First.Protein.Description|Proteotypic|Stripped.Sequence"
    "|Modified.Sequence|Precursor.Charge|Precursor.Id|N.Sequences|N.Proteotypic.Sequences"
)


def _fits(header: Header) -> bool:
    return header.has("Protein.Group", "Protein.Names", "Genes") and not header.has("Run|File.Name|Residue")


def recognise(source: Source) -> bool:
    return has_header(source, _fits)


def read(source: Source) -> Iterator[Rows]:
    yield from read_abundance_matrix(source, find_header(source, _fits), SPECIES_ROLES, _ANNOTATIONS)
