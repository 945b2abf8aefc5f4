"""Plane waves: E = sum of A(k_x, k_y) exp(-j k . r), after Wittmann, Alpert and Francis (1998, eq. 1).

The coefficients are the spectra of E_x and E_y; E_z follows from k . A = 0.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import xarray as xr

from nfff_core.fields.expansions.base import (
    EDGE_STEPS,
    FIELD_ACCURACY,
    Coverage,
    Request,
    common_scalars,
    refuse_inside,
)
from nfff_core.fields.expansions.periodic import (
    PeriodicWaves,
    axial_wavenumber,
    bright_span,
    choose_period,
    hole_findings,
    periodic_scalars,
    ray_slope,
    reactive_band,
    resolved_index,
)
from nfff_core.geometry.layout import Layout
from nfff_core.geometry.regions import Region
from nfff_core.geometry.surfaces import Plane
from nfff_core.model.basics import IMPEDANCE, Array
from nfff_core.model.findings import Finding
from nfff_core.numerics.fourier import FourierSum, signed_indices
from nfff_core.numerics.separated import Block, Transform

_BEARINGS = np.stack([np.cos(np.arange(72) * np.pi / 36), np.sin(np.arange(72) * np.pi / 36)], axis=1)
"""Unit vectors in the plane, every 5 degrees, along which the outlines of the scan and of the aperture are measured."""
_ASSUMED_CLEARANCE = 5
"""The distance in wavelengths from the antenna to a scan whose z does not tell it."""
_MOST_PADDING = 24
"""By default a period is at most this many wavelengths longer than the scan, before it is rounded to whole steps."""


@dataclass(frozen=True)
class PlaneWaves(PeriodicWaves):
    """Plane waves over one period in x and y. A mode's order is its transverse wavenumber in steps of 2 pi / `width`, rounded."""

    width: float

    name, last_theta = "planar", 90.0

    @classmethod
    def for_layout(cls, layout: Layout, request: Request) -> Self:
        """The waves that the steps resolve and that reach the scan, on a period half as long again as the scan is wide."""
        k = request.wavenumber
        # A single period serves both axes.
        asked = (request.period * 2)[:2] if request.period else (None, None)
        (middle_x, width_x), (middle_y, width_y) = layout.extent(0), layout.extent(1)
        width = max(width_x, width_y)
        wavelength = 2 * np.pi / k
        padding = min(width / 2, _MOST_PADDING * wavelength)
        period_x, period_y = (choose_period(layout, axis, asked[axis], padding, wavelength) for axis in (0, 1))
        limits = resolved_index(period_x, layout.steps[0]), resolved_index(period_y, layout.steps[1])
        modes = request.modes
        if modes is None:
            # The corners of a grid's band are resolved too; scattered points have no corners.
            nyquist = np.pi / np.array(layout.steps)
            band = min(reactive_band(k, layout.distance.min()), np.hypot(*nyquist) if layout.grid else nyquist.max())
            modes = int(np.ceil(min(band, max(k, nyquist.max())) * width / (2 * np.pi)))
        modes = min(modes, int(np.ceil(width * np.hypot(limits[0] / period_x, limits[1] / period_y))))
        reach = (modes + 0.5) / width
        limits = min(limits[0], int(reach * period_x) + 1), min(limits[1], int(reach * period_y) + 1)
        return cls(
            layout.surface,
            k,
            reference=layout.mean_distance,
            modes=modes,
            period=(period_x, period_y),
            origin=(middle_x, middle_y),
            limits=limits,
            width=width,
        )

    def fewest_modes(self, request: Request) -> int:
        return round(self.wavenumber * self.width / (2 * np.pi))

    def holding(self, positions: Array) -> Self:
        """These same modes, since plane waves serve sources anywhere behind them."""
        return self

    def supported_modes(self, layout: Layout) -> int:
        return int(self.width / (2 * max(layout.steps)) + 0.5)

    def surface_wavenumber(self, distance: float) -> Array:
        return np.hypot(*self.wavenumbers)

    def narrowing(self, coefficients: Array) -> tuple[float, float]:
        transverse = np.hypot(*self.wavenumbers)
        return self._narrowing(
            coefficients, {axis: ray_slope(k, transverse, self.wavenumber) for axis, k in enumerate(self.wavenumbers)}
        )

    def top_modes(self) -> Array:
        p, q = self.indices
        return super().top_modes() | (np.abs(p) == self.limits[0]) | (np.abs(q) == self.limits[1])

    def blocks(self, u: Array, v: Array, accuracy: float) -> list[Block]:
        transform = self.transform(u, v, accuracy)
        tangential = [Block(transform, (row,), ((0, row),), self._advance, self._distinct_kz[1]) for row in (0, 1)]
        return [*tangential, self.weighted_block(transform, self._slopes, (2,))]

    def dual(self, coefficients: Array) -> Array:
        """The coefficients of H, which is k x E / (k Z0) for each wave."""
        kx, ky = self.wavenumbers
        kz, column = self._distinct_kz
        e_x, e_y = coefficients
        e_z = (self._slopes * coefficients).sum(axis=0)
        return np.stack([ky * e_z - kz[column] * e_y, kz[column] * e_x - kx * e_z]) / (self.wavenumber * IMPEDANCE)

    def weighted_block(self, transform: Transform, weights: Array, components: tuple[int, ...] = ()) -> Block:
        """The sum of the waves after each is multiplied by `weights` (2, modes)."""
        return Block(transform, components, ((0, 0),), self._advance, self._distinct_kz[1], weights[None])

    def polar_form(self) -> tuple[Array, Array, Array, Array, Array]:
        """The distinct cos(theta) and sin(theta), each mode's index into them, its phi, and a matrix (2, 2, modes).

        The matrix takes the coefficients to E_theta and E_phi. Evanescent waves have a complex theta.
        """
        kz, column = self._distinct_kz
        kx, ky = self.wavenumbers
        cosine = kz / self.wavenumber
        phi = np.arctan2(ky, kx)
        sine = np.zeros(kz.size)
        sine[column] = np.hypot(kx, ky) / self.wavenumber
        e_theta = cosine[column] * np.stack([np.cos(phi), np.sin(phi)]) - sine[column] * self._slopes
        e_phi = np.stack([-np.sin(phi), np.cos(phi)])
        return cosine, sine, column, phi, np.stack([e_theta, e_phi])

    def _advance(self, z: Array) -> Array:
        """exp(-j k_z (z - reference)) as (1, z, distinct k_z), which carries each wave from the reference plane to `z`."""
        return np.exp(-1j * (z - self.reference)[:, None] * self._distinct_kz[0])[None]

    def far_field(self, coefficients: Array, theta: Array, phi: Array) -> Array:
        field = np.zeros((2, theta.size), complex)
        front = theta <= np.pi / 2 + 1e-9
        if front.any():
            field[:, front] = self._aperture_far_field(coefficients, theta[front], phi[front])
        return field

    def coverage(self, coefficients: Array, layout: Layout, request: Request) -> Coverage:
        """What the scan saw. A direction is valid if the rays towards it from all of the aperture meet the scan."""
        clearance = layout.mean_distance
        findings = hole_findings(layout, self.wavenumber)
        if layout.distance.min() <= 0:
            clearance = _ASSUMED_CLEARANCE * 2 * np.pi / self.wavenumber
            text = (
                f"The scan does not lie in front of z = 0, so the valid region assumes an antenna {_ASSUMED_CLEARANCE} "
                "wavelengths behind it. Give --axis -z if the antenna looks down, or else its position as --center X,Y,Z."
            )
            findings.append(Finding("antenna-place-assumed", text))
        aperture = np.full(len(_BEARINGS), request.radius or 0.0)
        if request.radius is None:
            widths = layout.extent(0)[1], layout.extent(1)[1]
            aperture = (self._footprint(coefficients, widths, clearance) @ _BEARINGS.T).max(axis=0)
        outline, edge = _outline(layout)
        # Along each bearing, the outward normal of the plane through the aperture's edge and the scan's edge.
        walls = np.c_[clearance * _BEARINGS, aperture - outline]
        region = Region.outside(np.vstack([walls, (0, 0, -1)]), np.pi / 2) & self._resolved_region()
        radius = float((aperture + np.roll(aperture, len(aperture) // 2)).max() / 2)
        return Coverage(region, radius, keep_out=layout.mean_distance - clearance, edge=edge, findings=tuple(findings))

    def bright_bounds(self, coefficients: Array, keep_out: float) -> Array:
        half_x, half_y = self.half_widths
        bright = self._footprint(coefficients, (2 * half_x, 2 * half_y), self.reference - keep_out)
        return np.c_[[bright.min(axis=0), bright.max(axis=0)], [keep_out] * 2] + self.surface.center

    @classmethod
    def check_scan(cls, layout: Layout, request: Request, located: bool) -> None:
        """Refuse samples behind a centre that the user gave. Otherwise z is not checked, since many scanners count it from the scan."""
        if located:
            refuse_inside(layout.surface, layout.distance, 0.0, "samples")

    def to_dataset(self, coefficients: Array) -> xr.Dataset:
        dense = self._dense(coefficients)
        p, q = (np.arange(count) - count // 2 for count in dense.shape[1:])
        attributes = {"units": "V/m", "long_name": "plane-wave amplitude on the reference plane"}
        return xr.Dataset(
            self.scalars()
            | {
                "width": ((), self.width, {"units": "m"}),
                "surface_spectrum": (("component", "p", "q"), dense, attributes),
            }
            | {"kx": ("p", 2 * np.pi * p / self.period[0], {"units": "rad/m"})}
            | {"ky": ("q", 2 * np.pi * q / self.period[1], {"units": "rad/m"})},
            {"component": ["x", "y"], "p": p, "q": q},
        )

    def maps(self, coefficients: Array) -> dict[str, xr.DataArray]:
        data = self.to_dataset(coefficients)
        axes = {
            f"{name}_over_k": (f"{name}_over_k", data[name].values / self.wavenumber, {"long_name": f"{name} / k"})
            for name in ("ky", "kx")
        }
        along_x, along_y = np.abs(data.surface_spectrum.values.transpose(0, 2, 1)) * np.prod(self.period)
        maps = {"A, both components": np.hypot(along_x, along_y), "Ax": along_x, "Ay": along_y}
        return {name: xr.DataArray(values, axes, list(axes)) for name, values in maps.items()}

    @classmethod
    def from_dataset(cls, data: xr.Dataset) -> tuple[Self, Array]:
        waves = cls(*common_scalars(data, Plane), *periodic_scalars(data), float(data.width))
        p, q = waves.indices
        dense = data.surface_spectrum.transpose("component", "p", "q").values
        return waves, dense[:, p - int(data.p[0]), q - int(data.q[0])]

    def _order_of(self, p: Array, q: Array) -> Array:
        return np.rint(self.width * np.hypot(p / self.period[0], q / self.period[1])).astype(int)

    @cached_property
    def _distinct_kz(self) -> tuple[Array, Array]:
        """The distinct values of k_z, and each mode's index into them."""
        kx, ky = self.wavenumbers
        squares, column = np.unique(kx**2 + ky**2, return_inverse=True)
        return axial_wavenumber(self.wavenumber, squares), column

    @cached_property
    def _slopes(self) -> Array:
        """E_z over E_x and over E_y. A mode stands for a cell of the spectrum, over which 1 / k_z has a finite mean."""
        kz = self._distinct_kz[0][self._distinct_kz[1]]
        least = 0.25 * np.sqrt(self.wavenumber * 2 * np.pi / max(self.period))
        return -np.stack(self.wavenumbers) / (kz * np.maximum(1, least / np.abs(kz)))

    def _aperture_far_field(self, coefficients: Array, theta: Array, phi: Array) -> Array:
        """The far field of the magnetic current 2 E x z over one period, in free space."""
        k = self.wavenumber
        field, steps = self._on_grid(coefficients)
        kx, ky = k * np.sin(theta) * np.cos(phi), k * np.sin(theta) * np.sin(phi)
        series = FourierSum(field.shape[1:], -kx * steps[0], -ky * steps[1], FIELD_ACCURACY)
        along_x, along_y = series.forward(field)
        phase = kx * self.origin[0] + ky * self.origin[1] + k * np.cos(theta) * self.reference
        scale = 1j * k / (2 * np.pi) * steps[0] * steps[1] * np.exp(1j * phase)
        cos, sin = np.cos(phi), np.sin(phi)
        return scale * np.stack([along_x * cos + along_y * sin, np.cos(theta) * (along_y * cos - along_x * sin)])

    def _on_grid(self, coefficients: Array) -> tuple[Array, Array]:
        """The field over one period about the origin, in the FFT's order, and the steps of its grid."""
        return self._sampled(coefficients, self.wavenumber * np.array(self.period) / (2 * np.pi))

    def _equivalent_currents(self, coefficients: Array) -> tuple[Array, Array]:
        """The magnetic current 2 E x z, which also gives the far field."""
        (e_x, e_y), steps = self._on_grid(coefficients)
        moments = np.zeros((e_x.size, 6), complex)
        moments[:, 3], moments[:, 4] = 2 * steps.prod() * e_y.ravel(), -2 * steps.prod() * e_x.ravel()
        return self.surface.flatten(*self._grid_coordinates(e_x.shape, steps), self.reference), moments

    def _footprint(self, coefficients: Array, widths: tuple[float, float], clearance: float) -> Array:
        """The bright points (n, 2) of the field brought back to the antenna's plane, from a scan of those `widths`."""
        kz = self._distinct_kz[0][self._distinct_kz[1]]
        field, steps = self._on_grid(coefficients * np.exp(1j * kz.real * clearance) * (kz.imag == 0))
        x, y = (signed_indices(count) * step for count, step in zip(field.shape[1:], steps))
        scanned = np.outer(np.abs(x) <= widths[0] / 2, np.abs(y) <= widths[1] / 2)
        rows, columns = np.nonzero(bright_span((np.abs(field) ** 2).sum(axis=0), scanned))
        return np.c_[x[rows], y[columns]] + self.origin

    def _resolved_region(self) -> Region:
        """The directions whose modes the expansion holds."""
        sines = 2 * np.pi * (np.array(self.limits) + 1) / np.array(self.period) / self.wavenumber
        sides = Region.outside(np.vstack([np.eye(3)[:2], -np.eye(3)[:2]]), np.tile(np.arccos(np.minimum(1, sines)), 2))
        widest = np.arcsin(min(1.0, 2 * np.pi * (self.modes + 0.5) / self.width / self.wavenumber))
        return sides & Region.outside(np.array([0, 0, -1]), np.pi - widest)

    def _bounding_sphere(self) -> tuple[Array, float]:
        return np.add(self.surface.center, (*self.origin, self.reference)), float(np.hypot(*self.period)) / 2

    def _lengthened(self) -> Self:
        return self._stretched(along_u=3, along_v=3)

    def _smooth_far_field(self, coefficients: Array, theta: Array, phi: Array) -> Array:
        grid = np.meshgrid(theta, phi, indexing="ij")
        return self._aperture_far_field(coefficients, grid[0].ravel(), grid[1].ravel()).reshape(2, *grid[0].shape)

    def _is_behind(self, points: Array, radius: float) -> Array:
        x, y, z = self.surface.coordinates(points)
        return (z < self.reference) & (np.hypot(x - self.origin[0], y - self.origin[1]) < 2 * radius)


def _outline(layout: Layout) -> tuple[Array, Array]:
    """How far the scan reaches along each bearing, and which points make that rim."""
    xy = np.stack([layout.u, layout.v])
    reach = np.empty(len(_BEARINGS))
    edge = np.zeros(xy.shape[1], bool)
    for index, bearing in enumerate(_BEARINGS):
        along = bearing @ xy
        reach[index] = along.max()
        edge |= along > reach[index] - EDGE_STEPS * layout.spacing
    return reach, edge
