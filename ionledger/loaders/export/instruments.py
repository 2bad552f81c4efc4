"""Finds an instrument's term in the copy of the PSI-MS vocabulary that psims ships."""

import re
from functools import cache

from ionledger.loaders.export.markup import cv_param, escaped
from ionledger.loaders.spectra.terms import INSTRUMENT_MODEL
from ionledger.schema.vocabularies import read_vocabulary

_TERM = re.compile(r"^\[Term\]\nid: (MS:\d+)\nname: (.+)\n((?:.+\n)*)", re.M)


def model_param(name: str | None) -> str:
    """The model's own term, which other readers need to tell its maker; else the general term, with the name."""
    if name and (accession := _models().get(name)):
        return cv_param(accession, escaped(name))
    return cv_param(INSTRUMENT_MODEL, "instrument model", name or "")


@cache
def _models() -> dict[str, str]:
    """Accessions by name. Having psims load the vocabulary would take seconds."""
    terms = _TERM.findall(read_vocabulary("psi-ms.obo.gz").decode())
    parents = {accession: re.findall(r"^is_a: (MS:\d+)", rest, re.M) for accession, _, rest in terms}

    def is_model(accession: str) -> bool:
        return any(each == INSTRUMENT_MODEL or is_model(each) for each in parents.get(accession, ()))

    return {name: accession for accession, name, _ in terms if is_model(accession)}
