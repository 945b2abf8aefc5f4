"""Corrections for the range: its faults, which show in what the antenna's fields cannot explain, and its room.

For the faults, read in this order:

- `track`: when and where each reading was taken.
- `faults`: a file for each fault. Its opening says how to add one.
- `fault_estimation`: the faults' parameters, from a fit's misfit.
- `fault_search`: rounds of estimating, correcting and fitting again.
- `fault_findings`: what the result says of them.

For the room, `gating` removes echoes across a sweep, and `ground` adds the image in a conducting floor.
"""
