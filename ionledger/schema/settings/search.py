"""The section [search]."""

import re
from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from ionledger.schema.errors import suggest
from ionledger.schema.proforma import Modification
from ionledger.schema.settings.psa import PsaSettings
from ionledger.schema.settings.section import Section, ToleranceOrAuto

# The residues before and after the cut: [these] or {all but these}, with X for any.
ENZYMES = {
    "trypsin": "[KR]|{P}",
    "trypsin/p": "[KR]|[X]",
    "lys-c": "[K]|{P}",
    "lys-c/p": "[K]|[X]",
    "lys-n": "[X]|[K]",
    "arg-c": "[R]|{P}",
    "asp-n": "[X]|[D]",
    "glu-c": "[DE]|{P}",
    "chymotrypsin": "[FLWY]|{P}",
    "pepsin": "[FL]|[X]",
    "elastase": "[AILV]|{P}",
    "lysarginase": "[X]|[KR]",
}
_LETTERS = frozenset("ABCDEFGHIJKLMNOPQRSTUVWXYZ")
_SIDE = r"(\[[A-Z]+\]|\{[A-Z]+\})"


def cleavage_rules(enzyme: str) -> list[tuple[frozenset[str], frozenset[str]]]:
    """The residues that may stand before and after a cut, for each of an enzyme's comma-separated names or rules."""
    rules = []
    for part in enzyme.replace(" ", "").split(","):
        names = {name.replace("-", ""): rule for name, rule in ENZYMES.items()}
        found = re.fullmatch(rf"{_SIDE}\|{_SIDE}", names.get(part.lower().replace("-", ""), part.upper()))
        if not found:
            raise ValueError(f"'{part}' is neither an enzyme nor a rule like '[KR]|{{P}}'. {suggest(part, ENZYMES)}")
        rules.append((_residues_of(found[1]), _residues_of(found[2])))
    return rules


def _residues_of(side: str) -> frozenset[str]:
    named = _LETTERS if "X" in side else frozenset(side[1:-1])
    return named if side[0] == "[" else _LETTERS - named


def _checked_enzyme(enzyme: str) -> str:
    # A decoy reorders the residues between cleavage sites, so there must be some.
    if any(min(len(before), len(after)) > 13 for before, after in cleavage_rules(enzyme)):
        raise ValueError("it cuts nearly everywhere, which leaves no decoys. Set digestion = 'non-specific' instead")
    return enzyme


@dataclass(frozen=True)
class ModificationRule:
    """A modification and where it may sit, written `Oxidation@M`, `+42.0106@Protein N-term` or `Phospho@STY`."""

    modification: Modification
    residues: str  # empty for any residue
    terminus: str  # "", "N-term", "C-term", "Protein N-term" or "Protein C-term"

    @staticmethod
    def parse(text: str) -> "ModificationRule":
        name, _, site = text.rpartition("@")
        found = re.fullmatch(r"\s*(?:(protein )?([NC])-?term)?\s*([ACDEFGHIKLMNOPQRSTUVWY]*)\s*", site, re.IGNORECASE)
        if not name or not site.strip() or not found or not (found[3] == found[3].upper() or len(found[3]) == 1):
            raise ValueError(
                f"'{text}' is not a modification and its site. Write it as in 'Oxidation@M', 'Phospho@STY', "
                "'+229.1629@N-term', 'Acetyl@Protein N-term' or 'Gln->pyro-Glu@N-term Q'."
            )
        terminus = f"{'Protein ' if found[1] else ''}{found[2].upper()}-term" if found[2] else ""
        return ModificationRule(Modification.parse(name), found[3].upper(), terminus)

    def __str__(self) -> str:
        return f"{self.modification.label}@{f'{self.terminus} {self.residues}'.strip()}"


ModificationText = Annotated[str, AfterValidator(lambda text: str(ModificationRule.parse(text)))]


