"""The fast turn of phase that a pattern has only because its origin lies far from the antenna.

An antenna at r has the factor exp(j k r . u) towards the unit vector u. That is its carrier, and k r is its `centre`, in
radians. Without the carrier the field is as smooth as the antenna's size makes it, wherever the origin is.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import ndimage, spatial

from nfff_core.analysis.interpolation.sampler import vectors_of
from nfff_core.fields.samples import Samples
from nfff_core.geometry.surfaces import direction
from nfff_core.model.basics import Array

_ANCHORS, _NEIGHBOURS = 150, 6
"""The number of samples at which the steps of phase are taken, and the number of steps from each."""
_WEAKEST = 0.01
"""Samples below this share of the peak field are left out, since their phase may be noise."""
_TURNS, _TRIED = 2.5, 8
"""The whole turns of phase in a step that are sought to each side of a guess, and the best places that are then refined."""
_FLIP_COST = 0.05
"""The misfit that half a turn stands for. It is small, since a field changes its sign across each null."""
_AS_GOOD = 0.3
"""Even steps cannot tell a centre from one that adds a whole turn to each. Within this share of the misfit, the nearer is taken."""


def without_carrier(samples: Samples, centre: Array) -> Samples:
    """The samples with their phase referred to the `centre`."""
    path = direction(np.radians(samples.theta), np.radians(samples.phi)) @ centre
    return replace(samples, field=samples.field * np.exp(-1j * path))


def centre_of(samples: Samples) -> Array:
    """The centre (3,) about which the phase changes least between neighbours, even if it makes whole turns between them."""
    outward, vectors = vectors_of(samples.where_valid())
    sizes = np.linalg.norm(vectors, axis=1)
    strong = np.flatnonzero(sizes > _WEAKEST * sizes.max(initial=0))
    # Keep each direction once. Irrational weights turn a unit vector into a single key.
    strong = strong[np.unique(outward[strong].round(6) @ (1, np.pi, np.e), return_index=True)[1]]
    if strong.size <= 2 * _NEIGHBOURS:
        return np.zeros(3)
    steps, bends = _PhaseSteps.among(outward[strong], vectors[strong])
    # A bend, the change from one step to the next, makes a whole turn only for a far more distant centre than a step does.
    guesses: list[Array] = [np.zeros(3)]
    if bends.angles.size > _NEIGHBOURS:
        guesses.append(bends.best_centre_near([np.zeros(3)]))
    return steps.best_centre_near(guesses)


@dataclass(frozen=True)
class _PhaseSteps:
    """Angles (n,) in radians, to each of which a centre adds its product with one of the `arms` (n, 3)."""

    angles: Array
    arms: Array

    @classmethod
    def among(cls, outward: Array, vectors: Array) -> tuple[Self, Self]:
        """The first differences of phase, and the second, at samples that are drawn in proportion to their field."""
        tree = spatial.KDTree(outward)
        cumulative = np.cumsum(np.linalg.norm(vectors, axis=1))
        anchors = np.searchsorted(cumulative, cumulative[-1] * np.random.default_rng(0).random(_ANCHORS))
        # The nearest neighbours may all lie along one ring, so each is sought a step away on its own heading.
        step = np.quantile(tree.query(outward[anchors], [_NEIGHBOURS])[0], 0.75)
        anchor = np.repeat(anchors, _NEIGHBOURS)
        headings = np.cross(outward[anchor], np.random.default_rng(1).normal(size=(anchor.size, 3)))
        aims = outward[anchor] + 0.7 * step * headings / np.linalg.norm(headings, axis=1, keepdims=True)
        nearest = tree.query(aims, 2)[1]
        ahead = np.where(nearest[:, 0] == anchor, nearest[:, 1], nearest[:, 0])
        behind = tree.query(2 * outward[anchor] - outward[ahead])[1]
        forward, backward = ((vectors[anchor].conj() * vectors[neighbour]).sum(axis=1) for neighbour in (ahead, behind))
        arms = outward[ahead] - outward[anchor]
        bent = outward[ahead] + outward[behind] - 2 * outward[anchor]
        lengths = np.linalg.norm(arms, axis=1)
        close = lengths <= max(3 * step, lengths.min())
        straight = close & (np.linalg.norm(bent, axis=1) < 0.3 * lengths)
        return cls(np.angle(forward[close]), arms[close]), cls(np.angle(forward * backward)[straight], bent[straight])

    def _misfit(self, centre: Array) -> tuple[float, float]:
        """How far the angles are from whole or half turns, and the share of them that are nearer to half a turn."""
        cosines = np.cos(self.angles - self.arms @ centre)
        return float(np.mean(1 - np.abs(cosines))), float(np.mean(cosines < 0))

    def _refined(self, centre: Array) -> Array:
        """A `centre` improved by least squares, in which an angle counts less the further it is off. What the arms do not
        span is 0.
        """
        for _ in range(8):
            residuals = (self.angles - self.arms @ centre + np.pi) % (2 * np.pi) - np.pi
            weights = np.cos(residuals / 2) ** 2
            fitted = weights * (residuals + self.arms @ centre)
            centre = np.linalg.lstsq(weights[:, None] * self.arms, fitted, rcond=1e-4)[0]
        return centre

    def best_centre_near(self, guesses: list[Array]) -> Array:
        """The centre that explains the angles best, of those within some whole turns of the `guesses`."""
        centres = [self._refined(start) for guess in guesses for start in (guess, *self._candidates_near(guess))]
        misfits, flips = np.transpose([self._misfit(centre) for centre in centres])
        costs = misfits + _FLIP_COST * flips
        good = np.flatnonzero(costs <= costs.min() + _AS_GOOD * misfits[costs.argmin()] + 1e-9)
        return min((centres[index] for index in good), key=lambda centre: float(centre @ centre))

    def _candidates_near(self, guess: Array) -> Array:
        """The centres (n, 3) on a lattice round a `guess` at which the angles agree best."""
        # Six nodes for each turn of phase along a typical arm. The sum over the arms then factors along x, y and z.
        offsets = np.arange(-6 * _TURNS, 6 * _TURNS + 1) * np.pi / 3 / np.median(np.linalg.norm(self.arms, axis=1))
        x, y, z = np.exp(-1j * self.arms.T[:, None] * offsets[:, None]).astype(np.complex64)
        x *= np.exp(1j * (self.angles - self.arms @ guess))
        agreement = np.stack([((row * y) @ z.T).real for row in x])
        tops = agreement == ndimage.maximum_filter(agreement, 3)
        return guess + offsets[np.argwhere(tops)[np.argsort(-agreement[tops])[:_TRIED]]]
