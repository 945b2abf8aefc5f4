"""How the samples of a modal fit are weighted, and what is expected of its coefficients."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from nfff_core.fields.expansions import Expansion
from nfff_core.fields.readings import Readings
from nfff_core.geometry.layout import Layout
from nfff_core.model.basics import Array
from nfff_core.numerics import pairs
from nfff_core.operators.modal import ModalOperator

_REACTIVE_DEPTH = 0.7
"""Reactive modes are expected to have decayed over this many wavelengths before they reach the scan."""
_LEAST_EXPECTED = 0.02
"""No mode is expected to be weaker than this, so that one which the samples do show is still fitted in few iterations."""
_WEAKEST = 0.1
"""A mode that the probe receives more weakly than this is not magnified further, since noise would be too."""
_FOCUS_ACCURACY = 0.03
"""The relative accuracy of the product that tells roughly where the antenna is."""


@dataclass(frozen=True, eq=False)
class ModalPrior:
    """A prior that corrects for the probe, and where the samples leave a choice favours little reactive field from a compact source.

    Attributes:
        scales: (2, 2, modes), Hermitian; they give each mode's two columns about unit length.
        gains: (2, 2, modes), how strongly the probe receives each mode.
        focus: a Hermitian map that favours fields from where the antenna seems to be.
    """

    expansion: Expansion
    operator: ModalOperator
    scales: Array
    gains: Array
    focus: Callable[[Array], Array] = np.asarray

    @classmethod
    def of(cls, expansion: Expansion, readings: Readings, layout: Layout, accuracy: float) -> Self:
        """The prior without a focus, which depends on the points alone, with the operator that it is made for."""
        operator = ModalOperator(expansion, readings, accuracy)
        k = expansion.wavenumber
        nearest = layout.distance.min()
        decay = np.sqrt(np.maximum(expansion.surface_wavenumber(nearest) ** 2 - k**2, 0))
        clearance = np.clip(nearest / 4, 0, _REACTIVE_DEPTH * 2 * np.pi / k)
        gram = operator.gram()
        scales = pairs.function_of(gram, lambda power: np.maximum(power, _WEAKEST**2) ** -0.5)
        scales *= np.maximum(np.exp(-decay * clearance), _LEAST_EXPECTED)
        gains = pairs.function_of(gram, lambda power: np.sqrt(np.clip(power, 0, 1)))
        return cls(expansion, operator, scales, gains)

    def focused(self, weighted: Array) -> Self:
        """This prior with its focus on the source of the readings, which are `weighted` by area."""

        def back_projection() -> Array:
            return self._scaled(self._scaled(self.operator.backward(weighted, _FOCUS_ACCURACY)))

        return replace(self, focus=self.expansion.focus(back_projection))

    def forward(self, unknowns: Array) -> Array:
        return self._scaled(self.focus(unknowns))

    def adjoint(self, coefficients: Array) -> Array:
        return self.focus(self._scaled(coefficients))

    def received(self, unknowns: Array) -> Array:
        """The coefficients (2, modes), each weakened as the probe weakens it, so that their noise is about even."""
        return pairs.apply(self.gains, self.forward(unknowns).reshape(2, -1))

    def _scaled(self, x: Array) -> Array:
        return pairs.apply(self.scales, x.reshape(2, -1)).ravel()


def area_weights(expansion: Expansion, layout: Layout) -> Array:
    """The part of the surface that each point stands for, in the measure where the modes are orthonormal.

    Each weight is divided by the blurred sum of its neighbours' until that sum is even (the density compensation of
    Pipe and Menon). The distance to the nearest points is a start that already tells a crowded ring from a lone pole.
    """
    distances, _ = layout.tree.query(layout.flat, k=3, eps=1)  # The nearest of the three is the point itself.
    areas = distances[:, 1:].mean(axis=1) + 1e-3 * layout.spacing
    for _ in range(3):
        density = expansion.blur(areas, layout.u, layout.v)
        areas = areas / np.maximum(density, 1e-3 * np.median(density))
    return areas


def reading_weights(readings: Readings, areas: Array) -> Array:
    """The weight of each reading in a fit, from the `areas` of the points."""
    return areas[readings.point_of] * readings.shares


def redundancy(expansion: Expansion, areas: Array) -> float:
    """Points for each mode, counting the modes of the scanned part of the surface alone."""
    covered = min(1.0, areas.sum() / expansion.measure)
    return float(2 * areas.size / (expansion.size * covered))
