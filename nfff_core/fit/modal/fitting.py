"""The steps of a fit of modes, and the figures that it reports."""

from dataclasses import replace

import numpy as np

from nfff_core.basics import Array, Progress, part_of, power_db, wavenumber_of
from nfff_core.errors import InputError
from nfff_core.expansions import EXPANSIONS, Expansion, Request
from nfff_core.fit.channels import balanced, polarizations_of
from nfff_core.fit.convention import convention_doubts
from nfff_core.fit.modal.direct import Gridding, solve_directly
from nfff_core.fit.modal.iterative import IterativeFit
from nfff_core.fit.modal.problem import Outcome
from nfff_core.fit.pointing import aimed, without_blind_directions
from nfff_core.fit.response import Fitted, Response, modal_prediction
from nfff_core.fit.selection import select
from nfff_core.geometry.layout import Layout
from nfff_core.geometry.recognise import recognise, require_area
from nfff_core.geometry.surfaces import SURFACES
from nfff_core.limits import MOST_UNKNOWNS, require_memory
from nfff_core.readings import Readings
from nfff_core.report import Report
from nfff_core.settings import Settings
from nfff_core.solution import Fit


def fit_modes(readings: Readings, settings: Settings, progress: Progress, thorough: bool = True) -> Fitted:
    """Only if `thorough` is the time convention tested, which may take a second fit."""
    progress(0, "reading the layout")
    center = settings.center or (0.0, 0.0, 0.0)
    if settings.method == "auto":
        surface = recognise(*readings.some(), center)
    else:
        surface = SURFACES[settings.method](center)
        require_area(surface, readings.points)
    readings, imbalance = balanced(readings, Layout(surface, readings.points, readings.nominal), settings)
    readings = select(aimed(readings, surface), surface, settings)
    layout = Layout(surface, readings.points, readings.nominal)
    request = Request(wavenumber_of(readings.frequency), settings.radius, settings.modes, settings.period)
    kind = EXPANSIONS[surface.name]
    kind.check_scan(layout, request, located=settings.center is not None)
    expansion = kind.for_layout(layout, request)
    if expansion.size_bound > MOST_UNKNOWNS:
        raise InputError(
            f"This fit would have about {expansion.size_bound:.2g} unknowns, and the limit is {MOST_UNKNOWNS:.0g}. "
            "Check the frequency, the length unit and the period, or ask for fewer modes."
        )
    _require_memory(expansion, readings, layout)
    polarizations = polarizations_of(readings, layout)
    outcome = _solve(expansion, readings, layout, request, settings, progress)
    fit = _assess(outcome, readings, layout, request, polarizations)

    def refit(other: Readings) -> Outcome:
        brief = replace(settings, max_iterations=min(settings.max_iterations or 20, 20), solver="cg")
        return _solve(expansion, other, layout, request, brief, part_of(progress, 1, 1, "other time convention, "))

    doubts = (*(convention_doubts(outcome, readings, layout, refit) if thorough else ()), *fit.report.warnings)
    report = replace(fit.report, imbalance_db=imbalance[0], imbalance_deg=imbalance[1], warnings=doubts)
    predict = modal_prediction(fit.expansion, fit.coefficients)
    return replace(fit, report=report), Response(readings, surface, outcome.again, outcome.misfit, predict)


def _require_memory(expansion: Expansion, readings: Readings, layout: Layout) -> None:
    """The factors are from the peak memory of runs on each geometry."""
    terms = 1 if layout.is_regular(expansion.wavenumber) else 4 + 0.7 * expansion.wavenumber * np.ptp(layout.distance)
    for_modes = expansion.size_bound * (250 + expansion.bytes_for_depth * terms)
    needed = for_modes + readings.values.size * (350 + 16 * terms)
    mend = "Check the frequency and the length unit, ask for fewer --modes, or keep fewer samples with --thin."
    require_memory(needed, "This fit", len(readings.points), "points", mend)


def _solve(
    expansion: Expansion, readings: Readings, layout: Layout, request: Request, settings: Settings, progress: Progress
) -> Outcome:
    if settings.solver == "direct" or (settings.solver == "auto" and not settings.regularization):
        gridding = Gridding.of(readings, layout, request.wavenumber) if expansion.can_analyse(layout) else None
        outcome = gridding and solve_directly(expansion, gridding, readings, layout, request, settings.accuracy)
        if outcome:
            return outcome
    if settings.solver == "direct":
        raise InputError(
            "The direct route needs a complete regular grid that is fine enough for the modes, with a probe that keeps "
            "its orientation and on a sphere is of first order. Leave the solver on auto, or use the nominal positions."
        )
    return IterativeFit(readings, layout, request, settings).solve(expansion, progress)


def _assess(outcome: Outcome, readings: Readings, layout: Layout, request: Request, polarizations: int) -> Fit:
    expansion, coefficients = outcome.expansion, outcome.coefficients
    coverage = without_blind_directions(expansion.coverage(coefficients, layout, request), readings, layout)
    power, strength = (np.abs(outcome.received) ** 2).sum(axis=0), np.abs(readings.values) ** 2
    report = Report(
        frequency=readings.frequency,
        geometry=expansion.name,
        route=outcome.route,
        points=len(readings.points),
        readings=readings.values.size,
        distance=layout.mean_distance,
        depth=float(np.ptp(layout.distance)),
        polarizations=polarizations,
        modes=expansion.modes,
        modes_supported=expansion.supported_modes(layout),
        modes_needed=expansion.fewest_modes(request),
        unknowns=expansion.size,
        terms=outcome.rank,
        regularization=outcome.ridge,
        iterations=outcome.iterations,
        converged=bool(outcome.converged),
        condition=outcome.condition,
        residual_db=float(power_db(outcome.residual)),
        held_out_db=float(power_db(outcome.held_out)),
        redundancy=outcome.redundancy,
        edge_db=_share_db(strength[coverage.edge[readings.point_of]], strength),
        top_modes_db=float(power_db(power[expansion.top_modes()].sum() / max(power.sum(), 1e-300))),
        antenna_radius=coverage.antenna_radius,
        keep_out=coverage.keep_out,
        **coverage.region.figures(),
        residual_history=tuple(outcome.history),
        warnings=coverage.notes,
    )
    return Fit(expansion, coefficients, coverage.region, report)


def _share_db(part: Array, whole: Array) -> float:
    return float(power_db(part.max() / whole.max())) if part.size else np.nan
