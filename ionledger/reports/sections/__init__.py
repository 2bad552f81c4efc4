"""The report's sections, in order.

Each is a module with a `TITLE` and a function `read(reader)`, which returns what the template of the same name
shows, or None if the store has no data for it. Queries and figures belong in the module, and words in the template.
"""

from ionledger.reports.sections import (
    cterm,
    differential,
    identification,
    interference,
    methods,
    qvalues,
    reconstruction,
    roc,
    rollup,
    runs,
    summary,
)

SECTIONS = (
    summary,
    differential,
    rollup,
    qvalues,
    roc,
    interference,
    identification,
    runs,
    reconstruction,
    cterm,
    methods,
)
