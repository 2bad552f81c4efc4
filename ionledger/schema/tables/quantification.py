"""What the passes quantify and transfer find, and the quantities that compare starts from."""

from ionledger.schema.tables.definition import (
    comments_of,
    view,
)
from ionledger.schema.tables.imports import imported_quantities

view(
    "species_quantities",
    "One row per species in a run, measured or imported.",
    """
    SELECT * EXCLUDE (source_id), true AS is_confident FROM imported_quantities
    """,
    **{name: text for name, text in comments_of(imported_quantities).items() if name != "source_id"},
    is_confident="It passes the study-wide filters of the pass infer, or was imported.",
)
