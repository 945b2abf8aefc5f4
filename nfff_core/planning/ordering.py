"""The order in which a plan's points are measured, and the time that takes."""

from dataclasses import dataclass

import numpy as np

from nfff_core.geometry.surfaces import Plane, Surface
from nfff_core.model.basics import Array
from nfff_core.planning.layouts import PlannedPoints, classical_step
from nfff_core.planning.progressive import progressive_order, route
from nfff_core.planning.request import PlanRequest
from nfff_core.simulation.range_faults import serpentine

ORDERS = ("rows", "progressive")
DWELL_UNITS = {"s": 1.0, "ms": 1e-3}
_TIES_APART = 3
"""Tie lines are every third of the lines in order of their distance from the middle, which puts them on both sides of it."""


def _alternating(path: Array, index: int) -> Array:
    """The `path` as it is for an even `index` and reversed for an odd one, so that each starts where the last ended."""
    return path[::-1] if index % 2 else path


@dataclass(frozen=True)
class Positioner:
    """A scanner whose axes move at once, at `speed` in m/s or `turn_speed` in degrees/s, with `dwell` seconds at each point."""

    speed: float = 0.1
    turn_speed: float = 10.0
    dwell: float = 0.5

    def duration(self, layout: PlannedPoints, coordinates: Array) -> float:
        """The seconds that it takes to measure the `coordinates` (n, 3) in their order."""
        surface, axes = layout.axes(coordinates)
        return float(self._travel_times(surface, np.diff(axes, axis=0)).sum() + self.dwell * len(axes))

    def classical_duration(self, layout: PlannedPoints, request: PlanRequest) -> float:
        """The seconds that it takes to measure the classical grid on the layout's surface, row by row."""
        move = self._travel_times(layout.grid.surface, classical_step(layout, request))
        return float((layout.classical_count - 1) * move + layout.classical_count * self.dwell)

    def speeds(self, surface: Surface) -> Array:
        """The speeds (3,) of the surface's axes, in metres and radians a second."""
        return np.where((*surface.angular, False), np.radians(self.turn_speed), self.speed)

    def _travel_times(self, surface: Surface, moves: Array) -> Array:
        return (np.abs(moves) / self.speeds(surface)).max(axis=-1)


@dataclass(frozen=True)
class Schedule:
    """How a plan's points are gone through.

    Attributes:
        order: one of `ORDERS`.
        ties: the number of tie scans at the end.
        further: every point is measured again this many metres further away, unless it is 0.
    """

    order: str
    ties: int
    further: float
    positioner: Positioner

    def of(self, layout: PlannedPoints, request: PlanRequest, chosen: Array | None = None) -> tuple[Array, Array]:
        """The coordinates (n, 3) of the layout's points or of the `chosen` ones, as they are measured, and each one's pass.

        No axis turns past its range, so no cable winds up.
        """
        nominal = layout.grid.nominal if chosen is None else layout.grid.nominal[chosen]
        if self.order == "progressive":
            passes = self._passes(layout, request, nominal)
        elif chosen is None:
            to_and_fro, _ = serpentine(layout.grid)
            passes = [np.concatenate(self._at_each_distance(to_and_fro.nominal))]
        else:
            surface, axes = layout.axes(nominal)
            order = route(surface, axes, speeds=self.positioner.speeds(surface))
            passes = [np.concatenate(self._at_each_distance(nominal[order]))]
        if lines := self._tie_lines(layout):
            passes.append(np.concatenate(lines))
        return np.concatenate(passes), np.repeat(np.arange(1, len(passes) + 1), list(map(len, passes)))

    def _passes(self, layout: PlannedPoints, request: PlanRequest, nominal: Array) -> list[Array]:
        """The coordinates of each progressive pass, which goes over every surface: forth on one and back on the next."""
        surface = layout.grid.surface
        by_surface = np.split(nominal, 2 if np.isfinite(layout.second_distance) else 1)
        hull = request.hull(flat=isinstance(surface, Plane))
        places = surface.points(*by_surface[0].T)
        axes_surface, axes = layout.axes(by_surface[0])
        speeds = self.positioner.speeds(axes_surface)
        order, numbers = progressive_order(axes_surface, axes, hull, request.wavelength, places=places, speeds=speeds)
        copies = [copy for coordinates in by_surface for copy in self._at_each_distance(coordinates)]
        return [
            np.concatenate([copy[_alternating(members, index)] for index, copy in enumerate(copies)])
            for members in np.split(order, np.flatnonzero(np.diff(numbers)) + 1)
        ]

    def _at_each_distance(self, coordinates: Array) -> list[Array]:
        return [coordinates, coordinates + np.array([0, 0, self.further])] if self.further else [coordinates]

    def _tie_lines(self, layout: PlannedPoints) -> list[Array]:
        """The lines across the rows that lie nearest to the middle, where the field is strong."""
        if not self.ties:
            return []
        grid, _ = serpentine(layout.grid)
        lines = np.unique(grid.indices[:, 1])
        lines = lines[np.argsort(np.abs(lines), kind="stable")][::_TIES_APART][: self.ties]
        return [_alternating(grid.nominal[grid.indices[:, 1] == line], index) for index, line in enumerate(lines)]
