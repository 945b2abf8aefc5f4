"""A scan without a common phase: its phases are retrieved with sources on a shape, and it is then fitted as any other."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from scipy.sparse import diags_array
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from nfff_core.basics import Array, Progress, part_of, wavenumber_of
from nfff_core.errors import InputError
from nfff_core.fit.channels import balanced
from nfff_core.fit.phaseless.coherence import scan_surface, sheets_of
from nfff_core.fit.phaseless.guessing import guessed_shapes
from nfff_core.fit.phaseless.verdict import judged
from nfff_core.fit.pointing import aimed
from nfff_core.fit.response import Fitted
from nfff_core.fit.selection import select
from nfff_core.fit.shaped.shape import Shape
from nfff_core.geometry.layout import Layout
from nfff_core.geometry.shapes import Part
from nfff_core.geometry.surfaces import SURFACES, Sphere
from nfff_core.operators.bases import Basis
from nfff_core.operators.sources import SourceOperator
from nfff_core.pattern import Samples
from nfff_core.readings import Readings
from nfff_core.retrieval import Magnitudes, Model, Reduced, Retrieved, Search, Whole, leading_directions
from nfff_core.scan import pick_frequency
from nfff_core.settings import Settings
from nfff_core.solvers import Stop, gmres

MOST_RANK, _MOST_ENTRIES = 1500, 5e7
"""Past either, no singular vectors are stored."""
_FITS = 1e-5
"""A guessed shape that leaves this share of the held-out power is large enough."""
_ACCURACY = 5e-4
"""Of the operator that retrieves the phases."""

Linear = Callable[[Readings, Sequence[Part], Settings, Progress], Fitted]


def fit_phaseless(
    readings: Readings, groups: Array, parts: Sequence[Part], settings: Settings, linear: Linear, progress: Progress
) -> Fitted:
    if settings.echo in ("auto", "filter") or settings.imbalance == "auto" or settings.body:
        raise InputError(
            "Without a common phase, echoes and the imbalance have to be given as numbers, and a non-redundant scan needs "
            "--box for its body. Leave out auto, filter or the body."
        )
    progress(0, "reading the layout")
    surface = scan_surface(readings, settings)
    readings = replace(readings, group=groups, sheet=sheets_of(readings, surface))
    readings, imbalance = balanced(readings, Layout(surface, readings.points), settings)
    readings = select(aimed(readings, surface), surface, settings)
    problem = _Problem.of(readings, settings)
    tried = (
        [list(parts)]
        if parts
        else [[one] for one in guessed_shapes(readings, problem.data.sheet == 0, surface, settings.radius)]
    )
    parts, guess = _best_size(problem, tried, part_of(progress, 0, 0.4)) if tried[1:] else (tried[0], None)
    shape = Shape.of(parts, settings.unknowns, readings)
    found = problem.retrieved(shape, settings.starts, guess, part_of(progress, 0.4 if tried[1:] else 0, 0.85))
    values = found.values / problem.roots
    # The overall phase is that of the strongest group.
    strongest = problem.data.group == np.bincount(problem.data.group, np.abs(readings.values) ** 2).argmax()
    whole = replace(
        readings, values=values * np.exp(1j * np.angle(np.vdot(values[strongest], readings.values[strongest])))
    )
    plain = replace(settings, positions="actual", thin=0, trim=0, imbalance=None, start=None)
    if settings.method in SURFACES:
        whole, parts = whole.at_points(np.bincount(whole.point_of, problem.data.sheet == 0) > 0), []
    else:
        plain = replace(plain, accuracy=max(settings.accuracy, float(np.clip(0.01 * found.held_out**0.5, 1e-4, 1e-3))))
    fit, response = linear(whole, parts, plain, part_of(progress, 0.85, 1))
    fit = replace(fit, report=replace(fit.report, imbalance_db=imbalance[0], imbalance_deg=imbalance[1]))
    return judged(fit, found, problem.data, readings, shape, surface), response


def _best_size(problem: "_Problem", tried: list[list[Part]], progress: Progress) -> tuple[list[Part], Array | None]:
    """The shape past which held-out readings gain little, and its field."""
    best: tuple[list[Part], Retrieved] | None = None
    for index, parts in enumerate(tried):
        step = part_of(progress, index / len(tried), (index + 1) / len(tried), f"trying {parts[0].name}: ")
        shape = Shape.of(parts, problem.settings.unknowns, problem.readings)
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
    def of(cls, readings: Readings, settings: Settings) -> "_Problem":
        assert readings.group is not None and readings.sheet is not None
        sheet, sizes = np.unique(readings.sheet, return_inverse=True)[1], np.abs(readings.values)
        fourth = np.bincount(sheet, (sizes / sizes.max()) ** 4)
        if not fourth.all():
            raise InputError("Every reading on one of the surfaces is zero. Leave that surface out.")
        roots, points = fourth[sheet] ** -0.25 / sizes.max(), len(readings.points)
        held = np.random.default_rng(settings.seed).permutation(points) < min(
            0.1 * points, max(settings.holdout * points, 100)
        )
        data = Magnitudes(roots * readings.values, readings.group, sheet, ~held[readings.point_of])
        return cls(readings, roots, data, replace(settings, accuracy=max(settings.accuracy, _ACCURACY)))

    def retrieved(
        self, shape: Shape, starts: int | None, guess: Array | None, progress: Progress, steps: int = 150
    ) -> Retrieved:
        settings = self.settings
        basis = shape.with_echoes(settings.echo if isinstance(settings.echo, tuple) else (), self.readings.points)
        operator = self._weighted(basis, np.ones(len(self.readings.points), bool), part_of(progress, 0, 0.1))
        if guess is None and settings.start is not None:
            guess = operator.matvec(_radiating(settings.start, basis, self.readings.frequency))
        model = self._model(basis, operator, part_of(progress, 0.1, 0.3))
        search = Search(model, self.data, settings.seed, settings.retrieval == "nlcg")
        return search.run(starts, guess, part_of(progress, 0.3, 1), steps)

    def _weighted(self, basis: Basis, keep: Array, progress: Progress) -> LinearOperator:
        roots, some = self.roots[keep[self.readings.point_of]], self.readings.at_points(keep)
        return aslinearoperator(diags_array(roots)) @ SourceOperator(basis, some, self.settings, progress=progress)

    def _model(self, basis: Basis, operator: LinearOperator, progress: Progress) -> Model:
        """Part of a large scan is enough to find the singular vectors."""
        rows, seed, directions = self.roots.size, self.settings.seed, None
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
    operator = SourceOperator(basis, readings, Settings(accuracy=1e-3), products=60)
    return gmres(operator, values, Stop(1e-3, 30)).x
