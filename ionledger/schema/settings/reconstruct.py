"""The section [reconstruct]."""

from typing import Literal

from pydantic import Field, PositiveFloat, field_validator

from ionledger.schema.settings.section import Section, ToleranceOrAuto


class ReconstructSettings(Section):
    """How DDA-like spectra are made from an all-ion or DIA run."""

    method: Literal["apex", "etiseq", "uncorrelated"] = "apex"
    """`apex` makes one spectrum per precursor; `etiseq` is as published, and `uncorrelated` is its baseline."""
    tolerance: ToleranceOrAuto = "auto"
    """How far one ion's m/z may move between scans, such as `15 ppm` or `0.3 Da`; `auto` reads it off each run."""
    excluded_mz: tuple[PositiveFloat, ...] = ()
    """The m/z of known contaminants, which become neither precursors nor products."""
    scan_range: tuple[int, ...] = ()
    """The first and last scan number to reconstruct, such as `[400, 2600]`; by default the whole run."""
    min_correlation: float = Field(0.7, ge=0, lt=1)
    """For `apex` and `etiseq`: Pearson's r between a precursor and its product must be above this."""

    background_share: float = Field(0.25, gt=0, le=1)
    """For `etiseq` and `uncorrelated`: an ion present in more than this share of the scans is excluded."""
    precursors_per_scan: int = Field(40, ge=1, le=1000)
    """For `etiseq` and `uncorrelated`: the paper's n, the most precursors selected from one survey scan."""
    exclusion_scans: int = Field(2, ge=0)
    """For `etiseq` and `uncorrelated`: the paper's x, the survey scans for which a selected ion is passed over."""
    noise_threshold: float = Field(1.0, ge=0)
    """For `etiseq` and `uncorrelated`: the least intensity of a product, as a multiple of its scan's median."""
    sic_seconds: float = Field(20.0, gt=0, le=600)
    """For `etiseq`: the length of the chromatograms that are compared, centred on the scan."""
    max_lag_scans: int = Field(1, ge=0)
    """For `etiseq`: how many scans apart a precursor and its product may elute."""

    @field_validator("scan_range")
    @classmethod
    def _first_and_last(cls, scans: tuple[int, ...]) -> tuple[int, ...]:
        if scans and (len(scans) != 2 or scans[0] > scans[1]):
            raise ValueError("Give the first scan and then the last, as in [400, 2600].")
        return scans
