"""Bodies of revolution that carry rings of dipoles, and the search for a snug one. Lengths are in radians."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nfff_core.model.basics import Array

PITCH = 2.4
"""The distance between rings: 0.38 wavelength, which leaves their grating lobes evanescent."""
_RESOLUTION = 0.5
"""The resolution to which the body's bounds are sought: a twelfth of a wavelength."""
_ROOM = 1.2
"""How much wider than the least sphere a flatter body may be. A very wide disc can mimic an antenna that is not flat."""


@dataclass(frozen=True)
class Body:
    """What a sphere about the origin has in common with a cylinder that reaches `below` and `above` along its axis."""

    radius: float
    width: float
    below: float
    above: float

    @classmethod
    def sphere(cls, radius: float) -> "Body":
        return cls(radius, radius, radius, radius)

    def padded(self, steps: int = 1) -> "Body":
        """The body made a little larger, which weakens its currents. A flat body stays flat."""
        margin = steps * _RESOLUTION
        ends = 0 if self.is_flat else margin
        return Body(self.radius + margin, self.width + margin, self.below + ends, self.above + ends)

    @property
    def is_flat(self) -> bool:
        return self.below + self.above < _RESOLUTION

    @cached_property
    def rings(self) -> tuple[Array, Array]:
        """The radius and the height of each ring. A body without thickness is one disc."""
        bottom, top = np.clip([-self.below, self.above], -self.radius, self.radius)
        heights = np.array([(bottom + top) / 2]) if self.is_flat else np.linspace(bottom, top, 200)
        widths = np.minimum(self.width, np.sqrt(np.maximum(self.radius**2 - heights**2, 0)))
        # The outline is held as rho + j z, from the axis at the bottom to the axis at the top, or to a disc's rim.
        outline = np.r_[1j * heights[0], widths + 1j * heights, [] if self.is_flat else 1j * heights[-1]]
        along = np.r_[0, np.cumsum(np.abs(np.diff(outline)))]
        even = np.interp(np.linspace(0, along[-1], 2 + int(along[-1] / PITCH)), along, outline)
        return even.real, even.imag

    @cached_property
    def orders(self) -> Array:
        """The highest azimuthal order on each ring. Higher ones would radiate too little to be of use."""
        rho = self.rings[0]
        return np.where(rho > 0, np.ceil(rho + 3.5 * np.cbrt(rho) + 1), 0).astype(int)

    @property
    def counts(self) -> Array:
        """The number of dipoles on each ring: so many that the aliases of its orders do not radiate."""
        return 2 * self.orders + 1

    def bulk(self) -> tuple[bool, int]:
        """A key by which to rank bodies, the least first. A flat body leads, since a plane can come closest to it."""
        return not self.is_flat, int(self.counts.sum())


class BodySearch:
    """The search for the least bodies that `fit`, within a radius of `largest`. A bound sought first takes room from the others."""

    def __init__(self, fit: Callable[[Body], bool], largest: float) -> None:
        self._fit = fit
        radius = _bisect(lambda radius: fit(Body.sphere(radius)), 0, largest)
        self._room = Body.sphere(min(largest, _ROOM * radius + PITCH))

    def flattest(self) -> Body:
        """The least body, with its height minimised first."""
        return self._trimmed(self._trimmed(self._shortened(self._room), "width"), "radius")

    def slimmest(self) -> Body:
        """The least body, with its width minimised first."""
        width = self._trimmed(self._room, "width").width + 2 * _RESOLUTION
        return self._trimmed(self._shortened(replace(self._room, width=width)), "radius")

    def _trimmed(self, body: Body, bound: str, low: float = 0.0) -> Body:
        least = _bisect(lambda value: self._fit(replace(body, **{bound: value})), low, self._room.radius)
        return replace(body, **{bound: least})

    def _shortened(self, body: Body) -> Body:
        """The `body` with its least height. Each end is sought alone, and then both are moved out until they fit together."""
        below, above = (getattr(self._trimmed(body, end, -body.radius / 2), end) for end in ("below", "above"))
        middle, half = (above - below) / 2, max(0.0, (above + below) / 2)

        def of_height(half: float) -> Body:
            return replace(body, below=half - middle, above=half + middle)

        if half < PITCH and self._fit(of_height(0)):
            return of_height(0)
        return of_height(_RESOLUTION + _bisect(lambda height: self._fit(of_height(height)), half, body.radius))


def _bisect(suffices: Callable[[float], bool], low: float, high: float) -> float:
    """The least value from `low` to `high` that `suffices`, to the `_RESOLUTION`."""
    while high - low > _RESOLUTION:
        middle = (low + high) / 2
        low, high = (low, middle) if suffices(middle) else (middle, high)
    return high
