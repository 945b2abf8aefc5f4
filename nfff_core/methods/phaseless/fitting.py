"""A scan without a common phase: its phases are retrieved with sources on a shape, and it is then fitted as any other."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from scipy.sparse import diags_array
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from nfff_core.fields.fitted import FittedField
from nfff_core.fields.readings import Readings
from nfff_core.fields.samples import Samples
from nfff_core.geometry.layout import Layout
from nfff_core.geometry.shapes import Part
from nfff_core.geometry.surfaces import Sphere
from nfff_core.inverse.arnoldi import gmres
from nfff_core.inverse.estimate import Stop
from nfff_core.inverse.retrieval import Magnitudes, Model, Reduced, Retrieved, Search, Whole, leading_directions
from nfff_core.methods.base import Method, Prepared
from nfff_core.methods.options import ACCURACY, ECHO, HOLDOUT, RADIUS, SEED
from nfff_core.methods.phaseless.coherence import groups_of, sheets_of
from nfff_core.methods.phaseless.guessing import guessed_shapes
from nfff_core.methods.phaseless.options import RETRIEVAL, START, STARTS
from nfff_core.methods.phaseless.verdict import judged
from nfff_core.methods.registry import METHOD
from nfff_core.methods.sources.options import BODIES, MESH, UNKNOWNS, has_shape
from nfff_core.methods.sources.shape import Shape, parts_of
from nfff_core.methods.sources.solving import routing_of
from nfff_core.model.basics import Array, Progress, part_of, wavenumber_of
from nfff_core.model.errors import InputError
from nfff_core.model.options import Settings
from nfff_core.model.scan import pick_frequency
from nfff_core.operators.bases import Basis
from nfff_core.operators.sources import Routing, SourceOperator

MOST_RANK, _MOST_ENTRIES = 1500, 5e7
"""Past either, no singular vectors are stored."""
_FITS = 1e-5
"""A guessed shape that leaves this share of the held-out power is large enough."""
_ACCURACY = 5e-4
"""Of the operator that retrieves the phases."""


class Retrieval(Prepared):
    """Which readings share a phase, and which surface each lies on. `final` fits them once they have their phases."""

    def __init__(self, readings: Readings, layout: Layout, settings: Settings, final: Method) -> None:
        self._readings, self._surface, self._settings, self._final = readings, layout.surface, settings, final
        groups = groups_of(readings, settings)
        self._groups = np.zeros(readings.values.size, int) if groups is None else groups
        self._sheets = np.unique(sheets_of(readings, layout.surface), return_inverse=True)[1]

    def solve(self, values: Array, progress: Progress) -> FittedField:
        """Retrieve the phases on the given shape or on the best of some guessed ones, fit the result, and judge it."""
        readings, settings = replace(self._readings, values=values), self._settings
        problem, guess, start = _Problem.of(readings, self._groups, self._sheets, settings), None, 0.0
        if has_shape(settings) or settings[METHOD] == "sources":
            parts = parts_of(settings)
        else:
            parts = guessed_shapes(readings, self._sheets == 0, self._surface, settings[RADIUS])
            if parts[1:]:
                (parts, guess), start = _best_size(problem, [[one] for one in parts], part_of(progress, 0, 0.4)), 0.4
        shape = Shape.of(parts, settings[UNKNOWNS], readings)
        found = problem.retrieved(shape, settings[STARTS], guess, part_of(progress, start, 0.85))
        phased = found.values / problem.roots
        # The overall phase is that of the strongest group.
        strongest = self._groups == np.bincount(self._groups, np.abs(values) ** 2).argmax()
        phased *= np.exp(1j * np.angle(np.vdot(phased[strongest], values[strongest])))
        field = self._fitted(replace(readings, values=phased), parts, found.held_out, part_of(progress, 0.85, 1))
        return judged(field, found, problem.data, readings, shape, self._surface)

    def _fitted(self, readings: Readings, parts: list[Part], held_out: float, progress: Progress) -> FittedField:
        """Sources take every surface, to no more accuracy than the retrieval has. Other methods take the nearest alone."""
        final, settings = self._final, self._settings
        if MESH in final.options:
            accuracy = max(settings[ACCURACY], float(np.clip(0.01 * held_out**0.5, 1e-4, 1e-3)))
            settings = settings.without(BODIES).updated({MESH: tuple(parts), ACCURACY: accuracy})
        else:
            readings = readings.at_points(np.bincount(readings.point_of, self._sheets == 0) > 0)
        layout = Layout(final.surface(readings, settings), readings.points, readings.nominal)
        prepared = final.prepare(readings, layout, settings, part_of(progress, 0, 0.1))
        field = prepared.solve(readings.values, part_of(progress, 0.1, 1))
        assert field.response is not None
        field = replace(field, response=replace(field.response, diagnose=tuple))
        return field.reporting(method=final.name, points=len(readings.points), readings=readings.values.size)


def _best_size(problem: "_Problem", tried: list[list[Part]], progress: Progress) -> tuple[list[Part], Array | None]:
    """The shape past which held-out readings gain little, and its field."""
    best: tuple[list[Part], Retrieved] | None = None
    for index, parts in enumerate(tried):
        step = part_of(progress, index / len(tried), (index + 1) / len(tried), f"trying {parts[0].name}: ")
        shape = Shape.of(parts, problem.settings[UNKNOWNS], problem.readings)
        if best and shape.basis.size > min(3 * problem.roots.size, 12 * MOST_RANK):
            break
        found = problem.retrieved(shape, 4, best[1].field if best else None, step, steps=40)
        if not best or found.held_out < 0.7 * best[1].held_out:
            best, last = (parts, found), index
        if best[1].held_out < _FITS or (best[1].held_out < 0.03 and index > last + 1):
            break
    assert best is not None
    return best[0], best[1].field


@dataclass(frozen=True)
class _Problem:
    readings: Readings
    roots: Array
    """Of the weights, which make each surface count alike (Eibert and others 2015, eq. 26)."""
    data: Magnitudes
    settings: Settings

    @classmethod
    def of(cls, readings: Readings, groups: Array, sheet: Array, settings: Settings) -> "_Problem":
        """The weighted readings. At least 100 points are held out, but no more than a tenth."""
        sizes = np.abs(readings.values)
        fourth = np.bincount(sheet, (sizes / sizes.max()) ** 4)
        if not fourth.all():
            raise InputError("Every reading on one of the surfaces is zero. Leave that surface out.")
        roots, points = fourth[sheet] ** -0.25 / sizes.max(), len(readings.points)
        held = np.random.default_rng(settings[SEED]).permutation(points) < min(
            0.1 * points, max(settings[HOLDOUT] * points, 100)
        )
        data = Magnitudes(roots * readings.values, groups, sheet, ~held[readings.point_of])
        return cls(readings, roots, data, settings.updated({ACCURACY: max(settings[ACCURACY], _ACCURACY)}))

    def retrieved(
        self, shape: Shape, starts: int | None, guess: Array | None, progress: Progress, steps: int = 150
    ) -> Retrieved:
        """The phases that sources on `shape` give the readings, from that many `starts` and perhaps a `guess` at the field."""
        settings = self.settings
        basis = shape.with_echoes(settings[ECHO] if isinstance(settings[ECHO], tuple) else (), self.readings.points)
        operator = self._weighted(basis, np.ones(len(self.readings.points), bool), part_of(progress, 0, 0.1))
        if guess is None and settings[START] is not None:
            guess = operator.matvec(_radiating(settings[START], basis, self.readings.frequency))
        model = self._model(basis, operator, part_of(progress, 0.1, 0.3))
        search = Search(model, self.data, settings[SEED], settings[RETRIEVAL] == "nlcg")
        return search.run(starts, guess, part_of(progress, 0.3, 1), steps)

    def _weighted(self, basis: Basis, keep: Array, progress: Progress) -> LinearOperator:
        roots, some = self.roots[keep[self.readings.point_of]], self.readings.at_points(keep)
        return aslinearoperator(diags_array(roots)) @ SourceOperator(
            basis, some, routing_of(self.settings), progress=progress
        )

    def _model(self, basis: Basis, operator: LinearOperator, progress: Progress) -> Model:
        """Part of a large scan is enough to find the singular vectors."""
        rows, seed, directions = self.roots.size, self.settings[SEED], None
        most, share = int(min(MOST_RANK, _MOST_ENTRIES / rows)), max(3000, basis.size) / rows
        if basis.size <= 40 * most:
            keep = np.random.default_rng(seed).random(len(self.readings.points)) < share
            sampled = operator if share > 0.3 else self._weighted(basis, keep, part_of(progress, 0, 0))
            directions = leading_directions(sampled, most, seed, part_of(progress, 0, 0.3))
        if directions is None:
            return Whole(operator, seed)
        columns = np.empty((rows, directions.shape[1]), np.complex64)
        for start in range(0, directions.shape[1], 16):
            progress(0.3 + 0.7 * start / directions.shape[1], "radiating those fields")
            columns[:, start : start + 16] = operator.matmat(directions[:, start : start + 16]) / self.roots.max()
        return Reduced.of(columns)[0]


def _radiating(pattern: xr.Dataset, basis: Basis, frequency: float) -> Array:
    """Sources that radiate about that pattern, from a fit to its field very far away."""
    try:
        samples = Samples.of(pick_frequency(pattern, frequency)).where_valid()
    except InputError as error:
        raise InputError(f"The pattern to start from: {error}") from None
    if not samples.field.any():
        raise InputError("The pattern to start from has no valid field. Give another, or leave out --start.")
    chance = np.abs(np.sin(np.radians(samples.theta))) + 0.02
    some = np.argsort(np.random.default_rng(0).random(chance.size) / chance)[: max(1000, basis.size // 4)]
    frames, k = Sphere().frame(np.radians(samples.theta[some]), np.radians(samples.phi[some])), wavenumber_of(frequency)
    far, point_of = 100 * (k * np.sum(basis.positions**2, axis=1).max() + 1 / k), np.repeat(np.arange(some.size), 2)
    values = samples.field[:, some].T.ravel()
    readings = Readings(frequency, far * frames[:, 2], point_of, 0 * point_of, frames[:, :2].reshape(-1, 3), values)
    operator = SourceOperator(basis, readings, Routing(accuracy=1e-3), products=60)
    return gmres(operator, values, Stop(1e-3, 30)).x
