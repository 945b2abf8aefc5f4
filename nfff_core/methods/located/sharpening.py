"""Narrowing a first guess down to the dipoles that the readings need, by sparse Bayesian learning (Tipping 2001).

Each round fits a sample of the readings, and moves each moment's variance and the noise towards those that make the sample
likeliest. Moments that the readings can do without fade within a few rounds, and those beside a needed one are tried in the next.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import linalg
from scipy.linalg import blas

from nfff_core.fields.readings import Readings
from nfff_core.inverse.noise import Noise
from nfff_core.methods.located.cells import Cells
from nfff_core.model.basics import Array, Progress, random_phases
from nfff_core.operators.entries import SourceEntries

MOST_MOMENTS = 3000
"""The work of a round grows with these, and the surroundings take up what weaker ones would add."""
HOPELESS = 0.25
"""Sources that leave this share of the power after two rounds are not the antenna."""
_KEPT = 3e-4
"""The weakest moment that a round keeps, over the strongest."""
_ROUNDS = (4, 12)
"""The fewest and the most. The error changes by under 1 dB from four rounds to eight, unless the misfit is still falling."""
_STILL_FALLING = 0.6
"""The misfit's power over that of the round before: 2.2 dB, which is ten times its scatter."""
_ROWS_A_FIELD, _FEWEST_ROWS, _MOST_ROWS = 1.9, 500, 1500
"""Sampled readings for each unknown that they fix, so that about half are left to test the fit; and the limits on them."""
_PROBES = 32
"""Random vectors that tell how well each moment is measured, to a sixth."""
FIRST_NOISE, _LEAST_NOISE = 1e-3, 1e-5
"""As shares of the readings' power. The second is what single precision allows, and is enough to tell where sources are."""


@dataclass(frozen=True, eq=False)
class AntennaPrior:
    """What a search expects of the antenna.

    Attributes:
        freedom: about how many of the `cells`' unknowns the readings fix.
        misfit: the noise that they leave, as a share of the readings' power.
    """

    cells: Cells
    freedom: float
    misfit: float

    @property
    def is_sheet(self) -> bool:
        """Whether it is a large antenna's one layer of cells."""
        return len(self.cells.power) == 1

    @classmethod
    def unfitted(cls, cells: Cells) -> Self:
        """With a guess at the freedom: two unknowns for each cell of a thin antenna, and fewer in a thick one."""
        return cls(cells, min(2.0 * cells.count, cells.count + 100), FIRST_NOISE)


def sharpened(cells: Cells, readings: Readings, progress: Progress) -> AntennaPrior:
    """Those of the `cells`, and of their neighbours, that the `readings` come from."""
    rounds, prior = _Rounds(readings), AntennaPrior.unfitted(cells)
    for turn in range(_ROUNDS[1]):
        progress(min(1.0, turn / _ROUNDS[0]), f"locating the antenna, round {turn + 1}")
        before, prior = prior, rounds.fitted(cells, prior.freedom)
        if turn + 1 >= _ROUNDS[0] and not _LEAST_NOISE < prior.misfit < _STILL_FALLING * before.misfit:
            break
        if turn and prior.misfit > HOPELESS:
            break
        cells = prior.cells.spread().above(_KEPT, MOST_MOMENTS)
    return prior


def first_misfit(cells: Cells, readings: Readings) -> float:
    """What the first round of `sharpened` leaves of the `readings`, as a share of their power."""
    return _Rounds(readings).fitted(cells, 0).misfit


class _Rounds:
    """The order in which the readings are sampled, and their noise as the latest round found it."""

    def __init__(self, readings: Readings) -> None:
        """Half of any sample is spread evenly and half follows the field, so that a narrow beam gets its share."""
        self._readings, self._rng = readings, np.random.default_rng(0)
        self._values = readings.values / np.sqrt(np.mean(np.abs(readings.values) ** 2))
        strength = np.sqrt(np.bincount(readings.point_of, np.abs(self._values) ** 2 * readings.shares))
        chance = (strength / strength.mean() + 1)[readings.point_of] * readings.shares
        self._order = np.argsort(self._rng.exponential(size=chance.size) / chance)
        self._noise = Noise.guessed(self._values, readings.point_of, np.ones(chance.size), FIRST_NOISE, _LEAST_NOISE)

    def fitted(self, cells: Cells, freedom: float) -> AntennaPrior:
        """One update after MacKay (1992): a moment's variance is its fitted power over how well it is measured."""
        rows = self._order[: int(np.clip(_ROWS_A_FIELD * freedom, _FEWEST_ROWS, _MOST_ROWS))]
        basis, values, variance = cells.basis, self._values[rows], self._noise.variance[rows]
        matrix = SourceEntries(basis.positions, basis.moments, self._readings).block(rows, np.arange(basis.size))
        matrix = matrix.astype(np.complex64, order="F")
        matrix *= np.linalg.norm(values) / np.linalg.norm(matrix)
        factor = _factorised(blas.cherk(1, matrix, lower=1), variance)
        whitened = linalg.solve_triangular(factor, values, lower=True, check_finite=False)
        whitened = np.c_[whitened, random_phases(self._rng, (rows.size, _PROBES))].astype(np.complex64)
        weights = linalg.solve_triangular(factor, whitened, lower=True, trans="C", check_finite=False)
        power = np.abs(blas.cgemm(1, matrix, weights, trans_a=2)) ** 2
        left = self._noise.left_by(np.mean(np.abs(weights[:, 1:]) ** 2, axis=1) * variance, rows)
        self._noise = self._noise.refitted(weights[:, 0] * variance, left, rows)
        unexplained = np.abs(weights[:, 0] * variance) ** 2 / left[self._noise.band[rows]]
        measured = power[:, 1:].mean(axis=1)
        # The noise's own model stops at the least that this precision allows.
        misfit = float(min(self._noise.floor + self._noise.relative, unexplained.mean()))
        return AntennaPrior(cells.scaled(power[:, 0] / np.maximum(measured, 1e-12)), float(measured.sum()), misfit)


def _factorised(covariance: Array, variance: Array) -> Array:
    """The Cholesky factor of the `covariance` plus the noise's `variance`, which is raised until it outweighs the rounding."""
    while True:
        try:
            whole = covariance.copy(order="F")
            whole[np.diag_indices_from(whole)] += variance
            return linalg.cholesky(whole, lower=True, overwrite_a=True, check_finite=False)
        except linalg.LinAlgError:
            variance *= 4
