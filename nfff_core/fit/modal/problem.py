"""The weighted, scaled least-squares problem of one expansion, and the outcome of solving it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.sparse.linalg import LinearOperator

from nfff_core.basics import Array
from nfff_core.expansions import Expansion
from nfff_core.fit.response import Solve
from nfff_core.geometry.layout import Layout
from nfff_core.numerics import pairs
from nfff_core.operators.modal import ModalOperator
from nfff_core.readings import Readings

_REACTIVE_DEPTH = 0.7
"""Reactive modes are expected to have decayed over this many wavelengths before they reach the scan."""
_WEAKEST = 0.1


@dataclass(frozen=True)
class Outcome:
    expansion: Expansion
    coefficients: Array
    received: Array
    """The coefficients, each weakened as the probe weakens it, so that noise is about even."""
    misfit: Array
    """Of each reading."""
    again: Solve
    route: str
    rank: int
    residual: float
    held_out: float
    """Both as shares of the scan's power."""
    redundancy: float
    ridge: float = 0.0
    iterations: int = 0
    converged: bool = True
    condition: float = 1.0
    history: list[float] = field(default_factory=list)


class Problem(LinearOperator):
    """sqrt(weights) A S, where S scales the unknowns.

    The weights make a well-measured mode's column about unit length. S evens out the rest and undoes the probe, and where the samples
    leave a choice it favours what an antenna would radiate: little reactive field, from a compact source.
    """

    def __init__(self, expansion: Expansion, readings: Readings, layout: Layout, areas: Array, accuracy: float) -> None:
        self.expansion, self.areas = expansion, areas
        self.operator = ModalOperator(expansion, readings, accuracy)
        super().__init__(complex, self.operator.shape)
        self.roots = np.sqrt(reading_weights(readings, areas))
        self.b = self.roots * readings.values
        k, nearest = expansion.wavenumber, layout.distance.min()
        decay = np.sqrt(np.maximum(expansion.surface_wavenumber(nearest) ** 2 - k**2, 0))
        clearance = np.clip(nearest / 4, 0, _REACTIVE_DEPTH * 2 * np.pi / k)
        gram = self.operator.gram()
        self._gains = pairs.function_of(gram, lambda power: np.sqrt(np.clip(power, 0, 1)))
        self._scales = pairs.function_of(gram, lambda power: np.maximum(power, _WEAKEST**2) ** -0.5)
        self._scales *= np.maximum(np.exp(-decay * clearance), 0.02)
        self._focus = expansion.focus(
            lambda: self._scaled(self._scaled(self.operator.backward(self.roots * self.b, 0.03)))
        )

    @cached_property
    def power(self) -> float:
        return float(np.sum(np.abs(self.b) ** 2))

    def coefficients(self, x: Array) -> Array:
        return self._scaled(self._focus(x)).reshape(2, -1)

    def received(self, x: Array) -> Array:
        return pairs.apply(self._gains, self.coefficients(x))

    def _scaled(self, x: Array) -> Array:
        return pairs.apply(self._scales, x.reshape(2, -1)).ravel()

    def forward(self, x: Array, rough: float = 0.0) -> Array:
        return self.roots * self.operator.forward(self.coefficients(x.ravel()), rough)

    def backward(self, y: Array, rough: float = 0.0) -> Array:
        return self._focus(self._scaled(self.operator.backward(self.roots * y.ravel(), rough)))

    _matvec, _rmatvec = forward, backward


def area_weights(expansion: Expansion, layout: Layout) -> Array:
    """The part of the surface that each point stands for.

    Each weight is divided by the blurred sum of its neighbours' until that sum is even (the density compensation of
    Pipe and Menon). The distance to the nearest points is a start that already tells a crowded ring from a lone pole.
    """
    areas = layout.tree.query(layout.flat, k=3)[0][:, 1:].mean(axis=1) + 1e-3 * layout.spacing
    for _ in range(3):
        density = expansion.blur(areas, layout.u, layout.v)
        areas = areas / np.maximum(density, 1e-3 * np.median(density))
    return areas


def reading_weights(readings: Readings, areas: Array) -> Array:
    return areas[readings.point_of] * readings.shares


def redundancy(expansion: Expansion, areas: Array) -> float:
    """Points for each mode, counting the modes of the scanned part of the surface alone."""
    covered = min(1.0, areas.sum() / expansion.measure)
    return float(2 * areas.size / (expansion.size * covered))
