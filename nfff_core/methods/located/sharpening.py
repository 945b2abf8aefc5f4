"""Narrowing a first guess down to the dipoles that the readings need, by sparse Bayesian learning (Tipping 2001).

Each round fits a sample of the readings, and moves each moment's variance and the noise towards those that make the sample
likeliest. Moments that the readings can do without fade within a few rounds, and those beside a needed one are tried in the next.
Several beams have the same variances, which then follow their mean power (Wipf and Rao 2007).
"""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
from scipy import linalg
from scipy.linalg import blas

from nfff_core.fields.readings import Readings
from nfff_core.inverse.noise import NoiseModel
from nfff_core.methods.located.cells import Cells
from nfff_core.model.basics import Array, Progress, random_phases
from nfff_core.operators.entries import SourceEntries

MOST_MOMENTS = 3000
"""The most dipole moments in a prior. The work of a round grows with them, and the surroundings take up what weaker ones would add."""
HOPELESS = 0.25
"""Sources that leave this share of the power after two rounds are not the antenna."""
_WEAKEST_KEPT = 3e-4
"""The weakest moment that a round keeps, over the strongest."""
_FEWEST_ROUNDS, _MOST_ROUNDS = 4, 12
"""The error changes by under 1 dB from four rounds to eight, unless the misfit is still falling."""
_STILL_FALLING = 0.6
"""The rounds go on while the misfit's power falls below this share of the round before: by 2.2 dB, ten times its scatter."""
_ROWS_A_FIELD, _FEWEST_ROWS, _MOST_ROWS = 1.9, 500, 1500
"""Sampled readings for each unknown that they fix, so that about half are left to test the fit; and the limits on them."""
_PROBES = 32
"""Random vectors that tell how well each moment is measured, to a sixth."""
FIRST_NOISE, _LEAST_NOISE = 1e-3, 1e-5
"""The noise that is assumed at first, and the least, as shares of the readings' power. The second is what single precision allows,
and is enough to tell where sources are."""


@dataclass(frozen=True, eq=False)
class AntennaPrior:
    """What a search expects of the antenna.

    Attributes:
        freedom: about how many of the `cells`' unknowns the readings fix.
        misfit: the noise that they leave, as a share of the readings' power.
        beam_misfits: a rougher estimate of that share for each beam that was searched.
        beam_powers: (beams, unknowns), the power that each has in the moments of the latest round.
    """

    cells: Cells
    freedom: float
    misfit: float
    beam_misfits: Array = field(default_factory=lambda: np.zeros(0))
    beam_powers: Array = field(default_factory=lambda: np.zeros((0, 0)))

    @property
    def is_sheet(self) -> bool:
        """Whether it is a large antenna's one layer of cells."""
        return len(self.cells.power) == 1

    @classmethod
    def unfitted(cls, cells: Cells) -> Self:
        """The prior of `cells` before any fit. It guesses two degrees of freedom a cell in a thin antenna, and fewer in a thick one."""
        return cls(cells, min(2.0 * cells.count, cells.count + 100), FIRST_NOISE)


def sharpened(cells: Cells, readings: Readings, beams: Array, progress: Progress) -> AntennaPrior:
    """The prior that keeps only the `cells`, and their neighbours, that the `beams` (beams, readings) come from."""
    rounds, prior = _SparseLearning(readings, beams), AntennaPrior.unfitted(cells)
    # Many beams do not overfit the variances as one does, and gain about 1 dB from further rounds.
    fewest = _FEWEST_ROUNDS + int(np.log(len(beams)))
    for index in range(_MOST_ROUNDS):
        progress(min(1.0, index / fewest), f"locating the antenna, round {index + 1}")
        previous, prior = prior, rounds.fitted(cells, prior.freedom)
        if index + 1 >= fewest and not _LEAST_NOISE < prior.misfit < _STILL_FALLING * previous.misfit:
            break
        if index > 0 and prior.misfit > HOPELESS:
            break
        cells = prior.cells.spread().above(_WEAKEST_KEPT, MOST_MOMENTS)
    return prior


def first_misfit(cells: Cells, readings: Readings, beams: Array) -> float:
    """What the first round of `sharpened` leaves of the `beams`, as a share of their power."""
    return _SparseLearning(readings, beams).fitted(cells, freedom=0).misfit


