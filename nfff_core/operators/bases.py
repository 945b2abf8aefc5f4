"""The three kinds of unknown. Each is a linear map to the moments (dipoles, 6) of point dipoles, which are Z0 p and m.

All are scaled so that the length of the unknowns is about that of the current, which is what a ridge then keeps small.
"""

from collections.abc import Sequence
from functools import cache
from typing import Protocol

import numpy as np
from scipy import fft, linalg, sparse, special

from nfff_core.fields.multilevel.spectra import Directions
from nfff_core.geometry.layout import distinct_rows
from nfff_core.geometry.mesh import NODES, Mesh
from nfff_core.geometry.surfaces import spread_directions
from nfff_core.model.basics import Array
from nfff_core.numerics.fourier import signed_indices

BOX_SIDE = 0.5
"""In wavelengths, as Eibert has it."""
BOX_DEGREE = 3
_BOX_DIPOLES, _BOX_RADIUS = 20, 0.18
"""Their 120 moments exceed the 30 harmonics of a box, on a sphere of this radius in wavelengths that lies inside it."""
_MOMENTS = {"currents": (0, 1), "electric": (0,), "magnetic": (1,)}


class Basis(Protocol):
    positions: Array
    size: int

    @property
    def moments(self) -> sparse.sparray | None:
        """The map as a real matrix (6 x dipoles, unknowns); None where each unknown takes too many dipoles for that to help."""

    def forward(self, x: Array) -> Array: ...

    def adjoint(self, moments: Array) -> Array:
        """(unknowns, columns) from (dipoles, 6, columns)."""


def basis_for(kind: str, mesh: Mesh, wavelength: float) -> Basis:
    return Currents(mesh, _MOMENTS[kind]) if kind in _MOMENTS else Boxes(mesh, wavelength, kind == "spectra")


