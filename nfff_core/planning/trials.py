"""Simulated measurements of an antenna on some of a grid's points, and the error that their transformation leaves."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import xarray as xr
from scipy.spatial import ConvexHull, KDTree

from nfff_core import simulation as sim
from nfff_core.analysis.comparison import error_level
from nfff_core.geometry.surfaces import Plane, Sphere, spread_directions
from nfff_core.methods.options import RADIUS
from nfff_core.methods.sources.options import BOX
from nfff_core.model.basics import Array, Progress, part_of
from nfff_core.model.errors import InputError
from nfff_core.planning.layouts import LAYOUTS, PlannedPoints
from nfff_core.planning.prediction import valid_theta
from nfff_core.planning.progressive import farthest_first, path_differences
from nfff_core.planning.request import PlanRequest
from nfff_core.run.transformation import solve

_EXCESS = 0.25
"""An antenna has the degrees of freedom of a body that is this many wavelengths larger all round, down to -40 dB."""
_DIRECTIONS, _OUTLINE, _MET = 500, 40, 0.1
"""Degrees of freedom are summed over this many directions, for this many points of the shape. A direction within this many radians of a
point meets the scan."""
_PADDING, _PADDING_OF_SOURCES = 0.1, 0.25
"""The margins in wavelengths round a shape, so that sources on it enclose the antenna, and round the dipoles of a result."""
_WIDER, _WIDEST = 15.0, 80.0
"""A plane is widened by the first, in degrees, up to the second. Sources on a shape know nothing past its edge, so it has to
reach further than the angle that is wanted. That takes few points, since they thin out with the distance."""
_COARSEST_STEP, _MOST_CUTS = 4.0, 72
"""The coarsest step in degrees, and the number of cuts, of the directions in which patterns are compared."""


@dataclass(frozen=True, eq=False)
class Design:
    """A `layout` from which any number of points can be taken, and the options that transform their scan."""

    request: PlanRequest
    layout: PlannedPoints
    options: dict[str, Any] = field(default_factory=dict)

    def on_the_shape(self, geometry: str) -> Self:
        """The design for equivalent sources on the antenna's shape, which need not locate it from the readings."""
        request, layout = self.request, self.layout
        if self._is_flat and request.size is None:
            angle = max(min(layout.valid_angle + _WIDER, _WIDEST), layout.valid_angle)
            wider = LAYOUTS[geometry](replace(request, angle=angle))
            layout = replace(wider, classical_count=layout.classical_count, valid_angle=layout.valid_angle)
        return replace(self, layout=layout, options=self._shape_options())

    def chosen(self, count: int) -> Array | None:
        """The indices of `count` points that are even in the antenna's degrees of freedom; None for all of them."""
        return None if count >= len(self._places) else farthest_first(self._places, count)

    def degrees_of_freedom(self) -> float:
        """The count for each polarisation: the antenna's shadow in square wavelengths, integrated over the scan's solid angle."""
        hull = self._hull / self.request.wavelength
        outline = hull[farthest_first(hull, min(len(hull), _OUTLINE))]
        walls = ConvexHull((outline[:, None] + _EXCESS * spread_directions(12)).reshape(-1, 3))
        corners = walls.points[walls.simplices]
        areas = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2
        bearings = self.layout.grid.positions - self._hull.mean(axis=0)
        directions = spread_directions(_DIRECTIONS)
        met = KDTree(bearings / np.linalg.norm(bearings, axis=1, keepdims=True)).query(directions)[0] < _MET
        # A convex body's shadow is half the sum of its faces' projected areas.
        return float(np.abs(directions[met] @ areas.T).sum() / 2 * 4 * np.pi / _DIRECTIONS)

    @property
    def _is_flat(self) -> bool:
        return isinstance(self.layout.grid.surface, Plane)

    @cached_property
    def _hull(self) -> Array:
        return self.request.whole_hull(flat=self._is_flat)

    @cached_property
    def _places(self) -> Array:
        return path_differences(self.layout.grid.positions, self._hull, self.request.wavelength)

    def _shape_options(self) -> dict[str, Any]:
        request, radius = self.request, self.request.antenna[RADIUS]
        if radius and isinstance(self.layout.grid.surface, Sphere):
            # The modes of that radius are the fields of sources on its sphere, and far quicker.
            return self.layout.options
        pad = request.wavelength * (_PADDING if request.is_round or request.antenna[BOX] else _PADDING_OF_SOURCES)
        low, high = self._hull.min(axis=0) - pad, self._hull.max(axis=0) + pad
        if not request.is_round:
            name, lengths = "box", [*low, *high]
        elif radius and not self._is_flat:
            name, lengths = "sphere", [0, 0, 0, radius + pad]
        else:
            name, lengths = "cylinder", [0, 0, (low[2] + high[2]) / 2, high[0], high[2] - low[2]]
        return {name: tuple(float(f"{round(length, 12):z.4g}") for length in lengths)}


