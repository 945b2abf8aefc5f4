"""Choosing the ridge, and when to stop, from rows that the solver does not see.

Every ridge shares one Krylov space, so a single run of conjugate gradients predicts the held-out rows for all of them
through scalar recurrences (multi-shift conjugate gradients).
"""

import numpy as np
from scipy.sparse.linalg import LinearOperator

from nfff_core.inverse.estimate import Estimate, Start, Stop, Trial, unbiased
from nfff_core.inverse.krylov import Iteration
from nfff_core.model.basics import Array, Progress, no_progress

RIDGES = np.r_[0, np.logspace(-7, 0, 15)]
"""Two to a decade, from the operator's own error up to one that halves a well-measured unknown."""

_UNINFORMATIVE = 0.25
"""A held-out error of this share of the power may be noise or a lack of spare samples, so the ridge stays moderate."""
_CAUTIOUS = (1e-3, 1e-1)
"""The range that the ridge then keeps to."""
_AS_GOOD = 1.01
"""A ridge whose held-out error is within this factor of the least does as well, and the largest such is taken."""
_STALLED = 0.89
"""Half a dB, as a ratio of powers."""
_CLEAN = 1e-6
"""Below this error, a ridge has to gain something to be chosen; above it, it only has to cost nothing."""


def validate(
    operator: LinearOperator,
    b: Array,
    held: Array,
    stop: Stop,
    ridges: Array = RIDGES,
    progress: Progress = no_progress,
) -> Trial:
    """Fit the rows where `held` is 0 and score the others, each of which stands for `held` rows.

    The trial's unknowns are the last iterate without a ridge. Its `stop` has the residual past which the held-out rows gained
    nothing, or 0 if they were still gaining.
    """
    rows = np.flatnonzero(held)
    state = Iteration(operator, b, fitted=held == 0, error=stop.error)
    shifted = _Shifted(ridges, rows.size)
    scale, total = state.residual or 1.0, np.sum(np.abs(b) ** 2)
    residuals, errors, best = [state.residual / scale], np.ones(ridges.size), [1.0]
    while not (stop.reached(residuals) or _stalled(best)):
        before = state.misfit[rows]
        state.advance()
        shifted.advance((before - state.misfit[rows]) / state.steps[-1], state.steps, state.turns)
        errors = np.abs(shifted.predicted * np.reshape(unbiased(ridges), (-1, 1)) - b[rows]) ** 2 @ held[rows] / total
        best.append(min(best[-1], errors.min()))
        residuals.append(state.residual / scale)
        stop.report(progress, residuals)
    chosen, reached = int(np.flatnonzero(errors <= _AS_GOOD * errors.min())[-1]), 0.0
    if errors.min() >= _UNINFORMATIVE:
        chosen = int(np.abs(ridges - np.clip(ridges[chosen], *_CAUTIOUS)).argmin())
    elif _stalled(best):
        reached = abs(shifted.ratio[chosen]) * residuals[-1]
    elif errors[0] <= _AS_GOOD * errors.min() and errors[0] < _CLEAN:
        chosen = 0
    ridge, error = float(ridges[chosen]), float(errors[chosen])
    found = Estimate(state.x, state.misfit, residuals, state.condition, True, ridge, error, reached > 0)
    return Trial(found, Stop(reached), Start(state.x, state.misfit, scale))


def _stalled(best: list[float]) -> bool:
    """Whether the held-out error fell by less than 0.5 dB in the last third of the run."""
    window = max(10, len(best) // 3)
    return len(best) > window and best[-1] > _STALLED * best[-1 - window]


class _Shifted:
    """The held-out rows of A x for each ridge. A ridge's residual is `ratio` times the residual without one."""

    def __init__(self, ridges: Array, rows: int) -> None:
        self._ridges = ridges
        self.ratio, self._change = np.ones(ridges.size), np.ones(ridges.size)
        self.predicted, self._directions = np.zeros((2, ridges.size, rows), complex)
        self._image = np.zeros(rows, complex)

    def advance(self, image: Array, steps: list[float], turns: list[float]) -> None:
        """`image` is A times the plain search direction of the latest step."""
        step = steps[-1]
        last_step, last_turn = (steps[-2], turns[-2]) if len(steps) > 1 else (1.0, 0.0)
        self._directions *= (last_turn * self._change**2)[:, None]
        self._directions += self.ratio[:, None] * (image - last_turn * self._image)
        self._change = last_step / (step * last_turn * (1 - self._change) + last_step * (1 + self._ridges * step))
        self.ratio = self.ratio * self._change
        self.predicted += (step * self._change)[:, None] * self._directions
        self._image = image
