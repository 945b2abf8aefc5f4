"""The back-projection (hologram) on the antenna's face, wherever the antenna is and whichever axis it faces."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import special

from nfff_core.analysis.aperture import MOST_PIXELS, back_projection_samplers
from nfff_core.analysis.interpolation import Sampler
from nfff_core.geometry.surfaces import Sphere, direction
from nfff_core.model.basics import Array, wavenumber_of
from nfff_core.model.errors import InputError
from nfff_core.model.pattern import require_phase
from nfff_core.numerics.fourier import FourierSum

_PURPOSE = "A picture of the antenna"
_LEAST_FLUX = 0.3
"""A side of the antenna can be its face if this share of the brightest side's power leaves through it. That admits an
array steered to 70 degrees."""
_DEPTH_BLUR = 1.2
"""A scan resolves depth poorly, so a located region's sides that differ by fewer wavelengths than this are equally flat."""
_BRIGHT = 10 ** (-15 / 10)
"""The picture holds every place with this share of the greatest power density. The picture's ripple is weaker."""
_NEARLY_ALL, _MOSTLY = 0.997, 0.95
"""Shares of the power. The first reaches far enough into the skirts to tell a horn's aperture from its phase centre."""
_MARGIN = 0.12
"""The room on each side of the antenna, as a share of its width. Half a wavelength is added."""
_WIDEST = 250
"""The longest side that `MOST_PIXELS` resolve, in wavelengths."""
_NUDGE = 1e-5
"""The step of the pattern's numerical derivative, in radians."""


class Box(NamedTuple):
    """A region with its sides along x, y and z, in metres."""

    center: Array
    size: Array


@dataclass(frozen=True)
class Face:
    """The tangential field on a plane square to one of the axes, with its grazing waves faded.

    Attributes:
        field: the two components along the plane in V/m, such as e_x and e_y on (y, x), with the coordinates in metres.
        normal, offset: the name of the axis that is square to the plane, and the plane's place on it in metres.
    """

    field: xr.Dataset
    normal: str
    offset: float


def located_box(report: xr.Dataset | None) -> Box | None:
    """The region in which a transformation located the antenna, from one frequency of a solution's `report`."""
    if report is None or "antenna_size_x" not in report:
        return None
    box = Box(*(np.array([report[f"antenna_{quantity}_{axis}"].item() for axis in "xyz"]) for quantity in Box._fields))
    return box if np.isfinite(box).all() else None


def face_of(pattern: xr.Dataset, box: Box | None = None) -> Face:
    """The field of one frequency's `pattern` on the plane where it is sharpest, in a square that is cropped to the antenna.

    The `box` in which the antenna was located, if there is one, narrows the search and is kept in the picture.
    """
    (sampler,) = back_projection_samplers(require_phase(pattern, _PURPOSE), _PURPOSE)
    k = wavenumber_of(pattern.frequency.item())
    wavelength = 2 * np.pi / k
    rays = _Rays(sampler, k)
    axis, sign = rays.facing(box, wavelength)
    across = [index for index in range(3) if index != axis]
    frame = np.eye(3)[[*across, axis]] * [[1], [1], [sign]]
    center = rays.waist()
    if box is not None:
        center = np.clip(center, box.center - box.size / 2, box.center + box.size / 2)
    spread = rays.spread_about(center)
    # Six times the RMS radius holds even a strongly tapered aperture.
    survey = _Hologram(
        sampler, k, frame, center, side=min(6 * spread + 4 * wavelength, _WIDEST * wavelength), least_half=20
    )
    reach = 3 * spread if box is None else min(3 * spread, box.size[axis])
    depth = survey.sharpest(reach * np.linspace(-1, 1, 13))
    offsets, power = survey.offsets, survey.power(depth)
    center[axis] += sign * depth
    corners = center[across] + offsets[np.argwhere(power >= _BRIGHT * power.max())[:, ::-1]]
    if box is not None:
        corners = np.vstack([corners, (box.center + np.outer([-0.5, 0.5], box.size))[:, across]])
    center[across] = (corners.min(axis=0) + corners.max(axis=0)) / 2
    side = (1 + 2 * _MARGIN) * np.ptp(corners, axis=0).max() + wavelength
    cropped = _Hologram(sampler, k, frame, center, side=side, least_half=80)
    offsets, field = cropped.offsets, cropped.field()
    names = ["xyz"[index] for index in across]
    components = {f"e_{name}": (names[::-1], component, {"units": "V/m"}) for name, component in zip(names, field)}
    places = {name: (name, middle + offsets, {"units": "m"}) for name, middle in zip(names, center[across])}
    return Face(xr.Dataset(components, places), "xyz"[axis], float(center[axis]))


