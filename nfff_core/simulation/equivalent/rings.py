"""Dipoles that radiate a given pattern, on rings round the smallest body of revolution that can do so.

Spherical waves hold only outside the minimum sphere, but these dipoles hold outside the body: in front of a flat antenna, and
beside a long one. Lengths are in radians, as the wavenumber times metres.

The moments V = Z0 p + jh m of helicity h = +1 or -1 give only F = E_theta - jh E_phi of the far field:

    F = -jk / (4 pi) exp(j r . u) (A (Vx - j Vy) + B (Vx + j Vy) - sin theta Vz)
    A = (cos theta + h) exp(j phi) / 2,  B = (cos theta - h) exp(-j phi) / 2

A ring whose moments vary as exp(jq phi) sums to j^q J_q(rho sin theta) exp(jq phi). So each helicity and each azimuthal order
is a small least-squares problem of its own.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import fft, interpolate, linalg, special

from nfff_core.fields.expansions.spherical import POWERS_OF_J
from nfff_core.geometry.surfaces import Sphere
from nfff_core.model.basics import Array, Progress, part_of
from nfff_core.simulation.equivalent.spectrum import Spectrum

_PITCH = 2.4
"""Between rings: 0.38 wavelength, which leaves their grating lobes evanescent."""
_RESOLUTION = 0.5
"""To which the body's bounds are sought: a twelfth of a wavelength."""
_SUPERGAIN = 3.0
"""The currents may be this many times those that radiate the same power efficiently. More would shrink the body into the antenna."""
_ROOM = 1.2
"""How much wider than the least sphere a flatter body may be. A very wide disc can mimic an antenna that is not flat."""
_SEARCHED = 10
"""Problems that stand for all while the body is sought."""
_RETRIES = 3
"""Of the search, each of which has learned from the body that failed before it."""
_Key = tuple[int, int]
"""A helicity and an azimuthal order."""
_AXES = [np.roll(np.eye(3), shift, axis=0) for shift in range(3)]
"""Rotations whose rows are the body's own axes. Its rings go round z, y or x."""


class Rings(NamedTuple):
    """Dipoles at `positions` (n, 3), with `moments` (n, 6) that are Z0 p and m times -jk / (4 pi)."""

    positions: Array
    moments: Array


@dataclass(frozen=True)
class _Body:
    """What a sphere about the origin has in common with a cylinder that reaches `below` and `above` along its axis."""

    radius: float
    width: float
    below: float
    above: float

    @classmethod
    def sphere(cls, radius: float) -> "_Body":
        return cls(radius, radius, radius, radius)

    def grown(self, margin: float) -> "_Body":
        return _Body(self.radius + margin, self.width + margin, self.below + margin, self.above + margin)

    @property
    def is_flat(self) -> bool:
        return self.below + self.above < _RESOLUTION

    @cached_property
    def rings(self) -> tuple[Array, Array]:
        """The radius and the height of each. A body without thickness is one disc."""
        heights = (
            np.array([(self.above - self.below) / 2]) if self.is_flat else np.linspace(-self.below, self.above, 200)
        )
        widths = np.minimum(self.width, np.sqrt(np.maximum(self.radius**2 - heights**2, 0)))
        outline = np.r_[1j * heights[0], widths + 1j * heights, [] if self.is_flat else 1j * heights[-1]]
        along = np.r_[0, np.cumsum(np.abs(np.diff(outline)))]
        even = np.interp(np.linspace(0, along[-1], 2 + int(along[-1] / _PITCH)), along, outline)
        return even.real, even.imag

    @cached_property
    def orders(self) -> Array:
        """The highest azimuthal order on each ring. Higher ones would radiate too little to be of use."""
        rho = self.rings[0]
        return np.where(rho > 0, np.ceil(rho + 3.5 * np.cbrt(rho) + 1), 0).astype(int)

    @property
    def counts(self) -> Array:
        """Of the dipoles on each ring: so many that the aliases of its orders do not radiate."""
        return 2 * self.orders + 1

    def bulk(self) -> tuple[bool, int]:
        """Less is better. A flat body comes first, since a plane can come closest to it."""
        return not self.is_flat, int(self.counts.sum())


