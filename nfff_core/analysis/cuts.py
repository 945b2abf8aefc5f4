"""The geometry of cuts: which cuts go through a beam, and the directions along each.

Whatever takes a cut gets its directions here: `views.cut` for users, `PatternLevels` for pictures, `compliance.cuts` for
masks, and `uncertainty` for the error levels of one realisation.
"""

from typing import NamedTuple, Self

import numpy as np

from nfff_core.model.basics import Array

_NEAR_THE_AXIS_DEG = 10
"""A beam this near to +z or -z is shown in two planes, since a cone through its peak would hardly leave the beam."""
_BELOW_ZERO_DEG = 10
"""A plane up to this far below phi = 0 keeps its negative phi."""


class SphericalCut(NamedTuple):
    """A cut in which one spherical angle runs, and the other is `constant`, in degrees.

    Attributes:
        along: "θ" for a plane through the z axis, in which theta is negative on the side of phi + 180; "φ" for a cone.
    """

    along: str
    constant: float

    @classmethod
    def plane(cls, phi: float) -> Self:
        """The plane through the z axis at that `phi`."""
        return cls("θ", phi)

    @classmethod
    def cone(cls, theta: float) -> Self:
        """The cone round the z axis at that `theta`."""
        return cls("φ", theta)

    def theta_phi(self, angle: Array) -> tuple[Array, Array]:
        """The theta and the phi in degrees at each running `angle`."""
        constant = np.full(angle.shape, self.constant, float)
        return (angle, constant) if self.along == "θ" else (constant, angle)


def plane_through(peak_phi: Array | float) -> Array:
    """The phi of the plane through a peak, in whole degrees from -10 to 169.

    A peak at 359 degrees is cut at -1 and not at 179, which would mirror the picture.
    """
    return (np.round(peak_phi) + _BELOW_ZERO_DEG) % 180 - _BELOW_ZERO_DEG


def is_crossed_by_a_cone(peak_theta: float) -> bool:
    """Whether the second principal cut of a beam at that theta in degrees is a cone, and not the plane square to the first."""
    return _NEAR_THE_AXIS_DEG < peak_theta < 180 - _NEAR_THE_AXIS_DEG


def great_circle(start: Array, heading: Array, angle: Array) -> Array:
    """Unit vectors (n, 3) at each `angle` (n,) in radians from the unit vector `start`, towards the `heading` square to it."""
    return np.cos(angle)[:, None] * start + np.sin(angle)[:, None] * heading
