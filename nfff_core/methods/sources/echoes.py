"""Finding where a misfit comes from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import diags_array
from scipy.sparse.linalg import aslinearoperator
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from nfff_core.geometry.shapes import COMPASS, wrapping
from nfff_core.geometry.surfaces import spread_directions
from nfff_core.inverse.arnoldi import gmres
from nfff_core.inverse.estimate import Stop
from nfff_core.methods.sources.shape import Shape
from nfff_core.methods.sources.solving import SourceModel
from nfff_core.model.basics import Array
from nfff_core.operators.bases import Free
from nfff_core.operators.sources import Routing, SourceOperator

FOUND_RADII = (0.3, 0.7)
"""Of the spheres that a found echo is tried with, in wavelengths. A wider one takes up more of the antenna's own field."""
_MOST_CANDIDATES = 120_000
"""Places to score in one product, which is a second or two."""
_ROUGH = Routing(accuracy=1e-2)


@dataclass(frozen=True)
class Search:
    """How much of the weighted `misfit` further sources would explain."""

    model: SourceModel
    shape: Shape
    misfit: Array

    def beside_the_shape(self) -> float:
        """The share of the misfit that sources a wavelength outside the shape explain, beyond what they do of noise."""
        wavelength, roots = self.shape.wavelength, self.model.roots
        step = wavelength * max(0.8, np.sqrt(len(self.shape.part) / 40_000))
        places = self._clear(wrapping(self.shape.mesh.vertices, wavelength, step).vertices, 0.3)
        if not len(places):
            return 0.0
        wider = aslinearoperator(diags_array(roots)) @ SourceOperator(Free(places), self.model.readings, _ROUGH, 50)
        noise = self.misfit * np.exp(2j * np.pi * np.random.default_rng(0).random(roots.size))
        left = [np.linalg.norm(gmres(wider, one, Stop(1e-3, 12)).misfit) for one in (self.misfit, noise)]
        return float(1 - (left[0] / left[1]) ** 2) if left[1] > 0.3 * np.linalg.norm(noise) else 0.0

    def anywhere(self, known: Sequence[Sequence[float]]) -> tuple[Array, float]:
        """The best place on a grid through the scan or on shells round it, refined, and its share of the misfit's power."""
        points, wavelength = self.model.readings.points, self.shape.wavelength
        every = np.vstack([points, self.shape.mesh.vertices])
        low, high = every.min(axis=0), every.max(axis=0)
        step = max(0.5 * wavelength, np.cbrt(np.prod(high - low) / _MOST_CANDIDATES))
        grid = np.stack(np.meshgrid(*(np.arange(a, b + step, step) for a, b in zip(low, high))), axis=-1).reshape(-1, 3)
        radius = np.linalg.norm(every - (low + high) / 2, axis=1).max()
        bearings = spread_directions(int(min(6000, 13 * (radius / step) ** 2)) + 100)
        shells = [(low + high) / 2 + radius * factor * bearings for factor in (1.2, 1.45, 1.8, 2.4, 4)]
        places = self._free(np.vstack([grid, *shells]), known)
        for size in 0.6 * step * 0.5 ** np.arange(3 + int(np.log2(2 * step / wavelength))):
            if len(places):
                best = places[np.argsort(-self._scores(places))[:25]]
                places = self._free((best[:, None] + size * np.vstack([COMPASS, (0, 0, 0)])).reshape(-1, 3), known)
        return self._best(places)

    def _free(self, places: Array, known: Sequence[Sequence[float]]) -> Array:
        for *centre, radius in known:
            places = places[np.linalg.norm(places - centre, axis=1) > radius]
        places = places[~self.shape.reaches(places, (FOUND_RADII[-1] + 0.5) * self.shape.wavelength)]
        return self._clear(places, FOUND_RADII[-1] + 0.7)

    def _clear(self, places: Array, wavelengths: float) -> Array:
        tree = KDTree(self.model.readings.points)
        return places[np.isinf(tree.query(places, distance_upper_bound=wavelengths * self.shape.wavelength)[0])]

    def _scores(self, places: Array) -> Array:
        readings, roots = self.model.readings, self.model.roots
        matched = SourceOperator(Free(places), readings, _ROUGH, products=1).rmatvec(roots * self.misfit)
        some = np.random.default_rng(0).permutation(roots.size)[:300]
        points, soft = readings.points[readings.point_of[some]], self.shape.wavelength**2
        pieces = np.array_split(places, 1 + len(places) // 2000)
        gains = np.concatenate(
            [1 / (cdist(piece, points, "sqeuclidean") + soft) @ roots[some] ** 2 for piece in pieces]
        )
        return (np.abs(matched.reshape(-1, 6)) ** 2).sum(axis=1) / gains

    def _best(self, places: Array) -> tuple[Array, float]:
        """The share is 0 if noise alone could have given it."""
        if not len(places):
            return np.zeros(3), 0.0
        best = places[[self._scores(places).argmax()]]
        columns = SourceOperator(Free(best), self.model.readings, _ROUGH, products=6) @ np.eye(6)
        columns *= self.model.roots[:, None]
        explained = columns @ np.linalg.lstsq(columns, self.misfit, rcond=1e-3)[0]
        share = float(np.linalg.norm(explained) / (np.linalg.norm(self.misfit) or 1)) ** 2
        return best[0], share * (share > 40 / self.misfit.size)
