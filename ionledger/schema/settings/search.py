"""The section [search]."""

import re
from dataclasses import dataclass
from typing import Annotated

from pydantic import AfterValidator, Field

from ionledger.schema.proforma import Modification
from ionledger.schema.settings.section import Section, ToleranceOrAuto


@dataclass(frozen=True)
class ModificationRule:
    """A modification and where it may sit, written `Oxidation@M`, `+42.0106@Protein N-term` or `Phospho@STY`."""

    modification: Modification
    residues: str  # empty for any residue
    terminus: str  # "", "N-term", "C-term", "Protein N-term" or "Protein C-term"

    @staticmethod
    def parse(text: str) -> "ModificationRule":
        name, _, site = text.rpartition("@")
        found = re.fullmatch(r"\s*(?:(protein )?([NC])-term)?\s*([ACDEFGHIKLMNOPQRSTUVWY]*)\s*", site, re.IGNORECASE)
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

    fixed_modifications: tuple[ModificationText, ...] = ("Carbamidomethyl@C",)
    """Modifications on every such site: a Unimod name or a mass, then `@` and residues or a terminus."""
    variable_modifications: tuple[ModificationText, ...] = ("Oxidation@M",)
    """Modifications that such a site may or may not have."""
    precursor_tolerance: ToleranceOrAuto = "auto"
    """Such as `20 ppm` or `0.5 Da`; `auto` reads it off each run."""
    fragment_tolerance: ToleranceOrAuto = "auto"
    """Such as `20 ppm` or `0.5 Da`; `auto` reads it off each run."""
    fdr: float = Field(0.01, gt=0, le=1)
    """The highest q-value, within its run, of a match that is accepted."""
