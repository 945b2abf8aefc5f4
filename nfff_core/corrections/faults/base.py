"""The interface of a fault of the range, with its two kinds: `SignalFault` and `GeometryFault`."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import ClassVar, NamedTuple

import numpy as np

from nfff_core.corrections.track import Track
from nfff_core.fields.readings import Readings
from nfff_core.model.basics import Array

_DIFFERENCE_STEP = 0.003
"""The share of a parameter's `prior_sigma` over which predictions are differenced."""


class UnobservableError(Exception):
    """This scan cannot show the fault. The message says why, as the end of a sentence."""


class FaultFigure(NamedTuple):
    """A figure of a fault in the unit that a technician adjusts. Its `name` in the report ends in that unit."""

    name: str
    value: float
    plus_minus: float


class Fault(ABC):
    """A few real parameters, with their effect on the readings of one scan. All zero means no fault.

    The constructor raises `UnobservableError` if the scan cannot show it.

    Attributes:
        name: what `--correct` calls it.
        term: the term of the error budget that it fills, a key of `model.terms.TERMS`.
        advice: what to do on the range.
        is_additive: whether it adds the same to weak readings as to strong ones, so that its misfit is as even as noise.
        prior_sigma: the size of each parameter on a poor range, which is the standard deviation of its prior.
    """

    name: ClassVar[str]
    term: ClassVar[str]
    advice: ClassVar[str]
    is_additive: ClassVar[bool] = False
    prior_sigma: Array

    @abstractmethod
    def __init__(self, track: Track) -> None:
        """Set `prior_sigma`, and keep what the fault needs of the scan's `track`."""

    def precision(self, parameters: Array | None, covariance: Array | None) -> Array:
        """The inverse of the prior's covariance. It may learn from an earlier estimate of the `parameters`."""
        return np.diag(self.prior_sigma**-2.0)

    @abstractmethod
    def removed(self, readings: Readings, parameters: Array) -> Readings:
        """The `readings` as they would have been recorded without the fault."""

    @abstractmethod
    def figures(self, parameters: Array, covariance: Array) -> list[FaultFigure]:
        """The fault's figures for the report, from its `parameters` and their `covariance`."""

    @abstractmethod
    def described(self, figures: list[FaultFigure]) -> str:
        """The fault in words, as the subject of a sentence."""


class SignalFault(Fault):
    """A fault that changes the values. Its parameters are the real parts of some complex numbers, and then the imaginary ones."""

    @abstractmethod
    def effects(self, readings: Readings, signal: Array) -> Array:
        """What each complex parameter adds to the readings of that `signal`, to first order, as (complex parameters, readings)."""

    @staticmethod
    def complex_parameters(parameters: Array) -> Array:
        """The complex numbers whose parts the real `parameters` are."""
        real, imaginary = np.split(parameters, 2)
        return real + 1j * imaginary


class GeometryFault(Fault):
    """A fault that puts the probe elsewhere than the scan says."""

    def effects(self, readings: Readings, predict: Callable[[Readings], Array]) -> Array:
        """What each parameter adds to the readings in the field that `predict` knows, as (parameters, readings)."""
        # Each row steps a single parameter, so its sum is the size of that step.
        steps = np.diag(_DIFFERENCE_STEP * self.prior_sigma)
        faultless = predict(self.removed(readings, np.zeros_like(self.prior_sigma)))
        return np.array([(predict(self.removed(readings, step)) - faultless) / step.sum() for step in steps])

    @staticmethod
    def moved(readings: Readings, turn: Array, shift: Array) -> Readings:
        """Each reading with its probe turned about the origin by a matrix of `turn`, and then moved by a row of `shift`."""

        def turned(vectors: Array) -> Array:
            return np.einsum("nab,nb->na", turn, vectors)

        return replace(
            readings,
            points=turned(readings.points[readings.point_of]) + shift,
            point_of=np.arange(readings.values.size),
            pol=turned(readings.pol),
            aim=None if readings.aim is None else turned(readings.aim),
            nominal=None,
        ).merged()


def figure_of(name: str, gradient: Array, value: float, covariance: Array) -> FaultFigure:
    """A figure whose derivatives by the parameters are `gradient`, with two standard deviations."""
    return FaultFigure(name, float(value), 2 * float(np.sqrt(max(gradient @ covariance @ gradient, 0))))


def figure_text(figure: FaultFigure, unit: str, scale: float = 1.0) -> str:
    """A figure with its uncertainty, to the digit where that begins."""
    margin = max(scale * figure.plus_minus, 1e-4 * abs(scale * figure.value), 1e-9)
    digits = int(np.clip(-np.floor(np.log10(margin)), 0, 6))
    return f"{scale * figure.value:z.{digits}f} ± {margin:.{digits}f} {unit}"
