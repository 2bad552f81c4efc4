"""Turns the many ways in which engines write a modified peptide into ours.

`K.AM[15.99]K.E`, `_AM(ox)K_`, `AM(UniMod:35)K`, `AM[147]K`, `AM+15.995K` and `AM(Oxidation (M))K` are all
`AM[Oxidation]K`. What is already ProForma, with names or precise masses, stays as it is.
"""

import re
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import product

from ionledger.schema import unimod
from ionledger.schema.masses import HYDROGEN, OXYGEN, RESIDUE_MASSES
from ionledger.schema.proforma import Modification, Peptidoform, Placed

N_TERM, C_TERM = "N-term", "C-term"

# A bare mass gets a name only from this list: the rest of Unimod has too many entries of one mass.
# `n` and `c` stand for the termini.
_COMMON_SITES = {
    "Carbamidomethyl": "C",
    "Oxidation": "MWP",
    "Acetyl": "nK",
    "Phospho": "STY",
    "Deamidated": "NQ",
    "Gln->pyro-Glu": "nQ",
    "Glu->pyro-Glu": "nE",
    "Ammonia-loss": "C",
    "Carbamyl": "nK",
    "Methyl": "KR",
    "Dimethyl": "nKR",
    "GG": "K",
    "Methylthio": "C",
    "Propionamide": "C",
    "Amidated": "c",
    "TMT6plex": "nK",
    "TMTpro": "nK",
    "iTRAQ4plex": "nK",
    "iTRAQ8plex": "nK",
    "Label:13C(6)": "KR",
    "Label:13C(6)15N(2)": "K",
    "Label:13C(6)15N(4)": "R",
}
_SYNONYMS = {
    "ac": "Acetyl",
    "ox": "Oxidation",
    "ph": "Phospho",
    "de": "Deamidated",
    "cam": "Carbamidomethyl",
    "me": "Methyl",
    "glygly": "GG",
    "tmt": "TMT6plex",
    "tmt10plex": "TMT6plex",
    "tmt11plex": "TMT6plex",
    "tmt16plex": "TMTpro",
}
_MAXQUANT_GL = {"Q": "Gln->pyro-Glu", "E": "Glu->pyro-Glu", "K": "GG"}
_SITE_MASSES = RESIDUE_MASSES | {N_TERM: HYDROGEN, C_TERM: OXYGEN + HYDROGEN}
_MAX_LENGTH = 5000
_ALKYLATIONS = ("Carbamidomethyl", "", "Methylthio", "Propionamide", "Nethylmaleimide", "Carboxymethyl")
_LABELS = ("", "TMT6plex", "TMTpro", "iTRAQ4plex", "iTRAQ8plex", "Dimethyl")
_FIXED_TOLERANCE = 0.02

_MASS = re.compile(r"[+-]?(?:\d{1,6}(?:\.\d*)?|\.\d+)")
_FLANKED = re.compile(r"([A-Z_*-]|\[[A-Z-]+\])\.(.+)\.([A-Z_*-]|\[[A-Z-]+\])")
_TOKEN = re.compile(
    r"(?P<residue>[A-Z])"
    r"|\[(?P<tag>(?:[^\[\]]|\[[^\[\]]*\])+)\]"
    r"|\((?P<round>(?:[^()]|\([^()]*\))+)\)"
    r"|(?P<mass>[+-]\d+(?:\.\d+)?)"
    r"|(?P<terminus>[-.]|[nc](?=[\[(+-]))"  # without a tag, a small letter is a residue marked as modified
)
_FRAGPIPE_ITEM = re.compile(r"([NC]-term|(\d{1,4})[A-Z])\((-?\d{1,6}\.?\d*)\)", re.I)
_MZTAB_ITEM = re.compile(r"(?:([\d|]{1,200}|null)-)?(UNIMOD:\d+|CHEMMOD:[+-]?\d{1,6}\.?\d*)", re.I)
_UNSIGNED_MASS = re.compile(r"\[[\d.]+\]")
_ROUGH_MASS = re.compile(r"[+-]\d*\.?\d{0,3}")


def peptidoform(text: str) -> Peptidoform:
    """A peptide in any engine's notation. Raises ValueError, with the reason, if it cannot be read."""
    if len(text) > _MAX_LENGTH:
        raise ValueError(f"'{text[:30]}...' is too long for a peptide.")
    core = split_flanks(text.strip())[1].strip("_")
    if core.isascii() and core.isalpha() and (core.isupper() or core.islower()):
        return Peptidoform(core.upper())
    if "[" in core and not _UNSIGNED_MASS.search(core):
        with suppress(ValueError):
            form = Peptidoform.parse(core)
            return Peptidoform(form.sequence, tuple(_sharpened(each, form.sequence) for each in form.modifications))
    sequence, tags = _split_tags(core)
    placed = (Placed(at, at, modification(tag, site_of(sequence, at), sequence[0])) for at, tag in tags)
    return Peptidoform(sequence, tuple(placed))


def split_flanks(text: str) -> tuple[str | None, str, str | None]:
    """`K.PEPTIDE.R` as the residue before, the peptide and the residue after."""
    if found := _FLANKED.fullmatch(text):
        return found[1].strip("[]"), found[2], found[3].strip("[]")
    return None, text, None


