"""The classical route for regular grids: an FFT or a spherical quadrature, with no iteration."""

from collections.abc import Callable

import numpy as np

from nfff_core.basics import Array
from nfff_core.expansions import Expansion, Request
from nfff_core.fit.channels import Combining
from nfff_core.fit.modes import modes_above_floor
from nfff_core.fit.problem import Outcome, reading_weights, redundancy
from nfff_core.fit.response import Answer
from nfff_core.geometry.layout import REGULAR_TOLERANCE, Layout
from nfff_core.numerics import pairs
from nfff_core.operators.modal import ModalOperator
from nfff_core.readings import Readings

_LEAST_REDUNDANCY = 1.02
_WEAKEST = 0.02
"""A mode that the probe receives more weakly than this is not magnified further."""


Gridding = Callable[[Array], Array]


def gridding(readings: Readings, layout: Layout, wavenumber: float) -> Gridding | None:
    """From the values to the tangential field (2, u, v) at the nodes; None unless the scan is a complete regular grid.

    Readings at one node are combined by least squares, which averages a repeated seam and joins all those at a pole.
    """
    if not layout.is_regular(wavenumber):
        return None
    assert layout.grid is not None
    surface, (rows, columns) = layout.surface, layout.grid
    u, v = np.meshgrid(rows.nodes, columns.nodes, indexing="ij")
    # A pole is one node, which every column of its row shares.
    shared = np.where(surface.on_axis(surface.tidy_rows(u, rows.step), v), 0, np.arange(columns.count))
    shared += columns.count * np.arange(rows.count)[:, None]
    node = shared[rows.index(layout.u), columns.index(layout.v)][readings.point_of]
    frames = surface.frame(u.ravel(), v.ravel())
    along_u, along_v, across = np.einsum("nca,na->cn", frames[node], readings.pol)
    if np.abs(across).max() > REGULAR_TOLERANCE or not np.bincount(node, minlength=u.size)[shared].all():
        return None

    combining = Combining(node, along_u, along_v, u.size)
    poles = np.flatnonzero(shared.ravel() != np.arange(u.size))
    turns = np.einsum("nca,nda->cdn", frames[poles, :2], frames[shared.ravel()[poles], :2])

    def on_grid(values: Array) -> Array:
        field = combining.of(values)
        field[:, poles] = (turns * field[:, shared.ravel()[poles]]).sum(axis=1)
        return field.reshape(2, *u.shape)

    return on_grid


def solve_directly(
    expansion: Expansion, on_grid: Gridding, readings: Readings, layout: Layout, request: Request, accuracy: float
) -> Outcome | None:
    """None if the probe cannot be undone mode by mode.

    The transform is a projection, so the misfit of a sample left out follows from its misfit when left in.
    """
    areas = expansion.grid_areas(layout)
    weights = reading_weights(readings, areas)
    power = np.sum(weights * np.abs(readings.values) ** 2)
    operator = ModalOperator(expansion, readings, accuracy if readings.probes else min(accuracy, 1e-7))
    response = operator.as_dipoles()
    if response is None:
        return None
    received = expansion.analyse(on_grid(readings.values), layout)

    def outcome(modes: int) -> Outcome:
        fewer, kept = expansion.truncated(modes), expansion.order <= modes

        def answer(values: Array, received: Array) -> Answer:
            coefficients = pairs.solve(response, received, _WEAKEST) * kept
            return Answer(coefficients[:, kept], lambda: values - operator.matvec(coefficients.ravel()))

        own = answer(readings.values, received)
        misfit, spare = own.leftover(), redundancy(fewer, areas)
        residual = np.sum(weights * np.abs(misfit) ** 2) / power
        return Outcome(
            fewer,
            own.coefficients,
            received[:, kept],
            misfit,
            lambda values: answer(values, expansion.analyse(on_grid(values), layout)),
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
