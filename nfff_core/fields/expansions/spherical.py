"""Spherical waves: E = k sqrt(Z0) sum of Q_smn F_smn, radiating sum |Q|^2 / 2 watts.

F_1mn = h_n(kr) Psi_nm x r is transverse electric and F_2mn = curl F_1mn / k transverse magnetic. These are the functions
of Farouq, Serhir and Picard (2015, eq. 14), with Hankel functions of the second kind and exp(+j m phi).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import xarray as xr

from nfff_core.fields.expansions.base import (
    FIELD_ACCURACY,
    SIZING_POWER_SHARE,
    WITHIN_SAMPLES,
    Coverage,
    Expansion,
    Request,
    common_scalars,
    modes_for_radius,
    order_holding,
    refuse_unresolved,
)
from nfff_core.geometry.layout import Layout
from nfff_core.geometry.regions import Region
from nfff_core.geometry.surfaces import Sphere, spread_directions
from nfff_core.model.basics import IMPEDANCE, Array
from nfff_core.numerics.hankel import log_spherical_hankel
from nfff_core.numerics.harmonics import Harmonics, SpinModes, blur
from nfff_core.numerics.separated import Block

TM, TE = 0, 1
"""The rows of the coefficients, which are the G and C of `Harmonics`."""
POWERS_OF_J = np.array([1, 1j, -1, -1j])
"""j^n exactly, at the index n % 4."""
_ANY_ORDER = 100_000
"""The limit on |m| of scattered points, which have no step in phi to set it."""
_RING_RULES = (("CC", (0, 0), 2), ("F1", (0.5, 0.5), 1), ("MW", (0.5, 0), 1), ("MWflip", (0, 0.5), 1))
"""ducc0's quadrature rules for equal steps in theta, such as Clenshaw-Curtis and Fejer's first.

