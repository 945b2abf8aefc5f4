"""A pattern along a cut, on another grid, turned, or about another origin."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from nfff_core.analysis.cuts import SphericalCut, great_circle
from nfff_core.analysis.error_bars import angles_of, with_bars_from
from nfff_core.analysis.interpolation import Sampler, as_pattern, for_each_pattern, samplers
from nfff_core.geometry.surfaces import Sphere, direction
from nfff_core.methods.options import CENTER
from nfff_core.model.assessment import assessments_of, has_finding, stored_assessments, with_assessments
from nfff_core.model.basics import Array, wavenumber_of
from nfff_core.model.checks import checked_number
from nfff_core.model.errors import InputError
from nfff_core.model.findings import NO_PHASE, TOTAL_ONLY
from nfff_core.model.pattern import angle_grid, make_pattern, require_phase
from nfff_core.results.solution import Solution

GRIDS = ("theta-phi", "uv", "az-over-el", "el-over-az")
_HARDLY_ANY = 0.02
"""A pattern of a few cuts gets a warning if it holds less than this share of the directions asked for."""


@for_each_pattern
def cut(
    pattern: xr.Dataset | Solution,
    *,
    phi: float | None = None,
    theta: float | None = None,
    through: Sequence[float] | None = None,
    heading: float = 0.0,
    step: float | None = None,
) -> xr.Dataset:
    """The pattern on (frequency, angle), with the angle from -180 to 180 degrees. Give one of the first three keywords.

    Args:
        phi: the plane through the z axis. The angle is theta, negative on the side of phi + 180.
        theta: the cone round the z axis. The angle is phi.
        through: (theta, phi) of a direction. The cut is the great circle through it, and the angle counts from there.
        heading: which great circle, in degrees from the theta direction towards the phi direction.
        step: in degrees; by default half of the pattern's.
    """
    if sum(choice is not None for choice in (phi, theta, through)) != 1:
        raise InputError("A cut needs exactly one of phi, theta and through.")
    pattern = as_pattern(pattern)
    interpolators = _checked_interpolators(pattern)
    # The phi of a grid gives the angles in that step. Its theta is not needed, so that ends at once.
    half = angle_grid(min(np.degrees(interpolators[0].step) / 2, 1) if step is None else step, 1e-9)[1]
    half = half[half <= 180]
    angle = np.r_[-half[:0:-1], half]
    if through is not None:
        if np.shape(through) != (2,):
            raise InputError(f"through must be two angles, theta and phi, not {through!r}.")
        along_theta, along_phi, start = Sphere().frame(*np.radians([_angle("through", degrees) for degrees in through]))
        turn = np.radians(_angle("heading", heading))
        circle = great_circle(start, np.cos(turn) * along_theta + np.sin(turn) * along_phi, np.radians(angle))
        angles = tuple(np.degrees(Sphere().coordinates(circle)[:2]))
    elif phi is not None:
        angles = SphericalCut.plane(_angle("phi", phi)).theta_phi(angle)
    else:
        angles = SphericalCut.cone(_angle("theta", theta)).theta_phi(angle)
    return _sampled(pattern, interpolators, angles[0], angles[1], {"angle": (angle, "degree")})


@for_each_pattern
def regrid(
    pattern: xr.Dataset | Solution, grid: str = "theta-phi", step: float | None = None, *, pad: bool = False
) -> xr.Dataset:
    """The pattern on another grid. It keeps e_theta and e_phi, with theta and phi as coordinates.

    Args:
        grid: "theta-phi"; "uv", on (v, u) with u = sin(theta) cos(phi); "az-over-el", on (elevation, azimuth) with the
            direction (sin az cos el, sin el, cos az cos el); or "el-over-az", with (sin az, cos az sin el, cos az cos el).
        step: in degrees, also for u and v, where it holds at +z; by default the pattern's.
        pad: for "theta-phi", keep the rings and meridians that the pattern does not cover, as zeros that are not valid.
    """
    if grid not in GRIDS:
        raise InputError(f"grid must be one of {', '.join(GRIDS)}, not {grid!r}.")
    pattern = as_pattern(pattern)
    interpolators = samplers(pattern)
    step = _default_step(interpolators[0]) if step is None else step
    # Every few samples of a coarse pattern can be kept without interpolating.
    if grid != "theta-phi" or not all(
        sampler.has_nodes(*map(np.radians, angle_grid(step))) for sampler in interpolators
    ):
        interpolators = _checked_interpolators(pattern)
    if grid == "theta-phi":
        full_sphere = _on_sphere(pattern, interpolators, angle_grid(step), np.eye(3))
        covered = (full_sphere.valid | (full_sphere.e_theta != 0) | (full_sphere.e_phi != 0)).any("frequency").values
        if pad or not covered[1:-1].any():
            return full_sphere
        return full_sphere.isel(theta=covered.any(axis=1), phi=covered[1:-1].any(axis=0))
    outward, axes = _grid_directions(grid, step)
    theta, phi, length = (
        values.reshape(outward.shape[1:]) for values in Sphere().coordinates(outward.reshape(3, -1).T)
    )
    return _sampled(pattern, interpolators, np.degrees(theta), np.degrees(phi) % 360, axes, exists=length < 1 + 1e-9)


def _grid_directions(grid: str, step: float) -> tuple[Array, dict[str, tuple[Array, str]]]:
    """The vectors (3, rows, columns) of a grid other than "theta-phi", and its two axes, each with its unit.

    The corners of "uv" are no directions, and their vectors are longer than 1.
    """
    half = angle_grid(step)[0]
    signed = np.r_[-half[:0:-1], half]
    if grid == "uv":
        sines = np.radians(signed[np.abs(np.radians(signed)) <= 1])
        u, v = np.meshgrid(sines, sines)
        return np.stack([u, v, np.sqrt(np.maximum(1 - u**2 - v**2, 0))]), {"v": (sines, ""), "u": (sines, "")}
    half_turn = signed[np.abs(signed) <= 90]
    azimuth, elevation = (signed, half_turn) if grid == "az-over-el" else (half_turn, signed)
    az, el = np.meshgrid(np.radians(azimuth), np.radians(elevation))
    if grid == "az-over-el":
        x, y = np.sin(az) * np.cos(el), np.sin(el)
    else:
        x, y = np.sin(az), np.cos(az) * np.sin(el)
    outward = np.stack([x, y, np.cos(az) * np.cos(el)])
    return outward, {"elevation": (elevation, "degree"), "azimuth": (azimuth, "degree")}


@for_each_pattern
def rotate(pattern: xr.Dataset | Solution, axes: str, angles: ArrayLike, step: float | None = None) -> xr.Dataset:
    """The pattern of the antenna turned about the origin, on a whole sphere.

    Args:
        axes: the fixed axes to turn about, in order, such as "y" or "zy".
        angles: in degrees, one for each, right-handed: 90 about y takes a beam from +z to +x.
        step: in degrees; by default the pattern's.
    """
    angles = np.atleast_1d(np.asarray(angles, float))
    if set(axes.lower()) - set("xyz") or angles.shape != (len(axes),):
        raise InputError(f"A rotation needs axes out of x, y and z, and an angle for each, not {axes!r} and {angles}.")
    turn = np.eye(3)
    for axis, angle in zip(axes.lower(), angles):
        turn = Rotation.from_euler(axis, _angle("The angle", angle), degrees=True).as_matrix() @ turn
    pattern = as_pattern(pattern)
    if has_finding(pattern, NO_PHASE):
        pattern = with_assessments(
            pattern, [assessment.with_codes(TOTAL_ONLY) for assessment in assessments_of(pattern)]
        )
    interpolators = _checked_interpolators(pattern)
    turned = _on_sphere(
        pattern, interpolators, angle_grid(_default_step(interpolators[0]) if step is None else step), turn
    )
    return _in_new_axes(turned) if angles.any() else turned


@for_each_pattern
def move_origin(pattern: xr.Dataset | Solution, origin: ArrayLike) -> xr.Dataset:
    """The pattern with its phase referred to the point `origin`, x, y, z in metres."""
    pattern = require_phase(as_pattern(pattern), "Moving the origin")
    point = CENTER.checked(origin)
    theta, phi = xr.broadcast(pattern.theta, pattern.phi)
    path = theta.copy(data=direction(np.radians(theta.values), np.radians(phi.values)) @ point)
    shift = np.exp(-1j * wavenumber_of(1.0) * pattern.frequency * path).transpose(*pattern.e_theta.dims).values
    moved = pattern.assign(
        {name: pattern[name].copy(data=pattern[name].values * shift) for name in ("e_theta", "e_phi")}
    )
    return _in_new_axes(moved) if np.any(point) else moved


def _in_new_axes(pattern: xr.Dataset) -> xr.Dataset:
    """The `pattern` with a line among its checks to say that those name places and angles as the scan had them."""
    line = "Axes", "The pattern was turned or moved afterwards. The places and angles in these lines are the scan's."
    assessments = stored_assessments(pattern)
    if not assessments:
        return pattern
    return with_assessments(pattern, [assessment.with_check(*line) for assessment in assessments])


def at_directions_of(pattern: xr.Dataset, other: xr.Dataset) -> xr.Dataset:
    """`pattern` in the directions of `other`, which has the same frequencies."""
    theta, phi = angles_of(other)
    field, valid = map(np.stack, zip(*(sampler.components(theta, phi) for sampler in _checked_interpolators(pattern))))
    dims = other.e_theta.dims
    return other.assign(e_theta=(dims, field[:, 0]), e_phi=(dims, field[:, 1]), valid=(dims, valid))


def _checked_interpolators(pattern: xr.Dataset) -> list[Sampler]:
    """Each frequency's sampler, or an `InputError` if the pattern's step is too coarse to interpolate."""
    interpolators = samplers(pattern)
    if not all(sampler.resolves_field if sampler.has_phase else sampler.resolves_power for sampler in interpolators):
        raise InputError(
            f"The pattern's step of {np.degrees(interpolators[0].coarsest):.3g} degrees is too coarse to interpolate. "
            "Compute it with a finer step; if the antenna is far from the origin, moving the origin to it helps too."
        )
    return interpolators


def _drop_unmeasured_phase(pattern: xr.Dataset, field: Array) -> Array:
    """An interpolated `field` (frequency, 2, ...) without the phase or the polarisation that its pattern lacks."""
    if has_finding(pattern, TOTAL_ONLY):
        return np.stack([np.linalg.norm(field, axis=1), np.zeros(field[:, 0].shape)], axis=1).astype(complex)
    return np.abs(field).astype(complex) if has_finding(pattern, NO_PHASE) else field


def _interpolation_warnings(interpolators: list[Sampler], valid: Array) -> list[str]:
    """The warnings on an interpolation that gave those `valid` directions."""
    lines = max(interpolators, key=lambda sampler: sampler.roughness).doubts
    if not valid.any() or (not interpolators[0].fills_area and valid.mean() < _HARDLY_ANY):
        lines.append(
            f"The pattern holds only {valid[0].sum():,} of the {valid[0].size:,} directions asked for. The rest are not valid."
        )
    return lines


def _assessed_like(new: xr.Dataset, old: xr.Dataset, doubts: list[str]) -> xr.Dataset:
    """`new` with the attributes and the assessments of `old`, and with further warnings."""
    return with_assessments(
        new.assign_attrs(old.attrs), [assessment.with_warnings(doubts) for assessment in assessments_of(old)]
    )


def _default_step(sampler: Sampler) -> float:
    """The step in degrees that divides 180 and is nearest to the pattern's, from 0.1 to 15."""
    return 180 / int(np.clip(np.round(np.pi / sampler.step), 12, 1800))


