"""Colours, each with one meaning throughout. They follow Okabe and Ito and Tol, for colour-blind readers."""

UP = "#D55E00"  # higher in the case group
DOWN = "#0072B2"  # lower in the case group
MAIN = "#00765F"  # what is measured: abundances, targets, precursors, b ions
SECOND = "#E69F00"  # what it is set beside: counts, fits, products, y ions
SECOND_TEXT = "#9A6700"  # the same, dark enough to read
MARKED = "#B8478D"  # what deserves a look: spiked proteins, overlapping species, mass shifts, outlying runs
MUTED = "#A6AEB8"  # the background: decoys, proteins not called, unmatched peaks, missing values
INK = "#1B2733"  # guides, and runs that have no condition

CALLS = {"Not called": MUTED, "Lower": DOWN, "Higher": UP}
ARROWS = {"Lower": "triangle-left", "Higher": "triangle-right"}  # a call that has no fold change
MEASURES = {"abundance": MAIN, "count": SECOND}
LEVELS = {"species": "solid", "peptide": "dash", "protein": "dot"}

_CONDITIONS = ("#332288", "#CC6677", "#66B8E0", "#999933", "#882255", "#44AA99", "#117733", "#C9B458", "#AA4499")
SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down", "cross", "x", "star")
SCALE = [[0.0, "#F7F9F4"], [0.35, "#B5DDC9"], [0.7, "#3A9C86"], [1.0, "#0A3D3A"]]


def condition_color(condition: str | None, conditions: list[str]) -> str:
    return _CONDITIONS[conditions.index(condition) % len(_CONDITIONS)] if condition in conditions else INK
