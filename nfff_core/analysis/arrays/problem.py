"""What goes into the fit of an array, its unknowns, and what comes out."""

from dataclasses import dataclass

import numpy as np

from nfff_core.analysis.arrays.elements import Elements
from nfff_core.analysis.arrays.layout import POSE_SIZE
from nfff_core.analysis.arrays.observation import Observation
from nfff_core.model.basics import Array

FACTORS = POSE_SIZE
"""The place of the beams' factors among the optional parameters, after the six of the pose."""
OPTIONAL_PARAMETERS = POSE_SIZE + 1
"""The number of parameters that a fit may hold fixed: each of the pose, and the beams' factors together."""


@dataclass(frozen=True, eq=False)
class ArrayProblem:
    """The data and the model of an array's fit.

    Attributes:
        commanded: the beams' weights on (beam, element).
        is_free: for each of the `OPTIONAL_PARAMETERS`, whether it is fitted.
    """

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
        """These parameters plus a `change`, which lists all of them in the order of the attributes."""
        groups = (self.gains, self.pattern, self.coupling, self.factors, self.pose)
        gains, pattern, coupling, factors, pose = np.split(
            np.concatenate(groups) + change, np.cumsum([group.size for group in groups[:-1]])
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
