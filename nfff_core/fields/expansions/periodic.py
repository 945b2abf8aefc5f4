"""What plane and cylindrical waves share: a Fourier series over one period of an open surface.

The period is longer than the scan, so the field may die away beyond the samples and need not jump to the opposite
edge. The far field is that of one period alone, which gives the spectrum between the modes.
"""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import xarray as xr
from scipy import fft

from nfff_core.fields.dipoles import dipoles_of
from nfff_core.fields.expansions.base import Expansion, NearFields, modes_for_radius
from nfff_core.fields.expansions.radiation import fields_of
from nfff_core.fields.expansions.spherical import SphericalWaves
from nfff_core.geometry.layout import Layout
from nfff_core.geometry.surfaces import Sphere
from nfff_core.model.basics import SPEED_OF_LIGHT, Array, Progress, no_progress
from nfff_core.model.errors import InputError
from nfff_core.model.findings import HOLE, Finding
from nfff_core.numerics.fourier import FourierModes, FourierSum, signed_indices

_DISTANT_RADII = 1.5
"""Beyond this many radii of the period, near fields come from spherical waves, which do not repeat."""
_CURRENTS_CLEARANCE = 1.5
"""From this many wavelengths outside the reference surface, the dipoles that stand for its currents blend to -70 dB."""
_OVERSAMPLING = 1.15
"""The density of those dipoles over the Nyquist rate. It keeps their grating lobes well evanescent."""
_BRIGHT_SHARE = 0.01
"""A beam's moments are taken where its power is within 20 dB of the peak."""
_SHORTEST_PERIOD = 0.95
"""A requested period has to be at least this share of the scan's width, which allows for its rounding."""
_STEEPEST_SINE = 0.9
"""The sine of the steepest ray that is traced, at 64 degrees. Towards grazing a ray's slope grows without bound."""
_HOLE_DIAGONALS = 1.3
"""An empty disc is a hole if its radius exceeds this many diagonals of the scan's cells, and half a wavelength."""
_LEAST_PADDING = 8
"""By default a period is at least this many wavelengths longer than the scan."""


