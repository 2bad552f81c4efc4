"""The section [quantify]."""

from ionledger.schema.settings.section import Section, ToleranceOrAuto


class QuantifySettings(Section):
    """How the features of matched species are found in the survey scans."""

    mz_tolerance: ToleranceOrAuto = "auto"
    """The half-width of a SIC in m/z, such as `10 ppm` or `0.5 Da`; `auto` reads it off each run."""
