"""Readings from equivalent sources, by whichever of four routes is fastest. All give the same to the accuracy asked for."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from nfff_core.fields.dipoles import by_helicity
from nfff_core.fields.expansions.radiation import Radiation, WaveProjection
from nfff_core.fields.multilevel import kernels
from nfff_core.fields.multilevel.planning import NANOSECONDS, Plan, make_plan
from nfff_core.fields.multilevel.sums import (
    DirectSum,
    FarSum,
    MultilevelSum,
    NearSum,
    leaf_fields,
    leaf_spectra,
    unsorted,
)
from nfff_core.fields.readings import Readings
from nfff_core.model.basics import Array, Progress, no_progress
from nfff_core.model.errors import InputError
from nfff_core.model.limits import require_memory
from nfff_core.operators.bases import Basis
from nfff_core.operators.entries import SourceEntries
from nfff_core.operators.modal import ModalOperator
from nfff_core.operators.reception import Reception

_MOST_ENTRIES = 3e7
"""The most entries of a dense matrix: 240 MB in single precision."""
_ENTRIES_AT_ONCE = 1_000_000
"""The entries that are computed at a time while a dense matrix is built: 16 MB."""
_FEW_DIPOLES = 2
"""A probe of more dipoles than this is cheaper to apply by its pattern."""
_HOPELESS = 1e4
"""Where direct sums would take more than these seconds, some hours, the multilevel route's refusal is passed on."""
_SINGLE_PRECISION = 1e-6
"""The finest accuracy that a matrix in single precision keeps to."""


@dataclass(frozen=True)
class Routing:
    """How the field of sources is summed.

    Attributes:
        accuracy: the relative error that a product may have.
        route: "dense", "direct", "spherical" or "multilevel"; or "auto" for the fastest.
        levels, buffer: the settings of the multilevel route's octrees; None for the fastest that has the accuracy.
        modes: the highest order on the spherical route; None for all that the sources radiate.
    """

    accuracy: float = 1e-5
    route: str = "auto"
    levels: int | None = None
    buffer: int | None = None
    modes: int | None = None


class Route(Protocol):
    """One way to compute the products of `SourceOperator`."""

    def forward(self, x: Array) -> Array:
        """The product A x."""

    def adjoint(self, y: Array) -> Array:
        """The adjoint product A^H y."""


class SourceOperator(LinearOperator):
    """The readings of the probes for the unknowns of equivalent sources.

    The `basis` B gives the dipoles' moments, the dyadic Green's function G their field, and the probes P read that:

        forward:  y = P G B x
        adjoint:  x = B^H G^H P^H y

    `products` is about how often it will be applied, which decides how much preparation pays. The routes for P G are:

    - dense: the stored matrix, where it has at most `_MOST_ENTRIES`;
    - direct: pair by pair, which suits a few products of a small problem;
    - spherical: a non-uniform FFT to the far field and then the spherical operator, for probes well outside the minimum sphere;
    - multilevel: octrees that exchange plane-wave spectra (Eibert and others 2015, section 4), for all else.
    """

    def __init__(
        self,
        basis: Basis,
        readings: Readings,
        routing: Routing,
        products: int = 300,
        progress: Progress = no_progress,
    ) -> None:
        """The routes are tried in the order of their cost, since the fastest may not fit in memory."""
        super().__init__(complex, (readings.values.size, basis.size))
        routes = _RouteBuilder(basis, Reception(readings), routing, progress)
        requested = routing.route
        if requested == "auto" and (routing.levels or routing.buffer):
            requested = "multilevel"
        costs = routes.costs(products) if requested == "auto" else {requested: 0.0}
        for name in sorted(costs, key=costs.__getitem__):
            try:
                self._route, self.description = getattr(routes, name)()
                break
            except InputError:
                is_last_resort = costs[name] == max(costs.values())
                if is_last_resort:
                    raise

    @property
    def is_distant(self) -> bool:
        """Whether the probes are so far off that they see the sources as spherical waves."""
        return isinstance(self._route, _SphericalRoute)

    def _matvec(self, x: Array) -> Array:
        return self._route.forward(x.ravel().astype(complex, copy=False))

    def _rmatvec(self, y: Array) -> Array:
        return self._route.adjoint(y.ravel().astype(complex, copy=False))

    def _matmat(self, x: Array) -> Array:
        return self._route.forward(x) if isinstance(self._route, _DenseRoute) else super()._matmat(x)

    def _rmatmat(self, y: Array) -> Array:
        if isinstance(self._route, _DenseRoute):
            return self._route.adjoint(y)
        return np.stack([self._rmatvec(column) for column in y.T], axis=1)


