"""The steps of a fit of equivalent sources, and the figures that it reports."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from nfff_core.basics import Array, Progress, amplitude_db, part_of, power_db
from nfff_core.errors import InputError
from nfff_core.expansions import SphericalWaves
from nfff_core.expansions.radiation import Radiation, ToWaves
from nfff_core.fit.channels import balanced, polarizations_of
from nfff_core.fit.convention import CONJUGATE_FITS
from nfff_core.fit.pointing import aimed
from nfff_core.fit.response import Answer, Fitted, Response
from nfff_core.fit.selection import select
from nfff_core.fit.shaped.echoes import FOUND_RADII, Search
from nfff_core.fit.shaped.problem import Solved, SourceProblem
from nfff_core.fit.shaped.shape import Shape
from nfff_core.geometry.layout import Layout
from nfff_core.geometry.recognise import recognise_or
from nfff_core.geometry.shapes import Part
from nfff_core.geometry.sight import cloud_weights, seen_region
from nfff_core.geometry.surfaces import Sphere, Surface
from nfff_core.operators.bases import Free
from nfff_core.operators.sources import SourceOperator
from nfff_core.readings import Readings
from nfff_core.settings import Settings
from nfff_core.solution import Fit
from nfff_core.solvers import Stop, gmres
from nfff_core.sources import waves_of
from nfff_core.units import place

_MOST_FOUND, _LOUD_ECHO_DB = 6, -6.0
_MOST_EXCESS = {"electric": 100.0, "magnetic": 100.0}
"""Sound shapes take 1 to 3, and the limit is 10. One kind of current alone takes more near a resonance of its surface."""
_TELLING_MISFIT, _TELLING_SHARE = 1e-5, 0.4


def fit_sources(
    readings: Readings, parts: Sequence[Part], settings: Settings, progress: Progress, thorough: bool
) -> Fitted:
    """Only if `thorough` is the misfit traced to its cause."""
    if settings.solver == "direct":
        raise InputError("Equivalent sources have no direct solution. Leave the solver on auto.")
    progress(0, "meshing the shape")
    shape = Shape.of(parts, settings.unknowns, readings)
    surface = _surface(readings, shape)
    readings, imbalance = balanced(readings, Layout(surface, readings.points, readings.nominal), settings)
    readings = select(aimed(readings, surface), surface, settings)
    weights = cloud_weights(readings.points) if settings.weights == "area" else np.ones(len(readings.points))
    polarizations = polarizations_of(readings, Layout(surface, readings.points))

    def fitted(echoes: Sequence[Sequence[float]], step: Progress) -> tuple[SourceProblem, Solved]:
        basis = shape.with_echoes(echoes, readings.points)
        problem = SourceProblem(basis, readings, weights, settings, part_of(step, 0, 0.1))
        return problem, problem.solve(part_of(step, 0.1, 1))

    echoes, searching = list(settings.echo if isinstance(settings.echo, tuple) else ()), settings.echo == "auto"
    problem, solved = fitted(echoes, part_of(progress, 0, 0.3 if searching else 0.9))
    worth_tracing = 100 * settings.accuracy**2
    for turn in range(_MOST_FOUND * searching):
        if solved.residual <= worth_tracing:
            break
        step = part_of(progress, 0.3 + 0.1 * turn, 0.4 + 0.1 * turn, f"echo {turn + 1}, ")
        step(0, "searching")
        centre, share = Search(problem, shape, solved.misfit).anywhere(echoes)
        for radius in FOUND_RADII:
            if share and solved.residual > worth_tracing:
                more = [*echoes[:turn], (*centre.tolist(), radius * shape.wavelength)]
                tried = fitted(more, step)
                if _error(tried[1]) < 0.7 * _error(solved):
                    echoes, (problem, solved) = more, tried
        if len(echoes) == turn:
            break
    progress(0.9, "radiating the sources")
    sources = shape.sources(problem.moments(solved.x))
    waves, coefficients = waves_of(sources.dipoles, settings.modes)
    region = seen_region(readings.points, shape.mesh.vertices)
    radius = float(np.linalg.norm(shape.basis.positions - waves.surface.center, axis=1).max())
    doubts = [*(text for part in parts for text in part.warnings), *_unknown_pattern(readings, shape)]
    echo_db = _echo_db(problem, shape, solved) if echoes else -np.inf
    if echo_db > _LOUD_ECHO_DB:
        doubts.append(
            f"What was left out as an echo holds {echo_db:.0f} dB of the scan's power. Unless an echo is that strong, it is "
            "part of the antenna and the pattern is wrong. Check that the shape holds all of the antenna."
        )
    doubts += _causes(problem, shape, solved) if thorough else ()
    if waves.modes < waves.wavenumber * radius:
        doubts.append(f"{waves.modes} modes leave out part of the field of a shape of this size. Use more modes.")
    fit = Fit.of_waves(
        waves,
        coefficients,
        readings.frequency,
        solved.route,
        geometry="sources",
        points=len(readings.points),
        readings=readings.values.size,
        polarizations=polarizations,
        unknowns=problem.shape[1],
        regularization=solved.ridge,
        iterations=solved.iterations,
        converged=bool(solved.converged),
        condition=solved.condition,
        residual_db=float(power_db(solved.residual)),
        held_out_db=float(power_db(solved.held_out)),
        antenna_radius=radius,
        keep_out=radius,
        imbalance_db=imbalance[0],
        imbalance_deg=imbalance[1],
        shape=shape.description,
        operator=problem.operator.description,
        echoes=_described(echoes, searching) + (f", with {echo_db:.0f} dB of the power" if echoes else ""),
        residual_history=tuple(solved.history),
        warnings=tuple(doubts),
        **region.figures(),
    )
    return replace(fit, region=region, sources=sources), _response(problem, solved, shape, surface, waves)


def _response(
    problem: SourceProblem, solved: Solved, shape: Shape, surface: Surface, waves: SphericalWaves
) -> Response:
    own, typical = shape.basis.positions, cache(partial(problem.typical, solved))

    @cache
    def radiation() -> ToWaves:
        return Radiation(own, waves.wavenumber, 1e-6).to(waves)

    def radiated(x: Array) -> Array:
        return radiation().forward(problem.moments(x)[: len(own)])

    def solve(values: Array) -> Answer:
        x, misfit, steps = problem.solve_like(solved, values)
        return Answer(radiated(x), lambda: misfit, steps / max(1, solved.iterations))

    def shrinkage(rng: np.random.Generator) -> Array:
        return radiated(problem.shrinkage(solved, typical(), rng))

    def predict(readings: Readings) -> Array:
        operator = SourceOperator(Free(problem.basis.positions), readings, Settings(accuracy=1e-5), products=1)
        return operator.matvec(problem.moments(solved.x).ravel())

    return Response(
        problem.readings, surface, solve, solved.misfit / problem.roots, predict, shrinkage if solved.ridge else None
    )


def _surface(readings: Readings, shape: Shape) -> Surface:
    """The one that sets the probe's aim if the scan does not: the scan's own, or else a sphere round the shape."""
    return recognise_or(*readings.some(), Sphere(tuple(_middle(shape).tolist())))


def _middle(shape: Shape) -> Array:
    return (shape.mesh.vertices.min(axis=0) + shape.mesh.vertices.max(axis=0)) / 2


def _error(solved: Solved) -> float:
    return float(np.fmax(solved.held_out, solved.residual))


def _echo_db(problem: SourceProblem, shape: Shape, solved: Solved) -> float:
    alone = solved.x * (np.arange(solved.x.size) >= shape.basis.size)
    return float(amplitude_db(np.linalg.norm(problem.matvec(alone)) / np.linalg.norm(problem.b)))


def _described(echoes: Sequence[Sequence[float]], searched: bool) -> str:
    texts = [f"an echo {'found ' * searched}within {one[3]:.3g} m of {place(one[:3])}" for one in echoes]
    return "; ".join(texts) or "nothing: no echo was found" * searched


def _unknown_pattern(readings: Readings, shape: Shape) -> Iterator[str]:
    if readings.probes and readings.aim is not None:
        towards = _middle(shape) - readings.points[readings.point_of]
        cosine = (towards * readings.aim).sum(axis=1) / np.linalg.norm(towards, axis=1)
        lost = cosine < np.cos([probe.known_to for probe in readings.probes])[readings.channel] - 1e-6
        if lost.any():
            yield f"In {lost.sum()} readings the antenna lies where the probe's pattern is not given. Give all of its pattern."


def _causes(problem: SourceProblem, shape: Shape, solved: Solved) -> Iterator[str]:
    if solved.residual > 1e-2:
        other = gmres(problem, problem.b.conj(), Stop(1e-4, min(30, solved.iterations)), ridge=min(solved.ridge, 1e-3))
        if np.linalg.norm(other.misfit) < 0.5 * np.linalg.norm(solved.misfit):
            yield CONJUGATE_FITS
            return
    # Sources can mimic a field from elsewhere, but only with strong currents that nearly cancel.
    if (excess := np.linalg.norm(solved.x) / np.linalg.norm(problem.b)) > _MOST_EXCESS.get(shape.kind, 10):
        yield (
            f"The shape is too small to explain the data, or in the wrong place: it takes currents {excess:,.0f} times stronger "
            "than such a field needs. They mean nothing, and the pattern may be wrong. Enlarge the shape, and check its place "
            "and length unit, and the time convention."
        )
        return
    telling = solved.at_floor and solved.residual > _TELLING_MISFIT
    if telling and Search(problem, shape, solved.misfit).beside_the_shape() > _TELLING_SHARE:
        yield (
            f"The shape is too small to explain the data: {power_db(solved.residual):.0f} dB of the scan is left, and a "
            "larger one would explain much of that. Enlarge it, and check its place and length unit; if something else "
            "scatters close by, name that with --echo."
        )