class Currents:
    """Rao, Wilton and Glisson's functions, and halves of them on a rim, where an equivalent current need not vanish."""

    def __init__(self, mesh: Mesh, kinds: tuple[int, ...]) -> None:
        order = np.argsort(mesh.edge_keys, axis=None, kind="stable")
        shared = np.diff(mesh.edge_keys.ravel()[order]) == 0
        lone = order[~np.r_[shared, False] & ~np.r_[False, shared]]
        pairs = np.arange(shared.sum())
        side = np.r_[order[:-1][shared], order[1:][shared], lone]
        function = np.r_[pairs, pairs, pairs.size + np.arange(lone.size)]
        corners, areas, triangle = mesh.corners, mesh.areas, side // 3
        arms = (NODES @ corners)[triangle] - corners[triangle, side % 3][:, None]
        arms[pairs.size : 2 * pairs.size] *= -1
        lengths = np.sqrt(3 * np.bincount(function, (arms**2).sum(axis=(1, 2)) / areas[triangle]))
        rows = 9 * triangle[:, None] + np.arange(9)
        self._matrix = sparse.csr_array(
            ((arms / lengths[function, None, None]).ravel(), (rows.ravel(), np.repeat(function, 9))),
            shape=(9 * len(areas), lengths.size),
        )
        self.positions, self.size, self._kinds = mesh.nodes, len(kinds) * lengths.size, kinds

    @property
    def moments(self) -> sparse.sparray:
        own = self._matrix.tocoo()
        rows = np.concatenate([6 * (own.row // 3) + 3 * kind + own.row % 3 for kind in self._kinds])
        columns = np.concatenate([own.col + index * own.shape[1] for index in range(len(self._kinds))])
        return sparse.coo_array((np.tile(own.data, len(self._kinds)), (rows, columns)), (2 * own.shape[0], self.size))

    def forward(self, x: Array) -> Array:
        moments = np.zeros((len(self.positions), 2, 3), complex)
        for kind, part in zip(self._kinds, x.reshape(len(self._kinds), -1, 1)):
            moments[:, kind] = _real_product(self._matrix, part).reshape(-1, 3)
        return moments.reshape(-1, 6)

    def adjoint(self, moments: Array) -> Array:
        parts = (moments[:, 3 * kind : 3 * kind + 3].reshape(-1, moments.shape[2]) for kind in self._kinds)
        return np.vstack([_real_product(self._matrix.T, part) for part in parts])


def _real_product(matrix: sparse.sparray, values: Array) -> Array:
    return (matrix @ np.ascontiguousarray(values, complex).view(float)).view(complex)


class Boxes:
    """The far field of each box that the mesh passes through: as its harmonics, or as samples of its spectrum."""

    moments = None

    def __init__(self, mesh: Mesh, wavelength: float, sampled: bool) -> None:
        side, points = BOX_SIDE * wavelength, np.vstack([mesh.vertices, mesh.nodes])
        low, high = points.min(axis=0), points.max(axis=0)
        corner = (low + high - side * np.floor((high - low) / side * (1 + 1e-6) + 1)) / 2
        cells = np.floor((points - corner) / side)
        centres = corner + side * (cells[distinct_rows(cells, 1.0)[0]] + 0.5)
        self._matrix = wavelength * box_moments(sampled)
        self.positions = (centres[:, None] + wavelength * box_places()).reshape(-1, 3)
        self.size = len(centres) * self._matrix.shape[1]

    def forward(self, x: Array) -> Array:
        return (x.reshape(-1, self._matrix.shape[1]) @ self._matrix.T).reshape(-1, 6)

    def adjoint(self, moments: Array) -> Array:
        return (self._matrix.conj().T @ moments.reshape(-1, len(self._matrix), moments.shape[2])).reshape(self.size, -1)


def box_places() -> Array:
    return _BOX_RADIUS * spread_directions(_BOX_DIPOLES)


@cache
def box_moments(sampled: bool) -> Array:
    """The dipoles at `box_places` that radiate each unknown, so that probes next to a box can sum them directly.

    A degree is weighted by how well a box of currents radiates it. Samples lie on Gauss's grid, and are filtered to the
    box's degree.
    """
    fine, n = Directions(12), np.arange(1, BOX_DEGREE + 1)
    theta, phi, outward = fine.frame.reshape(3, 3, -1).transpose(0, 2, 1)
    phases = np.exp(2j * np.pi * outward @ box_places().T)
    strength = np.hypot(*(special.spherical_jn(n + shift, 0.6 * np.pi) for shift in (-1, 1)))
    blocks = []
    for row, h in enumerate((1, -1)):
        radiated = (phases[:, :, None] * (theta - 1j * h * phi)[:, None]).reshape(fine.count, -1)
        wanted = _harmonics(fine, row, strength)
        if sampled:
            grid = Directions(BOX_DEGREE)
            wanted = wanted @ _harmonics(grid, row, 1 + 0 * strength).conj().T * np.sqrt(grid.weights)
        q = linalg.lstsq(radiated, wanted, cond=1e-6)[0].reshape(_BOX_DIPOLES, 3, -1)
        blocks.append(np.concatenate([q, -1j * h * q], axis=1).reshape(6 * _BOX_DIPOLES, -1))
    return np.hstack(blocks)


def _harmonics(grid: Directions, row: int, strength: Array) -> Array:
    """(directions, modes), for a box."""
    m, n = np.arange(-BOX_DEGREE, BOX_DEGREE + 1), np.arange(1, BOX_DEGREE + 1)
    turns = np.exp(1j * np.outer(grid.angles[1], m))
    values = np.einsum("mrn,pm,n->rpmn", grid.harmonics(BOX_DEGREE)[row], turns, strength)
    return values.reshape(grid.count, m.size, n.size)[:, np.abs(m)[:, None] <= n]


class Stacked:
    """Several bases side by side, each with a factor."""

    def __init__(self, bases: Sequence[Basis], factors: Sequence[float]) -> None:
        self._parts = list(zip(bases, factors))
        self.positions, self.size = np.vstack([one.positions for one in bases]), sum(one.size for one in bases)
        self._unknowns = np.cumsum([one.size for one in bases])[:-1]
        self._dipoles = np.cumsum([len(one.positions) for one in bases])[:-1]

    @property
    def moments(self) -> sparse.sparray | None:
        blocks = [factor * own for basis, factor in self._parts if (own := basis.moments) is not None]
        return sparse.block_diag(blocks) if len(blocks) == len(self._parts) else None

    def forward(self, x: Array) -> Array:
        pieces = np.split(x, self._unknowns)
        return np.vstack([basis.forward(factor * own) for (basis, factor), own in zip(self._parts, pieces)])

    def adjoint(self, moments: Array) -> Array:
        pieces = np.split(moments, self._dipoles)
        return np.vstack([factor * basis.adjoint(own) for (basis, factor), own in zip(self._parts, pieces)])


class Free:
    """The moments of dipoles as unknowns.

    Args:
        sizes: (dipoles, 6), how strong each unknown is expected to be. One of size 0 is left out.
        frame: real and orthonormal; its six rows are the moments that a dipole's unknowns stand for.
    """

    def __init__(self, positions: Array, sizes: Array | float = 1.0, frame: Array | None = None) -> None:
        every, self.frame = np.broadcast_to(sizes, (len(positions), 6)), np.eye(6) if frame is None else frame
        dipole, row = np.nonzero(every)
        entries = every[dipole, row, None] * self.frame[row]
        unknown, moment = np.nonzero(entries)
        self.positions, self.size = positions, dipole.size
        self.moments = sparse.csr_array(
            (entries[unknown, moment], (6 * dipole[unknown] + moment, unknown)), (6 * len(positions), self.size)
        )

    def forward(self, x: Array) -> Array:
        return _real_product(self.moments, x[:, None]).reshape(-1, 6)

    def adjoint(self, moments: Array) -> Array:
        return _real_product(self.moments.T, moments.reshape(6 * len(self.positions), -1))


class Aperture:
    """Dipoles on one layer of a lattice, whose unknowns are the spectrum of their strengths before a window tapers them.

    Args:
        positions, window: (rows, columns, 3) in metres, and (rows, columns). There is no dipole where the window is 0.
        frame: its orthonormal rows are the moments that each dipole has.
    """

    moments = None

    def __init__(self, positions: Array, window: Array, frame: Array) -> None:
        rows, columns = np.nonzero(window)
        self.positions, self._window, self.frame = positions[rows, columns], window[rows, columns], frame
        self._cells = rows - rows.min(), columns - columns.min()
        self._shape = len(frame), *(fft.next_fast_len(int(index.max()) + 1) for index in self._cells)
        self.size = int(np.prod(self._shape))

    @property
    def indices(self) -> tuple[Array, Array]:
        """The place of each moment's unknowns in a map of the spectrum, which has broadside in its middle."""
        rows, columns = np.meshgrid(*map(signed_indices, self._shape[1:]), indexing="ij")
        return rows.ravel(), columns.ravel()

    def forward(self, x: Array) -> Array:
        return (fft.fft2(x.reshape(self._shape), norm="ortho")[:, *self._cells] * self._window).T @ self.frame

    def adjoint(self, moments: Array) -> Array:
        lattice = np.zeros((moments.shape[2], *self._shape), complex)
        lattice[..., *self._cells] = (self.frame @ moments).T * self._window
        return fft.ifft2(lattice, norm="ortho", overwrite_x=True).reshape(-1, self.size).T
