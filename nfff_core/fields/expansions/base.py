"""What the planar, cylindrical and spherical expansions have in common.

In each, the coefficients (2, modes) are the spectrum of the tangential electric field on one reference surface among
the samples. All modes then have the same size there, whatever their order, and only quotients of Hankel functions
appear. `to_dataset` adds the textbook coefficients.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np
import xarray as xr

from nfff_core.fields.expansions import inward_truncation
from nfff_core.geometry.layout import Layout
from nfff_core.geometry.recognise import TooFewSamplesError
from nfff_core.geometry.regions import Region
from nfff_core.geometry.surfaces import Surface
from nfff_core.model.basics import Array, Progress, no_progress
from nfff_core.model.errors import InputError
from nfff_core.model.findings import Finding
from nfff_core.numerics.separated import Block, SeparatedSum, TooDeepError

FIELD_ACCURACY = 1e-10
"""The accuracy of fields computed from coefficients."""
_TOP_SHARE = 0.03
"""The share of the orders that counts as the end of the spectrum."""
_LEAST_RESOLVED = 0.8
"""The share of the k a orders of an antenna that a scan has to resolve. A stated radius is often a little generous."""
SIZING_POWER_SHARE = 0.99
"""Where no radius is given, the antenna's k a is taken as the order up to which the modes hold this share of the power."""
EDGE_STEPS = 0.75
"""Points within this many steps of the end of an open scan are its edge, which on a grid is the last row alone."""
WITHIN_SAMPLES = 0.999
"""The antenna's keep-out distance is at most this share of the nearest sample's, so that the samples lie outside it."""


class NearFields(NamedTuple):
    """E in V/m and H in A/m as Cartesian `vectors` (2, points, 3).

    `unconverged` (points) is the error in power, over that of the field, from ending a sum of modes.
    """

    vectors: Array
    unconverged: Array

    @classmethod
    def zero(cls, count: int) -> Self:
        """No field at `count` points, ready for `fill`."""
        return cls(np.zeros((2, count, 3), complex), np.zeros(count))

    def fill(self, members: Array, fields: "NearFields") -> None:
        """Copy `fields` into the points where `members` is True."""
        self.vectors[:, members], self.unconverged[members] = fields


@dataclass(frozen=True)
class Request:
    """What the user fixed about an expansion. None leaves the choice to the samples."""

    wavenumber: float
    radius: float | None = None
    modes: int | None = None
    period: tuple[float, ...] | None = None


@dataclass(frozen=True)
class Coverage:
    """What a scan saw of the antenna."""

    region: Region
    antenna_radius: float
    """The radius of the minimum sphere, given or estimated. It sets how finely the pattern has to be drawn."""
    keep_out: float
    """The distance from the centre, the axis or the aperture within which the expansion does not hold."""
    edge: Array
    """True for the points on the rim of an open scan."""
    findings: tuple[Finding, ...] = ()


