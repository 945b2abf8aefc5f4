"""The `Solution`, which is what a transformation gives its user, with its near fields and the margins of its figures.

Read `solution` first. `margins` gives the ± of its figures, `near_values` its E, H and power density at any points, and
`near_error` where those are valid and how far they may be off.
"""
