"""The section [search.psa]."""

from pydantic import Field

from ionledger.schema.settings.section import Section


class PacketWeights(Section):
    """What each ion of a packet adds to a position's score: ten times how often it is seen."""

    b: float = Field(8.3, ge=0)
    """As published."""
    y: float = Field(8.7, gt=0)
    """As published."""
    a: float = Field(3.5, ge=0)
    """The paper gives no value for this weight or those below: they are estimates from HCD spectra."""
    a_water: float = Field(0.0, ge=0)
    """The a ion less water."""
    a_ammonia: float = Field(0.0, ge=0)
    """The a ion less ammonia."""
    b_water: float = Field(0.9, ge=0)
    """The b ion less water."""
    b_ammonia: float = Field(0.3, ge=0)
    """The b ion less ammonia."""
    y_water: float = Field(0.5, ge=0)
    """The y ion less water."""
    y_ammonia: float = Field(0.9, ge=0)
    """The y ion less ammonia."""


class PsaSettings(Section):
    """The parameters of the methods `psa`, `psawel` and `sa`, with the paper's values as defaults."""

    window_da: float = Field(110.0, gt=0)
    """The width of the window that slides over the peaks and the possible positions."""
    peaks_per_window: int = Field(6, ge=1)
    """The most intense peaks that are kept in a window."""
    position_threshold: float = Field(8.0, gt=0)
    """T, the least score of a possible position."""
    positions_per_window: int = Field(6, ge=1)
    """The best possible positions that are kept in a window."""
    shifts_per_100_da: float = Field(0.15, ge=0, le=1)
    """Sets K, the most shifts in an alignment, besides one at the N-terminus."""
    shift_penalty: float = Field(10.0, ge=0)
    """What a shift costs. For `sa`, whose peaks are worth 1, it is divided by the weight of a y ion."""
    rescored: int = Field(100, ge=1)
    """The number of PSA's best peptides that `psawel` aligns again."""
    shortlist: int = Field(500, ge=0)
    """Ours: align only this many peptides per spectrum, those whose ends match best. 0 aligns all, as published."""
    weights: PacketWeights = Field(default_factory=PacketWeights)
