"""A finished fit as a linear map of its readings. Error bars and the search for faults know a method only through it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from nfff_core.fields.error_map import Causes
from nfff_core.fields.readings import Readings
from nfff_core.geometry.surfaces import Surface
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError
from nfff_core.model.findings import Finding


class FaultError(NamedTuple):
    """What a fault of the range does to a field: its `term` of the budget, its `coefficients`, and their `power` on the error map."""

    term: str
    coefficients: Array
    power: Array


def _refuse_without_probe(readings: Readings) -> Array:
    """The `predict` of a method whose readings no probe took."""
    raise InputError("A simulator's E and H have no probe. Leave out the errors of the probe and of its position.")


@dataclass(frozen=True)
class Response:
    """A finished fit as a linear map, through which errors of the readings can be sent.

    A method has to give the first three attributes, and the default of each other one says that it has nothing to add.
    A response holds the fit's operator, so it is neither saved nor sent to another machine.

    Attributes:
        readings: the readings that were fitted.
        surface: the surface that a probe without an aim looks at.
        solve: from other values of those readings to their coefficients and their misfit, with the modes and the
            regularisation that were chosen.
        misfit: what the fit left unexplained of each reading. Like that of `solve`, it is empty where nothing is fitted.
        predict: what probes that are placed or turned a little differently would read in the fitted field.
        cost: about the time of a `solve` over that of the fit. For modes it is known once `solve` has been called.
        shrinkage: draws what the regularisation may have taken from the coefficients, where that counts beside the noise.
        diagnose: looks for the causes of a misfit, which may take further fits.
        errors: estimates the fit's error, cause by cause. If it gives no cause, the misfit is taken for noise.
        closest: the response of a fit with less freedom, such as the located sources alone, whose misfit shows more of a fault.
        unweighted: for a fit that gives outliers little weight, the mean square error that spikes would make at full weight.
        faults: the error from each fault of the range, by its name.
        edge_ripple: the most power that the end of an open scan may leave in the misfit, with no fault and no noise.
        on_edge: True for the readings on the edge of an open scan. It is empty if the method does not look for an edge.
    """

    readings: Readings
    surface: Surface
    solve: Callable[[Array], tuple[Array, Array]]
    misfit: Array = field(default_factory=lambda: np.zeros(0, complex))
    predict: Callable[[Readings], Array] = _refuse_without_probe
    cost: Callable[[], float] = lambda: 0.0
    shrinkage: Callable[[np.random.Generator], Array] | None = None
    diagnose: Callable[[], Iterable[Finding]] = lambda: ()
    errors: Callable[[], Causes] = lambda: {}
    closest: "Response | None" = None
    unweighted: Callable[[Array], Array] | None = None
    faults: Mapping[str, FaultError] = field(default_factory=dict)
    edge_ripple: Callable[[], float] = lambda: 0.0
    on_edge: Array = field(default_factory=lambda: np.zeros(0, bool))

    @property
    def has_probe(self) -> bool:
        """Whether a probe took the readings, so that `predict` can be called."""
        return self.predict is not _refuse_without_probe

    @property
    def has_only_edge_ripple(self) -> bool:
        """Whether the scan's edge can account for all of the misfit."""
        return bool(np.linalg.norm(self.misfit) ** 2 < self.edge_ripple())

    def then(self, change: Callable[[Array], Array]) -> Self:
        """This response followed by a linear `change` of the coefficients."""

        def solve(values: Array) -> tuple[Array, Array]:
            coefficients, misfit = self.solve(values)
            return change(coefficients), misfit

        return replace(self, solve=solve)