def _angle(name: str, value: object) -> float:
    return checked_number(name, value, -720, 720)


def _on_sphere(
    pattern: xr.Dataset, interpolators: list[Sampler], angles: tuple[Array, Array], turn: Array
) -> xr.Dataset:
    """The pattern on a grid of theta and phi in degrees, after the antenna is rotated by the matrix `turn`."""
    frame = Sphere().frame(np.radians(angles[0])[:, None], np.radians(angles[1])) @ turn
    vectors, valid = map(np.stack, zip(*(sampler.at(frame[..., 2, :]) for sampler in interpolators)))
    field = _drop_unmeasured_phase(pattern, np.einsum("tpca,ftpa->fctp", frame[..., :2, :], vectors))
    is_on_nodes = (turn == np.eye(3)).all() and interpolators[0].has_nodes(*map(np.radians, angles))
    sampled = make_pattern(pattern.frequency.values, *angles, field, valid)
    doubts = [] if is_on_nodes else _interpolation_warnings(interpolators, valid)
    return with_bars_from(_assessed_like(sampled, pattern, doubts), pattern, turn)


def _sampled(
    pattern: xr.Dataset,
    interpolators: list[Sampler],
    theta: Array,
    phi: Array,
    axes: dict[str, tuple[Array, str]],
    exists: Array | bool = True,
) -> xr.Dataset:
    """The pattern at `theta` and `phi` in degrees, laid out on the given `axes`; NaN where no direction `exists`."""
    field, valid = map(
        np.stack, zip(*(sampler.components(np.radians(theta), np.radians(phi)) for sampler in interpolators))
    )
    dims = ("frequency", *axes)
    field = np.where(exists, _drop_unmeasured_phase(pattern, field), np.nan)
    sampled = xr.Dataset(
        {
            "e_theta": (dims, field[:, 0], {"units": "V"}),
            "e_phi": (dims, field[:, 1], {"units": "V"}),
            "valid": (dims, valid & exists),
        },
        {name: (name, values, {"units": unit} if unit else {}) for name, (values, unit) in axes.items()}
        | {name: (tuple(axes), values, {"units": "degree"}) for name, values in (("theta", theta), ("phi", phi))}
        | {"frequency": pattern.frequency.variable},
    )
    return with_bars_from(_assessed_like(sampled, pattern, _interpolation_warnings(interpolators, valid)), pattern)
