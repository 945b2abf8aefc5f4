"""A term of the model whose unknowns are a spectrum, with a variance for each that is learned together with its neighbours'.

The surroundings are such a term: the scan's modes, for the cable, the mount, the room and what lies past the scan's edge.
A large aperture is another.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import ndimage

from nfff_core.inverse.gaussian import IteratedTerm, on_columns
from nfff_core.inverse.noise import NoiseModel
from nfff_core.model.basics import Array, random_phases

_SMOOTHING = 1.5
"""The standard deviation, in indices, over which the spectrum is pooled. That holds some 30 unknowns, which give it to 1 dB."""
_FIRST_FLOOR, _FLOOR = 0.3, 0.02
"""The least variance of an unknown over that of the noise in it, at the start and later. The second keeps it from zero."""
_BY_CHANCE, _COMMON = 2.5, 0.12
"""A variance fades below the first times the noise's. Pooled noise alone reaches that here and there, and would bring the noise
of the whole scan into the pattern. Where over the second share of the unknowns stand above the noise, weak ones are likely real."""
_WEAKEST = 0.01
"""An unknown that the scan receives with less than this share of the mean power is not expected to be stronger for that."""
_LEAST_SHARE = 0.2
"""Gaps and other terms leave an unknown less well measured than it would be alone. Below this share, one draw cannot tell."""
_STRONGEST_DRAWN = 1e3
"""The largest variance of a drawn unknown, over that of the noise in it. A stronger unknown has no larger error, but a short
iteration would leave a share of it."""
_PROBES = 4
"""Draws of noise that tell how well each unknown is measured."""

Product = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Spectrum(IteratedTerm):
    """An iterated term with a smooth spectrum of variances.

    Attributes:
        indices: the row and column of each unknown of one polarisation in the spectrum's map. The polarisations follow each other.
    """

    indices: tuple[Array, Array]

    @classmethod
    def guessed(
        cls, forward: Product, adjoint: Product, indices: tuple[Array, Array], noise: NoiseModel, unexplained: Array
    ) -> Self:
        """A first spectrum: the periodogram of what is still `unexplained` of the readings, less what the `noise` would give."""
        deviation = np.sqrt(noise.variance)[:, None]
        noise_draws = random_phases(np.random.default_rng(0), (deviation.size, _PROBES))
        whitened = np.c_[unexplained[:, None] / deviation, noise_draws]
        periodogram, precisions = _pooled(indices, np.abs(on_columns(adjoint, whitened / deviation)) ** 2)
        precisions = np.maximum(precisions, _WEAKEST * precisions.mean())
        variances = np.maximum(periodogram / precisions - 1, _FIRST_FLOOR) / precisions
        return cls(forward, adjoint, variances, precisions, indices)

    def drawn(self, rng: np.random.Generator, count: int) -> Array:
        """`count` draws from the prior, as columns. What the scan hardly sees is no weaker than what it usually does see."""
        unseen = 1 - np.minimum(self.precisions / self.precisions.mean(), 1)
        usual = np.median(self.variances[unseen == 0])
        variances = np.minimum(np.maximum(self.variances, unseen * usual), _STRONGEST_DRAWN / self.precisions)
        return np.sqrt(variances)[:, None] * random_phases(rng, (self.variances.size, count))

    def surprise(self, weights: Array) -> float:
        """The most power that the `weights` of a solve have in any part of the spectrum, over what the variances expect there."""
        power = np.abs(self.adjoint(weights)) ** 2 * (1 / self.precisions + self.variances)
        pooled, _ = _pooled(self.indices, np.c_[power, power])  # It needs a second column, which is of no use here.
        return float(pooled.max())

    def relearned(self, unknowns: Array, probe: Array, quieter: float) -> Self:
        """The spectrum with each variance at its fitted power over how well it is measured (MacKay 1992).

        Args:
            unknowns: as fitted to the scan, and in a second column to a draw of the noise.
            probe: that draw over the noise's variance.
            quieter: the factor by which that variance has since fallen.
        """
        share_alone = 1 - 1 / (1 + self.variances * self.precisions)
        measured = (self.adjoint(probe).conj() * unknowns[:, 1]).real
        power, share = _pooled(
            self.indices, np.c_[np.abs(unknowns[:, 0]) ** 2 / self.variances, measured] / share_alone[:, None]
        )
        precisions = quieter * self.precisions
        over_noise = precisions * self.variances * power / np.clip(share, _LEAST_SHARE, 1)
        by_chance = _BY_CHANCE * np.exp(-np.mean(over_noise > 1) / _COMMON)
        variances = np.maximum(over_noise**3 / (over_noise**2 + by_chance**2), _FLOOR) / precisions
        return replace(self, variances=variances, precisions=precisions)


def _pooled(indices: tuple[Array, Array], power: Array) -> tuple[Array, Array]:
    """The first column of `power` (unknowns, columns) and the mean of the others, each averaged over its neighbours."""
    rows, columns = (index - index.min() for index in indices)
    # The last map is of ones. Dividing by its blur makes a mean of each sum, also at the edge of the spectrum.
    listed = np.r_[power[:, 0], power[:, 1:].mean(axis=1), np.ones(rows.size)].reshape(-1, rows.size)
    maps = np.zeros((len(listed), rows.max() + 1, columns.max() + 1))
    maps[:, rows, columns] = listed
    sums = ndimage.gaussian_filter(maps, (0, _SMOOTHING, _SMOOTHING), mode="constant")[:, rows, columns]
    observed, expected = (sums[:-1] / sums[-1]).reshape(2, -1)
    return observed, expected
