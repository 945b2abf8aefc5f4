"""Narrowing a first guess down to the cells that the readings need, by sparse Bayesian learning (Tipping 2001).

Each round fits a sample of the readings, and sets each cell's expected power to the one that makes them likeliest. Cells
that the readings can do without fade within a few rounds, and those beside a needed one are tried in the next.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.linalg import blas

from nfff_core.fields.readings import Readings
from nfff_core.methods.located.cells import Cells
from nfff_core.model.basics import Array, Progress, random_phases
from nfff_core.operators.entries import SourceEntries

MOST_CELLS = 1500
"""Their unknowns are as many as a direct solve takes in some seconds."""
HOPELESS = 0.25
"""Sources that leave this share of the power after two rounds are not the antenna."""
_KEPT = 1e-3
"""The weakest cell that a round keeps, over the strongest."""
_ROUNDS = (4, 12)
"""The fewest and the most. The error changed by under 1 dB from four rounds to eight, unless the misfit was still falling."""
_STILL_FALLING = 0.6
"""The misfit's power over that of the round before: 2.2 dB, which is ten times its scatter."""
_ROWS_A_FIELD, _FEWEST_ROWS, _MOST_ROWS = 1.9, 500, 3000
"""Sampled readings for each unknown that they fix, so that about half are left to test the fit; and the limits on them."""
_PROBES = 24
"""Random vectors that tell how well each cell is measured, to 8 %."""
_FIRST_NOISE, _LEAST_NOISE = 1e-3, 1e-5
"""As shares of the readings' power. The second is what single precision allows, and is enough to tell where sources are."""


@dataclass(frozen=True, eq=False)
class Sharpened:
    """The `cells` with their new powers, how many unknowns the readings fix, and the `misfit` as a share of their power."""

    cells: Cells
    freedom: float
    misfit: float

    @property
    def rows(self) -> int:
        """How many readings the next round samples."""
        return int(np.clip(_ROWS_A_FIELD * self.freedom, _FEWEST_ROWS, _MOST_ROWS))


def sharpened(cells: Cells, readings: Readings, values: Array, progress: Progress) -> Sharpened:
    """Those of the `cells`, and of their neighbours, that the `values` of the `readings` come from."""
    rng, order = np.random.default_rng(0), _sampling_order(readings, values)
    found, noise = _unfitted(cells), _FIRST_NOISE
    for turn in range(_ROUNDS[1]):
        progress(min(1.0, turn / _ROUNDS[0]), f"locating the antenna, round {turn + 1}")
        rows = order[: found.rows]
        before, found = found, _round(cells, readings, rows, values[rows], noise, rng)
        if turn + 1 >= _ROUNDS[0] and not _LEAST_NOISE < found.misfit < _STILL_FALLING * before.misfit:
            break
        if turn and found.misfit > HOPELESS:
            break
        cells, noise = found.cells.spread().above(_KEPT, MOST_CELLS), np.clip(found.misfit, _LEAST_NOISE, 10 * noise)
    return found


def first_misfit(cells: Cells, readings: Readings, values: Array) -> float:
    """What the first round of `sharpened` leaves of the `values`, as a share of their power."""
    rows = _sampling_order(readings, values)[: _unfitted(cells).rows]
    return _round(cells, readings, rows, values[rows], _FIRST_NOISE, np.random.default_rng(0)).misfit


def _unfitted(cells: Cells) -> Sharpened:
    """With a guess at how many unknowns the readings fix: two for each cell of a thin antenna, and fewer in a thick one."""
    return Sharpened(cells, min(2.0 * cells.count, cells.count + 100), np.inf)


def _sampling_order(readings: Readings, values: Array) -> Array:
    """Half of any first part is spread evenly and half follows the field, so that a narrow beam gets its share."""
    strength = np.sqrt(np.bincount(readings.point_of, np.abs(values) ** 2))[readings.point_of]
    return np.argsort(np.random.default_rng(0).exponential(size=values.size) / (strength / strength.mean() + 1))


def _round(
    cells: Cells, readings: Readings, rows: Array, values: Array, noise: float, rng: np.random.Generator
) -> Sharpened:
    """One update after MacKay (1992): a cell's power is that of its fitted dipoles over how many of them are well measured."""
    basis = cells.basis
    matrix = SourceEntries(basis.positions, basis.moments, readings).block(rows, np.arange(basis.size))
    matrix = (matrix * (np.sqrt(rows.size) / np.linalg.norm(matrix))).astype(np.complex64, order="F")
    values, covariance = values / np.sqrt(np.mean(np.abs(values) ** 2)), blas.cherk(1, matrix, lower=1)
    factor, noise = _factorised(covariance, noise)
    whitened = np.c_[linalg.solve_triangular(factor, values, lower=True), random_phases(rng, (rows.size, _PROBES))]
    weights = linalg.solve_triangular(factor, whitened, lower=True, trans="C", check_finite=False)
    fitted = np.abs(blas.cgemm(1, matrix, weights, trans_a=2)).reshape(cells.count, 6, -1) ** 2
    found, measured = fitted[:, :, 0].sum(axis=1), fitted[:, :, 1:].sum(axis=1).mean(axis=1)
    spare = noise * np.sum(np.abs(weights[:, 1:]) ** 2) / _PROBES
    misfit = np.sum(np.abs(noise * weights[:, 0]) ** 2) / spare
    power = cells.power[cells.power > 0] * found / np.maximum(measured, 1e-9)
    return Sharpened(cells.with_power(power), float(rows.size - spare), float(misfit))


def _factorised(covariance: Array, noise: float) -> tuple[Array, float]:
    """The Cholesky factor of the `covariance` plus white `noise`, which is raised until it outweighs the rounding error."""
    while True:
        try:
            whole = covariance + np.complex128(noise) * np.eye(len(covariance), order="F")
            return linalg.cholesky(whole, lower=True, overwrite_a=True, check_finite=False), noise
        except linalg.LinAlgError:
            noise *= 4
