"""Tables: designs, quantities, matches and expected changes.

`header` finds a table's header, `cells` reads the columns that a format asks for, and `quantities` and `matches`
turn those into rows of the store. A format's own module only says which column means what.
"""
