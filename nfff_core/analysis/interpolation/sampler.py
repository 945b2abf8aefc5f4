"""The interface that every kind of interpolation fills."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Self

import numpy as np
from scipy import special

from nfff_core.analysis.interpolation.smoothness import MARGINAL, ROUGH_POWER, TOO_ROUGH
from nfff_core.fields.samples import Samples
from nfff_core.geometry.surfaces import Sphere, direction
from nfff_core.model.basics import Array

ON_NODE = 2e-5
"""Angles within this many radians are equal: a thousandth of a degree, to which files round their angles."""


class Sampler(ABC):
    """A pattern of one frequency, towards any direction. Angles are radians, and directions are unit vectors on a last axis."""

    theta: Array
    phi: Array
    """The axes of a grid that resolves the pattern and spans its directions."""
    step: float
    fills_area: bool = True
    """False for a few cuts."""
    has_phase: bool = True
    over_ground: bool = False
    """Whether a ground makes the field zero below the horizon."""
    centre: Array = np.zeros(3)
    """The wavenumber times the point about which the phase is interpolated. Fields come out about the origin."""
    resolves_field: bool = True
    resolves_power: bool = True
    roughness: float = 0.0
    """The `smoothness.roughness` of the field over its peak, or of the power where only that is resolved."""
    coarsest: float = 0.0
    """The step that limits the roughness."""
    closed: bool = True
    """Whether `phi` goes all round."""
    dropouts: Array = np.zeros((0, 3))
    """The directions of the lost samples that were replaced from their neighbours."""
    _source: "Sampler | None" = None

    @property
    def doubts(self) -> list[str]:
        """A warning if the step only just resolves the pattern, and one if samples were replaced."""
        warnings = []
        if self.roughness > MARGINAL:
            warnings.append(
                "The pattern's step only just resolves it, or it is noisy, so values between samples may be "
                f"{100 * self.roughness:.0f} % of the peak off. Use a finer step."
            )
        if len(self.dropouts):
            warnings.append(
                f"The pattern has dropouts, {len(self.dropouts):,} in all, which were replaced from their neighbours."
            )
        return warnings

    def assess(self, of_field: Callable[[], float], of_power: Callable[[], float]) -> None:
        """Judge what is resolved from the roughness of the field, and if that is too great from the power's."""
        self.roughness = of_field() if self.has_phase else np.inf
        self.resolves_field = self.roughness < TOO_ROUGH
        if not self.resolves_field:
            self.roughness = of_power()
            self.resolves_power = self.roughness < (MARGINAL if self.has_phase else ROUGH_POWER)

    def judged_like(self, smooth: "Sampler | None") -> Self:
        """This sampler of noisy samples, which resolves whatever one of the same samples without their noise does."""
        if smooth is not None:
            self.resolves_field, self.resolves_power = smooth.resolves_field, smooth.resolves_power
        return self

    def no_better_than(self, source: "Sampler") -> Self:
        """This sampler, which was made from another, with that one's limits."""
        self.resolves_power &= source.resolves_power
        self.roughness = max(self.roughness, source.roughness)
        self.dropouts = np.r_[self.dropouts, source.dropouts]
        self.coarsest = max(self.coarsest, source.coarsest)
        self._source = source
        return self

    def steps_near(self, outward: Array, reach: float) -> Array:
        """The longest arcs between samples within `reach` of a unit vector: along theta, and along phi."""
        steps = self._steps_near(outward, reach)
        return steps if self._source is None else np.maximum(steps, self._source.steps_near(outward, reach))

    @abstractmethod
    def _steps_near(self, outward: Array, reach: float) -> Array: ...

    def nearest_cut(self, angle: float, cone: bool) -> float:
        """The theta of the cone, or the phi of the plane, that is nearest to `angle` and that the pattern holds."""
        return angle

    def at(self, directions: Array) -> tuple[Array, Array]:
        """The Cartesian field, which is zero where the pattern has no samples, and whether it is valid."""
        return self._completed(*self._at(directions), directions)

    def on_grid(self, theta: Array, phi: Array) -> tuple[Array, Array]:
        """As `at`, for the grid of `theta` and `phi`, on (theta, phi)."""
        field, valid = self._on_grid(theta, phi)
        if not (self.over_ground or self.centre.any()):
            return field, valid
        return self._completed(field, valid, direction(theta[:, None], phi))

    @abstractmethod
    def _at(self, directions: Array) -> tuple[Array, Array]:
        """As `at`, but with the phase about the `centre`, and with no ground."""

    def _on_grid(self, theta: Array, phi: Array) -> tuple[Array, Array]:
        return self._at(direction(theta[:, None], phi))

    def _completed(self, field: Array, valid: Array, directions: Array) -> tuple[Array, Array]:
        """The `field` with its phase about the origin again, and zero below any ground."""
        if self.centre.any():
            field = field * np.exp(1j * (directions @ self.centre))[..., None]
        if self.over_ground:
            below = directions[..., 2] < -ON_NODE
            field, valid = field * ~below[..., None], valid | below
        return field, valid

    def on_ground(self) -> Self:
        """Extend this sampler of the upper half space with no field in the lower, and return it."""
        upper = self.theta[self.theta < np.pi / 2 - ON_NODE]
        self.over_ground = True
        self.theta = np.r_[upper, np.pi / 2, np.pi - upper[::-1]]
        return self

    def has_nodes(self, theta: Array, phi: Array) -> bool:
        """Whether each of these angles that lies within the pattern's range is a node of its grid."""
        return False

    def power(self, directions: Array) -> Array:
        """|E|^2, or NaN where that is not valid."""
        field, valid = self.at(directions)
        return np.where(valid, (np.abs(field) ** 2).sum(axis=-1), np.nan)

    def components(self, theta: Array, phi: Array) -> tuple[Array, Array]:
        """E_theta and E_phi on a first axis, and valid. A negative theta is taken literally."""
        frame = Sphere().frame(theta, phi)
        field, valid = self.at(frame[..., 2, :])
        return np.einsum("...ca,...a->c...", frame[..., :2, :], field), valid

    def quadrature(self, last_theta: float = np.pi, rates: tuple[float, float] = (0, 0)) -> tuple[Array, Array, Array]:
        """Theta, phi and solid angles (theta, phi), with two Gauss points in each cell along each axis.

        There are more for an integrand whose phase turns at these `rates` along theta and phi, in radians for each radian.
        """
        rings = np.unique(np.clip(np.r_[0, self.theta, np.pi], 0, last_theta))
        theta, heights = _gauss(rings, rates[0])
        phi, widths = _gauss(np.r_[self.phi, self.phi[0] + 2 * np.pi], rates[1])
        return theta, phi, np.outer(heights * np.sin(theta), widths)


