"""The steps of a fit of equivalent sources, and the figures that it reports."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from nfff_core.fields.expansions import SphericalWaves
from nfff_core.fields.fitted import FittedField
from nfff_core.fields.readings import Readings
from nfff_core.geometry.layout import Layout
from nfff_core.geometry.sight import cloud_weights, seen_region
from nfff_core.inverse.estimate import Estimate
from nfff_core.methods.base import Prepared
from nfff_core.methods.options import ACCURACY, ECHO, MODES, WEIGHTS
from nfff_core.methods.sources.causes import causes_of_misfit
from nfff_core.methods.sources.echoes import ECHO_RADII, MisfitSearch
from nfff_core.methods.sources.options import UNKNOWNS
from nfff_core.methods.sources.radiating import SourceSolution
from nfff_core.methods.sources.shape import Shape, parts_of
from nfff_core.methods.sources.solving import SourceModel, SourceProblem
from nfff_core.model.basics import Array, Progress, amplitude_db, part_of
from nfff_core.model.findings import HOLE, TRUNCATION, Finding
from nfff_core.model.options import Settings
from nfff_core.model.units import place

Echoes = Sequence[Sequence[float]]
_MOST_ECHOES = 6
"""The most echoes that a search adds. Each costs two more fits."""
_WORTH_AN_ECHO = 0.7
"""A detected echo has to lower the misfit's power to this share: 1.5 dB, which is five times the scatter of a held-out misfit."""
_LOUD_ECHO_DB = -6.0
"""An echo above this, a quarter of the scan's power, is warned of. No echo in a usable room is that strong."""


