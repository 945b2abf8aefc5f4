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
from nfff_core.inverse.retrieval import (
    Magnitudes,
    MatrixFreeModel,
    Model,
    ReducedModel,
    RetrievalResult,
    Search,
    leading_directions,
)
from nfff_core.methods.base import Method, Prepared
from nfff_core.methods.options import ACCURACY, ECHO, HOLDOUT, RADIUS, SEED
from nfff_core.methods.phaseless.coherence import groups_of, surface_indices
from nfff_core.methods.phaseless.guessing import guessed_shapes
from nfff_core.methods.phaseless.options import RETRIEVAL, START, STARTS
from nfff_core.methods.phaseless.verdict import with_verdict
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
"""The most singular vectors that are stored, and the most entries in them. Past either, the search is matrix-free."""
_GOOD_ENOUGH = 1e-5
"""A guessed shape that leaves this share of the held-out power is large enough."""
_ACCURACY = 5e-4
"""The relative accuracy of the operator that retrieves the phases."""
_WORTH_A_SIZE = 0.7
"""A larger shape has to lower the held-out misfit's power to this share: 1.5 dB."""
_ROUGHLY_FITS = 0.03
"""Once the held-out misfit is below this, -15 dB, two further sizes that gain nothing end the search."""
_SIZING_STARTS, _SIZING_STEPS = 4, 40
"""The starts and the steps of the brief retrieval with which each guessed size is tried."""


class Retrieval(Prepared):
    """A scan with its groups of coherent readings and its surfaces. The `final` method fits it once it has its phases."""

    def __init__(self, readings: Readings, layout: Layout, settings: Settings, final: Method) -> None:
        self._readings, self._surface, self._settings, self._final = readings, layout.surface, settings, final
        groups = groups_of(readings, settings)
        self._groups = np.zeros(readings.values.size, int) if groups is None else groups
        self._surface_index = np.unique(surface_indices(readings, layout.surface), return_inverse=True)[1]

    def solve(self, values: Array, progress: Progress) -> FittedField:
        """Retrieve the phases on the given shape or on the best of some guessed ones, fit the result, and judge it."""
        readings, settings = replace(self._readings, values=values), self._settings
        problem = _Problem.of(readings, self._groups, self._surface_index, settings)
        guess = None
        progress_so_far = 0.0
        if has_shape(settings) or settings[METHOD] == "sources":
            parts = parts_of(settings)
        else:
            parts = guessed_shapes(readings, self._surface_index == 0, self._surface, settings[RADIUS])
            if len(parts) > 1:
                progress_so_far = 0.4
                parts, guess = _best_size(problem, [[part] for part in parts], part_of(progress, 0, progress_so_far))
        shape = Shape.of(parts, settings[UNKNOWNS], readings)
        retrieval = problem.retrieved(shape, settings[STARTS], guess, part_of(progress, progress_so_far, 0.85))
        phased = retrieval.values / problem.sqrt_weights
        # The overall phase is that of the strongest group.
        strongest = self._groups == np.bincount(self._groups, np.abs(values) ** 2).argmax()
        phased *= np.exp(1j * np.angle(np.vdot(phased[strongest], values[strongest])))
        field = self._fitted(replace(readings, values=phased), parts, retrieval.held_out, part_of(progress, 0.85, 1))
        return with_verdict(field, retrieval, problem.data, readings, shape, self._surface)

    def _fitted(self, readings: Readings, parts: list[Part], held_out: float, progress: Progress) -> FittedField:
        """The final fit. Sources take every surface, at the retrieval's accuracy, and other methods take the nearest alone."""
        final, settings = self._final, self._settings
        if MESH in final.options:
            accuracy = max(settings[ACCURACY], float(np.clip(0.01 * held_out**0.5, 1e-4, 1e-3)))
            settings = settings.without(BODIES).updated({MESH: tuple(parts), ACCURACY: accuracy})
        else:
            readings = readings.at_points(np.bincount(readings.point_of, self._surface_index == 0) > 0)
        layout = Layout(final.surface(readings, settings), readings.points, readings.nominal)
        prepared = final.prepare(readings, layout, settings, part_of(progress, 0, 0.1))
        field = prepared.solve(readings.values, part_of(progress, 0.1, 1))
        field = field.with_response(diagnose=tuple)  # `tuple()` gives no findings.
        return field.reporting(method=final.name, points=len(readings.points), readings=readings.values.size)


def _best_size(
    problem: "_Problem", candidates: list[list[Part]], progress: Progress
) -> tuple[list[Part], Array | None]:
    """The shape past which held-out readings gain little, and its field."""
    best: RetrievalResult | None = None
    best_index = 0
    for index, parts in enumerate(candidates):
        step = part_of(progress, index / len(candidates), (index + 1) / len(candidates), f"trying {parts[0].name}: ")
        shape = Shape.of(parts, problem.settings[UNKNOWNS], problem.readings)
        if best is not None and shape.basis.size > min(3 * problem.sqrt_weights.size, 12 * MOST_RANK):
            break
        guess = None if best is None else best.field
        retrieval = problem.retrieved(shape, _SIZING_STARTS, guess, step, steps=_SIZING_STEPS)
        if best is None or retrieval.held_out < _WORTH_A_SIZE * best.held_out:
            best, best_index = retrieval, index
        if best.held_out < _GOOD_ENOUGH or (best.held_out < _ROUGHLY_FITS and index > best_index + 1):
            break
    assert best is not None
    return candidates[best_index], best.field