@dataclass(frozen=True)
class PeriodicWaves(Expansion):
    """Modes exp(-j (k_u (u - u0) + k_v (v - v0))), with k_u = 2 pi p / period and likewise k_v with q."""

    period: tuple[float, float]
    origin: tuple[float, float]
    limits: tuple[int, int]
    """The largest |p| and |q|."""

    measure = 1.0
    tolerance = 5e-5
    near_accuracy = 1e-8

    @abstractmethod
    def _order_of(self, p: Array, q: Array) -> Array:
        """The order of the modes with the indices `p` and `q`."""

    @abstractmethod
    def _bounding_sphere(self) -> tuple[Array, float]:
        """The centre and radius of a sphere round one period of the reference surface."""

    @abstractmethod
    def _lengthened(self) -> Self:
        """The same band of modes on a period several times as long."""

    @abstractmethod
    def _equivalent_currents(self, coefficients: Array) -> tuple[Array, Array]:
        """The positions (n, 3) and the moments Z0 p and m (n, 6) of the equivalent currents on the reference surface."""

    def _sampled(self, coefficients: Array, radiating: Array) -> tuple[Array, Array]:
        """The field over one period about the origin, in the FFT's order, and the steps of its grid.

        The grid resolves all modes, and the indices up to those that are `radiating` along each axis.
        """
        p, q = self.indices
        shape = 2 * np.ceil(_OVERSAMPLING * np.maximum(radiating, [np.abs(p).max(), np.abs(q).max()])).astype(int) + 1
        spectrum = np.zeros((*coefficients.shape[:-1], *shape), complex)
        spectrum[..., p, q] = coefficients
        return fft.fft2(spectrum, overwrite_x=True), np.array(self.period) / shape

    def _grid_coordinates(self, shape: tuple[int, ...], steps: Array) -> tuple[Array, Array]:
        """The u and v, flattened, of a grid with the `shape` and `steps` that `_sampled` gives."""
        lines = (origin + step * signed_indices(count) for origin, step, count in zip(self.origin, steps, shape))
        u, v = np.meshgrid(*lines, indexing="ij")
        return u.ravel(), v.ravel()

    def _smooth_far_field(self, coefficients: Array, theta: Array, phi: Array) -> Array:
        """A smooth far field (2, theta, phi) over the whole sphere, which agrees with `far_field` where that holds."""
        return self.far_field_grid(coefficients, theta, phi)

    @cached_property
    def indices(self) -> tuple[Array, Array]:
        p, q = (np.arange(-limit, limit + 1) for limit in self.limits)
        rows, columns = np.nonzero(self._order_of(p[:, None], q[None, :]) <= self.modes)
        return p[rows], q[columns]

    @cached_property
    def order(self) -> Array:
        return self._order_of(*self.indices)

    @cached_property
    def wavenumbers(self) -> tuple[Array, Array]:
        """k_u and k_v of each mode."""
        p, q = self.indices
        return 2 * np.pi * p / self.period[0], 2 * np.pi * q / self.period[1]

    def transform(self, u: Array, v: Array, accuracy: float) -> FourierModes:
        """The Fourier sum from the modes to the points (u, v)."""
        return FourierModes(*self.indices, *self._phases(u, v), accuracy)

    def blur(self, values: Array, u: Array, v: Array) -> Array:
        reach = [max(2, int(np.abs(index).max())) for index in self.indices]
        shape = (2 * int(1.7 * reach[0]), 2 * int(1.7 * reach[1]))
        p, q = (signed_indices(count) / top for count, top in zip(shape, reach))
        series = FourierSum(shape, *self._phases(u, v), 1e-3)
        window = np.exp(-0.5 * (0.6 * np.pi) ** 2 * (p[:, None] ** 2 + q[None, :] ** 2))
        return series.forward(window * series.adjoint(values)).real

    def grid_areas(self, layout: Layout) -> Array:
        return np.full(len(layout.points), np.prod(layout.steps) / np.prod(self.period))

    @property
    def size_bound(self) -> float:
        return 2.0 * (2 * self.limits[0] + 1) * (2 * self.limits[1] + 1)

    @property
    def finest_lobe(self) -> float:
        """The width in radians of the narrowest lobe, for a scan that fills about two thirds of the period."""
        return 1.5 * 2 * np.pi / (self.wavenumber * self.period[1])

    @property
    def half_widths(self) -> tuple[float, float]:
        """About the scan's half-widths in metres. A plane fills about two thirds of its period, and a cylinder half."""
        return (0.0, self.period[1] / 4) if self.surface.angular[0] else (self.period[0] / 3, self.period[1] / 3)

    @property
    def rim(self) -> Array:
        if self.surface.angular[0]:
            # Eight points round the cylinder, at its top and its bottom in turn.
            u = np.arange(8) * np.pi / 4
            v = self.half_widths[1] * (-1) ** np.arange(8)
        else:
            corners_and_midpoints = np.array([(-1, -1, -1, 0, 0, 1, 1, 1), (-1, 0, 1, -1, 1, -1, 0, 1)])
            u, v = corners_and_midpoints * np.array(self.half_widths)[:, None]
        return self.surface.flatten(self.origin[0] + u, self.origin[1] + v, self.reference)

    def can_analyse(self, layout: Layout) -> bool:
        if layout.grid is None:
            return False
        counts = np.array([period / axis.step for period, axis in zip(self.period, layout.grid)])
        fits = all(
            count > axis.count - 0.5 and (axis.closed or not axis.wraps) for count, axis in zip(counts, layout.grid)
        )
        resolved = all(2 * np.abs(index).max() < round(count) for index, count in zip(self.indices, counts))
        return fits and resolved and np.allclose(counts, np.rint(counts), atol=1e-3, rtol=0)

    def analyse(self, field: Array, layout: Layout) -> Array:
        shape, shift = self._grid(layout)
        return fft.ifft2(field, shape)[:, *self.indices] * shift

    def synthesise(self, coefficients: Array, layout: Layout) -> Array:
        assert layout.grid is not None
        shape, shift = self._grid(layout)
        spectrum = np.zeros((2, *shape), complex)
        spectrum[:, *self.indices] = coefficients * shift.conj()
        return fft.fft2(spectrum, overwrite_x=True)[:, : layout.grid[0].count, : layout.grid[1].count]

    def nodes(self, fineness: int = 1) -> tuple[Array, Array]:
        lengths = np.where(self.surface.angular, self.reference, 1.0) * self.period
        highest = np.maximum(self.limits, np.ceil(self.wavenumber * lengths / (2 * np.pi))).astype(int)
        u, v = (
            origin + signed_indices(count) * period / count
            for origin, period, count in zip(self.origin, self.period, 2 * fineness * highest + 1)
        )
        return tuple(np.meshgrid(u, v, indexing="ij"))

    def in_steps(self, u: Array, v: Array) -> Array:
        angular = np.array(self.surface.angular)
        highest = np.array([np.abs(wavenumbers).max() for wavenumbers in self.wavenumbers])
        along_u, along_v = np.minimum(highest, self.wavenumber * np.where(angular, self.reference, 1.0)) / np.pi
        if angular[0]:
            return np.c_[along_u * np.cos(u), along_u * np.sin(u), along_v * v]
        return np.c_[along_u * u, along_v * v, np.zeros_like(u)]

    def from_nodes(self, field: Array) -> Array:
        return fft.ifft2(field)[:, *self.indices]

    def _grid(self, layout: Layout) -> tuple[list[int], Array]:
        """How many of the grid's steps a period holds along each axis, and each mode's phasor at the grid's first point."""
        assert layout.grid is not None
        p, q = self.indices
        first_u, first_v = self._phases(*np.array([[axis.start] for axis in layout.grid]))
        shape = [round(period / axis.step) for period, axis in zip(self.period, layout.grid)]
        return shape, np.exp(1j * (p * first_u + q * first_v))

    def near_fields(self, coefficients: Array, points: Array, progress: Progress = no_progress) -> NearFields:
        """E and H at `points` (n, 3).

        The modes repeat, and their copies would reach points further out. So only close points take the modes, on a longer
        period. Those further out take the field of one period's equivalent currents, and distant ones its spherical waves.
        """
        middle, radius = self._bounding_sphere()
        wavelength = 2 * np.pi / self.wavenumber
        distant = np.linalg.norm(points - middle, axis=1) > _DISTANT_RADII * radius + 2 * wavelength
        distant &= ~self._is_behind(points, radius)
        close = ~distant & (self.surface.coordinates(points)[2] < self.reference + _CURRENTS_CLEARANCE * wavelength)
        fields = NearFields.zero(len(points))
        if distant.any():
            waves, spectrum = self._as_spherical_waves(coefficients, middle, radius)
            fields.vectors[:, distant] = waves.near_fields(spectrum, points[distant]).vectors
        between = ~(distant | close)
        if between.any():
            dipoles = dipoles_of(SPEED_OF_LIGHT / wavelength, *self._equivalent_currents(coefficients))
            fields.vectors[:, between] = fields_of(dipoles, points[between], self.tolerance)
        if close.any():
            longer = self._lengthened()
            longer_coefficients = self._moved_to(longer, coefficients)
            fields.fill(close, Expansion.near_fields(longer, longer_coefficients, points[close], progress))
        return fields

    def _is_behind(self, points: Array, radius: float) -> Array:
        """True for `points` between the antenna and a period of that `radius`, where the radiation of that period is no guide."""
        return np.zeros(len(points), bool)

    def _narrowing(self, coefficients: Array, slopes: dict[int, Array]) -> tuple[float, float]:
        """`narrowing`, from the rays' `slopes` along each open axis: a beam's second moment is a parabola in the distance.

        The moments are those of the bright part, since noise would outweigh it over a whole period.
        """
        p, q = self.indices
        shape = [2 * int(np.abs(index).max()) + 2 for index in (p, q)]

        def on_surface(weights: Array | float) -> Array:
            spectrum = np.zeros((2, *shape), np.complex64)
            spectrum[:, p, q] = weights * coefficients / max(np.abs(coefficients).max(), 1e-300)
            return fft.fft2(spectrum, overwrite_x=True)

        is_traced = np.isfinite(sum(slopes.values()))
        field = on_surface(is_traced)
        power = (np.abs(field) ** 2).sum(axis=0)
        bright = power > _BRIGHT_SHARE * power.max()
        if not bright.any():
            return 0.0, 0.0
        weights, field = power[bright], field[:, bright]
        position_variance = slope_variance = covariance = 0.0
        for axis, slope in slopes.items():
            offsets = (signed_indices(shape[axis]) * self.period[axis] / shape[axis])[np.nonzero(bright)[axis]]
            offsets -= np.average(offsets, weights=weights)
            tilted = on_surface(np.where(is_traced, slope, 0))[:, bright]
            flow = (field.conj() * tilted).real.sum(axis=0)
            position_variance += weights @ offsets**2
            covariance += flow @ offsets
            slope_variance += np.sum(np.abs(tilted) ** 2) - flow.sum() ** 2 / weights.sum()
        if position_variance * slope_variance > 0:
            convergence = float(-covariance / np.sqrt(position_variance * slope_variance))
            waist_distance = float(-covariance / slope_variance)
            return convergence, waist_distance
        return 0.0, 0.0

    def _phases(self, u: Array, v: Array) -> tuple[Array, Array]:
        """The coordinates as angles in radians from the origin, with a whole turn for each period."""
        return 2 * np.pi * (u - self.origin[0]) / self.period[0], 2 * np.pi * (v - self.origin[1]) / self.period[1]

    def _dense(self, coefficients: Array) -> Array:
        """The `coefficients` on the rectangle of indices (..., 2 P + 1, 2 Q + 1), with zeros for the modes that are left out."""
        p, q = self.indices
        top_p, top_q = np.abs(p).max(), np.abs(q).max()
        dense = np.zeros((*coefficients.shape[:-1], 2 * top_p + 1, 2 * top_q + 1), complex)
        dense[..., p + top_p, q + top_q] = coefficients
        return dense

    def _between_modes(self, dense: Array, axis: int, positions: Array) -> Array:
        """The spectrum of one period at fractional indices along `axis`: a sum of sinc functions."""
        index = np.arange(dense.shape[axis]) - dense.shape[axis] // 2
        return np.moveaxis(np.tensordot(dense, np.sinc(index[:, None] - positions), (axis, 0)), -1, axis)

    def _moved_to(self, longer: Self, coefficients: Array) -> Array:
        """The coefficients of the same field in the expansion with a `longer` period, where it is zero beyond this period."""
        dense = self._dense(coefficients)
        for axis, index in enumerate(longer.indices):
            stretch = longer.period[axis] / self.period[axis]
            top = np.abs(index).max()
            dense = self._between_modes(dense, axis + 1, np.arange(-top, top + 1) / stretch) / stretch
        p, q = longer.indices
        return dense[:, p + np.abs(p).max(), q + np.abs(q).max()]

    def _stretched(self, along_u: int, along_v: int) -> Self:
        """The same band of modes on a period that is so many times as long along u and along v."""
        period = (self.period[0] * along_u, self.period[1] * along_v)
        return replace(self, period=period, limits=(self.limits[0] * along_u, self.limits[1] * along_v))

    def _as_spherical_waves(self, coefficients: Array, middle: Array, radius: float) -> tuple[SphericalWaves, Array]:
        """The spherical waves about `middle`, with their coefficients, that radiate as one period does."""
        rings = modes_for_radius(self.wavenumber * radius) + 2
        theta, phi = np.linspace(0, np.pi, rings), np.arange(2 * rings) * np.pi / rings
        outward = Sphere().points(theta[:, None], phi, np.ones(1))
        shift = np.exp(1j * self.wavenumber * outward @ (self.surface.center - middle))
        x, y, z = middle
        return SphericalWaves.radiating(
            Sphere((x, y, z)), self.wavenumber, self._smooth_far_field(coefficients, theta, phi) * shift
        )

    def scalars(self) -> dict[str, tuple]:
        return super().scalars() | {
            "period": ("along", list(self.period)),
            "origin": ("along", list(self.origin)),
            "index_limit": ("along", list(self.limits)),
        }


