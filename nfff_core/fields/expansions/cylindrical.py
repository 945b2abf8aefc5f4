"""Cylindrical waves, after Farouq, Serhir and Picard (2015, eqs. 1, 2, 12 and 13).

With alpha^2 = k^2 - k_z^2 and H = H_n(alpha rho) of the second kind, summed over n and integrated over k_z with
exp(j n phi - j k_z z):

    E_z = b_n alpha^2 / k H,    E_phi = b_n n k_z / (k rho) H - a_n dH / drho.

The paper prints alpha / k in E_z; alpha^2 / k is what satisfies Maxwell's equations. The two kinds of wave become
alike as alpha goes to zero, so the unknowns here are the spectra of E_phi and E_z, and a_n and b_n are derived.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import xarray as xr
from scipy import fft, ndimage

from nfff_core.fields.expansions.base import (
    EDGE_STEPS,
    SIZING_POWER_SHARE,
    WITHIN_SAMPLES,
    Coverage,
    Request,
    common_scalars,
    modes_for_radius,
    order_holding,
    refuse_unresolved,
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
from nfff_core.geometry.lattice import widest_gap
from nfff_core.geometry.layout import Layout
from nfff_core.geometry.regions import Region
from nfff_core.geometry.surfaces import Cylinder, direction
from nfff_core.model.basics import IMPEDANCE, Array
from nfff_core.numerics.fourier import signed_indices
from nfff_core.numerics.hankel import log_hankel
from nfff_core.numerics.separated import Block

_POLES = np.array([(0, 0, 1), (0, 0, -1)])
_DIRECTIONS_AT_ONCE = 4096
"""The far field is summed in batches of this many directions, which bounds its memory."""
_GAP_STEPS, _GAP_NYQUIST_STEPS = 1.7, 2.4
"""A gap in phi is a sector that was not scanned if it is wider than both so many of the scan's steps and of the modes'."""
_GRAZING_KZ_OVER_K = 0.93
"""Waves with a larger |k_z| / k, within about 22 degrees of the axis, are left out of the maps of the coefficients."""


@dataclass(frozen=True)
class CylindricalWaves(PeriodicWaves):
    """Cylindrical waves over one period along z.

    `PeriodicWaves` writes a mode as exp(-j p phi) and the paper as exp(j n phi), so n = -p and a table over p is reversed
    to give a table over n. The index q counts k_z, and a mode's order is |n|.
    """

    name, bytes_for_depth = "cylindrical", 120

    @classmethod
    def for_layout(cls, layout: Layout, request: Request) -> Self:
        k = request.wavenumber
        nearest = layout.distance.min()
        middle, height = layout.extent(1)
        requested_period = request.period[-1] if request.period else None
        period = choose_period(layout, axis=1, requested=requested_period, padding=height, wavelength=2 * np.pi / k)
        resolved = _resolved_order(layout)
        refuse_unresolved(request, resolved, most=resolved + 1)
        modes = request.modes or min(resolved, modes_for_radius(k * (request.radius or nearest)))
        band = reactive_band(k, nearest - (request.radius or nearest / 2))
        axial = min(resolved_index(period, layout.steps[1]), int(np.ceil(band * period / (2 * np.pi))))
        return cls(
            layout.surface,
            k,
            reference=layout.mean_distance,
            modes=modes,
            period=(2 * np.pi, period),
            origin=(0.0, middle),
            limits=(modes, axial),
        )

    def supported_modes(self, layout: Layout) -> int:
        return _resolved_order(layout)

    def holding(self, positions: Array) -> Self:
        wider = super().holding(positions)
        return replace(wider, limits=(max(wider.modes, self.limits[0]), self.limits[1]))

    def surface_wavenumber(self, distance: float) -> Array:
        return np.hypot(self.wavenumbers[0] / distance, self.wavenumbers[1])

    def focus(self, estimate: Callable[[], Array]) -> Callable[[Array], Array]:
        """Bring the waves back to the axis, and weaken what then lies above or below the bright part.

        The samples are still fitted in full. This only guides how the field is continued past the scan's ends.
        """
        count = 2 * self.limits[1] + 1
        phase = np.exp(-1j * self.by_mode(log_hankel(self.modes, self.alpha * self.reference)).imag).reshape(-1, count)

        def on_axis(coefficients: Array) -> Array:
            return fft.fft(coefficients.reshape(2, -1, count) * phase, fft.next_fast_len(count + 8))

        power = ndimage.gaussian_filter1d((np.abs(on_axis(estimate())) ** 2).sum(axis=(0, 1)), 1.5, mode="wrap")
        window = np.maximum(power**2 / (power**2 + (0.01 * power.max()) ** 2 + 1e-300), 0.1)

        def focused(coefficients: Array) -> Array:
            return (fft.ifft(on_axis(coefficients) * window)[..., :count] * phase.conj()).reshape(coefficients.shape)

        return focused

    def narrowing(self, coefficients: Array) -> tuple[float, float]:
        return self._narrowing(coefficients, {1: ray_slope(self.wavenumbers[1], self.wavenumbers[1], self.wavenumber)})

    def top_modes(self) -> Array:
        return super().top_modes() | (np.abs(self.indices[1]) == self.limits[1])

    def blocks(self, u: Array, v: Array, accuracy: float) -> list[Block]:
        transform = self.transform(u, v, accuracy)
        from_both_components = ((0, 0), (0, 1))

        def along_phi(rho: Array) -> Array:
            return self._transverse_factors(rho, sign=-1) / 1j

        def along_z(rho: Array) -> Array:
            return self.by_mode(self.growth(rho)[None, ..., 1:-1])

        def along_rho(rho: Array) -> Array:
            return self._transverse_factors(rho, sign=1)

        return [
            Block(transform, (0,), from_both_components, along_phi, columns=slice(None)),
            Block(transform, (1,), ((0, 1),), along_z, columns=slice(None)),
            Block(transform, (2,), from_both_components, along_rho, columns=slice(None)),
        ]

    def dual(self, coefficients: Array) -> Array:
        """The coefficients of H. The curl of each kind of wave is k times the other kind, so a_n and b_n change places."""
        k, alpha, kz = self.wavenumber, self.alpha[:, None], self.kz[:, None]
        slope = _log_slope(log_hankel(self.modes + 1, self.alpha * self.reference), alpha)
        n_kz_over_rho = np.arange(-self.modes, self.modes + 1) * kz / self.reference
        e_phi, e_z = self._dense(coefficients)[:, ::-1].transpose(0, 2, 1)
        a = (e_z * n_kz_over_rho / alpha**2 - e_phi) / slope
        b = e_z * k / alpha**2
        return 1j / IMPEDANCE * self.by_mode(np.stack([a * n_kz_over_rho / k - b * slope, a * alpha**2 / k]))

    def far_field(self, coefficients: Array, theta: Array, phi: Array) -> Array:
        field = np.empty((2, theta.size), complex)
        n = np.arange(-self.modes, self.modes + 1)
        for start in range(0, theta.size, _DIRECTIONS_AT_ONCE):
            batch = slice(start, start + _DIRECTIONS_AT_ONCE)
            cones, cone = np.unique(theta[batch], return_inverse=True)
            harmonics = self._far_harmonics(coefficients, cones)[:, cone]
            field[:, batch] = np.einsum("cdn,dn->cd", harmonics, np.exp(1j * np.outer(phi[batch], n)))
        return field

    def far_field_grid(self, coefficients: Array, theta: Array, phi: Array) -> Array:
        n = np.arange(-self.modes, self.modes + 1)
        return self._far_harmonics(coefficients, theta) @ np.exp(1j * np.outer(n, phi))

    def coverage(self, coefficients: Array, layout: Layout, request: Request) -> Coverage:
        """What the scan saw. A direction is valid if the rays towards it from all of the antenna meet the scan."""
        k, rho, z = self.wavenumber, layout.mean_distance, layout.v
        radius = request.radius
        if radius is None:
            radius = order_holding((np.abs(coefficients) ** 2).sum(axis=0), self.order, SIZING_POWER_SHARE) / k
        bottom, top = self._source_span(coefficients, layout.extent(1)[1])
        # Both are half-angles of cones about the axis: where k_z is past the last mode, and where rays also miss the scan.
        aliased_cone = np.arccos(min(1.0, 2 * np.pi * (self.limits[1] + 1) / self.period[1] / k))
        invalid_cones = np.maximum(np.arctan2(rho + radius, [z.max() - top, bottom - z.min()]), aliased_cone)
        region = Region.outside(_POLES, invalid_cones)
        edge = (z > z.max() - EDGE_STEPS * layout.steps[1]) | (z < z.min() + EDGE_STEPS * layout.steps[1])
        begin, gap = widest_gap(layout.u)
        if gap > max(_GAP_STEPS * layout.steps[0], _GAP_NYQUIST_STEPS * np.pi / self.modes):
            region &= _outside_wedge(begin + gap / 2, gap / 2 + np.arcsin(min(1.0, radius / rho)))
            edge |= np.cos(layout.u - begin - gap / 2) > np.cos(min(np.pi, gap / 2 + EDGE_STEPS * layout.steps[0]))
        return Coverage(
            region,
            antenna_radius=float(np.hypot(radius, (top - bottom) / 2)),
            keep_out=min(radius, WITHIN_SAMPLES * layout.distance.min()),
            edge=edge,
            findings=tuple(hole_findings(layout, k)),
        )

    def bright_bounds(self, coefficients: Array, keep_out: float) -> Array:
        return np.c_[np.zeros((2, 2)), self._source_span(coefficients, 2 * self.half_widths[1])] + self.surface.center

    def to_dataset(self, coefficients: Array) -> xr.Dataset:
        """The surface spectrum and the textbook a_n and b_n, on the orders n and the axial indices q."""
        dense = self._dense(coefficients)[:, ::-1]
        a, b = self._a_and_b(dense.transpose(0, 2, 1), self.kz)
        return xr.Dataset(
            self.scalars()
            | {
                "a": (("n", "q"), a.T, {"units": "V m", "long_name": "transverse electric coefficient a_n(k_z)"}),
                "b": (("n", "q"), b.T, {"units": "V m", "long_name": "transverse magnetic coefficient b_n(k_z)"}),
                "surface_spectrum": (("component", "n", "q"), dense, {"units": "V/m"}),
                "kz": ("q", self.kz, {"units": "rad/m"}),
            },
            {
                "component": ["phi", "z"],
                "n": np.arange(-self.modes, self.modes + 1),
                "q": np.arange(-self.limits[1], self.limits[1] + 1),
            },
        )

    def maps(self, coefficients: Array) -> dict[str, xr.DataArray]:
        """|a_n| and |b_n| on (k_z, n), without grazing waves: their coefficients are singular, and no cylinder measures them."""
        data = self.to_dataset(coefficients).assign_coords(q=self.kz / self.wavenumber).rename(q="kz_over_k")
        data = data.sel(kz_over_k=slice(-_GRAZING_KZ_OVER_K, _GRAZING_KZ_OVER_K)).transpose("kz_over_k", "n", ...)
        data.kz_over_k.attrs["long_name"], data.n.attrs["long_name"] = "kz / k", "order n"
        return {"b_n(kz) (TM)": abs(data.b), "a_n(kz) (TE)": abs(data.a)}

    @classmethod
    def from_dataset(cls, data: xr.Dataset) -> tuple[Self, Array]:
        waves = cls(*common_scalars(data, Cylinder), *periodic_scalars(data))
        p, q = waves.indices
        dense = data.surface_spectrum.transpose("component", "n", "q").values
        return waves, dense[:, -p - int(data.n[0]), q - int(data.q[0])]

    @property
    def kz(self) -> Array:
        """The axial wavenumber in rad/m of each index q."""
        return 2 * np.pi * np.arange(-self.limits[1], self.limits[1] + 1) / self.period[1]

    @property
    def alpha(self) -> Array:
        """The radial wavenumber for each `kz`. A mode stands for a cell of the spectrum, so none is put on the branch point."""
        alpha = axial_wavenumber(self.wavenumber, self.kz**2)
        least = 0.1 * np.sqrt(self.wavenumber * 2 * np.pi / self.period[1])
        return alpha * np.maximum(1, least / np.abs(alpha))

    def _order_of(self, p: Array, q: Array) -> Array:
        # The order does not depend on q, whose term only broadcasts the result to the shape of both indices.
        return np.abs(p) + 0 * q

    def by_mode(self, table: Array) -> Array:
        """A `table` (..., k_z, n) in the sequence of the modes, as (..., modes)."""
        return table[..., ::-1].swapaxes(-1, -2).reshape(*table.shape[:-2], -1)

    def growth(self, rho: Array, extra_orders: int = 1) -> Array:
        """H_n(alpha rho) over its value on the reference cylinder: (rho, k_z, n), with `extra_orders` at each end of n.

        Its magnitude grows inward and decays outward. It is even in k_z and in n, so only a quadrant is computed.
        """
        top_order = self.modes + extra_orders
        alpha = self.alpha[self.limits[1] :]
        logs = log_hankel(top_order, np.r_[self.reference, rho][:, None] * alpha)[..., top_order:]
        abs_q = np.abs(np.arange(-self.limits[1], self.limits[1] + 1))
        abs_n = np.abs(np.arange(-top_order, top_order + 1))
        return np.exp(logs[1:] - logs[0])[:, abs_q][..., abs_n]

    def _transverse_factors(self, rho: Array, sign: int) -> Array:
        """(E_+ + sign E_-) / 2 for unit E_phi and for unit E_z on the reference cylinder: (2, rho, modes).

        E_+- = E_rho +- j E_phi goes as H_(n +- 1), and div E = 0 fixes both from the two tangential components.
        """
        alpha, kz = self.alpha[:, None], self.kz[:, None]
        logs = log_hankel(self.modes + 1, self.alpha * self.reference)
        up = alpha * np.exp(logs[:, 1:-1] - logs[:, 2:])  # alpha H_n / H_(n + 1)
        down = alpha * np.exp(logs[:, 1:-1] - logs[:, :-2])  # alpha H_n / H_(n - 1)
        growth = self.growth(rho)
        plus, minus = growth[..., 2:], sign * growth[..., :-2]
        return self.by_mode(1j * np.stack([-(down * plus + up * minus), kz * (plus + minus)]) / (up - down))

    def _a_and_b(self, spectrum: Array, kz: Array, alpha: Array | None = None) -> tuple[Array, Array]:
        """a_n and b_n (k_z, n) from the surface spectrum (2, k_z, n)."""
        alpha = self.alpha if alpha is None else alpha
        logs = log_hankel(self.modes + 1, alpha * self.reference)
        n = np.arange(-self.modes, self.modes + 1)
        alpha, kz = alpha[:, None], kz[:, None]
        slope = _log_slope(logs, alpha)
        e_phi, e_z = spectrum * np.exp(1j * kz * self.origin[1] - logs[:, 1:-1]) * self.period[1] / (2 * np.pi)
        a = (e_z * n * kz / (alpha**2 * self.reference) - e_phi) / slope
        b = e_z * self.wavenumber / alpha**2
        return a, b

    def _far_harmonics(self, coefficients: Array, theta: Array) -> Array:
        """The factors (2, theta, n) of exp(j n phi).

        Rays close to the axis leave through the ends of the period, and the formula is singular there. Each harmonic
        is continued into those cones as any smooth pattern goes, with sin(theta) to the power ||n| - 1|.
        """
        k, n = self.wavenumber, np.arange(-self.modes, self.modes + 1)
        end_cone = np.arctan2(self.reference, self.period[1] / 2)
        fade = np.minimum(1, np.sin(theta) / np.sin(end_cone))[:, None] ** np.abs(np.abs(n) - 1)
        theta = np.clip(theta, end_cone, np.pi - end_cone)
        kz, alpha = k * np.cos(theta), k * np.sin(theta)
        spectrum = self._between_modes(self._dense(coefficients)[:, ::-1], 2, kz * self.period[1] / (2 * np.pi))
        a, b = self._a_and_b(spectrum.transpose(0, 2, 1), kz, alpha)
        return -2 * alpha[:, None] * 1j ** (n % 4) * fade * np.stack([1j * b, a])

    def _source_span(self, coefficients: Array, height: float) -> tuple[float, float]:
        """The lowest and highest z that are bright when the pattern is brought back to the axis."""
        count = 2 * self.limits[1] + 1
        cosine = 2 * np.pi * signed_indices(2 * count) / (self.period[1] * self.wavenumber)
        visible = np.abs(cosine) < 1
        spectrum = np.zeros((2, 2 * count, 2 * self.modes + 1), complex)
        taper = (1 - cosine[visible] ** 2) * np.exp(-1j * self.wavenumber * cosine[visible] * self.origin[1])
        spectrum[:, visible] = self._far_harmonics(coefficients, np.arccos(cosine[visible])) * taper[:, None]
        power = (np.abs(fft.fft(spectrum, axis=1)) ** 2).sum(axis=(0, 2))
        offsets = signed_indices(2 * count) * self.period[1] / (2 * count)
        z = self.origin[1] + offsets[bright_span(power, np.abs(offsets) <= height / 2)]
        return float(z.min()), float(z.max())

    def _bounding_sphere(self) -> tuple[Array, float]:
        return np.add(self.surface.center, (0, 0, self.origin[1])), float(np.hypot(self.reference, self.period[1] / 2))

    def _lengthened(self) -> Self:
        return self._stretched(along_u=1, along_v=3)

    def _equivalent_currents(self, coefficients: Array) -> tuple[Array, Array]:
        """Love's currents, n x H and E x n. H reaches further along the axis than the period of E does."""
        k = self.wavenumber
        longer = self._lengthened()
        electric = self._moved_to(longer, coefficients)
        radiating = np.array([modes_for_radius(k * self.reference), k * longer.period[1] / (2 * np.pi)])
        fields, steps = longer._sampled(np.stack([IMPEDANCE * longer.dual(electric), -electric]), radiating)
        u, v = self._grid_coordinates(fields.shape[2:], steps)
        frames = self.surface.frame(u, v)
        currents = np.cross(frames[:, 2], np.einsum("kcn,nca->kna", fields.reshape(2, 2, -1), frames[:, :2]))
        return self.surface.flatten(u, v, self.reference), self.reference * steps.prod() * np.hstack(list(currents))


def _log_slope(logs: Array, alpha: Array) -> Array:
    """d log H_n(alpha rho) / d rho on (k_z, n), from the `logs` of H_n with one more order at each end."""
    return alpha * (np.exp(logs[:, :-2] - logs[:, 1:-1]) - np.exp(logs[:, 2:] - logs[:, 1:-1])) / 2


def _resolved_order(layout: Layout) -> int:
    """The highest |n| that the step in phi resolves: (N - 1) // 2 for N points round the circle, with slack for rounding."""
    return max(1, int(np.pi / layout.steps[0] - 0.45))


def _outside_wedge(middle: float, half_width: float) -> Region:
    """The directions more than `half_width` of phi from `middle`."""
    if half_width >= np.pi:
        return Region.outside(_POLES, np.pi)
    if half_width >= np.pi / 2:
        sides = middle + np.array([1, -1]) * (half_width - np.pi / 2)
        return Region.outside(direction(np.array(np.pi / 2), sides), np.pi / 2)
    theta = np.radians(np.arange(2, 180, 2))
    return Region.outside(direction(theta, np.array(middle)), np.arcsin(np.sin(theta) * np.sin(half_width)))
