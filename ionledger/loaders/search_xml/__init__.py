"""Readers of other engines' results in XML. Each yields `Match` objects, and `matches` makes rows of them."""