Each has its name, the steps from each pole to the nearest ring, and how far its exact degree falls short of the count of rings.
"""


@dataclass(frozen=True)
class SphericalWaves(Expansion):
    """Spherical waves up to the degree n = `modes`, which is what `order` means for them."""

    azimuthal_limit: int
    """The highest |m| that the phi step resolves."""

    name = "spherical"
    measure = 4 * np.pi
    tolerance = 1e-5

    @classmethod
    def for_layout(cls, layout: Layout, request: Request) -> Self:
        """The degrees that were asked for, or that the radius needs, or else all that the steps resolve."""
        k = request.wavenumber
        degree, order = _resolved_limits(layout)
        refuse_unresolved(request, degree, _most_degrees(len(layout.points), order))
        if request.modes is not None:
            modes = request.modes
        elif request.radius is not None:
            modes = min(degree, modes_for_radius(k * request.radius))
        else:
            # The last degree is barely determined, and on a regular grid it would cost the direct route.
            modes = min(max(1, degree - 1), modes_for_radius(k * layout.distance.min()))
        return cls(layout.surface, k, layout.mean_distance, modes, order)

    @classmethod
    def far_away(cls, surface: Sphere, wavenumber: float, degree: int, order: int) -> Self:
        """Waves with no scan: the reference sphere is where none of them is reactive."""
        return cls(surface, wavenumber, 2 * (degree + 1) / wavenumber, degree, order)

    @classmethod
    def radiating(cls, surface: Sphere, wavenumber: float, field: Array) -> tuple[Self, Array]:
        """The waves whose far field is `field` (2, theta, phi), on equal steps from pole to pole and from phi = 0."""
        degree = field.shape[1] - 2
        waves = cls.far_away(surface, wavenumber, degree, min(degree, (field.shape[2] - 1) // 2))
        return waves, waves.harmonics.analyse(field, "CC", 0.0) / waves.to_far_field[:, waves.order]

    @cached_property
    def harmonics(self) -> Harmonics:
        return Harmonics(self.modes, min(self.modes, self.azimuthal_limit))

    @property
    def order(self) -> Array:
        return self.harmonics.n

    @property
    def indices(self) -> tuple[Array, Array]:
        return self.harmonics.n, self.harmonics.m

    def supported_modes(self, layout: Layout) -> int:
        return _resolved_limits(layout)[0]

    def surface_wavenumber(self, distance: float) -> Array:
        return self.order / distance

    def top_modes(self) -> Array:
        return super().top_modes() | (np.abs(self.harmonics.m) == self.azimuthal_limit)

    def blocks(self, u: Array, v: Array, accuracy: float) -> list[Block]:
        vector, scalar = (SpinModes(self.harmonics, spin, u, v, accuracy) for spin in (1, 0))
        return [
            Block(vector, (0, 1), ((TM, TM), (TE, TE)), lambda r: self._radial_factors(r)[:2], self.order),
            Block(scalar, (2,), ((0, TM),), lambda r: self._radial_factors(r)[2:], self.order),
        ]

    def dual(self, coefficients: Array) -> Array:
        """The coefficients of H. The curl of each kind of wave is k times the other kind."""
        slopes = self.at_reference[1][self.order]
        return -1j / IMPEDANCE * np.stack([coefficients[TE] * slopes, coefficients[TM] / slopes])

    def blur(self, values: Array, u: Array, v: Array) -> Array:
        return blur(values, u, v, 0.6 * np.pi / self.harmonics.order)

    def can_analyse(self, layout: Layout) -> bool:
        rule = _quadrature_rule(layout)
        return rule is not None and self.modes <= rule[1]

    def analyse(self, field: Array, layout: Layout) -> Array:
        rule = _quadrature_rule(layout)
        assert rule is not None and layout.grid is not None
        return self.harmonics.analyse(field, rule[0], layout.grid[1].start)

    def synthesise(self, coefficients: Array, layout: Layout) -> Array:
        assert layout.grid is not None
        return self.harmonics.on_grid(coefficients, layout.grid[0].nodes.clip(0, np.pi), layout.grid[1].nodes)

    def nodes(self, fineness: int = 1) -> tuple[Array, Array]:
        rings = fineness * self.modes + 2
        theta, phi = np.meshgrid(np.linspace(0, np.pi, rings), np.arange(2 * rings) * np.pi / rings, indexing="ij")
        return theta, phi

    def in_steps(self, u: Array, v: Array) -> Array:
        """Directions as points (n, 3) in Nyquist steps. A ring counts as no longer than the steps in phi can resolve."""
        ring = np.minimum(self.modes * np.abs(np.sin(u)), self.azimuthal_limit)
        return np.c_[ring * np.cos(v), ring * np.sin(v), self.modes * np.cos(u)] / np.pi

    def from_nodes(self, field: Array) -> Array:
        return self.harmonics.analyse(field, "CC", 0.0)

    def far_field(self, coefficients: Array, theta: Array, phi: Array) -> Array:
        transform = SpinModes(self.harmonics, 1, theta, phi, FIELD_ACCURACY / 100)
        return transform.forward(coefficients * self.to_far_field[:, self.order])

    def far_field_grid(self, coefficients: Array, theta: Array, phi: Array) -> Array:
        return self.harmonics.on_grid(coefficients * self.to_far_field[:, self.order], theta, phi)

    def power_coefficients(self, coefficients: Array) -> Array:
        """Q_1mn and Q_2mn (2, modes) in square roots of watts."""
        n = self.order
        far = coefficients * self.to_far_field[:, n] / np.sqrt(IMPEDANCE)
        return np.stack([-far[TE] / POWERS_OF_J[(n + 1) % 4], far[TM] / POWERS_OF_J[n % 4]])

    def from_power_coefficients(self, q: Array) -> Array:
        """The coefficients (2, modes), from Q_1mn and Q_2mn as `power_coefficients` gives them."""
        n = self.order
        far = np.stack([q[1] * POWERS_OF_J[n % 4], -q[0] * POWERS_OF_J[(n + 1) % 4]]) * np.sqrt(IMPEDANCE)
        return far / self.to_far_field[:, n]

    def coverage(self, coefficients: Array, layout: Layout, request: Request) -> Coverage:
        """What the scan saw. A direction is valid unless a gap in the scan, widened by the antenna's shadow, holds it."""
        radius = request.radius
        if radius is None:
            power = (np.abs(self.power_coefficients(coefficients)) ** 2).sum(axis=0)
            radius = order_holding(power, self.order, SIZING_POWER_SHARE) / self.wavenumber
        keep_out = min(radius, WITHIN_SAMPLES * layout.distance.min())
        if _quadrature_rule(layout) and layout.is_full:
            return Coverage(Region(), radius, keep_out, edge=np.zeros(len(layout.points), bool))
        axes, gaps = _empty_caps(layout, np.pi / self.modes)
        shadow = np.arcsin(min(1.0, radius / layout.mean_distance))
        directions = (layout.flat - self.surface.center) / layout.mean_distance
        edge = ~Region.outside(axes, gaps + 0.6 * layout.steps[0]).contains(directions)
        return Coverage(Region.outside(axes, gaps + shadow), radius, keep_out, edge)

    def grid_areas(self, layout: Layout) -> Array:
        half = layout.steps[0] / 2
        band = np.cos(np.maximum(layout.u - half, 0)) - np.cos(np.minimum(layout.u + half, np.pi))
        return band * np.where(self.surface.on_axis(layout.u, layout.v), 2 * np.pi, layout.steps[1])

    @property
    def size_bound(self) -> float:
        return 2.0 * self.modes * min(self.modes + 2, 2 * self.azimuthal_limit + 1)

    def to_dataset(self, coefficients: Array) -> xr.Dataset:
        """The surface spectrum and the textbook Q_smn in root watts, on (s, m, n)."""
        limit = self.harmonics.order
        q, spectrum = np.zeros((2, 2, 2 * limit + 1, self.modes), complex)
        q[:, self.harmonics.m + limit, self.order - 1] = self.power_coefficients(coefficients)
        # The textbook's s = 1 is TE, whereas the first row of the coefficients is TM.
        spectrum[:, self.harmonics.m + limit, self.order - 1] = coefficients[::-1]
        return xr.Dataset(
            self.scalars()
            | {
                "azimuthal_limit": ((), self.azimuthal_limit),
                "q": (("s", "m", "n"), q, {"units": "W^0.5", "long_name": "spherical-wave coefficient"}),
                "surface_spectrum": (("s", "m", "n"), spectrum, {"units": "V/m"}),
            },
            {"s": [1, 2], "m": np.arange(-limit, limit + 1), "n": np.arange(1, self.modes + 1)},
        )

    def maps(self, coefficients: Array) -> dict[str, xr.DataArray]:
        limit = self.harmonics.order
        dense = np.full((2, 2 * limit + 1, self.modes), np.nan)
        dense[:, self.harmonics.m + limit, self.order - 1] = np.abs(self.power_coefficients(coefficients))
        te, tm = dense
        axes = {
            "m": ("m", np.arange(-limit, limit + 1), {"long_name": "order m"}),
            "n": ("n", np.arange(1, self.modes + 1), {"long_name": "degree n"}),
        }
        both = xr.DataArray(np.hypot(te, tm), axes, list(axes))
        return {"Q, both kinds": both, "Q1 (TE)": both.copy(data=te), "Q2 (TM)": both.copy(data=tm)}

    @classmethod
    def from_dataset(cls, data: xr.Dataset) -> tuple[Self, Array]:
        waves = cls(*common_scalars(data, Sphere), int(data.azimuthal_limit))
        dense = data.surface_spectrum.transpose("s", "m", "n").values
        return waves, dense[::-1, waves.harmonics.m - int(data.m[0]), waves.order - 1]

    @cached_property
    def at_reference(self) -> tuple[Array, Array]:
        """What `log_spherical_hankel` gives for each degree on the reference sphere: the logarithms and the slopes."""
        return log_spherical_hankel(self.modes, np.array(self.wavenumber * self.reference))

    @cached_property
    def to_far_field(self) -> Array:
        """The factors (2, degree + 1) from coefficients to the far field: r exp(jkr) times the radial factors, at infinity."""
        logs, slopes = self.at_reference
        n = np.arange(self.modes + 1)
        common = POWERS_OF_J[n % 4] * np.exp(1j * self.wavenumber * self.reference - logs) / self.wavenumber
        return np.stack([common / slopes, 1j * common])

    def _radial_factors(self, r: Array) -> Array:
        """(3, r, degree + 1): tangential TM, tangential TE and radial TM fields, over those on the reference sphere."""
        x = self.wavenumber * r
        logs, slopes = log_spherical_hankel(self.modes, x)
        reference_logs, reference_slopes = self.at_reference
        growth = np.exp(logs - reference_logs) * np.exp(-1j * self.wavenumber * (r - self.reference))[:, None]
        n = np.arange(self.modes + 1)
        radial = np.sqrt(n * (n + 1)) / x[:, None]
        return np.stack([growth * slopes / reference_slopes, growth, growth * radial / reference_slopes])


