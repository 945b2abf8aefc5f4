"""A fit of plane, cylindrical or spherical waves: directly on a regular grid, and else by least squares.

`fitting` is the way in, and takes the route of `direct` or of `iterative`, with its `prior` and `mode_count`. `errors` estimates
the fit's error, with the field that `unsampled` guesses. `verdict` has the warnings, and `filtering` takes echoes out.
"""

from typing import Any

from nfff_core.methods.options import SOLVER_DETAILS
from nfff_core.model.kinds import Numbers
from nfff_core.model.options import Option

PERIOD = Option[Any](
    "period",
    Numbers("L[,L]", (1, 2), "one or two positive lengths in metres", lambda *lengths: min(lengths) > 0),
    None,
    "Period",
    "The period of plane waves in x and y, or of cylindrical waves in z.",
    SOLVER_DETAILS,
    "longer than the scan",
)
