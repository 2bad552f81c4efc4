"""Modification names and masses, from the copy of Unimod that psims ships."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from xml.etree import ElementTree

from ionledger.schema.vocabularies import read_vocabulary


@dataclass(frozen=True)
class Specificity:
    site: str  # a residue, "N-term" or "C-term"
    position: str  # "Anywhere", "Any N-term", "Protein N-term", ...
    classification: str  # "Post-translational", "Artefact", "AA substitution", ...
    is_common: bool  # Unimod shows it by default


@dataclass(frozen=True)
class UnimodEntry:
    accession: int
    name: str
    full_name: str
    mass: float
    specificities: tuple[Specificity, ...]


@cache
def entries() -> tuple[UnimodEntry, ...]:
    """Every Unimod modification, by accession."""
    rows: defaultdict[str, list[dict[str, str]]] = defaultdict(list)
    for element in ElementTree.fromstring(read_vocabulary("unimod_tables.xml.gz")).iterfind("*/*"):
        rows[element.tag.rpartition("}")[2]].append(element.attrib)
    positions = {row["record_id"]: row["position"] for row in rows["positions_row"]}
    classes = {row["record_id"]: row["classification"] for row in rows["classifications_row"]}
    sites = defaultdict(list)
    for row in rows["specificity_row"]:
        position, classification = positions[row["position_key"]], classes[row["classifications_key"]]
        sites[row["mod_key"]].append(Specificity(row["one_letter"], position, classification, row["hidden"] == "0"))
    found = (
        UnimodEntry(
            accession=int(row["record_id"]),
            name=row.get("ex_code_name") or row["code_name"],
            full_name=row["full_name"],
            mass=float(row["mono_mass"]),
            specificities=tuple(sites[row["record_id"]]),
        )
        for row in rows["modifications_row"]
    )
    return tuple(sorted(found, key=lambda entry: entry.accession))


def find(name: str) -> UnimodEntry | None:
    """The entry with this name, full name or accession (`UNIMOD:35`), in any letter case."""
    return _by_name().get(name.strip().lower())


@cache
def _by_name() -> dict[str, UnimodEntry]:
    names = {entry.full_name.lower(): entry for entry in reversed(entries())}
    names |= {entry.name.lower(): entry for entry in reversed(entries())}
    return names | {f"unimod:{entry.accession}": entry for entry in entries()}
