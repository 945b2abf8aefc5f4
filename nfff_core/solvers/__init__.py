"""Least squares for any `LinearOperator`. A solver knows nothing of geometry."""

from nfff_core.solvers.least_squares import SOLVERS, Result, Stop, conjugate_gradients, lsqr
from nfff_core.solvers.validation import Trial, validate

__all__ = ["SOLVERS", "Result", "Stop", "Trial", "conjugate_gradients", "lsqr", "validate"]