def periodic_scalars(data: xr.Dataset) -> tuple[Any, Any, Any]:
    """The period, origin and limits of an expansion, from its dataset."""
    return tuple(data.period.values.tolist()), tuple(data.origin.values.tolist()), tuple(map(int, data.index_limit))


def choose_period(layout: Layout, axis: int, requested: float | None, padding: float, wavelength: float) -> float:
    """The period along an open axis: `padding` metres more than the scan's width, and on a grid whole steps."""
    width = layout.extent(axis)[1]
    if requested is not None:
        if requested < _SHORTEST_PERIOD * width:
            raise InputError(
                f"A period of {requested:g} m is shorter than the scan, which is {width:.4g} m wide. "
                "Give a longer period, or trim the scan."
            )
        return requested
    period = width + max(padding, _LEAST_PADDING * wavelength)
    if layout.grid is None:
        return period
    return float(np.ceil(period / layout.steps[axis] - 1e-6)) * layout.steps[axis]


def resolved_index(period: float, step: float) -> int:
    """The largest index below the Nyquist limit."""
    return max(1, int(period / (2 * step) - 0.25))


def reactive_band(wavenumber: float, clearance: float) -> float:
    """The wavenumber along the surface past which waves have lost 100 dB in `clearance` metres."""
    return float(np.hypot(wavenumber, np.log(1e5) / clearance)) if clearance > 0 else np.inf


