"""The weighted least-squares problem that modes and sources share."""

from dataclasses import dataclass
from functools import cached_property
from typing import Generic, Protocol, TypeVar

import numpy as np
from scipy.sparse.linalg import LinearOperator

from nfff_core.inverse.krylov import relaxable
from nfff_core.model.basics import Array


class Prior(Protocol):
    """What is expected of the coefficients, as a linear map S from unknowns that are all expected to be alike in size.

    A ridge then favours what S makes large. S is scaled so that a well-measured unknown's column has unit length.
    """

    def forward(self, unknowns: Array) -> Array:
        """The coefficients S x, flat."""

    def adjoint(self, coefficients: Array) -> Array:
        """S^H times flat coefficients."""


@dataclass(frozen=True)
class UniformPrior:
    """The prior S = `size` I, which expects every coefficient to have the same size."""

    size: float = 1.0

    def forward(self, unknowns: Array) -> Array:
        return self.size * unknowns

    adjoint = forward

    def scaled(self, size: float) -> "UniformPrior":
        return UniformPrior(size)


PriorType = TypeVar("PriorType", bound=Prior)


class Problem(LinearOperator, Generic[PriorType]):
    """Minimise |W (A S x - values)|^2 + ridge |x|^2. As an operator it is W A S, and `b` is W times the values.

    Args:
        operator: A, from coefficients to readings.
        sqrt_weights: the diagonal of W, which is the square root of each reading's weight.
        prior: S. It has as many unknowns as there are coefficients, unless it has a `count` of unknowns.
        values: the complex readings.
    """

    def __init__(self, operator: LinearOperator, sqrt_weights: Array, prior: PriorType, values: Array) -> None:
        super().__init__(complex, (operator.shape[0], getattr(prior, "count", operator.shape[1])))
        self.sqrt_weights, self.prior, self.b = sqrt_weights, prior, sqrt_weights * values
        self._operator = relaxable(operator)

    @cached_property
    def power(self) -> float:
        """|b|^2, of which misfits are given as shares."""
        return float(np.sum(np.abs(self.b) ** 2))

    def share(self, misfit: Array) -> float:
        """The power of a weighted `misfit` over that of the readings."""
        return float(np.sum(np.abs(misfit) ** 2)) / self.power

    def forward(self, x: Array, rough: float = 0.0) -> Array:
        """W A S x, with a relative error of up to `rough` where the operator is faster for that."""
        return self.sqrt_weights * self._operator.forward(self.prior.forward(x.ravel()), rough)

    def backward(self, y: Array, rough: float = 0.0) -> Array:
        """The adjoint product S^H A^H W y, with a relative error of up to `rough`."""
        return self.prior.adjoint(self._operator.backward(self.sqrt_weights * y.ravel(), rough))

    _matvec, _rmatvec = forward, backward
