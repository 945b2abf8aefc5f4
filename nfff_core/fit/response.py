"""A finished fit as a linear map, through which errors of the readings can be sent."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from nfff_core.basics import Array
from nfff_core.expansions import Expansion
from nfff_core.geometry.surfaces import Surface
from nfff_core.operators.modal import ModalOperator
from nfff_core.readings import Readings
from nfff_core.solution import Fit

ERROR_TOLERANCE = 1e-2
"""Where the solve for an error stops."""
PREDICTION_ACCURACY = 2e-4


@dataclass(frozen=True)
class Answer:
    coefficients: Array
    leftover: Callable[[], Array]
    """What the fit leaves unexplained. It is linear in the values too."""
    cost: float = 0.0
    """Its iterations over those of the fit."""


Solve = Callable[[Array], Answer]
Predict = Callable[[Readings], Array]


@dataclass(frozen=True)
class Response:
    readings: Readings
    """Those that were fitted."""
    surface: Surface
    """That a probe without an aim looks at."""
    solve: Solve
    """For other values of those readings, with the operator, modes and ridge that were chosen."""
    leftover: Array | None
    """Of the readings themselves; None where nothing is fitted."""
    predict: Predict | None
    """What probes that are placed or turned a little differently would read in the fitted field."""
    shrinkage: Callable[[np.random.Generator], Array] | None = None
    """A draw of what the ridge may have taken from the coefficients, where that counts beside the noise."""

    def then(self, change: Callable[[Array], Array]) -> Self:
        """Followed by a linear `change` of the coefficients."""

        def solve(values: Array) -> Answer:
            answer = self.solve(values)
            return replace(answer, coefficients=change(answer.coefficients))

        return replace(self, solve=solve)


Fitted = tuple[Fit, Response]


def modal_prediction(expansion: Expansion, coefficients: Array) -> Predict:
    return lambda readings: ModalOperator(expansion, readings, PREDICTION_ACCURACY).matvec(coefficients.ravel())
