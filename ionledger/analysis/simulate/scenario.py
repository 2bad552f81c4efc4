"""What to simulate."""

from dataclasses import dataclass

from ionledger.schema.errors import SettingsError


@dataclass(frozen=True)
class Scenario:
    """A spike-in study of two conditions, `control` and `spiked`. The defaults are the demo.

    `Scenario(proteins=30, replicates=2, gradient_seconds=150, all_ion=False)` is a tiny one.
    """

    seed: int = 0
    proteins: int = 200
    """Proteins in the sample, spiked ones included. The FASTA also holds half as many that are absent."""
    replicates: int = 6
    """DDA runs of each condition, each of its own sample. With 0, only the all-ion run is made."""
    gradient_seconds: float = 1000.0
    """The length of a run. Five seconds a protein keeps the crowding of the demo."""
    spiked_share: float = 0.1
    fold_change: float = 4.0
    """The amount of a spiked protein in `spiked`, over that in `control`."""
    substituted_share: float = 0.08
    """The share of peptides that differ from the FASTA, by one or two substitutions."""
    ion_competition: float = 0.2
    """How strongly co-eluting ions suppress each other: at 0 not at all, at 1 by half in a crowded moment."""
    all_ion: bool = True
    """Adds an all-ion run of a pool of both conditions."""
    dia_windows: int = 1
    """Above 1, the all-ion run becomes a DIA run with this many isolation windows."""

    def __post_init__(self) -> None:
        limits = {
            "seed": (0, float("inf")),
            "proteins": (1, 20_000),
            "replicates": (0 if self.all_ion else 1, 1_000),
            "gradient_seconds": (30, 36_000),
            "spiked_share": (0, 1),
            "fold_change": (0.001, 1_000),
            "substituted_share": (0, 1),
            "ion_competition": (0, 100),
            "dia_windows": (1, 100),
        }
        for name, (least, most) in limits.items():
            if not least <= getattr(self, name) <= most:
                advice = f"Give at least {least:,}" + (f" and at most {most:,}." if most < float("inf") else ".")
                raise SettingsError(f"Cannot simulate a study with {name} = {getattr(self, name)}.", advice)
