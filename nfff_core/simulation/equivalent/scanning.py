"""The field that a simulated scan of a solution or a pattern reads, and the scans that cannot be simulated."""

from dataclasses import dataclass

import numpy as np

from nfff_core.fields.dipoles import Antenna
from nfff_core.fields.fitted import FittedField
from nfff_core.geometry.surfaces import Plane, spread_directions
from nfff_core.model.basics import Array, Progress, no_progress
from nfff_core.model.errors import InputError
from nfff_core.results.near_error import NearError
from nfff_core.results.solution import Solution, fits_and_settings
from nfff_core.simulation.equivalent import EquivalentAntenna, Result, as_antenna, clearance_of
from nfff_core.simulation.grids import Grid

_MOST_UNKNOWN = 0.03
"""The largest share of a scan's points outside the valid region, which is cautious and may leave out its own scan's rim."""
_RIM = np.pi / 2
"""The margin on an antenna's radius, in radians of phase: a quarter wavelength, to which that radius is known."""
_OUTLINE, _TESTED = 100, 2000
"""Places on the antenna, and points of the scan, between which rays are tested."""


@dataclass(frozen=True)
class SolvedField:
    """A solution at one frequency, whose own modes and sources give the field."""

    solution: Solution

    @property
    def fit(self) -> FittedField:
        return fits_and_settings(self.solution)[0][0]

    @property
    def frequency(self) -> float:
        return self.fit.report.frequency

    def near_field(self, points: Array, progress: Progress = no_progress) -> Array:
        return self.solution.near_field(points).values[0]

    def magnetic_field(self, points: Array, progress: Progress = no_progress) -> Array:
        return self.fit.magnetic_field(points)


def field_for(given: Antenna | Result, grid: Grid, progress: Progress) -> Antenna | SolvedField:
    """What gives the near field of one frequency and beam on the `grid`, or an `InputError` if that is not known there."""
    if isinstance(given, Solution):
        field = SolvedField(given)
        if len(field.fit.region.caps):
            _require_valid(field.fit, grid)
            return field
        if _converges(field.fit, grid):
            return field
    antenna = as_antenna(given, progress=progress)
    if isinstance(antenna, EquivalentAntenna):
        _require_clear(antenna, grid)
    return antenna


def _converges(fit: FittedField, grid: Grid) -> bool:
    """Whether the scan lies outside the sphere in which any of the spherical waves is reactive, and would amplify its noise."""
    waves = fit.expansion
    reactive = min(waves.reference, waves.modes / waves.wavenumber + 2 * np.pi / waves.wavenumber)
    outside = np.linalg.norm(waves.surface.center) + reactive * (1 - 1e-9)
    return fit.sources is None and waves.name == "spherical" and grid.actual[:, 2].min() >= outside


def _require_clear(antenna: EquivalentAntenna, grid: Grid) -> None:
    """Refuse a scan that cuts the antenna. Model antennas are exempt, since their dipoles may stand for echoes outside the scan."""
    reach = grid.surface.coordinates(antenna.positions)[2].max()
    nearest = grid.actual[:, 2].min()
    if nearest < reach + clearance_of(antenna):
        name = grid.surface.axes[2]
        raise InputError(
            f"The scan's {grid.surface.noun} cuts or touches the antenna, whose currents reach to {name} = {reach:.3g} m; the "
            f"nearest point has {name} = {nearest:.3g} m. Keep it at {name} = {reach + antenna.wavelength:.3g} m or more."
        )


def _require_valid(fit: FittedField, grid: Grid) -> None:
    """Refuse a scan whose field is not known. It is known at points that lie in a valid direction from the antenna's nearest side.

    The valid region is that in which all of the antenna sees the scan. So on a surface of the scan's own kind, it is enough that
    some part of the antenna sees the point in a valid direction.
    """
    report = fit.report
    points = grid.positions[:: 1 + len(grid.actual) // _TESTED]
    bounds = NearError(fit).bounds
    rays = (points - points.clip(*bounds))[:, None]
    if grid.surface.name == fit.expansion.name:
        radius = report.antenna_radius + _RIM / fit.expansion.wavenumber
        depth = 0 if isinstance(grid.surface, Plane) else 1  # Before a plane, the antenna is taken as a disc.
        sides = radius * np.array([1, 1, depth])
        outline = bounds.mean(axis=0) + sides * spread_directions(_OUTLINE)
        rays = np.concatenate([rays, points[:, None] - outline], axis=1)
    is_known = fit.region.contains(rays / np.linalg.norm(rays, axis=-1, keepdims=True).clip(1e-300)).any(axis=1)
    unknown = 1 - is_known.mean()
    if unknown > _MOST_UNKNOWN:
        span = f"between theta = {report.valid_theta_min:.0f} and {report.valid_theta_max:.0f} degrees"
        within = (
            span if np.isfinite(report.valid_theta_min) else "within the directions that its pattern marks as valid"
        )
        raise InputError(
            f"This solution is valid on {100 * report.valid_fraction:.0f} % of the sphere, and {100 * unknown:.0f} % of the "
            f"scan's points lie outside that. Keep them {within}, or give a result that is valid on the whole sphere."
        )