@dataclass
class _RouteBuilder:
    """Builds the routes. Each has a method of its name, which returns it with its description."""

    basis: Basis
    reception: Reception
    routing: Routing
    progress: Progress

    def costs(self, products: int) -> dict[str, float]:
        """For each route that is possible, about the seconds on one core for that many `products`. The factors are fits to
        timings.
        """
        readings, dipoles = self.reception.readings, len(self.basis.positions)
        rows, count = readings.values.size, self.reception.dipole_count
        pairs = 1e-9 * dipoles * (rows * count if readings.probes else len(readings.points))
        costs = {"direct": products * pairs * NANOSECONDS["direct"]}
        if rows * self.basis.size <= _MOST_ENTRIES:
            costs["dense"] = 1e-9 * rows * (dipoles * (30 * count + 40) + 0.7 * products * self.basis.size)
        if self._radiation.degree + self.reception.reach <= self._nearest_probe:
            per_product = 2e-7 * self._radiation.cells + 3e-6 * dipoles + 4e-5 * self._radiation.degree**2 + 0.01
            costs["spherical"] = products * (per_product + 2e-6 * rows * (4 if readings.probes else 1))
        # Planning the octrees takes time too, which only pays where the other routes are slow.
        is_slow = min(costs.values()) > 2 + 0.02 * products
        least_multilevel_cost = products * 1e-5 * (rows + dipoles)
        if is_slow and costs.get("spherical", np.inf) > least_multilevel_cost:
            try:
                costs["multilevel"] = products * self._plan.cost + 1
            except InputError:
                if costs["direct"] > _HOPELESS and "spherical" not in costs:
                    raise
        return costs

    def dense(self) -> tuple[Route, str]:
        rows, positions = self.reception.readings.values.size, self.basis.positions
        require_memory(20.0 * rows * self.basis.size, "A dense matrix", rows, "readings", "Leave --operator on auto.")
        matrix = np.empty(
            (rows, self.basis.size), np.complex64 if self.routing.accuracy >= _SINGLE_PRECISION else complex
        )
        moments = self.basis.moments
        moment_matrix = sparse.eye_array(6 * len(positions)) if moments is None else moments
        entries = SourceEntries(positions, moment_matrix, self.reception.readings)
        block_count = min(rows, 1 + rows * moment_matrix.shape[1] // _ENTRIES_AT_ONCE)
        for block_rows in np.array_split(np.arange(rows), block_count):
            self.progress(block_rows[0] / rows, "building the operator")
            block = entries.block(block_rows, np.arange(moment_matrix.shape[1]))
            if moments is None:
                # The block has a column for each moment, and times B it is (B^H block^H)^H.
                block = self.basis.adjoint(block.T.conj().reshape(len(positions), 6, -1)).conj().T
            matrix[block_rows] = block
        return _DenseRoute(matrix), "a dense matrix"

    def direct(self) -> tuple[Route, str]:
        places, mix = self.reception.at_points
        return _PointwiseRoute(self.basis, DirectSum(places, self._sources), mix), "direct sums"

    def spherical(self) -> tuple[Route, str]:
        radiation, readings = self._radiation, self.reception.readings
        waves = radiation.waves(self.routing.modes, np.linalg.norm(readings.points - radiation.centre, axis=1).mean())
        if waves.modes + self.reception.reach > self._nearest_probe:
            raise InputError(
                f"The spherical operator needs every probe {(waves.modes + self.reception.reach) / self.reception.wavenumber:.3g} m "
                "or more from the shape's middle. Leave --operator on auto."
            )
        modal = ModalOperator(waves, readings, self.routing.accuracy)
        return _SphericalRoute(self.basis, radiation.to(waves), modal), f"spherical waves of order {waves.modes}"

    def multilevel(self) -> tuple[Route, str]:
        plan = self._plan
        if self.reception.dipole_count > _FEW_DIPOLES:
            route: Route = _PatternRoute(self.basis, self.reception, plan, self.routing.accuracy)
        else:
            places, mix = self.reception.at_points
            route = _PointwiseRoute(self.basis, MultilevelSum(places, self._sources, plan), mix)
        return route, plan.description

    @cached_property
    def _plan(self) -> Plan:
        reception, routing = self.reception, self.routing
        if reception.dipole_count > _FEW_DIPOLES:
            targets = reception.places
            probe = (reception.reach, reception.dipole_count)
        else:
            # Each of the probes' dipoles is a target, which has no extent.
            targets = reception.at_points[0]
            probe = (0.0, 1)
        return make_plan(targets, self._sources, routing.accuracy, routing.levels, routing.buffer, *probe)

    @cached_property
    def _sources(self) -> Array:
        """The dipoles' positions times the wavenumber."""
        return self.reception.wavenumber * self.basis.positions

    @cached_property
    def _radiation(self) -> Radiation:
        return Radiation(self.basis.positions, self.reception.wavenumber, self.routing.accuracy)

    @cached_property
    def _nearest_probe(self) -> float:
        """k r of the probe that is nearest to the sources' centre."""
        offsets = self.reception.readings.points - self._radiation.centre
        return self.reception.wavenumber * float(np.linalg.norm(offsets, axis=1).min())


def _from_helicity(q: Array) -> Array:
    """The adjoint of `by_helicity`, from (dipoles, 2, 3, columns)."""
    return np.concatenate([q[:, 0] + q[:, 1], -1j * (q[:, 0] - q[:, 1])], axis=1)


@dataclass(frozen=True)
class _DenseRoute:
    """The stored `matrix` A, and its conjugate transpose."""

    matrix: Array

    def forward(self, x: Array) -> Array:
        return (self.matrix @ x.astype(self.matrix.dtype)).astype(complex)

    def adjoint(self, y: Array) -> Array:
        return (y.T.conj().astype(self.matrix.dtype) @ self.matrix).conj().T.astype(complex)


@dataclass(frozen=True)
class _PointwiseRoute:
    """A = `mix` `sums` B: the field at each of the probes' dipoles, mixed into the readings. The adjoint runs backwards."""

    basis: Basis
    sums: DirectSum | MultilevelSum
    mix: sparse.csr_array

    def forward(self, x: Array) -> Array:
        return self.mix @ self.sums.apply(by_helicity(self.basis.forward(x))).ravel()

    def adjoint(self, y: Array) -> Array:
        q = self.sums.apply((y.conj() @ self.mix).conj().reshape(-1, 2, 3), back=True)
        return self.basis.adjoint(_from_helicity(q[..., None])).ravel()


@dataclass(frozen=True)
class _SphericalRoute:
    """A = `modal` `radiation` B: the sources' spherical waves, read by the probes. The adjoint runs backwards."""

    basis: Basis
    radiation: WaveProjection
    modal: ModalOperator

    def forward(self, x: Array) -> Array:
        return self.modal.matvec(self.radiation.forward(self.basis.forward(x)).ravel())

    def adjoint(self, y: Array) -> Array:
        return self.basis.adjoint(self.radiation.adjoint(self.modal.rmatvec(y).reshape(2, -1))[..., None]).ravel()


class _PatternRoute:
    """The multilevel product for a real probe: its pattern weights the arriving waves, and its dipoles meet near sources.

    Forward, a reading is the integral over directions of the pattern times the spectrum that arrives in its box, plus the
    direct sum over the neighbouring boxes. The adjoint radiates each reading through the conjugate pattern.
    """

    def __init__(self, basis: Basis, reception: Reception, plan: Plan, accuracy: float) -> None:
        self._basis, self._plan, self._far = basis, plan, FarSum(plan)
        sources = reception.wavenumber * basis.positions
        first, kind = reception.orientations()
        self._target_offsets = plan.targets.offsets(reception.places)
        self._source_offsets = plan.sources.offsets(sources)
        advice = "Keep fewer samples with --thin, or ask for less --accuracy."
        require_memory(
            plan.memory + 20.0 * first.size * plan.grids[0].count, "This probe", first.size, "readings", advice
        )
        self._table = reception.patterns(first, plan.grids[0], accuracy)
        self._kind = kind[plan.targets.order]
        counts = np.diff(plan.targets.starts)
        close = np.isin(np.arange(counts.size), plan.near[:, 0])
        self._close = plan.targets.order[np.repeat(close, counts)]
        places, self._weights = reception.dipoles(self._close)
        starts = np.r_[0, np.cumsum(counts * close)] * reception.dipole_count
        self._near = NearSum(
            (places.reshape(-1, 3), sources[plan.sources.order]), (starts, plan.sources.starts), plan.near
        )

    def forward(self, x: Array) -> Array:
        plan = self._plan
        q = by_helicity(self._basis.forward(x))[plan.sources.order]
        values = np.empty(self._kind.size, complex)
        spectra = self._far.apply(leaf_spectra(plan, plan.sources, self._source_offsets, q), back=False)
        self._apply_patterns(values, spectra, back=False)
        values = unsorted(values, plan.targets)
        near_field = self._near.apply(q, back=False).reshape(self._weights.shape)
        values[self._close] += (near_field * self._weights).sum(axis=(1, 2, 3))
        return values

    def adjoint(self, y: Array) -> Array:
        plan = self._plan
        spectra = np.zeros((len(plan.targets.cells[0]), 2, plan.grids[0].count), complex)
        self._apply_patterns(y[plan.targets.order], spectra, back=True)
        q = leaf_fields(plan, plan.sources, self._source_offsets, self._far.apply(spectra, back=True))
        q += self._near.apply((self._weights.conj() * y[self._close, None, None, None]).reshape(-1, 2, 3), back=True)
        return self._basis.adjoint(_from_helicity(unsorted(q, plan.sources)[..., None])).ravel()

    def _apply_patterns(self, values: Array, spectra: Array, back: bool) -> None:
        """Fill the `values` from the boxes' `spectra` through the probes' patterns; or, going `back`, the spectra from the
        values.
        """
        starts, grid = self._plan.targets.starts, self._plan.grids[0]
        arguments = starts, self._target_offsets, values, grid.frame, spectra, self._table, self._kind, back
        kernels.in_parts(kernels.through_patterns, len(spectra), values.size * grid.count, *arguments)
