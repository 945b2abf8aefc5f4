"""The partial radiated powers of CTIA's over-the-air test plan.

Each is the EIRP integrated over a zone of theta and divided by the whole sphere's 4 pi, so zones add up to the TRP.
"""

import numpy as np

from nfff_core.model.basics import Array

ZONES = {"nhprp_45_dbm": (45, 135), "nhprp_30_dbm": (60, 120), "uhrp_dbm": (0, 90), "pgrp_dbm": (0, 120)}
"""Each figure's first and last theta in degrees."""


def zone_integrals(theta: Array, rings: Array) -> dict[str, float]:
    """Each zone's integral, from the share that each of the `rings` adds, at `theta` in radians with two Gauss points a cell.

    In a cell that a zone's edge cuts, the integrand is the straight line through those two.
    """
    first, second = rings[::2], rings[1::2]
    middle, half = (theta[1::2] + theta[::2]) / 2, (theta[1::2] - theta[::2]) * np.sqrt(3) / 2

    def up_to(degrees: float) -> Array:
        place = np.clip((np.radians(degrees) - middle) / np.maximum(half, 1e-300), -1, 1)
        return (first + second) * (place + 1) / 2 + (second - first) * np.sqrt(3) * (place**2 - 1) / 4

    return {name: float(np.sum(up_to(last) - up_to(start))) for name, (start, last) in ZONES.items()}
