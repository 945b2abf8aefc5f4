"""The channels of a scan: their balance, and how many polarisations they take."""

from typing import Any

import numpy as np

from nfff_core.fields.readings import Readings
from nfff_core.geometry.layout import Layout
from nfff_core.geometry.surfaces import Surface
from nfff_core.methods.common.balance import estimate_imbalance
from nfff_core.methods.common.pointing import received_polarisations
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError
from nfff_core.numerics.sweep_cache import cached_in_sweep

_ALONG_THE_SURFACE = 1e-4
"""The least mean square of the polarisation's tangential parts: about a degree off the normal."""
_SECOND_POLARIZATION = 0.02
"""The least power of a second direction against the first: that of a probe that is rolled by some 8 degrees RMS."""
_LEAST_DETERMINANT = 1e-4
"""The least determinant of a node's normal equations, over their trace squared. Two polarisations within about a degree fix only
one component."""


def imbalance_of(readings: Readings, surface: Surface, given: Any) -> complex:
    """The second channel's gain over the first's: from the dB and degrees that are `given`, or for "auto" from the poles."""
    if readings.channel.max() != 1:
        raise InputError(
            f"An imbalance is that of two channels, and this scan has {readings.channel.max() + 1}. Leave it out."
        )
    if given == "auto":
        return estimate_imbalance(readings, Layout(surface, readings.points, readings.nominal))
    return complex(10 ** (given[0] / 20) * np.exp(1j * np.radians(given[1])))


def polarizations_of(readings: Readings, layout: Layout) -> int:
    """The number of polarisations measured: 1 if the probe kept its direction in the surface's frame or in space, else 2."""
    if readings.probes:
        return _polarizations(readings, layout)  # A probe's own polarisation changes with the frequency.
    inputs = layout.surface, readings.points, readings.point_of, readings.pol
    return cached_in_sweep("polarizations", inputs, lambda: _polarizations(readings, layout))


def _polarizations(readings: Readings, layout: Layout) -> int:
    # An odd stride takes both polarisations where they alternate.
    stride = max(1, readings.values.size // 20_000) | 1
    subset = slice(None, None, stride)
    point = readings.point_of[subset]
    pol = received_polarisations(readings, subset)
    local = np.einsum("nca,na->nc", layout.surface.frame(layout.u[point], layout.v[point])[:, :2], pol)
    if np.mean(np.abs(local) ** 2) < _ALONG_THE_SURFACE:
        raise InputError(
            f"Every reading is polarised across the {layout.surface.noun}. The transformation needs the field along it."
        )
    spreads = [np.linalg.eigvalsh(vectors.conj().T @ vectors) for vectors in (local, pol)]
    return 1 if any(spread[-2] < _SECOND_POLARIZATION * spread[-1] for spread in spreads) else 2


class TangentialFit:
    """The two tangential components at each node, by least squares over its readings. One that was not measured is zero."""

    def __init__(self, node: Array, along_u: Array, along_v: Array, count: int) -> None:
        uu, uv, vv = (np.bincount(node, product, count) for product in (along_u**2, along_u * along_v, along_v**2))
        determinant = uu * vv - uv**2
        trace = np.maximum(uu + vv, 1e-300)
        both = determinant > _LEAST_DETERMINANT * trace**2
        # The entries of the normal equations' inverse. Where they fix a single component, the identity over the trace serves.
        divisor = np.where(both, determinant, trace)
        first = np.where(both, vv, 1) / divisor
        mixed = np.where(both, -uv, 0) / divisor
        second = np.where(both, uu, 1) / divisor
        self._weights = first[node] * along_u + mixed[node] * along_v, mixed[node] * along_u + second[node] * along_v
        self._node, self._count = node, count

    def of(self, values: Array) -> Array:
        """The field along u and along v, (2, nodes), from a value for each reading."""
        field = np.empty((2, self._count), complex)
        for row, weights in zip(field, self._weights):
            row.real, row.imag = (
                np.bincount(self._node, weights * component, self._count) for component in (values.real, values.imag)
            )
        return field