def _resolved_limits(layout: Layout) -> tuple[int, int]:
    """The highest degree and the highest |m| that the steps in theta and phi resolve."""
    theta_step, phi_step = layout.steps
    if layout.grid is None:
        degree = max(1, int(np.pi / max(theta_step, np.sqrt(theta_step * phi_step)) + 0.05))
        return degree, _ANY_ORDER
    # N points round a ring resolve |m| up to (N - 1) // 2. Both limits have a slack of 0.05 for a rounded step.
    degree = max(1, int(np.pi / theta_step + 0.05))
    return degree, max(1, int(np.pi / phi_step - 0.45))


def _most_degrees(points: int, order: int) -> int:
    """The highest degree whose modes do not outnumber the `points`."""
    degree = int(np.sqrt(points + 1)) - 1
    return degree if degree <= order else order + (points - order * (order + 2)) // (2 * order + 1)


def _quadrature_rule(layout: Layout) -> tuple[str, int] | None:
    """ducc0's name for the grid's rings and the degree that they give exactly, if they cover the sphere."""
    if layout.grid is None or not layout.grid[1].closed:
        return None
    rings = layout.grid[0]
    north = rings.start / rings.step
    south = (np.pi - rings.start) / rings.step - (rings.count - 1)
    for name, margins, shortfall in _RING_RULES:
        if np.allclose((north, south), margins, atol=2e-3):
            return name, rings.count - shortfall
    return None


def _empty_caps(layout: Layout, resolution: float) -> tuple[Array, Array]:
    """The axes and half-angles of caps that hold no sample and are wider than the scan's steps explain."""
    axes = np.vstack([[(0, 0, 1), (0, 0, -1)], spread_directions(3000)])
    r = layout.mean_distance
    # Deep inside a large gap a tree finds no near bound, and would visit most of the samples.
    nearest = layout.tree.query(r * axes + layout.surface.center, distance_upper_bound=0.3 * r)[0]
    deep = np.flatnonzero(np.isinf(nearest))
    nearest[deep] = layout.tree.query(r * axes[deep] + layout.surface.center, eps=1e-3)[0]
    gaps = 2 * np.arcsin(np.minimum(1, nearest / (2 * r)))
    least_gap = max(0.85 * np.hypot(*layout.steps), 1.2 * resolution)
    caps: list[int] = []
    for index in np.argsort(-gaps)[: int((gaps > least_gap).sum())]:
        apart = np.arccos(np.clip(axes[caps] @ axes[index], -1, 1))
        is_within_wider_cap = (apart + gaps[index] <= gaps[caps] + 0.5 * least_gap).any()
        if not is_within_wider_cap:
            caps.append(index)
    return axes[caps], gaps[caps]