class _SparseLearning:
    """The state between rounds: the order in which the readings are sampled, and the latest estimate of their noise."""

    def __init__(self, readings: Readings, beams: Array) -> None:
        """Half of any sample is spread evenly and half follows the field, so that a narrow beam gets its share."""
        self._readings, self._rng = readings, np.random.default_rng(0)
        self._values = levelled(beams).T
        sizes = _rms(self._values)
        strength = np.sqrt(np.bincount(readings.point_of, sizes**2 * readings.shares))
        chance = (strength / strength.mean() + 1)[readings.point_of] * readings.shares
        # Sorting exponential keys draws the readings without replacement, in proportion to their chance.
        self._order = np.argsort(self._rng.exponential(size=chance.size) / chance)
        self._noise = NoiseModel.guessed(sizes, readings.point_of, np.ones(chance.size), FIRST_NOISE, _LEAST_NOISE)

    def fitted(self, cells: Cells, freedom: float) -> AntennaPrior:
        """One update after MacKay (1992): a moment's variance is its fitted power over how well it is measured."""
        rows = self._order[: int(np.clip(_ROWS_A_FIELD * freedom, _FEWEST_ROWS, _MOST_ROWS))]
        basis, values, variance = cells.basis, self._values[rows], self._noise.variance[rows]
        matrix = SourceEntries(basis.positions, basis.moments, self._readings).block(rows, np.arange(basis.size))
        matrix = matrix.astype(np.complex64, order="F")
        matrix *= np.linalg.norm(_rms(values)) / np.linalg.norm(matrix)
        factor = _factorised(blas.cherk(1, matrix, lower=1), variance)
        whitened = linalg.solve_triangular(factor, values, lower=True, check_finite=False)
        whitened = np.c_[whitened, random_phases(self._rng, (rows.size, _PROBES))].astype(np.complex64)
        weights = linalg.solve_triangular(factor, whitened, lower=True, trans="C", check_finite=False)
        power, probed = np.split(np.abs(blas.cgemm(1, matrix, weights, trans_a=2)) ** 2, [-_PROBES], axis=1)
        probe_residuals = np.mean(np.abs(weights[:, -_PROBES:]) ** 2, axis=1) * variance
        residual_share = self._noise.shares_in_misfit(probe_residuals, rows)
        misfits = weights[:, :-_PROBES] * variance[:, None]
        self._noise = self._noise.refitted(_rms(misfits), residual_share, rows)
        noise_powers = np.mean(np.abs(misfits) ** 2 / residual_share[self._noise.band[rows], None], axis=0)
        measured = probed.mean(axis=1)
        # The noise's own model stops at the least that this precision allows.
        misfit = float(min(self._noise.floor + self._noise.relative, noise_powers.mean()))
        fitted = cells.scaled(power.mean(axis=1) / np.maximum(measured, 1e-12))
        beam_misfits = np.maximum(noise_powers / _rms(self._values.T) ** 2, _LEAST_NOISE)
        return AntennaPrior(
            fitted,
            freedom=float(measured.sum()),
            misfit=misfit,
            beam_misfits=beam_misfits,
            beam_powers=power.T * cells.power[cells.power > 0],
        )


def levelled(beams: Array) -> Array:
    """Values (beams, readings) with a mean power of 1, in which no beam is stronger than the median.

    One strong beam then hides no other. A weak one is not raised, since that would raise its noise.
    """
    sizes = _rms(beams)
    beams = beams / np.maximum(sizes, np.median(sizes))[:, None]
    return beams / np.sqrt(np.mean(np.abs(beams) ** 2))


def _rms(rows: Array) -> Array:
    return np.sqrt(np.mean(np.abs(rows) ** 2, axis=1))


def _factorised(covariance: Array, variance: Array) -> Array:
    """The Cholesky factor of the `covariance` plus the noise's `variance`, which is raised until it outweighs the rounding."""
    while True:
        try:
            regularised = covariance.copy(order="F")
            regularised[np.diag_indices_from(regularised)] += variance
            return linalg.cholesky(regularised, lower=True, overwrite_a=True, check_finite=False)
        except linalg.LinAlgError:
            variance *= 4
