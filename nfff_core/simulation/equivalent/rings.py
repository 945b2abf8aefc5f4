"""Dipoles that radiate a given pattern, on rings round the smallest body of revolution that can do so.

Spherical waves hold only outside the minimum sphere, but these dipoles hold outside the body: in front of a flat antenna, and
beside a long one. Lengths are in radians, as the wavenumber times metres.

The moments V = Z0 p + jh m of helicity h = +1 or -1 give only F = E_theta - jh E_phi of the far field:

    F = -jk / (4 pi) exp(j r . u) (A (Vx - j Vy) + B (Vx + j Vy) - sin theta Vz)
    A = (cos theta + h) exp(j phi) / 2,  B = (cos theta - h) exp(-j phi) / 2

A ring whose moments vary as exp(jq phi) sums to j^q J_q(rho sin theta) exp(jq phi). So each helicity and each azimuthal order
is a separate, small least-squares problem.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy import fft, interpolate, linalg, special

from nfff_core.fields.expansions.spherical import POWERS_OF_J
from nfff_core.geometry.surfaces import Sphere
from nfff_core.model.basics import Array, Progress, part_of
from nfff_core.simulation.equivalent.bodies import PITCH, Body, BodySearch
from nfff_core.simulation.equivalent.spectrum import Spectrum

_SUPERGAIN = 3.0
"""The currents may be this many times those that radiate the same power efficiently. More would shrink the body into the antenna."""
_SEARCHED = 10
"""About this many of the least-squares problems stand for all while the body is sought."""
_RETRIES = 3
"""The most repeats of the search, each of which has learned from the body that failed before it."""
_FEW_ORDERS, _SLIM = 0.7, 0.5
"""An antenna may be long if it needs this share of the orders round one axis, and is long if its width is this share of its length."""
_Shape = Callable[[BodySearch], Body]
_Key = tuple[int, int]
"""A helicity and an azimuthal order."""
_AXES = [np.roll(np.eye(3), shift, axis=0) for shift in range(3)]
"""Rotations whose rows are the body's own axes. Its rings go round z, y or x."""


class Rings(NamedTuple):
    """Dipoles at `positions` (n, 3), with `moments` (n, 6) that are Z0 p and m times -jk / (4 pi)."""

    positions: Array
    moments: Array


