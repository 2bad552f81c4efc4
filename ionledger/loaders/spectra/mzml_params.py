"""Sorts the terms inside an mzML element by the part that they describe, in one walk over it."""

from dataclasses import dataclass, field

from ionledger.loaders.spectra import terms
from ionledger.loaders.spectra.xml_stream import Element, local_name

Params = dict[str, Element]  # cvParam elements, or their attributes, by accession

_NAMES = (
    "cvParam",
    "referenceableParamGroupRef",
    "scan",
    "precursor",
    "selectedIon",
    "activation",
    "product",
    "binaryDataArray",
    "binary",
    "componentList",
)
_TAGS = tuple(f"{{*}}{name}" for name in _NAMES)


@dataclass(slots=True)
class Array:
    element: Element
    params: Params
    binary: Element | None = None


@dataclass(slots=True)
class Parts:
    """Of several scans, precursors or selected ions only the first is kept."""

    own: Params = field(default_factory=dict)  # the element's and its scan's
    precursor: Params = field(default_factory=dict)  # the isolation window's and the activation's
    ion: Params = field(default_factory=dict)
    possible_charges: list[str] = field(default_factory=list)
    arrays: list[Array] = field(default_factory=list)
    n_precursors: int = 0
    n_ions: int = 0

    def enter(self, name: str, element: Element) -> Params:
        """Where the terms go that follow the start of this part."""
        if name == "binaryDataArray":
            self.arrays.append(Array(element, {}))
            return self.arrays[-1].params
        if name == "binary" and self.arrays:
            self.arrays[-1].binary = element
            return self.arrays[-1].params
        if name == "scan":
            return self.own
        self.n_precursors += name == "precursor"
        self.n_ions += name == "selectedIon"
        if self.n_precursors == 1 and name in ("precursor", "activation"):
            return self.precursor
        return self.ion if self.n_precursors == self.n_ions == 1 and name == "selectedIon" else {}


def parts_of(element: Element, groups: dict[str, Params]) -> Parts:
    """Raises ValueError if the element refers to a parameter group that is not among `groups`."""
    parts = Parts()
    params = parts.own
    for each in element.iter(_TAGS):
        if accession := each.get("accession"):
            params.setdefault(accession, each)
            if accession == terms.POSSIBLE_CHARGE and params is parts.ion:
                parts.possible_charges.append(each.get("value"))
        elif (name := local_name(each)) == "referenceableParamGroupRef":
            if (group := groups.get(each.get("ref"))) is None:
                raise ValueError(f"it refers to the parameter group '{each.get('ref')}', which the file lacks")
            params.update(group | params)
        elif name != "cvParam":
            params = parts.enter(name, each)
    return parts


def value_of(params: Params, accession: str) -> str | None:
    return params[accession].get("value") if accession in params else None