def _gauss(edges: Array, rate: float) -> tuple[Array, Array]:
    """Nodes and weights between the `edges`. Each three radians that a phase turns in a cell add a node to it."""
    halves = np.diff(edges) / 2
    rules = (
        [special.roots_legendre(count) for count in np.rint(2 + 2 * rate * halves / 3).astype(int)]
        if rate
        else [special.roots_legendre(2)] * halves.size
    )
    cells = [
        (start + half * (nodes + 1), half * weights) for start, half, (nodes, weights) in zip(edges, halves, rules)
    ]
    nodes, weights = np.concatenate(cells, axis=1)
    return nodes, weights


def vectors_of(samples: Samples) -> tuple[Array, Array]:
    """The samples' unit vectors and their Cartesian fields, both (n, 3)."""
    frame = Sphere().frame(np.radians(samples.theta), np.radians(samples.phi))
    return frame[:, 2], np.einsum("cn,nca->na", samples.field, frame[:, :2])


def spanning_axes(samples: Samples, step: float) -> tuple[Array, Array]:
    """Theta from 0 and phi all round, in about that `step`, for samples that lie on no such grid."""
    widest = np.radians(samples.theta.max())
    widest = np.pi if widest > np.pi - 6 * step else widest
    meridians = 4 * int(np.clip(2 * np.sin(min(widest, np.pi / 2)) / step, 9, 360))
    return np.linspace(0, widest, int(np.clip(widest / step, 8, 720)) + 1), np.arange(meridians) * 2 * np.pi / meridians


def with_power(vectors: Array, power: Array) -> Array:
    """The `vectors` (..., 3), each scaled to the squared length that `power` (..., 1) gives it."""
    return vectors * np.sqrt(np.abs(power) / np.maximum(power_of(vectors), 1e-300))


def power_of(vectors: Array) -> Array:
    """The squared lengths (..., 1) of complex vectors (..., 3)."""
    return (vectors.real**2 + vectors.imag**2).sum(axis=-1, keepdims=True)
