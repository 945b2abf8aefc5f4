"""The steps of a fit of modes, and the figures that it reports."""

from collections.abc import Callable
from functools import cache, cached_property, partial

import numpy as np

from nfff_core.fields.expansions import EXPANSIONS, Expansion, Request
from nfff_core.fields.fitted import FittedField
from nfff_core.fields.readings import Readings
from nfff_core.geometry.layout import Layout
from nfff_core.geometry.recognise import TooFewSamplesError
from nfff_core.methods.base import Prepared
from nfff_core.methods.common.convention import convention_findings
from nfff_core.methods.common.pointing import without_blind_directions
from nfff_core.methods.common.scale import require_plausible_steps
from nfff_core.methods.modal import PERIOD
from nfff_core.methods.modal.direct import DirectRoute
from nfff_core.methods.modal.errors import edge_ripple, errors_of
from nfff_core.methods.modal.iterative import IterativeRoute
from nfff_core.methods.modal.unsampled import UnsampledSurface
from nfff_core.methods.options import ACCURACY, CENTER, MAX_ITERATIONS, MODES, RADIUS, REGULARIZATION, SOLVER
from nfff_core.model.basics import Array, Progress, part_of, power_db, wavenumber_of
from nfff_core.model.checks import TINY
from nfff_core.model.errors import InputError
from nfff_core.model.findings import Finding
from nfff_core.model.limits import MOST_UNKNOWNS, require_memory
from nfff_core.model.options import Settings

_BRIEF_ITERATIONS = 20
"""The most iterations of a fit that only has to tell whether it does far better than another."""


class Modes(Prepared):
    """The modes that a scan resolves, with the direct route where its grid allows that, and else least squares."""

    def __init__(self, readings: Readings, layout: Layout, settings: Settings) -> None:
        """Refuse a scan that cuts the antenna or would not fit in memory, and try the direct route."""
        self._readings, self._layout, self._settings = readings, layout, settings
        self._request = Request(wavenumber_of(readings.frequency), settings[RADIUS], settings[MODES], settings[PERIOD])
        require_plausible_steps(layout, readings.wavelength)
        expansion_type = EXPANSIONS[layout.surface.name]
        expansion_type.check_scan(layout, self._request, located=settings[CENTER] is not None)
        self._expansion = expansion_type.for_layout(layout, self._request)
        _require_memory_for(self._expansion, readings, layout)
        self._direct = None
        if settings[SOLVER] == "direct" or (settings[SOLVER] == "auto" and not settings[REGULARIZATION]):
            self._direct = DirectRoute.of(self._expansion, readings, layout, self._request, settings[ACCURACY])
        if settings[SOLVER] == "direct" and self._direct is None:
            raise TooFewSamplesError(
                "The direct route needs a complete regular grid that is fine enough for the modes, with a probe that keeps "
                "its orientation and on a sphere is of first order. Leave the solver on auto, or use the nominal positions."
            )

    def solve(self, values: Array, progress: Progress) -> FittedField:
        """The fit by either route, with what the scan saw of the antenna."""
        return self._solved(values, self._settings, progress)

    def briefly(self, values: Array, progress: Progress) -> FittedField:
        """The fit after a few iterations, which is enough to compare it with another."""
        return self._solved(values, self._brief_settings, progress)

    @property
    def _brief_settings(self) -> Settings:
        return self._settings.updated(
            {MAX_ITERATIONS: min(self._settings[MAX_ITERATIONS] or _BRIEF_ITERATIONS, _BRIEF_ITERATIONS), SOLVER: "cg"}
        )

    def _solved(self, values: Array, settings: Settings, progress: Progress) -> FittedField:
        unresolved: Callable[[Array], Array]
        if self._direct:
            field, received = self._direct.solve(values)
            unresolved = np.asarray  # The identity: this route recovers nothing of a field in a gap.
        else:
            field, received, unresolved = self._iterative.solve(values, settings, progress)
        field = self._assessed(field, received, values)

        def held_out_db(other_values: Array) -> float:
            step = part_of(progress, 1, 1, "other time convention, ")
            return self._iterative.solve(other_values, self._brief_settings, step)[0].report.held_out_db

        @cache
        def diagnose() -> list[Finding]:
            return convention_findings(field, received, values, self._layout, self._settings, held_out_db)

        unsampled = UnsampledSurface(field.expansion, self._readings, self._layout, field.report.condition)
        errors = cache(partial(errors_of, field, received, values, unsampled, unresolved))
        ripple = cache(partial(edge_ripple, field.report.route, values, unsampled))
        return field.with_response(diagnose=diagnose, errors=errors, edge_ripple=ripple)

    @cached_property
    def _iterative(self) -> IterativeRoute:
        return IterativeRoute(self._expansion, self._readings, self._layout, self._request, self._settings)

    def _assessed(self, field: FittedField, received: Array, values: Array) -> FittedField:
        """The field with its valid region, and with the figures that do not depend on the route."""
        expansion, readings, layout = field.expansion, self._readings, self._layout
        coverage = expansion.coverage(field.coefficients, layout, self._request)
        coverage = without_blind_directions(coverage, readings, layout)
        power = (np.abs(received) ** 2).sum(axis=0)
        on_edge = coverage.edge[readings.point_of]
        field = field.with_response(on_edge=on_edge)
        return field.valid_in(coverage.region).reporting(
            geometry=expansion.name,
            points=len(readings.points),
            distance=layout.mean_distance,
            depth=float(np.ptp(layout.distance)),
            modes=expansion.modes,
            modes_supported=expansion.supported_modes(layout),
            modes_needed=expansion.fewest_modes(self._request),
            unknowns=expansion.size,
            edge_db=edge_db(values, on_edge),
            top_modes_db=float(power_db(power[expansion.top_modes()].sum() / max(power.sum(), TINY))),
            antenna_radius=coverage.antenna_radius,
            keep_out=coverage.keep_out,
            findings=coverage.findings,
        )


def edge_db(values: Array, on_edge: Array) -> float:
    """The strongest of the `values` that are `on_edge`, over the strongest of all; NaN for a scan without an edge."""
    strength = np.abs(values) ** 2
    return float(power_db(strength[on_edge].max() / max(strength.max(), TINY))) if on_edge.any() else np.nan


def _require_memory_for(expansion: Expansion, readings: Readings, layout: Layout) -> None:
    """Refuse a fit that would not fit in memory. The bytes for each mode and reading are from runs on each geometry."""
    if expansion.size_bound > MOST_UNKNOWNS:
        raise InputError(
            f"This fit would have about {expansion.size_bound:.2g} unknowns, and the limit is {MOST_UNKNOWNS:.0g}. "
            "Check the frequency, the length unit and the period, or ask for fewer modes."
        )
    terms = 1 if layout.is_regular(expansion.wavenumber) else 4 + 0.7 * expansion.wavenumber * np.ptp(layout.distance)
    for_modes = expansion.size_bound * (250 + expansion.bytes_for_depth * terms)
    needed = for_modes + readings.values.size * (350 + 16 * terms)
    remedy = "Check the frequency and the length unit, ask for fewer --modes, or keep fewer samples with --thin."
    require_memory(needed, "This fit", len(readings.points), "points", remedy)
