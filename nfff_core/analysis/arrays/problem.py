"""What goes into the fit of an array, its unknowns, and what comes out."""

from dataclasses import dataclass

import numpy as np

from nfff_core.analysis.arrays.elements import Elements
from nfff_core.analysis.arrays.observation import Observation
from nfff_core.model.basics import Array

FACTORS = 6
"""The place of the beams' factors among the optional parameters, after the six of the pose."""


@dataclass(frozen=True, eq=False)
class ArrayProblem:
    """`commanded` is on (beam, element). `is_free` (7,) says which parameters of the pose are fitted, and last the beams' factors."""

    observation: Observation
    elements: Elements
    commanded: Array
    is_free: Array


@dataclass(frozen=True, eq=False)
class ArrayParameters:
    """The `gains` (element,), the `pattern`'s and the `coupling`'s coefficients, the beams' `factors`, and the `pose`."""

    gains: Array
    pattern: Array
    coupling: Array
    factors: Array
    pose: Array

    def moved(self, change: Array) -> "ArrayParameters":
        """With a `change` of all of them, in that order."""
        parts = (self.gains, self.pattern, self.coupling, self.factors, self.pose)
        gains, pattern, coupling, factors, pose = np.split(
            np.concatenate(parts) + change, np.cumsum([part.size for part in parts[:-1]])
        )
        return ArrayParameters(gains, pattern, coupling, factors, pose.real)


@dataclass(frozen=True, eq=False)
class ArrayFit:
    """The fitted `parameters` and how well they are known.

    Attributes:
        covariance: (element, element), of the gains.
        noise_variance: (element,), what the variance of each gain would be if all else were known.
        misfit: the weighted power that is left, over that observed.
        is_significant: (7,), whether the beams show each parameter of the pose, and last a difference between their factors.
    """

    parameters: ArrayParameters
    covariance: Array
    noise_variance: Array
    misfit: float
    is_significant: Array