class _Problems:
    """The fits of a spectrum by rings round the third of the `axes`: one for each helicity and order that it needs."""

    def __init__(self, spectrum: Spectrum, bessel: Callable[[int], interpolate.CubicSpline], axes: Array) -> None:
        self.axes, self._bessel = axes, bessel
        degree = spectrum.harmonics.degree
        self._cosine, weights = special.roots_legendre(degree + 8 + int(3 * np.cbrt(degree)))
        self._sine = np.sqrt(1 - self._cosine**2)
        self._weights = np.sqrt(weights)
        meridians = 2 * degree + 2
        phi = 2 * np.pi * np.arange(meridians) / meridians
        frame = Sphere().frame(np.arccos(self._cosine)[:, None], phi).reshape(-1, 3, 3) @ axes
        e_theta, e_phi = np.einsum("nca,na->cn", frame[:, :2], spectrum.vectors(frame[:, 2])).reshape(2, -1, meridians)
        self._targets: dict[_Key, Array] = {}
        for helicity in (1, -1):
            harmonics = fft.fft(e_theta - 1j * helicity * e_phi, norm="forward")
            for order in range(-degree, degree + 1):
                self._targets[helicity, order] = self._weights * harmonics[:, order]
        self._powers = {key: float(np.vdot(target, target).real) for key, target in self._targets.items()}
        self.allowed = spectrum.tolerance * sum(self._powers.values())
        self._ridge = spectrum.tolerance / _SUPERGAIN**2
        self._needed = [key for key, power in self._powers.items() if power > self.allowed / (10 * len(self._powers))]
        self._searched = self._typical()
        self._searched_share = 0.5

    def _typical(self) -> set[_Key]:
        """The problems to search with: the strongest in each band of orders, for the body's height, and the highest, for its width."""
        strong = [key for key in self._needed if self._powers[key] > self.allowed] or self._needed
        strong.sort(key=lambda key: abs(key[1]))
        bands = np.array_split(np.arange(len(strong)), min(_SEARCHED, len(strong)))
        return {max((strong[index] for index in band), key=self._powers.__getitem__) for band in bands} | {strong[-1]}

    @property
    def highest_order(self) -> int:
        return max(abs(order) for _, order in self._needed)

    def learn_from(self, costs: dict[_Key, float]) -> None:
        """After a body has failed: search with the costliest problems too, and allow those searched only their share."""
        self._searched |= set(sorted(costs, key=costs.__getitem__)[-_SEARCHED // 2 :])
        self._searched_share = min(
            self._searched_share, sum(costs[key] for key in self._searched) / sum(costs.values()) / 2
        )

    def may_fit(self, body: Body, progress: Progress) -> bool:
        """Whether rings on the `body` fit the problems that stand for all."""
        progress(0, "finding the antenna's size")
        return sum(self._solved(body, *key)[1] for key in self._searched) < self._searched_share * self.allowed

    def dipoles(self, body: Body, progress: Progress) -> tuple[Rings, dict[_Key, float]]:
        """The dipoles on that body, and each problem's cost: the power that they miss, with the penalty on their strength."""
        rho, z = body.rings
        counts = body.counts
        costs: dict[_Key, float] = {}
        # The Fourier series of the moments round each ring: (helicity, kind of sum, ring, harmonic).
        series = np.zeros((2, 3, rho.size, counts.max()), complex)
        for index, (helicity, order) in enumerate(self._needed):
            progress(index / len(self._needed), "finding the antenna's currents")
            amplitudes, costs[helicity, order] = self._solved(body, helicity, order)
            for kind, q in enumerate((order - 1, order + 1, order)):
                series[(1 - helicity) // 2, kind, np.arange(rho.size), q % counts] += amplitudes[kind]
        minus, plus, along_z = np.concatenate(
            [fft.ifft(series[:, :, ring, :count]) for ring, count in enumerate(counts)], axis=-1
        ).swapaxes(0, 1)
        positive_helicity, negative_helicity = (
            np.stack([(plus + minus) / 2, (plus - minus) / 2j, along_z], axis=-1) @ self.axes
        )
        across = np.concatenate([r * np.exp(2j * np.pi * np.arange(count) / count) for r, count in zip(rho, counts)])
        positions = np.c_[across.real, across.imag, np.repeat(z, counts)] @ self.axes
        moments = np.c_[(positive_helicity + negative_helicity) / 2, (positive_helicity - negative_helicity) / 2j]
        return Rings(positions, moments), costs

    def _solved(self, body: Body, helicity: int, order: int) -> tuple[Array, float]:
        """The sums (3, rings) of Vx - j Vy, Vx + j Vy and Vz round each ring, by Tikhonov's method, and their cost."""
        rho, z = body.rings
        cosine, sine = self._cosine[:, None], self._sine[:, None]
        # A ring's prior variance goes with its area. Then an order that radiates well has a singular value of about 1.
        spread = np.sqrt((rho + PITCH / 4) * PITCH)
        common = self._weights[:, None] * np.exp(1j * cosine * z) * spread
        factors = {order - 1: (cosine + helicity) / 2, order + 1: (cosine - helicity) / 2, order: -sine}
        matrix = np.hstack(
            [
                POWERS_OF_J[abs(q) % 4] * factor * self._bessel(abs(q))(sine * rho) * (abs(q) <= body.orders) * common
                for q, factor in factors.items()
            ]
        )
        target = self._targets[helicity, order]
        gram = matrix @ matrix.conj().T
        gram[np.diag_indices_from(gram)] += self._ridge
        dual = linalg.cho_solve(linalg.cho_factor(gram, check_finite=False), target, check_finite=False)
        return (dual @ matrix.conj()).reshape(3, -1) * spread, self._ridge * float(np.vdot(target, dual).real)


def rings_radiating(spectrum: Spectrum, progress: Progress) -> Rings:
    """Dipoles about the spectrum's centre, on the first of ever larger bodies that fits all of the pattern."""
    largest = spectrum.harmonics.degree + 2.0

    @cache
    def bessel(order: int) -> interpolate.CubicSpline:
        nodes = np.arange(0, largest + 2 * PITCH, 0.1)
        return interpolate.CubicSpline(nodes, special.jv(order, nodes))

    for problems, body in _bodies_to_try(partial(_Problems, spectrum, bessel), largest, part_of(progress, 0, 0.75)):
        rings, costs = problems.dipoles(body, part_of(progress, 0.75, 1))
        if sum(costs.values()) < problems.allowed:
            break
        problems.learn_from(costs)
    return rings


def _bodies_to_try(
    problems_for: Callable[[Array], _Problems], largest: float, progress: Progress
) -> Iterator[tuple[_Problems, Body]]:
    """The snug body, the same again as the search learns, and at last the `largest` sphere.

    A long antenna gets a slim body, so that a cylinder can come close. Any other gets a flat one if it can, so that a plane can.
    """

    def snug(problems: _Problems, shapes: Sequence[_Shape], progress: Progress) -> Body:
        search = BodySearch(partial(problems.may_fit, progress=progress), largest)
        bodies = [shapes[0](search)]
        if not bodies[0].is_flat:
            bodies += [shape(search) for shape in shapes[1:]]
        return min(bodies, key=Body.bulk).padded()

    choices = [problems_for(axes) for axes in _AXES]
    candidates: list[tuple[_Problems, Body]] = []
    narrowest, *_, widest = sorted(choices, key=lambda problems: problems.highest_order)
    shapes: list[_Shape] = [BodySearch.slimmest]
    if narrowest.highest_order < _FEW_ORDERS * widest.highest_order:
        body = snug(narrowest, shapes, part_of(progress, 0, 0.25))
        if body.width < _SLIM * body.radius:
            candidates.append((narrowest, body))
    if not candidates:
        shapes = [BodySearch.flattest, BodySearch.slimmest]
        for index, problems in enumerate(choices, 1):
            body = snug(problems, shapes, part_of(progress, index / 4, (index + 1) / 4))
            candidates.append((problems, body))
            if body.is_flat:
                break
    problems, body = min(candidates, key=lambda pair: pair[1].bulk())
    yield problems, body
    # The caller has had the `problems` learn from each failure by the time that the next body is sought.
    for retry in range(_RETRIES):
        yield problems, snug(problems, shapes, part_of(progress, 1, 1)).padded(retry)
    yield problems, Body.sphere(largest)
