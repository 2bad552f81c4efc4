"""How databases and engines mark decoys and contaminants in a protein's accession."""

import re
from collections.abc import Iterable

_DATABASE = r"(?:(?:sp|tr|generic)\|)?"
_DECOY = re.compile(
    rf"^({_DATABASE})(?:(?:rev|reversed?|xxx|random|shuffled?)_+|decoy[_:-]+|###(?:rev|rnd)###)"
    r"|(?:_rev|[_.-](?:reversed?|decoy|shuffled))(?=$|\|)",
    re.I,
)
_CONTAMINANT = re.compile(rf"^{_DATABASE}(?:con_|cont_|contam_|contaminant_|crap[_-])", re.I)


def is_decoy(accession: str) -> bool:
    """`rev_`, `DECOY_`, `Reverse_`, `XXX_` and their kin in front, or `_REVERSED` and its kin behind."""
    return _DECOY.search(accession) is not None


def target_of(decoy: str) -> str:
    """A decoy's accession without its mark."""
    return _DECOY.sub(r"\1", decoy)


def is_contaminant(accession: str) -> bool:
    """MaxQuant's `CON__`, FragPipe's `contam_`, and their kin."""
    return _CONTAMINANT.search(accession) is not None


def joined(accessions: Iterable[str]) -> str | None:
    """Accessions as the tables hold them: each once, in the order given, joined by semicolons."""
    return ";".join(dict.fromkeys(filter(None, map(str.strip, accessions)))) or None
