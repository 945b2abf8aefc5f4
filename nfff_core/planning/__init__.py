"""Where to put the probe, how many points that takes, and the error to expect.

`planner` is the way in. It turns a `request` into one of the `layouts`, whose error comes from `prediction`. For a target error,
`fewest` searches by `trials` on the model antennas of `stand_ins`. `ordering` and `progressive` put the points in order, and
`wording` describes the result.
"""

from nfff_core.planning.planner import plan
from nfff_core.planning.wording import plan_lines

__all__ = ["plan", "plan_lines"]