@dataclass(frozen=True)
class Expansion(ABC):
    """A set of modes about a `surface`, at one `wavenumber` in rad/m. The coefficients are kept apart, and passed in."""

    surface: Surface
    wavenumber: float
    reference: float
    """The distance of the surface that the coefficients describe."""
    modes: int
    """The highest order."""

    name: ClassVar[str]
    measure: ClassVar[float]
    """The size of the whole surface, in the measure where the modes are orthonormal."""
    last_theta: ClassVar[float] = 180.0
    bytes_for_depth: ClassVar[int] = 8
    """The memory of each term of the distance factor, for each unknown."""
    near_accuracy: ClassVar[float] = FIELD_ACCURACY
    """The relative accuracy of the sums in `near_fields`."""
    tolerance: ClassVar[float]
    """The residual past which more iterations do not show in the far field."""

    @classmethod
    @abstractmethod
    def for_layout(cls, layout: Layout, request: Request) -> Self:
        """The most modes that are worth fitting to `layout`, or those requested."""

    @classmethod
    @abstractmethod
    def from_dataset(cls, data: xr.Dataset) -> tuple[Self, Array]:
        """The expansion and its coefficients, from what `to_dataset` gave."""

    @abstractmethod
    def to_dataset(self, coefficients: Array) -> xr.Dataset:
        """The `coefficients` and all that defines the modes, with the textbook coefficients beside them."""

    @abstractmethod
    def maps(self, coefficients: Array) -> dict[str, xr.DataArray]:
        """The magnitudes of the textbook coefficients, as images to plot."""

    @property
    @abstractmethod
    def order(self) -> Array:
        """Each mode's order, 0..`modes`. Dropping high orders keeps the sequence of the rest."""

    @property
    @abstractmethod
    def indices(self) -> tuple[Array, Array]:
        """Two whole numbers for each mode, which place it in a map of the spectrum."""

    def fewest_modes(self, request: Request) -> int:
        """The order below which the antenna's field would be cut."""
        return max(1, int(np.ceil(self.wavenumber * (request.radius or 0))))

    @abstractmethod
    def supported_modes(self, layout: Layout) -> int:
        """The highest order that the spacing of the samples resolves."""

    @abstractmethod
    def surface_wavenumber(self, distance: float) -> Array:
        """How fast each mode varies along the surface at `distance`, in rad/m."""

    @abstractmethod
    def blocks(self, u: Array, v: Array, accuracy: float) -> list[Block]:
        """The electric field's components along u, v and outward, at points of the surface."""

    @abstractmethod
    def dual(self, coefficients: Array) -> Array:
        """The coefficients whose electric field is the magnetic field of these `coefficients`: H = j curl E / (k Z0)."""

    @abstractmethod
    def blur(self, values: Array, u: Array, v: Array) -> Array:
        """Point masses smoothed to the modes' resolution: a density, in the measure where the modes are orthonormal."""

    @abstractmethod
    def can_analyse(self, layout: Layout) -> bool:
        """Whether `analyse` is exact on the grid of a regular `layout`."""

    @abstractmethod
    def analyse(self, field: Array, layout: Layout) -> Array:
        """The coefficients by the classical direct route, from the tangential `field` (2, u, v) on the grid."""

    @abstractmethod
    def synthesise(self, coefficients: Array, layout: Layout) -> Array:
        """The tangential field (2, u, v) on the grid of a regular `layout`, which is the inverse of `analyse`."""

    @abstractmethod
    def nodes(self, fineness: int = 1) -> tuple[Array, Array]:
        """u and v (rows, columns) of a grid over the whole reference surface, `fineness` times as fine as the modes need."""

    @abstractmethod
    def in_steps(self, u: Array, v: Array) -> Array:
        """Places on the surface as points (n, 3) whose distances count in Nyquist steps of the modes that radiate."""

    @abstractmethod
    def from_nodes(self, field: Array) -> Array:
        """The coefficients of the tangential `field` (2, rows, columns) at the `nodes`."""

    @abstractmethod
    def far_field(self, coefficients: Array, theta: Array, phi: Array) -> Array:
        """E_theta and E_phi (2, n) in volts towards `theta` in 0..pi, `phi`; the phase refers to the centre."""

    @abstractmethod
    def coverage(self, coefficients: Array, layout: Layout, request: Request) -> Coverage:
        """The valid directions and the antenna's size, for `coefficients` that were fitted to `layout`."""

    @abstractmethod
    def grid_areas(self, layout: Layout) -> Array:
        """The part of the surface that each point of a regular grid stands for."""

    @property
    @abstractmethod
    def size_bound(self) -> float:
        """An upper bound on the number of unknowns, which needs no list of the modes."""

    @classmethod
    def check_scan(cls, layout: Layout, request: Request, located: bool) -> None:
        """Refuse samples inside the antenna. `located` says whether the user gave its centre."""
        refuse_inside(layout.surface, layout.distance, request.radius or 0.0, "samples")

    def check_outside(self, points: Array, keep_out: float) -> None:
        """Refuse `points` (n, 3) that lie within the distance `keep_out`, where the modes do not hold."""
        refuse_inside(self.surface, self.surface.coordinates(points)[2], keep_out, "points")

    @property
    def size(self) -> int:
        """The number of unknowns."""
        return 2 * self.order.size

    @property
    def finest_lobe(self) -> float:
        """The width in radians of the narrowest lobe that these modes can have."""
        return np.pi / self.modes

    def top_modes(self) -> Array:
        """True for the modes at the limit of the expansion, which hold next to nothing if there are enough."""
        return self.order > self.modes - max(1, round(_TOP_SHARE * self.modes))

    def focus(self, estimate: Callable[[], Array]) -> Callable[[Array], Array]:
        """A Hermitian map of coefficients that favours fields from where a rough `estimate` puts the antenna."""
        return lambda coefficients: coefficients

    def narrowing(self, coefficients: Array) -> tuple[float, float]:
        """How surely the beam converges, from -1 to 1, and how far outward it is narrowest. A closed surface cannot tell."""
        return 0.0, 0.0

    def holding(self, positions: Array) -> Self:
        """These modes, and any more that sources at `positions` (n, 3) need."""
        reach = np.abs(self.surface.coordinates(positions)[2]).max()
        return self.truncated(max(self.modes, modes_for_radius(self.wavenumber * reach)))

    def widened(self, fewer: Self, coefficients: Array) -> Array:
        """The `coefficients` of an expansion that has `fewer` modes, with zeros for the others."""
        padded = np.zeros((2, self.order.size), complex)
        padded[:, self.order <= fewer.modes] = coefficients
        return padded

    def truncated(self, modes: int) -> Self:
        """This expansion with `modes` as its highest order."""
        return replace(self, modes=modes)

    def far_field_grid(self, coefficients: Array, theta: Array, phi: Array) -> Array:
        """`far_field` (2, theta, phi) on a product of angles."""
        grid = np.meshgrid(theta, phi, indexing="ij")
        return self.far_field(coefficients, grid[0].ravel(), grid[1].ravel()).reshape(2, theta.size, phi.size)

    def near_field(self, coefficients: Array, points: Array, magnetic: bool = False) -> Array:
        """The Cartesian electric field (n, 3) in V/m at `points`, or the `magnetic` one in A/m."""
        return self.near_fields(coefficients, points).vectors[1 if magnetic else 0]

    def near_fields(self, coefficients: Array, points: Array, progress: Progress = no_progress) -> NearFields:
        """E and H at `points` (n, 3). Each point takes the modes that converge at its distance from the antenna."""
        shells, shell_of = np.unique(self._shell_at(self.surface.coordinates(points)[2]), return_inverse=True)
        truncations = [self.truncation_at(coefficients, shell) for shell in shells]
        # Shells that sum the same modes share a sum, and the first of them stands for the group.
        first_shell_with: dict[bytes, int] = {}
        group_of_shell = [
            first_shell_with.setdefault(truncation.is_summed.tobytes(), index)
            for index, truncation in enumerate(truncations)
        ]
        group_of_point = np.array(group_of_shell)[shell_of]
        vectors = np.empty((2, len(points), 3), complex)
        e_and_h = np.stack([coefficients, self.dual(coefficients)])
        for done, group in enumerate(first_shell_with.values()):
            progress(done / len(first_shell_with), "summing the modes")
            members = group_of_point == group
            is_summed = truncations[group].is_summed
            vectors[:, members] = self.mode_sum(e_and_h, points[members], is_summed, self.near_accuracy)
        return NearFields(vectors, np.array([truncation.unconverged for truncation in truncations])[shell_of])

    def truncation_at(self, coefficients: Array, distance: float) -> inward_truncation.Truncation:
        """The modes that are summed at that `distance`, with the relative error in power of ending there."""
        if distance >= self.reference:
            return inward_truncation.Truncation(np.ones(self.order.size, bool), 0.0)
        # Only the blocks' factors of the distance are used, so any point of the surface will do.
        blocks = self.blocks(np.ones(1), np.ones(1), FIELD_ACCURACY)
        return inward_truncation.truncation_at(blocks, coefficients, self.reference, distance)

    def bright_bounds(self, coefficients: Array, keep_out: float) -> Array:
        """The lowest and the highest corner (2, 3) of what radiates along the surface's open axes. A sphere has its centre."""
        return np.array([self.surface.center] * 2, float)

    @property
    def half_widths(self) -> tuple[float, float]:
        """About the scan's half-widths in metres, along u and v; zero along an angle."""
        return 0.0, 0.0

    @property
    def rim(self) -> Array:
        """A few points (n, 3) about where an open scan ends."""
        return np.empty((0, 3))

    def _shell_at(self, distances: Array) -> Array:
        """The `distances` rounded outward to whole shells below the reference surface, and to that surface beyond it."""
        thickness = inward_truncation.SHELL / self.wavenumber
        return self.reference - thickness * np.floor(np.maximum(self.reference - distances, 0) / thickness)

    def mode_sum(
        self, coefficients: Array, points: Array, is_summed: Array | None = None, accuracy: float = FIELD_ACCURACY
    ) -> Array:
        """The field (..., n, 3) of the `coefficients` (..., 2, modes), or of the modes where `is_summed` is True.

        Points that span too great a depth for a single sum are split into a nearer and a further half.
        """
        is_summed = np.ones(self.order.size, bool) if is_summed is None else is_summed
        u, v, distance = self.surface.coordinates(points)
        local = np.zeros((*coefficients.shape[:-2], 3, len(points)), complex)
        try:
            for block in self.blocks(u, v, accuracy):
                block_sum = SeparatedSum(
                    inward_truncation.restricted(block, is_summed), distance, self.wavenumber, accuracy
                )
                for index in np.ndindex(coefficients.shape[:-2]):
                    local[index][list(block.components)] = block_sum.forward(coefficients[index] * is_summed)
        except TooDeepError:
            field = np.empty((*coefficients.shape[:-2], len(points), 3), complex)
            for half in np.array_split(np.argsort(distance), 2):
                field[..., half, :] = self.mode_sum(coefficients, points[half], is_summed, accuracy)
            return field
        return np.einsum("...cn,nca->...na", local, self.surface.frame(u, v))

    def scalars(self) -> dict[str, tuple]:
        """The numbers that define the modes, as variables of a dataset."""
        return {
            "center": ("axis", list(self.surface.center), {"units": "m"}),
            "wavenumber": ((), self.wavenumber, {"units": "rad/m"}),
            "reference_distance": ((), self.reference, {"units": "m"}),
            "modes": ((), self.modes),
        }