class Trials:
    """Measurements of the `antennas` at an `snr` in dB, each simulated once, and judged within the `layout`'s valid angle."""

    def __init__(self, antennas: list[sim.Antenna], layout: PlannedPoints, snr: float) -> None:
        self.antennas, self.snr, self._layout = antennas, snr, layout
        self._errors: dict[tuple[Design, int], dict[int, float]] = {}
        self._exact: dict[int, xr.Dataset] = {}

    @property
    def hint(self) -> str:
        """A sentence to add where a target is hard to reach, if several models stand for the antenna."""
        text = " A shape this small may hold a broad antenna, the hardest case. A plan --like a known one is closer."
        return text if len(self.antennas) > 1 else ""

    def error(self, design: Design, count: int, progress: Progress, enough: float = np.inf) -> float:
        """The largest error level in dB on `count` points. Once one antenna's is above `enough`, the others are not tried."""
        errors = self._errors.setdefault((design, count), {})
        for number in range(len(self.antennas)):
            if number not in errors:
                errors[number] = self._simulated(number, design, count, progress)
            if errors[number] > enough:
                break
        return max(errors.values())

    def last_error(self, design: Design, count: int, progress: Progress) -> float:
        """The error level in dB of the last antenna alone, which does not count as `tried`."""
        last = len(self.antennas) - 1
        errors = self._errors.get((design, count), {})
        return errors[last] if last in errors else self._simulated(last, design, count, progress)

    def tried(self, design: Design) -> dict[int, float]:
        """The errors so far, by the count of points in rising order."""
        return dict(
            sorted(
                (count, max(errors.values()))
                for (tried_design, count), errors in self._errors.items()
                if tried_design is design
            )
        )

    def _simulated(self, number: int, design: Design, count: int, progress: Progress) -> float:
        """The error level in dB of the antenna of that `number`. A scan that the transformation refuses counts as 0 dB."""
        antenna = self.antennas[number]
        chosen = design.chosen(count)
        grid = design.layout.grid if chosen is None else design.layout.grid.where(chosen)
        scan = sim.measure(antenna, grid, progress=part_of(progress, 0, 0.2)).drop_vars("nominal")
        scan = sim.add_noise(scan, self.snr)
        try:
            solution = solve(scan, design.options, part_of(progress, 0.2, 1), thorough=False)
        except InputError:
            return 0.0
        if number not in self._exact:
            first, last = valid_theta(self._layout)
            step = min(_COARSEST_STEP, 15 * antenna.wavelength / max(antenna.radius, antenna.wavelength))
            theta = np.linspace(first, last, int((last - first) / step) + 2)
            self._exact[number] = antenna.far_field(theta=theta, phi=np.arange(_MOST_CUTS) * 360 / _MOST_CUTS)
        exact = self._exact[number]
        return float(error_level(solution.far_field(theta=exact.theta, phi=exact.phi), exact).max())
