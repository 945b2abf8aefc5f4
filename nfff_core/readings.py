"""One frequency of a scan as plain arrays, with the probes that took it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from nfff_core.basics import Array
from nfff_core.probes import Probe


@dataclass(frozen=True)
class Readings:
    """Unless noted, an array has a row for each reading."""

    frequency: float
    points: Array
    """(points, 3), each listed once."""
    point_of: Array
    """Indices into `points`."""
    channel: Array
    """Indices into the scan's electric channels."""
    pol: Array
    values: Array
    aim: Array | None = None
    nominal: Array | None = None
    """(points, 3)"""
    probes: tuple[Probe, ...] = ()
    """One for each channel, or none for ideal dipoles."""
    group: Array | None = None
    """Equal for those that share a phase reference."""
    sheet: Array | None = None
    """Equal for those on one of several surfaces."""

    @cached_property
    def readings_at(self) -> Array:
        return np.bincount(self.point_of, minlength=len(self.points))

    @cached_property
    def shares(self) -> Array:
        """How much each reading counts: two polarisations at a point count in full, and further readings share."""
        return np.minimum(1, 2 / self.readings_at)[self.point_of]

    @cached_property
    def probe_axes(self) -> Array:
        """The probe's x, y and z axes, as the rows of (readings, 3, 3)."""
        assert self.aim is not None
        return np.stack([self.pol, np.cross(self.aim, self.pol), self.aim], axis=1)

    def some(self) -> tuple[Array, Array]:
        """The places and polarisations of enough readings to tell the scan's shape."""
        rows = (
            np.random.default_rng(0).integers(self.values.size, size=5000) if self.values.size > 5000 else slice(None)
        )
        return self.points[self.point_of[rows]], self.pol[rows]

    def at_points(self, keep: Array) -> Self:
        """The readings at the points where `keep` is True."""
        rows = keep[self.point_of]
        return replace(
            self,
            points=self.points[keep],
            point_of=(np.cumsum(keep) - 1)[self.point_of[rows]],
            channel=self.channel[rows],
            pol=self.pol[rows],
            values=self.values[rows],
            **{name: one[rows] for name in ("aim", "group", "sheet") if (one := getattr(self, name)) is not None},
            nominal=None if self.nominal is None else self.nominal[keep],
        )