def axial_wavenumber(wavenumber: float, transverse_squared: Array) -> Array:
    """sqrt(k^2 - k_t^2), negative imaginary for an evanescent wave and never exactly zero."""
    square = wavenumber**2 - transverse_squared
    root = np.sqrt(np.maximum(np.abs(square), 1e-10 * wavenumber**2))
    return np.where(square >= 0, root, -1j * root)


def ray_slope(along: Array, transverse: Array, wavenumber: float) -> Array:
    """The slope of a wave's rays for its wavenumber `along` one axis; NaN past 64 degrees."""
    steep = np.abs(transverse) > _STEEPEST_SINE * wavenumber
    return np.where(steep, np.nan, along / np.sqrt(np.where(steep, 1, wavenumber**2 - transverse**2)))


def bright_span(power: Array, scanned: Array) -> Array:
    """True where a field brought back to the antenna is within 15 dB of its peak, and clear of the noise.

    `scanned` is True for the cells that lie behind the scan, most of which hold noise alone.
    """
    noise = np.quantile(power[scanned], 0.3)
    # The threshold is 10 dB above the noise, but stays between 15 and 6 dB below the peak.
    return power >= np.clip(10 * noise, 10**-1.5 * power.max(), 0.25 * power.max())


def hole_findings(layout: Layout, wavenumber: float) -> list[Finding]:
    """A warning if the scan has a hole, which no check on its samples could reveal."""
    radius, centre = layout.largest_hole
    steps = [
        step * (layout.mean_distance if angular else 1) for step, angular in zip(layout.steps, layout.surface.angular)
    ]
    if radius <= max(_HOLE_DIAGONALS * np.linalg.norm(steps), np.pi / wavenumber):
        return []
    text = (
        f"The scan has a hole {2 * radius:.3g} m wide near ({centre[0]:.3g}, {centre[1]:.3g}, {centre[2]:.3g}) m. "
        "Measure those points."
    )
    return [Finding(HOLE, text)]
