"""The default centre of a scan that goes round some other place than the origin."""

import numpy as np

from nfff_core.corrections.options import GROUND
from nfff_core.geometry.recognise import centre_of_curvature
from nfff_core.methods.options import CENTER, ECHO
from nfff_core.methods.sources.options import has_shape
from nfff_core.model.findings import Finding
from nfff_core.model.options import Settings
from nfff_core.model.scan import Sweep

_DECIMALS = 9
"""The centre is rounded to this many decimals of a metre, which removes the rounding error of its fit."""


def centred(sweep: Sweep, settings: Settings) -> tuple[Settings, list[Finding]]:
    """The settings with the centre of a sphere or a cylinder that leaves the origin outside, and a note that says so.

    Seen from the origin, such a scan would pass for a thick patch of a larger surface.
    """
    if settings[CENTER] is not None or has_shape(settings) or settings[ECHO] == "filter":
        return settings, []
    points = sweep.at(0).position.values
    floor = settings[GROUND]
    if (curvature := centre_of_curvature(points)) is None:
        return settings, []
    centre, radius = curvature
    if floor is not None:
        centre[2] = floor
    # A plane that sags has a centre too, far from both the scan and the antenna.
    wraps = radius < np.ptp(points, axis=0).max()
    if not wraps or np.linalg.norm(centre - (0, 0, floor or 0)) < radius:
        return settings, []
    x, y, z = centre.round(_DECIMALS).tolist()
    text = (
        f"The scan goes round {x:z.4g}, {y:z.4g}, {z:z.4g} m and not round the origin, so the antenna was taken to be there. "
        f"If it is elsewhere, give {CENTER.flag}. The pattern's phase still refers to the origin."
    )
    return settings.updated({CENTER: (x, y, z)}), [Finding("center-assumed", text, "note")]
