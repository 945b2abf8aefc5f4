"""The classical route for regular grids: an FFT or a spherical quadrature, with no iteration."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from nfff_core.fields.expansions import Expansion, Request
from nfff_core.fields.fitted import FittedField
from nfff_core.fields.readings import Readings
from nfff_core.fields.response import Response
from nfff_core.geometry.layout import REGULAR_TOLERANCE, Layout
from nfff_core.geometry.regions import Region
from nfff_core.geometry.surfaces import components
from nfff_core.methods.common.channels import TangentialFit
from nfff_core.methods.common.response import modal_prediction
from nfff_core.methods.modal.mode_count import modes_above_floor
from nfff_core.methods.modal.prior import reading_weights, redundancy
from nfff_core.model.basics import Array, power_db
from nfff_core.model.report import Report
from nfff_core.numerics import pairs
from nfff_core.numerics.sweep_cache import cached_in_sweep
from nfff_core.operators.modal import ModalOperator

_LEAST_REDUNDANCY = 1.02
"""With fewer points than this for each mode, the held-out misfit would be the residual magnified by over 34 dB."""
_WEAKEST_RECEPTION = 0.02
"""A mode that the probe receives more weakly than this is not magnified further."""


class Gridding:
    """The maps between the readings and the tangential field (2, u, v) at the nodes of a complete regular grid.

    Readings at one node are combined by least squares, which averages a repeated seam and joins all those at a pole.

    Args:
        node: the flat index of each reading's node.
        along: (2, readings), each reading's polarisation along its node's two tangents.
        shared: (u, v), the flat index of the node that stands for each. It differs from the node's only at a pole.
        frames: (nodes, 3, 3), the two tangents and the normal at each node.
    """

    def __init__(self, node: Array, along: Array, shared: Array, frames: Array) -> None:
        self._node, self._along, self._shape = node, along, shared.shape
        self._combining = TangentialFit(node, along[0], along[1], shared.size)
        self._poles = np.flatnonzero(shared.ravel() != np.arange(shared.size))
        self._leads = shared.ravel()[self._poles]
        self._turns = np.einsum("nca,nda->cdn", frames[self._poles, :2], frames[self._leads, :2])

    @classmethod
    def of(cls, readings: Readings, layout: Layout, wavenumber: float) -> Self | None:
        """The gridding of the `readings`; None unless every node of a regular grid has some, all polarised along the surface."""
        if not layout.is_regular(wavenumber):
            return None
        inputs = layout.surface, readings.points, readings.nominal, readings.point_of, readings.pol
        return cached_in_sweep("gridding", inputs, lambda: cls._on_the_grid(readings, layout))

    @classmethod
    def _on_the_grid(cls, readings: Readings, layout: Layout) -> Self | None:
        assert layout.grid is not None
        surface, (rows, columns) = layout.surface, layout.grid
        u, v = np.meshgrid(rows.nodes, columns.nodes, indexing="ij", sparse=True)
        # A pole is one node, which every column of its row shares.
        shared = np.where(surface.on_axis(surface.tidy_rows(u, rows.step), v), 0, np.arange(columns.count))
        shared += columns.count * np.arange(rows.count)[:, None]
        node = shared[rows.index(layout.u), columns.index(layout.v)][readings.point_of]
        frames = np.broadcast_to(surface.frame(u, v), (*shared.shape, 3, 3)).reshape(-1, 3, 3)
        along = components(frames, node, readings.pol)
        if np.abs(along[2]).max() > REGULAR_TOLERANCE or not np.bincount(node, minlength=shared.size)[shared].all():
            return None
        return cls(node, along[:2], shared, frames)

    def to_grid(self, values: Array) -> Array:
        """The tangential field (2, u, v) at the nodes, from a value for each reading."""
        field = self._combining.of(values)
        field[:, self._poles] = (self._turns * field[:, self._leads]).sum(axis=1)
        return field.reshape(2, *self._shape)

    def to_readings(self, field: Array) -> Array:
        """The value of each reading, from the tangential `field` (2, u, v) at the nodes."""
        first, second = (along * component.ravel()[self._node] for along, component in zip(self._along, field))
        return first + second


@dataclass(frozen=True)
class DirectRoute:
    """The direct route on one grid. It is a projection, so the misfit of a sample left out follows from its misfit when left in.

    Attributes:
        probe: (2, 2, modes), what the probe makes of each mode's two coefficients.
        areas: the part of the surface that each point stands for.
    """

    expansion: Expansion
    readings: Readings
    layout: Layout
    request: Request
    accuracy: float
    gridding: Gridding
    probe: Array
    areas: Array

    @classmethod
    def of(
        cls, expansion: Expansion, readings: Readings, layout: Layout, request: Request, accuracy: float
    ) -> Self | None:
        """The route; None unless the grid is complete and resolves the modes, and the probe can be corrected mode by mode."""
        gridding = Gridding.of(readings, layout, request.wavenumber) if expansion.can_analyse(layout) else None
        if gridding is None:
            return None
        probe = ModalOperator(expansion, readings, accuracy).as_dipoles() if readings.probes else np.eye(2)[..., None]
        if probe is None:
            return None
        return cls(expansion, readings, layout, request, accuracy, gridding, probe, expansion.grid_areas(layout))

    def solve(self, values: Array) -> tuple[FittedField, Array]:
        """The field with the orders that stand above the noise, and its coefficients as the probe receives them."""
        expansion = self.expansion
        received = self._received(values)
        weights = reading_weights(self.readings, self.areas)
        field = self._field(values, received, weights, expansion.modes)
        if self.request.modes is None:
            held_out = np.nan_to_num(10 ** (field.report.held_out_db / 10))
            noise = held_out * np.sum(weights * np.abs(values) ** 2) / (2 * self.areas.size)
            modes = modes_above_floor(expansion, received, noise, self.accuracy, expansion.fewest_modes(self.request))
            if modes != expansion.modes:
                field = self._field(values, received, weights, modes)
        return field, received[:, expansion.order <= field.expansion.modes]

    def _received(self, values: Array) -> Array:
        return self.expansion.analyse(self.gridding.to_grid(values), self.layout)

    def _projected(self, values: Array, received: Array, retained: Array) -> tuple[Array, Array]:
        """The coefficients of the modes that are `retained`, and what they leave of the `values`."""
        corrected = pairs.solve(self.probe, received, _WEAKEST_RECEPTION) if self.readings.probes else received
        coefficients = corrected * retained
        on_grid = self.expansion.synthesise(pairs.apply(self.probe, coefficients), self.layout)
        return coefficients[:, retained], values - self.gridding.to_readings(on_grid)

    def _field(self, values: Array, received: Array, weights: Array, modes: int) -> FittedField:
        """The field up to the order `modes`. Its held-out misfit is that of generalised cross-validation."""
        truncated = self.expansion.truncated(modes)
        retained = self.expansion.order <= modes
        coefficients, misfit = self._projected(values, received, retained)
        residual = np.sum(weights * np.abs(misfit) ** 2) / np.sum(weights * np.abs(values) ** 2)
        points_per_mode = redundancy(truncated, self.areas)
        held_out_db = np.nan
        if points_per_mode > _LEAST_REDUNDANCY:
            held_out_db = float(power_db(residual / (1 - 1 / points_per_mode) ** 2))
        report = Report(
            self.readings.frequency,
            route="direct",
            terms=1,
            regularization=0.0,
            condition=1.0,
            residual_db=float(power_db(residual)),
            held_out_db=held_out_db,
            redundancy=points_per_mode,
        )
        response = Response(
            replace(self.readings, values=values),
            self.layout.surface,
            lambda other_values: self._projected(other_values, self._received(other_values), retained),
            misfit,
            modal_prediction(truncated, coefficients),
        )
        return FittedField(truncated, coefficients, Region(), report, response=response)
