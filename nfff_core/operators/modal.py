"""Readings from the modes of a plane, a cylinder or a sphere."""

from collections.abc import Callable
from functools import reduce
from operator import iadd

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from nfff_core.fields.expansions import Expansion
from nfff_core.fields.readings import Readings
from nfff_core.geometry.surfaces import components
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError
from nfff_core.numerics.separated import SeparatedSum, TooDeepError
from nfff_core.numerics.threads import side_by_side, threads_for
from nfff_core.operators import cylindrical, planar, spherical
from nfff_core.operators.taps import Tap, loosened

_PROBE_TAPS: dict[str, Callable[..., list[Tap]]] = {
    "planar": planar.probe_taps,
    "cylindrical": cylindrical.probe_taps,
    "spherical": spherical.probe_taps,
}
_QUARTER_TURN = np.array([(0, -1), (1, 0)])
"""A tap of two outputs has to commute with this rotation of the polarisation, to act as dipoles do."""


class ModalOperator(LinearOperator):
    """The readings of the probes in an expansion's sum of modes.

    Each tap t is a `SeparatedSum` S_t, from the coefficients c to one or two values at every point. A sparse matrix M_t then
    mixes those into the readings:

        forward:  y = sum over t of M_t S_t c
        adjoint:  c = sum over t of S_t^H M_t^H y

    For ideal dipoles the taps are the field's components in the surface's frame, and M holds the polarisations.
    """

    def __init__(self, expansion: Expansion, readings: Readings, accuracy: float) -> None:
        """Plan the sums for the readings' points, each to the relative `accuracy`."""
        super().__init__(complex, (readings.values.size, expansion.size))
        u, v, distance = expansion.surface.coordinates(readings.points)
        self._local_pol = components(expansion.surface.frame(u, v), readings.point_of, readings.pol)
        self._readings, self._points, self._accuracy = readings, len(readings.points), accuracy
        if readings.probes:
            self._taps = _PROBE_TAPS[expansion.name](expansion, readings, u, v, accuracy)
        else:
            self._local_pol[np.abs(self._local_pol) < accuracy] = 0
            taps = (Tap(block, self._local_pol[list(block.components)]) for block in expansion.blocks(u, v, accuracy))
            self._taps = [tap for tap in taps if tap.weights.any()]
        try:
            self._sums = [
                SeparatedSum(tap.block, distance, expansion.wavenumber, loosened(accuracy, tap.strength))
                for tap in self._taps
            ]
        except TooDeepError:
            raise InputError(
                f"The samples span {np.ptp(distance) * expansion.wavenumber / (2 * np.pi):.3g} wavelengths in "
                f"{expansion.surface.axes[2]}, too deep for {expansion.name} waves. Check the frequency and the "
                "length unit, or keep the samples near one surface."
            ) from None
        weights = np.vstack([tap.weights for tap in self._taps])
        output, reading = np.nonzero(weights)
        self._mix = sparse.csr_array(
            (weights[output, reading], (reading, output * self._points + readings.point_of[reading])),
            shape=(self.shape[0], len(weights) * self._points),
        )
        self._mix_adjoint = self._mix.T.conj().tocsr()

    @property
    def rank(self) -> int:
        """The most terms that the distance from the surface needs."""
        return max(tap_sum.rank for tap_sum in self._sums)

    def gram(self) -> Array:
        """About A^H A for each mode's two coefficients, (2, 2, modes): the identity for dipoles on the reference surface."""
        powers = [np.mean(np.abs(tap.weights) ** 2 @ self._readings.shares) / self._points for tap in self._taps]
        return np.asarray(sum(power * tap_sum.gram(self.shape[1] // 2) for power, tap_sum in zip(powers, self._sums)))

    def as_dipoles(self) -> Array | None:
        """The coefficients for which ideal dipoles would give the same readings, as a factor (2, 2, modes).

        That exists if the samples are on one surface and the probe keeps two orientations, or on a sphere is of first
        order. Otherwise the result is None.
        """
        modes = self.shape[1] // 2
        pol = self._local_pol[:2]
        total = np.zeros((2, 2, modes), complex)
        for tap, tap_sum in zip(self._taps, self._sums):
            # A tap acts as dipoles do if its weights are a linear function of the tangential polarisation.
            linear = np.linalg.lstsq(pol.T, tap.weights.T, rcond=1e-6)[0]
            misfit = np.abs(linear.T @ pol - tap.weights).max()
            if linear.shape == (2, 2):
                misfit += np.abs(linear @ _QUARTER_TURN - _QUARTER_TURN @ linear).max()
            if not tap.tangential:
                misfit = 1.0
            if tap.strength * misfit > 3 * self._accuracy:
                return None
            if tap.tangential:
                total += np.tensordot(linear, tap_sum.mean_factors(modes), 1)
        return total

    def forward(self, coefficients: Array, rough: float = 0.0) -> Array:
        """The readings A c, with a relative error of up to `rough` where that is coarser than the accuracy."""

        def field(index: int) -> Array:
            return self._sums[index].forward(coefficients.reshape(2, -1), rough / self._taps[index].strength)

        fields = side_by_side(field, range(len(self._sums)), self._points)
        return self._mix @ (np.concatenate(fields) if len(fields) > 1 else fields[0]).ravel()

    def backward(self, values: Array, rough: float = 0.0) -> Array:
        """The adjoint product A^H y, with a relative error of up to `rough`."""
        fields = (self._mix_adjoint @ values.ravel()).reshape(-1, self._points)
        tap_fields = np.split(fields, np.cumsum([tap_sum.block.transform.width for tap_sum in self._sums]))

        def adjoint_of_taps(indices: range) -> Array:
            coefficients = np.zeros((2, self.shape[1] // 2), complex)
            for index in indices:
                self._sums[index].add_adjoint(tap_fields[index], coefficients, rough / self._taps[index].strength)
            return coefficients.ravel()

        count = min(threads_for(self._points), len(self._sums))
        index_ranges = [range(first, len(self._sums), count) for first in range(count)]
        return reduce(iadd, side_by_side(adjoint_of_taps, index_ranges, self._points))

    _matvec, _rmatvec = forward, backward