def with_listed(sequence: str, modifications: str) -> Peptidoform:
    """From a list beside the sequence: mzTab's `3-UNIMOD:35,0-CHEMMOD:+42.0106` or FragPipe's `3M(15.9949)`.

    A site that mzTab leaves open, as in `3|5-UNIMOD:21`, becomes the range that spans the choices.
    """
    bare = peptidoform(sequence).sequence
    placed = []
    items = re.sub(r"\[[^\[\]]*\]", "", modifications)  # scores and neutral losses
    for item in filter(None, map(str.strip, items.split(","))):
        if found := _FRAGPIPE_ITEM.fullmatch(item):
            first = last = {"n": 0, "c": len(bare) + 1}.get(found[1][0].lower(), 0) or int(found[2] or 0)
            change = modification_of_mass(float(found[3]), site_of(bare, first))
        elif found := _MZTAB_ITEM.fullmatch(item):
            sites = [int(at) for at in re.findall(r"\d+", found[1] or "")] or [1, len(bare)]
            first, last = min(sites), max(sites)
            site_of(bare, last)
            if first < last:
                first, last = max(first, 1), min(last, len(bare))
            change = Modification.parse(found[2].upper().removeprefix("CHEMMOD:"))
        elif item.lower() in ("null", "0", "na") or item.endswith("-"):
            continue
        else:
            raise ValueError(f"The modification '{item}' is neither in Unimod nor a mass.")
        placed.append(Placed(first, last, change))
    form = Peptidoform(bare, tuple(placed))
    str(form)  # refuses ranges that overlap
    return form


def with_fixed(form: Peptidoform, mass: float) -> Peptidoform | None:
    """Adds the fixed modifications that an engine leaves unwritten, as its mass for the peptide shows them.

    None if no usual alkylation, with or without a usual label, explains that mass.
    """
    if not set(form.sequence) <= RESIDUE_MASSES.keys():
        return None
    lacking = mass - form.mass
    if abs(lacking) < _FIXED_TOLERANCE:
        return form
    taken = {placed.first for placed in form.modifications if placed.first == placed.last}
    free = [(at, residue) for at, residue in enumerate("n" + form.sequence) if at not in taken]
    for names in product(_ALKYLATIONS, _LABELS):
        added = [
            Placed(at, at, Modification.parse(name))
            for name, sites in zip(names, ("C", "nK"), strict=True)
            for at, residue in free
            if name and residue in sites
        ]
        if abs(lacking - sum(placed.modification.mass for placed in added)) < _FIXED_TOLERANCE:
            return Peptidoform(form.sequence, (*form.modifications, *added))
    return None


def site_of(sequence: str, position: int) -> str:
    """The residue at a position counted from 1, or the terminus just outside the sequence."""
    if not 0 <= position <= len(sequence) + 1:
        raise ValueError(f"{sequence} has no position {position}.")
    return N_TERM if position == 0 else C_TERM if position > len(sequence) else sequence[position - 1]


@lru_cache(maxsize=4096)
def modification(text: str, site: str, first_residue: str = "") -> Modification:
    """From a name, an engine's form of it, a Unimod accession or a mass. Raises ValueError for anything else."""
    text = text.strip()
    if _MASS.fullmatch(text):
        return _from_written_mass(text, site)
    if text == "gl":
        text = _MAXQUANT_GL.get(first_residue if site == N_TERM else site, text)
    unsited = re.sub(r" \([^()]*\)$| on \S+$", "", text)  # MaxQuant's "Oxidation (M)", MetaMorpheus's "... on M"
    for name in (text, unsited, unsited.partition(":")[2]):
        if entry := unimod.find(_SYNONYMS.get(name.lower(), name)):
            return Modification(entry.name, entry.mass)
    raise ValueError(f"The modification '{text}' is neither in Unimod nor a mass.")


def modification_of_mass(mass: float, site: str, tolerance: float = 0.001) -> Modification:
    """A mass shift at a residue or terminus: by name if it is a common modification there, else as a mass."""
    return _common(mass, site, tolerance) or Modification.of_mass(mass)


def _sharpened(placed: Placed, sequence: str) -> Placed:
    """`S[+79.97]` is too rough to find a precursor by, so it gets its name."""
    if placed.first < placed.last or not _ROUGH_MASS.fullmatch(placed.modification.label):
        return placed
    return replace(placed, modification=modification(placed.modification.label, site_of(sequence, placed.first)))


def _common(mass: float, site: str, tolerance: float) -> Modification | None:
    letter = {N_TERM: "n", C_TERM: "c"}.get(site, site)
    known = (Modification.parse(name) for name, sites in _COMMON_SITES.items() if letter in sites)
    near = [each for each in known if abs(each.mass - mass) <= tolerance]
    return min(near, key=lambda each: abs(each.mass - mass), default=None)


def _from_written_mass(text: str, site: str) -> Modification:
    """An unsigned mass is the shift to some engines, and the whole residue to others."""
    mass, decimals = float(text), len(text.partition(".")[2])
    tolerance = max(0.6 * 10**-decimals, 0.001)
    is_signed = text[0] in "+-"
    shifts = [mass] if is_signed else [mass - _SITE_MASSES.get(site, 0), mass]
    if known := next(filter(None, (_common(shift, site, tolerance) for shift in shifts)), None):
        return known
    if not is_signed and not decimals:
        raise ValueError(f"The mass {text} on {site} is too rough to tell which modification it is.")
    return Modification.parse(text)


def _split_tags(text: str) -> tuple[str, list[tuple[int, str]]]:
    """The plain sequence, and the text of each modification with its position."""
    sequence, tags, end, is_closed = "", [], 0, False
    while token := _TOKEN.match(text, end):
        if token["residue"] and is_closed:
            break
        if token["residue"]:
            sequence += token[0]
        elif token["terminus"]:
            is_closed = bool(sequence)
        else:
            tags.append((len(sequence) + is_closed, token["tag"] or token["round"] or token["mass"]))
        end = token.end()
    if end < len(text) or not sequence:
        raise ValueError(f"'{text}' is not a peptide in a notation that ionledger knows.")
    return sequence, tags
