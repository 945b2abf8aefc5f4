"""One frequency of a scan, made ready for a method."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from nfff_core.fields.fitted import FittedField
from nfff_core.fields.readings import Readings
from nfff_core.fields.response import Response
from nfff_core.geometry.layout import Layout
from nfff_core.methods.base import Method, Prepared, Solve
from nfff_core.methods.common.channels import imbalance_of, polarizations_of
from nfff_core.methods.common.pointing import aimed
from nfff_core.methods.common.response import modal_prediction
from nfff_core.methods.common.selection import require_enough, select
from nfff_core.methods.options import IMBALANCE
from nfff_core.model.basics import Array, Progress, amplitude_db, no_progress, part_of
from nfff_core.model.options import Settings
from nfff_core.numerics.sweep_cache import cached_in_sweep

_PREPARING = 0.05
"""About the share of the time that preparing takes, for the progress bar."""
_POLE_EXPONENT = 2000
"""A power of the cosine of theta, which halves within 1.5 degrees of a pole."""


@dataclass(frozen=True)
class PreparedScan:
    """All that depends on a scan's points and frequency. `solve` takes any readings at those points.

    Attributes:
        values: those of the scan that it was prepared from.
        given: every reading that the method could take.
        used: the readings that it does take, aimed and where they are taken to be.
        layout: the layout of the used points.
    """

    method: Method
    settings: Settings
    values: Array
    given: Readings
    used: Readings
    layout: Layout
    polarizations: int
    prepared: Prepared

    @classmethod
    def of(cls, method: Method, readings: Readings, settings: Settings, progress: Progress = no_progress) -> Self:
        """Aim and select the `readings`, and let the `method` prepare for those that remain."""
        given = require_enough(readings if method.takes_magnetic else readings.electric, "The scan has")
        surface = method.surface(given, settings)
        used = select(aimed(given, surface), surface, settings)
        places = surface, used.points, used.nominal
        layout = cached_in_sweep("layout", places, lambda: Layout(*places))
        prepared = method.prepare(used, layout, settings, part_of(progress, 0, _PREPARING))
        polarizations = 2 if method.takes_magnetic else polarizations_of(used, layout)
        return cls(method, settings, readings.values, given, used, layout, polarizations, prepared)

    def solve(self, values: Array, progress: Progress = no_progress) -> FittedField:
        """The field for `values`, which has one for each reading that was first taken from the scan."""
        used, figures = self._balanced(values[None])
        return self._completed(partial(self.prepared.solve, used[0]), used[0], figures, progress)

    def shared(self, beams: Array, progress: Progress) -> list[Solve]:
        """The rest of `solve` for each of several `beams` (beams, readings), after the work that they have in common."""
        used, figures = self._balanced(beams)
        solves = self.prepared.shared(used, part_of(progress, _PREPARING, 1))
        return [partial(self._completed, solve, values, figures) for solve, values in zip(solves, used)]

    def _balanced(self, beams: Array) -> tuple[Array, dict[str, float]]:
        """The used values without the channels' imbalance, and its figures. The beam that is strongest at the poles shows it."""
        used = beams[:, self.used.index]
        if self.settings[IMBALANCE] is None:
            return used, {}
        given = beams[:, self.given.index]
        outward = self.given.points - self.layout.surface.center
        polar = np.cos(np.arctan2(np.hypot(*outward.T[:2]), outward[:, 2])) ** _POLE_EXPONENT
        clearest = given[np.argmax(np.abs(given) ** 2 @ polar[self.given.point_of])]
        gain = imbalance_of(replace(self.given, values=clearest), self.layout.surface, self.settings[IMBALANCE])
        figures = {"imbalance_db": float(amplitude_db(gain)), "imbalance_deg": float(np.degrees(np.angle(gain)))}
        # The channels are numbered 0 and 1, so only the second is divided by the gain.
        return used / gain**self.used.channel, figures

    def _completed(self, solve: Solve, used: Array, figures: dict[str, float], progress: Progress) -> FittedField:
        """The field of a method's `solve`, with a response and with the figures that every report has."""
        field = solve(part_of(progress, _PREPARING, 1))
        field = replace(field, response=field.response or self._default_response(field, used))
        return field.reporting(
            method=field.report.method or self.method.name,
            points=field.report.points or len(self.used.points),
            readings=field.report.readings or used.size,
            polarizations=self.polarizations,
            **figures,
        )

    def _default_response(self, field: FittedField, values: Array) -> Response:
        """The response for a method that gives none. Its whole solve is taken to be linear."""

        def solve(other_values: Array) -> tuple[Array, Array]:
            return self.prepared.solve(other_values, no_progress).coefficients, other_values[:0]

        predict = modal_prediction(field.expansion, field.coefficients)
        return Response(replace(self.used, values=values), self.layout.surface, solve, predict=predict)
