"""What a solver is told and what it returns."""

from dataclasses import dataclass

import numpy as np

from nfff_core.model.basics import Array, Progress


@dataclass(frozen=True)
class Stop:
    """When an iteration ends.

    Attributes:
        tolerance: the residual of the normal equations over |A^H b|, which is the tau of Wittmann and others (1998).
        max_iterations: the limit on its steps.
        error: what each product with A may add to the misfit, as a share of |b|.
    """

    tolerance: float = 1e-8
    max_iterations: int = 300
    error: float = 0.0

    def report(self, progress: Progress, residuals: list[float]) -> None:
        """Tell `progress` how far the iteration has come, by its residual or by its count, whichever is further."""
        by_residual = np.log(min(1.0, max(min(residuals), self.tolerance))) / np.log(self.tolerance)
        fraction = min(1.0, max(by_residual, (len(residuals) - 1) / self.max_iterations))
        progress(fraction, f"iteration {len(residuals) - 1}, residual {residuals[-1]:.1e}")

    def reached(self, residuals: list[float]) -> bool:
        """Whether the iteration ends, given its `residuals` before the first step and after each."""
        return residuals[-1] <= self.tolerance or len(residuals) > self.max_iterations


@dataclass(frozen=True)
class Start:
    """Where an earlier run on the same A and b ended: its x, its misfit b - A x, and its `scale` |A^H b|."""

    x: Array
    misfit: Array
    scale: float


@dataclass(frozen=True)
class Estimate:
    """The unknowns that a solver gives, with its convergence history.

    Attributes:
        x: the unknowns.
        misfit: b - A x.
        residuals: the relative residuals of the normal equations, before the first iteration and after each.
        condition: the condition number of the normal equations; NaN if no step was taken.
        converged: whether the tolerance was reached.
        ridge: the weight of |x|^2 in what was minimised.
        held_out: the misfit of readings that a trial fit did not see, as a share of the power of b; NaN without one.
        settled: whether more iterations would not have lowered the held-out misfit.
        trial_residuals: the residuals of a trial fit that came first.
        remaining_change: about what more steps of an ill-conditioned fit would add to x, in size and kind.
    """

    x: Array
    misfit: Array
    residuals: list[float]
    condition: float = np.nan
    converged: bool = True
    ridge: float = 0.0
    held_out: float = np.nan
    settled: bool = False
    trial_residuals: tuple[float, ...] = ()
    remaining_change: Array | None = None

    @property
    def steps(self) -> int:
        """The iterations of the last fit."""
        return max(0, len(self.residuals) - 1)

    @property
    def iterations(self) -> int:
        """The iterations of the trial fit and the last fit together."""
        return self.steps + max(0, len(self.trial_residuals) - 1)


@dataclass(frozen=True)
class Trial:
    """A fit without the held-out readings, and how the final fit on all of them should be made.

    Attributes:
        estimate: has the ridge that best predicted the held-out readings, and their misfit.
        stop: for the final fit; None if the trial will do as it is.
        start: where the final fit may begin.
    """

    estimate: Estimate
    stop: Stop | None
    start: Start | None = None


def unbiased(ridge: Array | float) -> Array | float:
    """The factor that undoes a ridge's shrinkage of well-measured unknowns, whose columns have unit length."""
    return 1 + ridge
