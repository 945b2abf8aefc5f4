"""Readings of ideal dipole probes from the modes of a plane, a cylinder or a sphere."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from nfff_core.basics import Array
from nfff_core.errors import InputError
from nfff_core.expansions import Expansion
from nfff_core.numerics.separated import SeparatedSum, TooDeepError
from nfff_core.scan import Readings


class ModalOperator(LinearOperator):
    """reading_i = pol_i . E(point_i), with E the expansion's sum of modes.

    The field is found once a point, as its components in the surface's frame; a sparse matrix then mixes them into
    the readings. Components that no probe picks up are never computed. The adjoint runs the same steps backwards.
    """

    def __init__(self, expansion: Expansion, readings: Readings, accuracy: float) -> None:
        super().__init__(complex, (readings.values.size, expansion.size))
        u, v, distance = expansion.surface.coordinates(readings.points)
        local = np.einsum("nca,na->cn", expansion.surface.frame(u, v)[readings.point_of], readings.pol)
        local[np.abs(local) < accuracy] = 0
        blocks = [block for block in expansion.blocks(u, v, accuracy) if local[list(block.components)].any()]
        try:
            self._sums = [SeparatedSum(block, distance, expansion.wavenumber, accuracy) for block in blocks]
        except TooDeepError:
            raise InputError(
                f"The samples span {np.ptp(distance) * expansion.wavenumber / (2 * np.pi):.3g} wavelengths in "
                f"{expansion.surface.axes[2]}, too deep for {expansion.name} waves. Check the frequency and the "
                "length unit, or keep the samples near one surface."
            ) from None
        picked = local[[component for block in blocks for component in block.components]]
        component, reading = np.nonzero(picked)
        self._points = len(readings.points)
        self._mix = sparse.csr_array(
            (picked[component, reading], (reading, component * self._points + readings.point_of[reading])),
            shape=(self.shape[0], len(picked) * self._points),
        )
        self._unmix = self._mix.T.conj().tocsr()

    @property
    def rank(self) -> int:
        """The most terms that the distance from the surface needs."""
        return max(part.rank for part in self._sums)

    def column_sizes(self) -> Array:
        """Each mode's RMS size over the points, against its size on the reference surface."""
        power = np.zeros((2, self.shape[1] // 2))
        for part in self._sums:
            part.add_power(power)
        return np.sqrt(np.maximum(power, 1e-2)).ravel()

    def _matvec(self, coefficients: Array) -> Array:
        fields = [part.forward(coefficients.reshape(2, -1)) for part in self._sums]
        return self._mix @ np.concatenate(fields).ravel()

    def _rmatvec(self, values: Array) -> Array:
        fields = (self._unmix @ values.ravel()).reshape(-1, self._points)
        coefficients, row = np.zeros((2, self.shape[1] // 2), complex), 0
        for part in self._sums:
            width = part.block.transform.width
            part.add_adjoint(fields[row : row + width], coefficients)
            row += width
        return coefficients.ravel()