def common_scalars(data: xr.Dataset, surface: type[Surface]) -> tuple[Surface, float, float, int]:
    """The first four fields of an expansion, from its dataset."""
    x, y, z = (float(value) for value in data.center.values)
    return surface((x, y, z)), float(data.wavenumber), float(data.reference_distance), int(data.modes)


def modes_for_radius(electrical_radius: float) -> int:
    """The orders that sources within k a need: past k a + 3.6 (k a)^(1/3) the spectrum is below about -100 dB."""
    return int(np.ceil(electrical_radius + max(10.0, 3.6 * np.cbrt(electrical_radius))))


def order_holding(power: Array, order: Array, share: float = 0.999) -> int:
    """The lowest order up to which the modes hold `share` of the `power`."""
    cumulative = np.cumsum(np.bincount(order, power))
    return int(np.searchsorted(cumulative, share * cumulative[-1]))


def refuse_inside(surface: Surface, distances: Array, limit: float, what: str) -> None:
    """Refuse `distances` from a `surface`'s centre that are within the antenna's `limit`. `what` names them in the message."""
    inside = distances <= limit
    if inside.any():
        name = surface.axes[2]
        raise InputError(
            f"{inside.sum()} of the {what} lie {surface.within} the antenna, which reaches to {name} = {limit:.4g} m from "
            f"the centre; the nearest has {name} = {distances.min():.4g} m. Check the radius, the centre and the length unit."
        )


def refuse_unresolved(request: Request, resolved: int, most: int) -> None:
    """Refuse a mode count above `most`, or an antenna that needs far more than the `resolved` orders."""
    if request.modes is not None and request.modes > most:
        raise TooFewSamplesError(
            f"Too few samples for {request.modes} modes: there would be more unknowns than readings. "
            f"This scan resolves {resolved}; ask for at most that, or measure more densely."
        )
    needed = request.wavenumber * (request.radius or 0)
    if request.modes is None and resolved < _LEAST_RESOLVED * needed:
        raise TooFewSamplesError(
            f"Too few samples: an antenna of radius {request.radius:g} m needs at least {np.ceil(needed):.0f} modes, and "
            f"this scan resolves {resolved}. Measure in steps of {180 / modes_for_radius(needed):.2g} degrees or less, "
            "or check the radius and the frequency."
        )
