"""What the elements radiate: one unknown pattern that they share, or the embedded patterns that a simulator gave."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from nfff_core.analysis.arrays.coupling import Coupling
from nfff_core.analysis.arrays.layout import WAVENUMBER, Layout
from nfff_core.analysis.arrays.observation import MeasuredBeams, Observation
from nfff_core.geometry.surfaces import spread_directions
from nfff_core.model.basics import Array

_SHELLS = {0.0: 1, 0.25: 12, 0.5: 20}
"""The places of an element's dipoles: each shell's radius over the spacing, with the number on it."""
_LEAST_SPACING = 0.6
"""The least spacing in wavelengths that sizes an element. Closer elements are resonant still, and may stand over a reflector."""
_WEAKEST_MODE = 3e-3
"""Modes of those dipoles below this share of the strongest are left out of the pattern."""


def cluster_fields(layout: Layout, directions: Array) -> Array:
    """The far fields on (direction, 3, dipole) of the electric and magnetic dipoles that stand for one element."""
    size = max(layout.spacing, _LEAST_SPACING)
    places = np.concatenate([radius * size * spread_directions(count) for radius, count in _SHELLS.items()])
    electric = np.eye(3) - directions[:, :, None] * directions[:, None]
    magnetic = np.cross(directions[:, None], np.eye(3))
    phases = np.exp(1j * WAVENUMBER * directions @ places.T)
    fields = np.concatenate([electric, magnetic], axis=2)[:, :, None] * phases[:, None, :, None]
    return fields.reshape(len(directions), 3, -1)


def embedded_fields(embedded: MeasuredBeams, layout: Layout, directions: Array) -> Array:
    """Each element's far field on (direction, 3, element), about the layout's centre.

    Simulators refer the phase either to the model's origin or to each element. Whichever leaves the patterns smoother is taken.
    """
    test_directions = spread_directions(int(100 + 20 * (layout.radius + np.linalg.norm(layout.centre)) ** 2))
    test_fields = embedded.fields(test_directions) * embedded.valid(test_directions)[:, None]
    to_element = np.exp(-1j * WAVENUMBER * layout.positions @ test_directions.T)
    is_local = np.linalg.norm(test_fields.sum(axis=1)) > np.linalg.norm(
        np.einsum("nua,nu->na", test_fields, to_element)
    )
    phases = layout.steering(directions) if is_local else np.exp(-1j * WAVENUMBER * directions @ layout.centre)[:, None]
    return embedded.fields(directions).transpose(1, 2, 0) * phases[:, None]


@dataclass(frozen=True, eq=False)
class Elements:
    """The weighted field of element n is `(modes @ coefficients) * carriers[..., n]`, times its excitation.

    Attributes:
        carriers: (direction, 1, element), the phases of the elements' places; or (direction, 3, element), embedded patterns.
        modes: (direction, 3, mode), the parts of the shared pattern, each at its expected size. Embedded patterns have one,
            which holds the directions' weights alone.
        moments: (dipole, mode), the modes in terms of `cluster_fields`; empty for embedded patterns.
        coupling: None for embedded patterns, which include it.
    """

    carriers: Array
    modes: Array
    moments: Array
    coupling: Coupling | None

    @classmethod
    def alike(cls, observation: Observation) -> Self:
        """Elements with one pattern, which is a sum of the singular vectors of a small cluster of dipoles."""
        layout, directions = observation.layout, observation.directions
        dipoles = cluster_fields(layout, directions) * observation.sqrt_weights[:, None, None]
        rows = dipoles.reshape(-1, dipoles.shape[2])
        powers, vectors = np.linalg.eigh(rows.conj().T @ rows)
        moments = vectors[:, powers > _WEAKEST_MODE**2 * powers[-1]]
        return cls(layout.steering(directions)[:, None], dipoles @ moments, moments, Coupling(layout))

    @classmethod
    def given(cls, observation: Observation, embedded: MeasuredBeams) -> Self:
        """Elements with the `embedded` patterns that a simulator gave."""
        known = embedded.valid(observation.directions) * observation.sqrt_weights
        patterns = embedded_fields(embedded, observation.layout, observation.directions)
        return cls(
            carriers=patterns,
            modes=np.repeat(known[:, None, None], 3, axis=1) + 0j,
            moments=np.zeros((0, 1)),
            coupling=None,
        )

    def array_factor(self, excitations: Array) -> Array:
        """The sum of the `carriers` for `excitations` (element, column), on (direction, 1 or 3, column)."""
        return (self._rows @ excitations).reshape(*self.carriers.shape[:2], -1)

    def back_project(self, pattern: Array, fields: Array) -> Array:
        """The adjoint of `pattern[..., None] * array_factor(...)`: from (direction, 3, column) to (element, column)."""
        products = self._on_carriers(pattern[..., None] * fields.conj())
        return (self._rows.T @ products.reshape(len(self._rows), -1)).conj()

    def gram(self, pattern: Array) -> Array:
        """The inner products (element, element) of the elements' fields."""
        rows = np.sqrt(self._on_carriers(np.abs(pattern) ** 2)).reshape(-1, 1) * self._rows
        return rows.conj().T @ rows

    @property
    def _rows(self) -> Array:
        return self.carriers.reshape(-1, self.carriers.shape[2])

    def _on_carriers(self, values: Array) -> Array:
        """The `values`, summed over the field's components where those share a carrier."""
        return values.sum(axis=1, keepdims=True) if self.carriers.shape[1] == 1 else values
