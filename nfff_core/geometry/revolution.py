"""Convex bodies of revolution about z that hold an antenna, for non-redundant sampling.

A body is its support function h(psi): how far it reaches along the direction psi from +z. With the tangents from a point
P at psi_1 < psi_2, and A = |P| sin(theta - psi) + the integral of h from 0 to psi, the optimal parameter and the phase
function of D'Agostino and others (eqs. 3 and 4) are pi (A_1 + A_2) / perimeter and k (A_1 - A_2) / 2 for any such body.
"""

from abc import ABC, abstractmethod
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
import scipy

from nfff_core.model.basics import Array

_ANGLES = np.linspace(0, 2 * np.pi, 2**16 + 1)
"""The angles psi at which a support function is tabulated."""


@dataclass(frozen=True)
class Body(ABC):
    """A convex body of revolution about z, centred on the origin. Its fields are lengths in metres."""

    option: ClassVar[str]
    """The keyword of the option that takes the body's lengths."""

    @abstractmethod
    def support(self, psi: Array) -> Array:
        """The support function h(psi) in metres, which is even in `psi`."""

    @property
    def numbers(self) -> tuple[float, ...]:
        """The lengths that define the body, as its option takes them."""
        return astuple(self)

    def __str__(self) -> str:
        return f"{self.option.replace('_', ' ')} {', '.join(f'{length:.4g}' for length in self.numbers)} m"

    @cached_property
    def reach(self) -> float:
        """The radius of the body's minimum sphere about the centre."""
        return float(self.support(_ANGLES).max())

    @cached_property
    def waist(self) -> float:
        """The radius of the largest sphere about the centre that it holds."""
        return float(self.support(_ANGLES).min())

    @property
    def perimeter(self) -> float:
        """The perimeter of the body's section through the axis."""
        return float(self._integral[-1])

    @cached_property
    def outline(self) -> tuple[Array, Array]:
        """rho and z at equal steps of arc along half of the body's section through the axis."""
        psi = np.linspace(0, np.pi, 2001)
        h = self.support(psi)
        slope = (self.support(psi + 1e-7) - self.support(psi - 1e-7)) / 2e-7
        # The point that touches the tangent with the normal psi, as z + j rho.
        corners = (h + 1j * slope) * np.exp(1j * psi)
        arc_length = np.r_[0, np.cumsum(np.abs(np.diff(corners)))]
        resampled = np.interp(np.linspace(0, arc_length[-1], 2001), arc_length, corners)
        return np.abs(resampled.imag), resampled.real

    def optimal(self, theta: Array, r: Array | float) -> tuple[Array, Array]:
        """The optimal parameter, from 0 to pi, and the phase function over k, at points outside its sphere."""
        sums = []
        for side in (-1, 1):
            # Bisection for the tangent on this side, where r cos(angle) = h(theta + side angle).
            angle = np.full(np.shape(theta), np.pi / 4)
            for halving in range(3, 30):
                angle += np.pi / 2**halving * np.sign(r * np.cos(angle) - self.support(theta + side * angle))
            psi = theta + side * angle
            sums.append(np.sign(psi) * np.interp(np.abs(psi), _ANGLES, self._integral) - side * r * np.sin(angle))
        return np.pi * (sums[0] + sums[1]) / self.perimeter, (sums[0] - sums[1]) / 2

    def azimuthal_width(self, theta: Array, r: float) -> Array:
        """The bandwidth along the parallels at `theta`, over k (eq. 12)."""
        outline_rho, outline_z = self.outline
        rho, z = r * np.sin(theta)[:, None], r * np.cos(theta)[:, None]
        return (np.hypot(z - outline_z, rho + outline_rho) - np.hypot(z - outline_z, rho - outline_rho)).max(axis=1) / 2

    @cached_property
    def _integral(self) -> Array:
        """The integral of the support function from 0 to each of the `_ANGLES`."""
        return scipy.integrate.cumulative_simpson(self.support(_ANGLES), x=_ANGLES, initial=0)


@dataclass(frozen=True)
class RoundedCylinder(Body):
    """A cylinder that ends in two half-spheres. The `height` is without those."""

    height: float
    radius: float
    option = "rounded_cylinder"

    def support(self, psi: Array) -> Array:
        return self.radius + self.height / 2 * np.abs(np.cos(psi))


@dataclass(frozen=True)
class Ellipsoid(Body):
    """An ellipsoid of revolution: prolate if the `height` is more than twice the `radius`, and otherwise oblate."""

    height: float
    radius: float
    option = "ellipsoid"

    def support(self, psi: Array) -> Array:
        return np.hypot(self.height / 2 * np.cos(psi), self.radius * np.sin(psi))


@dataclass(frozen=True)
class DoubleBowl(Body):
    """Two flat-bottomed bowls, rim to rim in z = 0. Each is as deep as the radius of its bend."""

    radius: float
    upper: float
    lower: float
    option = "double_bowl"

    def support(self, psi: Array) -> Array:
        bend = np.where(np.cos(psi) > 0, self.upper, self.lower)
        return bend + (self.radius - bend) * np.abs(np.sin(psi))


@dataclass(frozen=True)
class BluntedBody(Body):
    """A `body` that has gone a `share` of the way to its sphere."""

    body: Body
    share: float

    def support(self, psi: Array) -> Array:
        return (1 - self.share) * self.body.support(psi) + self.share * self.body.reach


REVOLVED: dict[str, type[Body]] = {kind.option: kind for kind in (RoundedCylinder, Ellipsoid, DoubleBowl)}


def enclosing_body(points: Array, margin: float) -> Body:
    """The rounded cylinder or double bowl that keeps `margin` from `points` with the least perimeter times radius."""
    rho, z = np.hypot(points[:, 0], points[:, 1]), points[:, 2]
    bodies: list[Body] = []
    for share in np.linspace(0, 1, 21):
        straight = share * np.abs(z).max()
        radius = np.hypot(rho, np.maximum(np.abs(z) - straight, 0)).max() + margin
        bodies.append(RoundedCylinder(*_rounded_up(2 * straight, radius)))
        flat = share * rho.max()
        bend = np.hypot(z, np.maximum(rho - flat, 0)).max() + margin
        bodies.append(DoubleBowl(*_rounded_up(flat + bend, bend, bend)))
    return min(bodies, key=lambda body: body.perimeter * float(body.support(np.array(np.pi / 2))))


def _rounded_up(*lengths: float) -> list[float]:
    """The `lengths`, rounded up to four digits so that they can be typed."""
    return [float(f"{1.0005 * length:.4g}") for length in lengths]
