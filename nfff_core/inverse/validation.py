"""Choosing the ridge, and when to stop, from rows that the solver does not see.

Every ridge shares one Krylov space, so a single run of conjugate gradients predicts the held-out rows for all of them
through scalar recurrences (multi-shift conjugate gradients).
"""

import numpy as np
from scipy.sparse.linalg import LinearOperator

from nfff_core.inverse.estimate import Estimate, Start, Stop, Trial, unbiased
from nfff_core.inverse.krylov import ConjugateGradients
from nfff_core.model.basics import Array, Progress, no_progress

RIDGES = np.r_[0, np.logspace(-7, 0, 15)]
"""The ridges that are tried: two to a decade, from the operator's error up to one that halves a well-measured unknown."""

_UNINFORMATIVE = 0.25
"""A held-out error of this share of the power may be noise or a lack of spare samples, so the ridge stays moderate."""
_MODERATE_RIDGES = (1e-3, 1e-1)
"""The range that the ridge keeps to where the held-out error is uninformative."""
_AS_GOOD = 1.01
"""A ridge whose held-out error is within this factor of the least does as well, and the largest such is taken."""
_STALLED = 0.89
"""Half a dB, as a ratio of powers: the least gain in the held-out error that is worth going on for."""
_CLEAN = 1e-6
"""Below this held-out error, a ridge has to gain something to be chosen; above it, it only has to cost nothing."""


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
    state = ConjugateGradients(operator, b, fitted=held == 0, error=stop.error)
    shifted = _ShiftedSystems(ridges, rows.size)
    scale = state.residual or 1.0
    b_power = np.sum(np.abs(b) ** 2)
    residuals = [state.residual / scale]
    errors = np.ones(ridges.size)
    least_errors = [1.0]
    while not (stop.reached(residuals) or _has_stalled(least_errors)):
        previous_misfit = state.misfit[rows]
        state.advance()
        image = (previous_misfit - state.misfit[rows]) / state.alphas[-1]
        shifted.advance(image, state.alphas, state.betas)
        predicted = shifted.predicted * np.reshape(unbiased(ridges), (-1, 1))
        errors = np.abs(predicted - b[rows]) ** 2 @ held[rows] / b_power
        least_errors.append(min(least_errors[-1], errors.min()))
        residuals.append(state.residual / scale)
        stop.report(progress, residuals)
    chosen = int(np.flatnonzero(errors <= _AS_GOOD * errors.min())[-1])
    stall_residual = 0.0
    if errors.min() >= _UNINFORMATIVE:
        chosen = int(np.abs(ridges - np.clip(ridges[chosen], *_MODERATE_RIDGES)).argmin())
    elif _has_stalled(least_errors):
        stall_residual = abs(shifted.zeta[chosen]) * residuals[-1]
    elif errors[0] <= _AS_GOOD * errors.min() and errors[0] < _CLEAN:
        chosen = 0
    estimate = Estimate(
        state.x,
        state.misfit,
        residuals,
        condition=state.condition,
        converged=True,
        ridge=float(ridges[chosen]),
        held_out=float(errors[chosen]),
        settled=stall_residual > 0,
    )
    return Trial(estimate, Stop(tolerance=stall_residual), Start(state.x, state.misfit, scale))


def _has_stalled(least_errors: list[float]) -> bool:
    """Whether the held-out error fell by less than 0.5 dB in the last third of the run."""
    window = max(10, len(least_errors) // 3)
    return len(least_errors) > window and least_errors[-1] > _STALLED * least_errors[-1 - window]


class _ShiftedSystems:
    """The held-out rows of A x for each ridge, by multi-shift conjugate gradients.

    A ridge's residual is `zeta` times the residual without a ridge.
    """

    def __init__(self, ridges: Array, rows: int) -> None:
        self._ridges = ridges
        self.zeta, self._zeta_ratio = np.ones(ridges.size), np.ones(ridges.size)
        self.predicted, self._directions = np.zeros((2, ridges.size, rows), complex)
        self._image = np.zeros(rows, complex)

    def advance(self, image: Array, alphas: list[float], betas: list[float]) -> None:
        """Follow the latest step of the unshifted iteration. `image` is A times its search direction, at the held-out rows."""
        alpha = alphas[-1]
        last_alpha, last_beta = (alphas[-2], betas[-2]) if len(alphas) > 1 else (1.0, 0.0)
        self._directions *= (last_beta * self._zeta_ratio**2)[:, None]
        self._directions += self.zeta[:, None] * (image - last_beta * self._image)
        self._zeta_ratio = last_alpha / (
            alpha * last_beta * (1 - self._zeta_ratio) + last_alpha * (1 + self._ridges * alpha)
        )
        self.zeta = self.zeta * self._zeta_ratio
        self.predicted += (alpha * self._zeta_ratio)[:, None] * self._directions
        self._image = image
