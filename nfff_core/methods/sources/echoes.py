"""Finding where a misfit comes from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import diags_array
from scipy.sparse.linalg import aslinearoperator
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from nfff_core.geometry.shapes import COMPASS, wrapping_mesh
from nfff_core.geometry.surfaces import spread_directions
from nfff_core.inverse.arnoldi import gmres
from nfff_core.inverse.estimate import Stop
from nfff_core.methods.sources.shape import Shape
from nfff_core.methods.sources.solving import SourceModel
from nfff_core.model.basics import Array
from nfff_core.operators.bases import FreeDipoles
from nfff_core.operators.sources import Routing, SourceOperator

ECHO_RADII = (0.3, 0.7)
"""The radii in wavelengths with which a detected echo is tried. A wider sphere takes up more of the antenna's field."""
_MOST_CANDIDATES = 120_000
"""The most places on the search's grid. They are scored in one product, which takes a second or two."""
_ROUGH = Routing(accuracy=1e-2)
"""The search sums fields to 1 % only."""
_LEAST_NOISE_RESIDUAL = 0.3
"""Sources that leave less than this of pure noise, in amplitude, can fit anything, and so prove nothing."""
_BY_CHANCE = 40
"""This over the number of readings is the share of the misfit that the best of all places may explain of noise alone."""


@dataclass(frozen=True)
class MisfitSearch:
    """How much of the weighted `misfit` further sources would explain."""

    model: SourceModel
    shape: Shape
    misfit: Array

    def beside_the_shape(self) -> float:
        """The share of the misfit that sources a wavelength outside the shape explain, beyond what they do of noise."""
        wavelength, sqrt_weights = self.shape.wavelength, self.model.sqrt_weights
        step = wavelength * max(0.8, np.sqrt(len(self.shape.part) / 40_000))
        wrapping = wrapping_mesh(self.shape.mesh.vertices, wavelength, step)
        places = self._clear_of_samples(wrapping.vertices, wavelengths=0.3)
        if not len(places):
            return 0.0
        wider = aslinearoperator(diags_array(sqrt_weights)) @ SourceOperator(
            FreeDipoles(places), self.model.readings, _ROUGH, products=50
        )
        noise = self.misfit * np.exp(2j * np.pi * np.random.default_rng(0).random(sqrt_weights.size))
        left_of_misfit, left_of_noise = (
            np.linalg.norm(gmres(wider, target, Stop(1e-3, 12)).misfit) for target in (self.misfit, noise)
        )
        if left_of_noise > _LEAST_NOISE_RESIDUAL * np.linalg.norm(noise):
            return float(1 - (left_of_misfit / left_of_noise) ** 2)
        return 0.0

    def anywhere(self, known: Sequence[Sequence[float]]) -> tuple[Array, float]:
        """The best place on a grid through the scan or on shells round it, refined, and its share of the misfit's power."""
        wavelength = self.shape.wavelength
        candidates, step = self._candidates()
        places = self._vacant(candidates, known)
        # A pattern search: the best places are tried with their neighbours, at a distance that halves each time.
        for size in 0.6 * step * 0.5 ** np.arange(3 + int(np.log2(2 * step / wavelength))):
            if len(places):
                best = places[np.argsort(-self._scores(places))[:25]]
                places = self._vacant((best[:, None] + size * np.vstack([COMPASS, (0, 0, 0)])).reshape(-1, 3), known)
        return self._best(places)

    def _candidates(self) -> tuple[Array, float]:
        """Places (n, 3) on a grid through the box round the scan and the shape, and on shells outside it; and the grid's step."""
        corners = np.vstack([self.model.readings.points, self.shape.mesh.vertices])
        low, high = corners.min(axis=0), corners.max(axis=0)
        step = max(0.5 * self.shape.wavelength, np.cbrt(np.prod(high - low) / _MOST_CANDIDATES))
        grid = np.stack(np.meshgrid(*(np.arange(a, b + step, step) for a, b in zip(low, high))), axis=-1).reshape(-1, 3)
        radius = np.linalg.norm(corners - (low + high) / 2, axis=1).max()
        bearings = spread_directions(int(min(6000, 13 * (radius / step) ** 2)) + 100)
        shells = [(low + high) / 2 + radius * factor * bearings for factor in (1.2, 1.45, 1.8, 2.4, 4)]
        return np.vstack([grid, *shells]), step

    def _vacant(self, places: Array, known: Sequence[Sequence[float]]) -> Array:
        """The `places` that are clear of the `known` echoes, of the shape and of the samples."""
        for *centre, radius in known:
            places = places[np.linalg.norm(places - centre, axis=1) > radius]
        places = places[~self.shape.reaches(places, (ECHO_RADII[-1] + 0.5) * self.shape.wavelength)]
        return self._clear_of_samples(places, wavelengths=ECHO_RADII[-1] + 0.7)

    def _clear_of_samples(self, places: Array, wavelengths: float) -> Array:
        tree = KDTree(self.model.readings.points)
        return places[np.isinf(tree.query(places, distance_upper_bound=wavelengths * self.shape.wavelength)[0])]

    def _scores(self, places: Array) -> Array:
        """The misfit's power back-projected to each of the `places`, over how strongly the scan receives that place."""
        readings, sqrt_weights = self.model.readings, self.model.sqrt_weights
        matched = SourceOperator(FreeDipoles(places), readings, _ROUGH, products=1).rmatvec(sqrt_weights * self.misfit)
        subset = np.random.default_rng(0).permutation(sqrt_weights.size)[:300]
        points = readings.points[readings.point_of[subset]]
        soft = self.shape.wavelength**2  # Keeps 1 / r^2 finite beside a sample.
        pieces = np.array_split(places, 1 + len(places) // 2000)
        gains = np.concatenate(
            [1 / (cdist(piece, points, "sqeuclidean") + soft) @ sqrt_weights[subset] ** 2 for piece in pieces]
        )
        return (np.abs(matched.reshape(-1, 6)) ** 2).sum(axis=1) / gains

    def _best(self, places: Array) -> tuple[Array, float]:
        """The best of the `places`, and the share of the misfit that it explains; 0 if noise alone could have given that."""
        if not len(places):
            return np.zeros(3), 0.0
        best = places[[self._scores(places).argmax()]]
        columns = SourceOperator(FreeDipoles(best), self.model.readings, _ROUGH, products=6) @ np.eye(6)
        columns *= self.model.sqrt_weights[:, None]
        explained = columns @ np.linalg.lstsq(columns, self.misfit, rcond=1e-3)[0]
        share = float(np.linalg.norm(explained) / (np.linalg.norm(self.misfit) or 1)) ** 2
        return best[0], share if share > _BY_CHANCE / self.misfit.size else 0.0