class ShapeFit(Prepared):
    """Unknowns on the antenna's shape and on the echoes that were named, with their operator."""

    def __init__(self, readings: Readings, layout: Layout, settings: Settings, progress: Progress) -> None:
        progress(0, "meshing the shape")
        self._readings, self._surface, self._settings = readings, layout.surface, settings
        self._parts = parts_of(settings)
        self._shape = Shape.of(self._parts, settings[UNKNOWNS], readings)
        self._weights = cloud_weights(readings.points) if settings[WEIGHTS] == "area" else np.ones(len(readings.points))
        self._given_echoes = list(settings[ECHO]) if isinstance(settings[ECHO], tuple) else []
        self._model = self._with_echoes(self._given_echoes, progress)
        self._region = seen_region(readings.points, self._shape.mesh.vertices)
        if not len(self._region.caps) and settings[ECHO] is None:
            self._model = self._model.preconditioned(progress)

    def solve(self, values: Array, progress: Progress) -> FittedField:
        """The field of the antenna's own sources, as spherical waves about their middle."""
        searching = self._settings[ECHO] == "auto"
        shape = self._shape
        model, echoes = self._model, self._given_echoes
        problem, estimate = model.solve(values, part_of(progress, 0, 0.3 if searching else 0.9))
        if not searching and (finer := model.finer(problem, estimate, part_of(progress, 0.5, 0.6))):
            model = finer
            problem, estimate = finer.solve(values, part_of(progress, 0.6, 0.9))
        if searching:
            echoes, model, problem, estimate = self._search(values, problem, estimate, part_of(progress, 0.3, 0.9))
        progress(0.9, "radiating the sources")
        solution = SourceSolution(model, problem, estimate, len(shape.basis.positions), self._settings[MODES])
        echo_db = _echo_db(problem, shape, estimate) if echoes else -np.inf
        field = solution.field(shape=shape.description, echoes=_described(echoes, searching, echo_db))
        field = field.with_findings(self._findings(solution.waves, field.report.antenna_radius, echo_db))
        field = field.valid_in(self._region)
        response = replace(
            solution.response(self._surface, values),
            diagnose=partial(causes_of_misfit, model, shape, problem, estimate),
            errors=partial(solution.errors, field, TRUNCATION if len(self._region.caps) else HOLE),
        )
        return replace(field, sources=shape.sources(model.moments(problem, estimate.x)), response=response)

    def _with_echoes(self, echoes: Echoes, progress: Progress) -> SourceModel:
        basis = self._shape.with_echoes(echoes, self._readings.points)
        return SourceModel.of(basis, self._readings, self._weights, self._settings, progress)

    def _search(
        self, values: Array, problem: SourceProblem, estimate: Estimate, progress: Progress
    ) -> tuple[list[Sequence[float]], SourceModel, SourceProblem, Estimate]:
        """Add echoes where the misfit comes from, one at a time and for as long as each lowers it."""
        echoes: list[Sequence[float]] = []
        model = self._model
        worth_tracing = (10 * self._settings[ACCURACY]) ** 2
        for index in range(_MOST_ECHOES):
            if problem.share(estimate.misfit) <= worth_tracing:
                break
            step = part_of(progress, index / _MOST_ECHOES, (index + 1) / _MOST_ECHOES, f"echo {index + 1}, ")
            step(0, "searching")
            centre, share = MisfitSearch(model, self._shape, estimate.misfit).anywhere(echoes)
            for radius in ECHO_RADII:
                if share and problem.share(estimate.misfit) > worth_tracing:
                    extended = [*echoes[:index], (*centre.tolist(), radius * self._shape.wavelength)]
                    wider = self._with_echoes(extended, part_of(step, 0, 0.1))
                    wider_fit = wider.solve(values, part_of(step, 0.1, 1))
                    if _error(*wider_fit) < _WORTH_AN_ECHO * _error(problem, estimate):
                        echoes, model = extended, wider
                        problem, estimate = wider_fit
            if len(echoes) == index:
                break
        return echoes, model, problem, estimate

    def _findings(self, waves: SphericalWaves, radius: float, echo_db: float) -> Iterator[Finding]:
        """What is wrong with the shape, the probe's pattern, the echoes or the mode count."""
        readings = self._readings
        yield from (Finding("mesh", text) for part in self._parts for text in part.warnings)
        if readings.probes and readings.aim is not None:
            towards = self._shape.middle - readings.points[readings.point_of]
            cosine = (towards * readings.aim).sum(axis=1) / np.linalg.norm(towards, axis=1)
            lost = cosine < np.cos([probe.known_to for probe in readings.probes])[readings.channel] - 1e-6
            if lost.any():
                text = f"In {lost.sum()} readings the antenna lies where the probe's pattern is not given. Give all of its pattern."
                yield Finding("probe-blind", text)
        if echo_db > _LOUD_ECHO_DB:
            yield Finding(
                "loud-echo",
                f"What was left out as an echo holds {echo_db:.0f} dB of the scan's power. Unless an echo is that strong, it is "
                "part of the antenna and the pattern is wrong. Check that the shape holds all of the antenna.",
                effect_db=echo_db,
            )
        if waves.modes < waves.wavenumber * radius:
            text = f"{waves.modes} modes leave out part of the field of a shape of this size. Use more, or leave out --modes."
            yield Finding("too-few-modes", text, mend={MODES.name: None})


def _error(problem: SourceProblem, estimate: Estimate) -> float:
    """The larger of the held-out and the fitted misfit, as a share of the readings' power."""
    return float(np.fmax(estimate.held_out, problem.share(estimate.misfit)))


def _echo_db(problem: SourceProblem, shape: Shape, estimate: Estimate) -> float:
    """The share of the scan's power that the echoes' sources give alone."""
    echo_unknowns = np.where(np.arange(estimate.x.size) < shape.basis.size, 0, estimate.x)
    return float(amplitude_db(np.linalg.norm(problem.matvec(echo_unknowns)) / np.linalg.norm(problem.b)))


def _described(echoes: Echoes, searched: bool, echo_db: float) -> str:
    """The report's words for the `echoes` that were left out."""
    if not echoes:
        return "nothing: no echo was found" if searched else ""
    lead = "an echo found" if searched else "an echo"
    texts = [f"{lead} within {echo[3]:.3g} m of {place(echo[:3])}" for echo in echoes]
    return f"{'; '.join(texts)}, with {echo_db:.0f} dB of the power"