@dataclass(frozen=True)
class _Problem:
    """The weighted readings whose phases are sought."""

    readings: Readings
    sqrt_weights: Array
    """The square roots of the weights, which make each surface count alike (Eibert and others 2015, eq. 26)."""
    data: Magnitudes
    settings: Settings

    @classmethod
    def of(cls, readings: Readings, groups: Array, surface_index: Array, settings: Settings) -> "_Problem":
        """The weighted readings. At least 100 points are held out, but no more than a tenth."""
        sizes = np.abs(readings.values)
        fourth = np.bincount(surface_index, (sizes / sizes.max()) ** 4)
        if not fourth.all():
            raise InputError("Every reading on one of the surfaces is zero. Leave that surface out.")
        sqrt_weights = fourth[surface_index] ** -0.25 / sizes.max()
        points = len(readings.points)
        held_out_count = min(0.1 * points, max(settings[HOLDOUT] * points, 100))
        is_held_out = np.random.default_rng(settings[SEED]).permutation(points) < held_out_count
        data = Magnitudes(sqrt_weights * readings.values, groups, surface_index, ~is_held_out[readings.point_of])
        return cls(readings, sqrt_weights, data, settings.updated({ACCURACY: max(settings[ACCURACY], _ACCURACY)}))

    def retrieved(
        self, shape: Shape, starts: int | None, guess: Array | None, progress: Progress, steps: int = 150
    ) -> RetrievalResult:
        """The phases that sources on `shape` give the readings, from that many `starts` and perhaps a `guess` at the field."""
        settings = self.settings
        basis = shape.with_echoes(settings[ECHO] if isinstance(settings[ECHO], tuple) else (), self.readings.points)
        operator = self._weighted(basis, np.ones(len(self.readings.points), bool), part_of(progress, 0, 0.1))
        if guess is None and settings[START] is not None:
            guess = operator.matvec(_sources_radiating(settings[START], basis, self.readings.frequency))
        model = self._model(basis, operator, part_of(progress, 0.1, 0.3))
        search = Search(model, self.data, settings[SEED], settings[RETRIEVAL] == "nlcg")
        return search.run(starts, guess, part_of(progress, 0.3, 1), steps)

    def _weighted(self, basis: Basis, keep: Array, progress: Progress) -> LinearOperator:
        """The weighted operator from the `basis` to the readings at the points for which `keep` is True."""
        sqrt_weights = self.sqrt_weights[keep[self.readings.point_of]]
        subset = self.readings.at_points(keep)
        return aslinearoperator(diags_array(sqrt_weights)) @ SourceOperator(
            basis, subset, routing_of(self.settings), progress=progress
        )

    def _model(self, basis: Basis, operator: LinearOperator, progress: Progress) -> Model:
        """The operator reduced to its leading singular vectors, if they are few enough. Part of a large scan suffices to find them."""
        rows = self.sqrt_weights.size
        seed = self.settings[SEED]
        most = int(min(MOST_RANK, _MOST_ENTRIES / rows))
        share = max(3000, basis.size) / rows
        directions = None
        if basis.size <= 40 * most:
            keep = np.random.default_rng(seed).random(len(self.readings.points)) < share
            sampled = operator if share > 0.3 else self._weighted(basis, keep, part_of(progress, 0, 0))
            directions = leading_directions(sampled, most, seed, part_of(progress, 0, 0.3))
        if directions is None:
            return MatrixFreeModel(operator, seed)
        columns = np.empty((rows, directions.shape[1]), np.complex64)
        for start in range(0, directions.shape[1], 16):
            progress(0.3 + 0.7 * start / directions.shape[1], "radiating those fields")
            columns[:, start : start + 16] = (
                operator.matmat(directions[:, start : start + 16]) / self.sqrt_weights.max()
            )
        return ReducedModel.of(columns)[0]


def _sources_radiating(pattern: xr.Dataset, basis: Basis, frequency: float) -> Array:
    """Sources that radiate about that pattern, from a fit to its field very far away."""
    try:
        samples = Samples.of(pick_frequency(pattern, frequency)).where_valid()
    except InputError as error:
        raise InputError(f"The pattern to start from: {error}") from None
    if not samples.field.any():
        raise InputError("The pattern to start from has no valid field. Give another, or leave out --start.")
    chance = np.abs(np.sin(np.radians(samples.theta))) + 0.02
    subset = np.argsort(np.random.default_rng(0).random(chance.size) / chance)[: max(1000, basis.size // 4)]
    frames = Sphere().frame(np.radians(samples.theta[subset]), np.radians(samples.phi[subset]))
    k = wavenumber_of(frequency)
    far = 100 * (k * np.sum(basis.positions**2, axis=1).max() + 1 / k)
    point_of = np.repeat(np.arange(subset.size), 2)
    values = samples.field[:, subset].T.ravel()
    channel = np.zeros_like(point_of)
    readings = Readings(frequency, far * frames[:, 2], point_of, channel, frames[:, :2].reshape(-1, 3), values)
    operator = SourceOperator(basis, readings, Routing(accuracy=1e-3), products=60)
    return gmres(operator, values, Stop(1e-3, 30)).x