class SearchSettings(Section):
    """How spectra are matched to peptides."""

    method: Literal["cascade", "closed", "psawel", "psa", "sa"] = "cascade"
    """`closed` matches peptides as the FASTA has them. `cascade` then aligns the other spectra, with mass shifts.
    `psawel`, `psa` and their baseline `sa` are the published alignments."""
    enzyme: Annotated[str, AfterValidator(_checked_enzyme)] = "trypsin"
    """trypsin, trypsin/p, lys-c, lys-c/p, lys-n, arg-c, asp-n, glu-c, chymotrypsin, pepsin, elastase or lysarginase;
    a rule such as `[KR]|{P}` (after K or R, not before P); or several of these, separated by commas."""
    digestion: Literal["specific", "semi-specific", "non-specific"] = "specific"
    """Whether both ends of a peptide, one, or neither must be a cleavage site."""
    missed_cleavages: int = Field(2, ge=0, le=10)
    """The most cleavage sites inside a peptide."""
    min_length: int = Field(6, ge=4, le=60)
    """The fewest residues in a peptide."""
    max_length: int = Field(40, ge=4, le=60)
    """The most residues in a peptide."""
    fixed_modifications: tuple[ModificationText, ...] = ("Carbamidomethyl@C",)
    """Modifications on every such site: a Unimod name or a mass, then `@` and residues or a terminus."""
    variable_modifications: tuple[ModificationText, ...] = Field(("Oxidation@M",), max_length=30)
    """Modifications that such a site may or may not have. One takes the place of a fixed one on the same site."""
    max_variable_modifications: int = Field(2, ge=0, le=5)
    """The most variable modifications on one peptide."""
    precursor_tolerance: ToleranceOrAuto = "auto"
    """Such as `20 ppm` or `0.5 Da`; `auto` reads it off each run."""
    fragment_tolerance: ToleranceOrAuto = "auto"
    """Such as `20 ppm` or `0.5 Da`; `auto` reads it off each run."""
    recalibrate: bool = True
    """Corrects each run's systematic mass errors, as its confident matches show them, before the search proper."""
    isotope_errors: tuple[Annotated[int, Field(ge=-1, le=4)], ...] = Field((0, 1, 2), min_length=1)
    """The isotope peaks that the instrument may have taken for the precursor; 0 is the monoisotopic one."""
    unknown_charges: tuple[Annotated[int, Field(ge=1, le=10)], ...] = Field((2, 3, 4), min_length=1)
    """The charges to try for a spectrum that states none."""
    max_shifts: int = Field(4, ge=1, le=6)
    """The most mass shifts in one match of `cascade`."""
    max_shift_da: float = Field(250, ge=1, le=1000)
    """The largest shift, either way, that `cascade` allows. Substitutions and single insertions are always allowed."""
    fdr: float = Field(0.01, gt=0, le=1)
    """The highest q-value, within its run, of a match that is accepted."""
    cterm_filter: Literal["off", "candidates", "spectra"] = "off"
    """`candidates` keeps only peptides that end as the spectrum's C-terminal call says; `spectra` drops the spectra
    that look non-tryptic."""
    cterm_relax: bool = False
    """Searches the spectra that look non-tryptic without the enzyme rule at the C-terminus."""
    cterm_evidence: bool = False
    """Lets the discriminant weigh how well each match agrees with the C-terminal call."""
    psa: PsaSettings = Field(default_factory=PsaSettings)

    @property
    def uses_cterm(self) -> bool:
        return self.cterm_filter != "off" or self.cterm_relax or self.cterm_evidence

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.min_length > self.max_length:
            raise ValueError(f"min_length ({self.min_length}) is above max_length ({self.max_length})")
        if self.cterm_filter == "spectra" and any(before - set("KR") for before, _ in cleavage_rules(self.enzyme)):
            raise ValueError(
                f"cterm_filter = 'spectra' drops peptides that do not end in K or R, as {self.enzyme}'s do"
            )
        taken: dict[tuple[str, str], ModificationRule] = {}
        for rule in map(ModificationRule.parse, self.fixed_modifications):
            for residue in rule.residues or sorted(_LETTERS):
                other = taken.setdefault((rule.terminus, residue), rule)
                if other.modification != rule.modification:
                    raise ValueError(
                        f"the fixed modifications {other} and {rule} claim the same site. "
                        "Keep one, or give the sum of their masses"
                    )
        return self
