"""The classical route for regular grids: an FFT or a spherical quadrature, with no iteration."""

import numpy as np

from nfff_core.basics import Array
from nfff_core.expansions import Expansion, Request
from nfff_core.fit.modes import modes_above_floor
from nfff_core.fit.problem import Outcome, reading_weights, redundancy
from nfff_core.geometry.layout import REGULAR_TOLERANCE, Layout
from nfff_core.numerics import pairs
from nfff_core.operators.modal import ModalOperator
from nfff_core.readings import Readings

_LEAST_REDUNDANCY = 1.02
_WEAKEST = 0.02
"""A mode that the probe receives more weakly than this is not magnified further."""


def field_on_grid(readings: Readings, layout: Layout, wavenumber: float) -> Array | None:
    """The tangential field (2, u, v) at the nodes, or None unless the scan is a complete regular grid.

    Readings at one node are combined by least squares, which averages a repeated seam and joins all those at a pole.
    A polarisation that was not measured comes out as zero.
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

    def total(values: Array) -> Array:
        return np.bincount(node, values.real, u.size) + 1j * np.bincount(node, values.imag, u.size)

    uu, uv, vv = (np.bincount(node, product, u.size) for product in (along_u**2, along_u * along_v, along_v**2))
    right = np.stack([total(along_u * readings.values), total(along_v * readings.values)])
    determinant, trace = uu * vv - uv**2, np.maximum(uu + vv, 1e-300)
    both = determinant > 1e-4 * trace**2
    solved = np.stack([vv * right[0] - uv * right[1], uu * right[1] - uv * right[0]]) / np.where(both, determinant, 1)
    vectors = np.einsum("cn,nca->na", np.where(both, solved, right / trace), frames[:, :2])
    return np.einsum("na,nca->cn", vectors[shared.ravel()], frames[:, :2]).reshape(2, *u.shape)


def solve_directly(
    expansion: Expansion, field: Array, readings: Readings, layout: Layout, request: Request, accuracy: float
) -> Outcome | None:
    """None if the probe cannot be undone mode by mode.

    The transform is a projection, so the misfit of a sample left out follows from its misfit when left in.
    """
    areas = expansion.grid_areas(layout)
    weights = reading_weights(readings, areas)
    power = np.sum(weights * np.abs(readings.values) ** 2)

    def outcome(expansion: Expansion, received: Array) -> Outcome | None:
        operator = ModalOperator(expansion, readings, accuracy if readings.probes else min(accuracy, 1e-7))
        response = operator.as_dipoles()
        if response is None:
            return None
        coefficients = pairs.solve(response, received, _WEAKEST)
        misfit = operator.matvec(coefficients.ravel()) - readings.values
        residual, spare = np.sum(weights * np.abs(misfit) ** 2) / power, redundancy(expansion, areas)
        held_out = residual / (1 - 1 / spare) ** 2 if spare > _LEAST_REDUNDANCY else np.nan
        return Outcome(expansion, coefficients, received, "direct", 1, residual, held_out, spare)

    full = outcome(expansion, expansion.analyse(field, layout))
    if full is None or request.modes is not None:
        return full
    noise = np.nan_to_num(full.held_out) * power * np.mean(areas) / (2 * areas.sum())
    modes = modes_above_floor(expansion, full.received, noise, accuracy, expansion.fewest_modes(request))
    if modes == expansion.modes:
        return full
    return outcome(expansion.truncated(modes), full.received[:, expansion.order <= modes])
