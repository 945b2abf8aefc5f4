"""Sets of directions, written as the sphere without some caps."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nfff_core.geometry.surfaces import spread_directions
from nfff_core.model.basics import Array

_AT_ONCE = 512
"""The directions that are tested at a time. Their cosines with a hundred caps then stay in the processor's cache."""
_ROUNDING = 1e-12
"""A direction whose cosine is this close to a cap's edge lies on it, and so in the region."""


@dataclass(frozen=True)
class Region:
    """All directions outside the `caps`, whose rows are a unit axis and the cosine of a half-angle."""

    caps: Array = field(default_factory=lambda: np.empty((0, 4)))

    @classmethod
    def outside(cls, axes: Array, half_angles: Array | float) -> "Region":
        """The region outside the cones about `axes` (n, 3) with those `half_angles` in radians."""
        axes = np.atleast_2d(np.asarray(axes, float))
        angles = np.broadcast_to(half_angles, len(axes))
        caps = np.c_[axes / np.linalg.norm(axes, axis=1, keepdims=True), np.cos(np.minimum(angles, np.pi))]
        return cls(caps[angles > 0])

    @classmethod
    def nowhere(cls) -> "Region":
        """The empty region: one cap covers the sphere."""
        return cls(np.array([(0, 0, 1, -2.0)]))

    def __and__(self, other: "Region") -> "Region":
        return Region(np.vstack([self.caps, other.caps]))

    def contains(self, directions: Array) -> Array:
        """True for each of the unit vectors `directions` (..., 3) that is in the region."""
        axes = np.ascontiguousarray(directions.reshape(-1, 3).T)
        inside = np.ones(axes.shape[1], bool)
        if not len(self.caps):
            return inside.reshape(directions.shape[:-1])
        for start in range(0, inside.size, _AT_ONCE):
            block = slice(start, start + _AT_ONCE)
            inside[block] = (self.caps[:, :3] @ axes[:, block] <= self.caps[:, 3:] + _ROUNDING).all(axis=0)
        return inside.reshape(directions.shape[:-1])

    def figures(self) -> dict[str, Any]:
        """The region's span of theta and its share of the sphere, by the names that a `Report` has for them."""
        first, last = self.theta_range()
        share = 1.0
        if len(self.caps):
            # A share of exactly 1 means the full sphere, so a cap that the sample misses still has to lower it.
            share = min(float(self.contains(spread_directions(4000)).mean()), 0.999)
        return {"valid_theta_min": first, "valid_theta_max": last, "valid_fraction": share}

    def theta_range(self) -> tuple[float, float]:
        """The widest span of theta, in degrees, that is inside at every phi; NaN if there is none."""
        theta = np.radians(np.arange(0, 1801) / 10)
        sin_theta, cos_theta = np.sin(theta), np.cos(theta)
        is_inside = np.ones(theta.size, bool)
        for x, y, z, cosine in self.caps:
            # A ring of constant theta comes nearest to a cap's axis at that axis's phi.
            is_inside &= sin_theta * np.hypot(x, y) + cos_theta * z <= cosine + _ROUNDING
        edges = np.flatnonzero(np.diff(np.r_[False, is_inside, False])).reshape(-1, 2)
        if edges.size == 0:
            return np.nan, np.nan
        first, last = edges[np.diff(edges).argmax()]
        return first / 10, (last - 1) / 10