class _Rays:
    """A pattern's valid directions as rays. A source at r has the far field F = exp(jk u . r), whose gradient over the
    direction u is jk F times the part of r that is square to u. That part is where the ray passes the origin."""

    def __init__(self, sampler: Sampler, wavenumber: float) -> None:
        theta = (sampler.theta[1:] + sampler.theta[:-1]) / 2
        field, valid = sampler.on_grid(theta, sampler.phi)
        frame = Sphere().frame(theta[:, None], sampler.phi)
        gradient = []
        for step_theta, step_phi in _NUDGE * np.eye(2):
            nudged, is_valid = sampler.on_grid(theta + step_theta, sampler.phi + step_phi)
            gradient.append((nudged - field) / (step_theta + step_phi * np.sin(theta))[:, None, None])
            valid = valid & is_valid
        sqrt_areas = np.sqrt(np.sin(theta) * np.diff(sampler.theta))[:, None, None]
        self._field = (sqrt_areas * field)[valid]
        self._outward = frame[..., 2, :][valid]
        self._tangents = frame[..., :2, :][valid]
        derivatives = np.stack([(sqrt_areas * derivative)[valid] for derivative in gradient], axis=1)
        self._moments = derivatives / (1j * wavenumber)
        self._power = (np.abs(self._field) ** 2).sum(axis=-1)
        if not self._power.any():
            raise InputError(f"{_PURPOSE} needs a field in some valid direction, and this pattern has none.")

    def facing(self, box: Box | None, wavelength: float) -> tuple[int, int]:
        """The index of the axis that the antenna faces, and +1 or -1 for the way along it.

        A steered beam does not leave square to the face, so the flat side of a `box` comes first, then the side that a
        planar scan saw, and only then the side through which most power leaves.
        """
        cosines = np.hstack([self._outward, -self._outward])
        flux = self._power @ np.maximum(cosines, 0)
        sides = np.flatnonzero(flux >= _LEAST_FLUX * flux.max())
        seen_from_the_front = sides[cosines[:, sides].min(axis=0) > 0]
        if seen_from_the_front.size:
            sides = seen_from_the_front
        if box is not None:
            depths = box.size[sides % 3]
            sides = sides[depths <= depths.min() + _DEPTH_BLUR * wavelength]
        # Of equally bright sides, as a dipole has, the first is taken.
        side = int(sides[np.round(flux[sides] / flux.max(), 2).argmax()])
        return side % 3, 1 if side < 3 else -1

    def waist(self) -> Array:
        """The point with the least mean square distance from the rays, each weighted by its power."""
        passing = np.einsum("na,nta,ntx->x", self._field.conj(), self._moments, self._tangents, optimize=True).real
        normal_matrix = self._power.sum() * np.eye(3) - (self._power * self._outward.T) @ self._outward
        return np.linalg.lstsq(normal_matrix, passing, rcond=None)[0]

    def spread_about(self, point: Array) -> float:
        """The RMS distance in metres of the sources from a `point`, as the rays see it."""
        misses = self._moments - (self._tangents @ point)[..., None] * self._field[:, None]
        return float(np.linalg.norm(misses) / np.sqrt(self._power.sum()))


class _Hologram:
    """The field on squares of one `side`, at any depth in front of a `center`.

    The rows of the `frame` are across, up and forwards. The integral is that of `aperture_field`, with its phase about the
    centre, so that its cost does not grow with the antenna's distance from the origin. Each wave is also weighted by the
    cosine of its angle from the normal. Without that window the grazing waves ripple the picture, and fill in a dead element.
    A square has at least `least_half` pixels to each side of its centre.

    Attributes:
        offsets: of the pixels from the centre along either side, in metres.
    """

    def __init__(
        self, sampler: Sampler, wavenumber: float, frame: Array, center: Array, side: float, least_half: int
    ) -> None:
        half = int(np.clip(np.ceil(wavenumber * side / np.pi), least_half, MOST_PIXELS // 2))
        pixel = side / (2 * half)
        rings = int(0.6 * wavenumber * side) + 40
        nodes, weights = special.roots_legendre(rings)
        theta, phi = np.pi / 4 * (nodes + 1), np.pi * (np.arange(2 * rings + 40) + 0.5) / (rings + 20)
        local = direction(theta[:, None], phi).reshape(-1, 3)
        areas = np.repeat(np.pi / 4 * weights * np.sin(theta) * 2 * np.pi / phi.size, phi.size)
        vectors, valid = sampler.at(local @ frame)
        phases = np.exp(-1j * wavenumber * local @ frame @ center)
        factors = -1j * wavenumber / (2 * np.pi) * areas * valid * local[:, 2] * phases
        kx, ky, self._kz = wavenumber * local.T
        self._spectrum = factors * (frame[:2] @ vectors.T)
        self._series = FourierSum((2 * half + 2, 2 * half + 2), -pixel * ky, -pixel * kx, 1e-5)
        self.offsets = pixel * np.arange(-half, half + 1)

    def field(self, depth: float = 0.0) -> Array:
        """Both tangential components on (2, up, across)."""
        waves = self._spectrum * np.exp(-1j * self._kz * depth)
        return np.array([np.fft.fftshift(self._series.adjoint(component))[1:, 1:] for component in waves])

    def power(self, depth: float) -> Array:
        """The tangential |E|^2 on (up, across)."""
        return (np.abs(self.field(depth)) ** 2).sum(axis=0)

    def sharpest(self, depths: Array) -> float:
        """Of evenly spaced `depths` and those between the best, the one where the least area holds nearly all the power.

        That is the aperture: on either side of it the rays from its edge spread out. The rays' waist lies behind a horn's.
        """
        total_power = self.power(float(np.median(depths))).sum()

        def area(depth: float) -> float:
            sums = np.cumsum(np.sort(self.power(depth), axis=None)[::-1])
            # A steered beam walks out of the square, and what is left of it would seem small.
            is_inside = sums[-1] > _MOSTLY * total_power
            return float(np.interp(_NEARLY_ALL * sums[-1], sums, np.arange(sums.size))) if is_inside else np.inf

        best = min(depths, key=area)
        return float(min(best + (depths[1] - depths[0]) * np.linspace(-2, 2, 5) / 3, key=area))