class _Problems:
    """The fits of a spectrum by rings round the third of the `axes`: one for each helicity and order that it needs."""

    def __init__(self, spectrum: Spectrum, bessel: Callable[[int], interpolate.CubicSpline], axes: Array) -> None:
        self.axes, self._bessel, degree = axes, bessel, spectrum.harmonics.degree
        self._cosine, weights = special.roots_legendre(degree + 8 + int(3 * np.cbrt(degree)))
        self._sine, self._weights, meridians = np.sqrt(1 - self._cosine**2), np.sqrt(weights), 2 * degree + 2
        phi = 2 * np.pi * np.arange(meridians) / meridians
        frame = Sphere().frame(np.arccos(self._cosine)[:, None], phi).reshape(-1, 3, 3) @ axes
        e_theta, e_phi = np.einsum("nca,na->cn", frame[:, :2], spectrum.vectors(frame[:, 2])).reshape(2, -1, meridians)
        self._targets = {
            (helicity, order): self._weights * harmonics[:, order]
            for helicity in (1, -1)
            for harmonics in [fft.fft(e_theta - 1j * helicity * e_phi, norm="forward")]
            for order in range(-degree, degree + 1)
        }
        self._powers = {key: float(np.vdot(target, target).real) for key, target in self._targets.items()}
        self.allowed = spectrum.tolerance * sum(self._powers.values())
        self._ridge = spectrum.tolerance / _SUPERGAIN**2
        self._needed = [key for key, power in self._powers.items() if power > self.allowed / (10 * len(self._powers))]
        self._searched, self._searched_share = self._typical(), 0.5

    def _typical(self) -> set[_Key]:
        """The strongest in each band of orders, which sets the body's height, and the highest one, which sets its width."""
        strong = [key for key in self._needed if self._powers[key] > self.allowed] or self._needed
        strong.sort(key=lambda key: abs(key[1]))
        bands = np.array_split(np.arange(len(strong)), min(_SEARCHED, len(strong)))
        return {max((strong[at] for at in band), key=self._powers.__getitem__) for band in bands} | {strong[-1]}

    def learn_from(self, costs: dict[_Key, float]) -> None:
        """After a body has failed: search with the costliest problems too, and allow those searched only their share."""
        self._searched |= set(sorted(costs, key=costs.__getitem__)[-_SEARCHED // 2 :])
        self._searched_share = min(
            self._searched_share, sum(costs[key] for key in self._searched) / sum(costs.values()) / 2
        )

    def may_fit(self, body: _Body, progress: Progress) -> bool:
        progress(0, "finding the antenna's size")
        return sum(self._solved(body, *key)[1] for key in self._searched) < self._searched_share * self.allowed

    def dipoles(self, body: _Body, progress: Progress) -> tuple[Rings, dict[_Key, float]]:
        """The dipoles on that body, and each problem's cost: the power that they miss, with the penalty on their strength."""
        (rho, z), counts, costs = body.rings, body.counts, {}
        series = np.zeros((2, 3, rho.size, counts.max()), complex)
        for index, (helicity, order) in enumerate(self._needed):
            progress(index / len(self._needed), "finding the antenna's currents")
            amplitudes, costs[helicity, order] = self._solved(body, helicity, order)
            for kind, q in enumerate((order - 1, order + 1, order)):
                series[(1 - helicity) // 2, kind, np.arange(rho.size), q % counts] += amplitudes[kind]
        minus, plus, along_z = np.concatenate(
            [fft.ifft(series[:, :, ring, :count]) for ring, count in enumerate(counts)], axis=-1
        ).swapaxes(0, 1)
        right, left = np.stack([(plus + minus) / 2, (plus - minus) / 2j, along_z], axis=-1) @ self.axes
        across = np.concatenate([r * np.exp(2j * np.pi * np.arange(count) / count) for r, count in zip(rho, counts)])
        positions = np.c_[across.real, across.imag, np.repeat(z, counts)] @ self.axes
        return Rings(positions, np.c_[(right + left) / 2, (right - left) / 2j]), costs

    def _solved(self, body: _Body, helicity: int, order: int) -> tuple[Array, float]:
        """The sums (3, rings) of Vx - j Vy, Vx + j Vy and Vz round each ring, by Tikhonov's method, and their cost."""
        (rho, z), cosine, sine = body.rings, self._cosine[:, None], self._sine[:, None]
        # A ring's prior variance goes with its area. Then an order that radiates well has a singular value of about 1.
        spread = np.sqrt((rho + _PITCH / 4) * _PITCH)
        common = self._weights[:, None] * np.exp(1j * cosine * z) * spread
        factors = {order - 1: (cosine + helicity) / 2, order + 1: (cosine - helicity) / 2, order: -sine}
        matrix = np.hstack(
            [
                POWERS_OF_J[abs(q) % 4] * factor * self._bessel(abs(q))(sine * rho) * (abs(q) <= body.orders) * common
                for q, factor in factors.items()
            ]
        )
        target, gram = self._targets[helicity, order], matrix @ matrix.conj().T
        gram[np.diag_indices_from(gram)] += self._ridge
        dual = linalg.cho_solve(linalg.cho_factor(gram, check_finite=False), target, check_finite=False)
        return (dual @ matrix.conj()).reshape(3, -1) * spread, self._ridge * float(np.vdot(target, dual).real)


def rings_radiating(spectrum: Spectrum, progress: Progress) -> Rings:
    """About the spectrum's centre, on the first of ever larger bodies that fits all of the pattern."""
    largest = spectrum.harmonics.degree + 2.0

    @cache
    def bessel(order: int) -> interpolate.CubicSpline:
        nodes = np.arange(0, largest + 4 * _PITCH, 0.1)
        return interpolate.CubicSpline(nodes, special.jv(order, nodes))

    for problems, body in _bodies_to_try(partial(_Problems, spectrum, bessel), largest, part_of(progress, 0, 0.75)):
        rings, costs = problems.dipoles(body, part_of(progress, 0.75, 1))
        if sum(costs.values()) < problems.allowed:
            break
        problems.learn_from(costs)
    return rings


def _bodies_to_try(
    problems_for: Callable[[Array], _Problems], largest: float, progress: Progress
) -> Iterator[tuple[_Problems, _Body]]:
    """The snug body that is flat or else has the fewest dipoles; that again as the search learns; and the `largest` sphere."""

    def snug(problems: _Problems, progress: Progress) -> _Body:
        fits = partial(problems.may_fit, progress=progress)
        radius = _least(lambda radius: fits(_Body.sphere(radius)), 0, largest)
        body = min(_snug_bodies(fits, _Body.sphere(min(largest, _ROOM * radius + _PITCH))), key=_Body.bulk)
        return (
            replace(body.grown(_RESOLUTION), below=body.below, above=body.above)
            if body.is_flat
            else body.grown(_RESOLUTION)
        )

    candidates = []
    for index, problems in enumerate(map(problems_for, _AXES)):
        candidates.append((problems, snug(problems, part_of(progress, index / 3, (index + 1) / 3))))
        if candidates[-1][1].is_flat:
            break
    problems, body = min(candidates, key=lambda pair: pair[1].bulk())
    yield problems, body
    yield from ((problems, snug(problems, part_of(progress, 1, 1))) for _ in range(_RETRIES))
    yield problems, _Body.sphere(largest)


def _snug_bodies(fits: Callable[[_Body], bool], sphere: _Body) -> list[_Body]:
    """The flattest body that `fits` and the slimmest, within a `sphere`. A bound that is sought first takes room from the others."""

    def trimmed(body: _Body, bound: str, low: float = 0.0) -> _Body:
        least = _least(lambda value: fits(replace(body, **{bound: value})), low, sphere.radius)
        return replace(body, **{bound: least})

    def shortened(body: _Body) -> _Body:
        """Each end is sought alone, and then both are moved out until they fit together."""
        below, above = (getattr(trimmed(body, end, -sphere.radius / 2), end) for end in ("below", "above"))
        middle, half = (above - below) / 2, max(0.0, (above + below) / 2)

        def of_height(half: float) -> _Body:
            return replace(body, below=half - middle, above=half + middle)

        is_flat = half < _PITCH and fits(of_height(0))
        return of_height(0 if is_flat else _RESOLUTION + _least(lambda h: fits(of_height(h)), half, sphere.radius))

    bodies = [trimmed(shortened(sphere), "width")]
    if not bodies[0].is_flat:
        bodies.append(shortened(replace(sphere, width=trimmed(sphere, "width").width + 2 * _RESOLUTION)))
    return [trimmed(body, "radius") for body in bodies]


def _least(suffices: Callable[[float], bool], low: float, high: float) -> float:
    while high - low > _RESOLUTION:
        middle = (low + high) / 2
        low, high = (low, middle) if suffices(middle) else (middle, high)
    return high
