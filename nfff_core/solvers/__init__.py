"""Least squares for any `LinearOperator`. A solver knows nothing of geometry."""

from nfff_core.solvers.arnoldi import gmres
from nfff_core.solvers.least_squares import Result, Stop, conjugate_gradients, lsqr
from nfff_core.solvers.validation import Trial, validate

SOLVERS = {"cg": conjugate_gradients, "lsqr": lsqr, "gmres": gmres}

__all__ = ["SOLVERS", "Result", "Stop", "Trial", "conjugate_gradients", "gmres", "lsqr", "validate"]
