"""The classical route for regular grids: an FFT or a spherical quadrature, with no iteration."""

from typing import Self

import numpy as np

from nfff_core.basics import Array
from nfff_core.expansions import Expansion, Request
from nfff_core.fit.channels import Combining
from nfff_core.fit.modal.mode_count import modes_above_floor
from nfff_core.fit.modal.problem import Outcome, reading_weights, redundancy
from nfff_core.fit.response import Answer
from nfff_core.geometry.layout import REGULAR_TOLERANCE, Layout
from nfff_core.geometry.surfaces import components
from nfff_core.numerics import pairs
from nfff_core.operators.modal import ModalOperator
from nfff_core.readings import Readings

_LEAST_REDUNDANCY = 1.02
_WEAKEST = 0.02
"""A mode that the probe receives more weakly than this is not magnified further."""


class Gridding:
    """Between the readings and the tangential field (2, u, v) at the nodes of a complete regular grid.

    Readings at one node are combined by least squares, which averages a repeated seam and joins all those at a pole.
    """

    def __init__(self, node: Array, along: Array, shared: Array, frames: Array) -> None:
        self._node, self._along, self._shape = node, along, shared.shape
        self._combining = Combining(node, along[0], along[1], shared.size)
        self._poles = np.flatnonzero(shared.ravel() != np.arange(shared.size))
        self._leads = shared.ravel()[self._poles]
        self._turns = np.einsum("nca,nda->cdn", frames[self._poles, :2], frames[self._leads, :2])

    @classmethod
    def of(cls, readings: Readings, layout: Layout, wavenumber: float) -> Self | None:
        if not layout.is_regular(wavenumber):
            return None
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
        field = self._combining.of(values)
        field[:, self._poles] = (self._turns * field[:, self._leads]).sum(axis=1)
        return field.reshape(2, *self._shape)

    def to_readings(self, field: Array) -> Array:
        first, second = (along * part.ravel()[self._node] for along, part in zip(self._along, field))
        return first + second


def solve_directly(
    expansion: Expansion, gridding: Gridding, readings: Readings, layout: Layout, request: Request, accuracy: float
) -> Outcome | None:
    """None if the probe cannot be undone mode by mode.

    The transform is a projection, so the misfit of a sample left out follows from its misfit when left in.
    """
    areas = expansion.grid_areas(layout)
    weights = reading_weights(readings, areas)
    power = np.sum(weights * np.abs(readings.values) ** 2)
    response = ModalOperator(expansion, readings, accuracy).as_dipoles() if readings.probes else np.eye(2)[..., None]
    if response is None:
        return None
    received = expansion.analyse(gridding.to_grid(readings.values), layout)

    def outcome(modes: int) -> Outcome:
        fewer, kept = expansion.truncated(modes), expansion.order <= modes

        def answer(values: Array, received: Array) -> Answer:
            coefficients = (pairs.solve(response, received, _WEAKEST) if readings.probes else received) * kept

            def leftover() -> Array:
                return values - gridding.to_readings(expansion.synthesise(pairs.apply(response, coefficients), layout))

            return Answer(coefficients[:, kept], leftover)

        own = answer(readings.values, received)
        misfit, spare = own.leftover(), redundancy(fewer, areas)
        residual = np.sum(weights * np.abs(misfit) ** 2) / power
        return Outcome(
            fewer,
            own.coefficients,
            received[:, kept],
            misfit,
            lambda values: answer(values, expansion.analyse(gridding.to_grid(values), layout)),
            "direct",
            1,
            residual,
            residual / (1 - 1 / spare) ** 2 if spare > _LEAST_REDUNDANCY else np.nan,
            spare,
        )

    full = outcome(expansion.modes)
    if request.modes is not None:
        return full
    noise = np.nan_to_num(full.held_out) * power * np.mean(areas) / (2 * areas.sum())
    modes = modes_above_floor(expansion, received, noise, accuracy, expansion.fewest_modes(request))
    return full if modes == expansion.modes else outcome(modes)
