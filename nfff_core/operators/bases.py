"""The unknowns of equivalent sources. Each kind is a linear map B to the moments (dipoles, 6) of point dipoles, Z0 p and m.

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
"""The side of a box in wavelengths, as Eibert has it."""
BOX_DEGREE = 3
"""The highest degree of the spherical harmonics that a box radiates."""
_BOX_DIPOLES, _BOX_RADIUS = 20, 0.18
"""The dipoles that stand for a box, and the radius in wavelengths of their sphere, which lies inside it. Their 120 moments
exceed its 30 harmonics."""
_MOMENTS = {"currents": (0, 1), "electric": (0,), "magnetic": (1,)}
"""For each kind of current, the moments that it has: 0 is electric and 1 is magnetic."""


class Basis(Protocol):
    """A linear map B from `size` unknowns to the moments of dipoles at `positions` (dipoles, 3), in metres."""

    positions: Array
    size: int

    @property
    def moments(self) -> sparse.sparray | None:
        """B as a real matrix (6 x dipoles, unknowns); None where each unknown takes too many dipoles for that to help."""

    def forward(self, x: Array) -> Array:
        """B x: the moments (dipoles, 6)."""

    def adjoint(self, moments: Array) -> Array:
        """B^H times each column of `moments` (dipoles, 6, columns): (unknowns, columns)."""


def basis_for(kind: str, mesh: Mesh, wavelength: float) -> Basis:
    """The basis on a `mesh` that the option's word `kind` names: currents on it, or the boxes that it passes through."""
    if kind in _MOMENTS:
        return Currents(mesh, _MOMENTS[kind])
    return Boxes(mesh, wavelength, sampled=kind == "spectra")


class Currents:
    """Rao, Wilton and Glisson's functions, and halves of them on a rim, where an equivalent current need not vanish.

    Forward, B x is the current sum of x_e f_e at each triangle's three quadrature nodes, times the area of a node. B is real,
    so the adjoint is B^T, which tests a field with each function f_e.
    """

    def __init__(self, mesh: Mesh, kinds: tuple[int, ...]) -> None:
        # Side s of triangle t has the index 3 t + s. Sorted by edge, the two sides of a shared edge are neighbours.
        order = np.argsort(mesh.edge_keys, axis=None, kind="stable")
        shared = np.diff(mesh.edge_keys.ravel()[order]) == 0
        rim = order[~np.r_[shared, False] & ~np.r_[False, shared]]
        pairs = np.arange(shared.sum())
        side = np.r_[order[:-1][shared], order[1:][shared], rim]
        function = np.r_[pairs, pairs, pairs.size + np.arange(rim.size)]
        corners, areas = mesh.corners, mesh.areas
        triangle = side // 3
        # The current flows away from the corner opposite the edge in the first triangle, and towards it in the second.
        arms = (NODES @ corners)[triangle] - corners[triangle, side % 3][:, None]
        arms[pairs.size : 2 * pairs.size] *= -1
        lengths = np.sqrt(3 * np.bincount(function, (arms**2).sum(axis=(1, 2)) / areas[triangle]))
        rows = 9 * triangle[:, None] + np.arange(9)
        self._matrix = sparse.csr_array(
            ((arms / lengths[function, None, None]).ravel(), (rows.ravel(), np.repeat(function, 9))),
            shape=(9 * len(areas), lengths.size),
        )
        self.positions = mesh.nodes
        self.size = len(kinds) * lengths.size
        self._kinds = kinds

    @property
    def moments(self) -> sparse.sparray:
        entries = self._matrix.tocoo()
        rows = np.concatenate([6 * (entries.row // 3) + 3 * kind + entries.row % 3 for kind in self._kinds])
        columns = np.concatenate([entries.col + index * entries.shape[1] for index in range(len(self._kinds))])
        return sparse.coo_array(
            (np.tile(entries.data, len(self._kinds)), (rows, columns)), (2 * entries.shape[0], self.size)
        )

    def forward(self, x: Array) -> Array:
        moments = np.zeros((len(self.positions), 2, 3), complex)
        for kind, unknowns in zip(self._kinds, x.reshape(len(self._kinds), -1, 1)):
            moments[:, kind] = _real_product(self._matrix, unknowns).reshape(-1, 3)
        return moments.reshape(-1, 6)

    def adjoint(self, moments: Array) -> Array:
        components = (moments[:, 3 * kind : 3 * kind + 3].reshape(-1, moments.shape[2]) for kind in self._kinds)
        return np.vstack([_real_product(self._matrix.T, component) for component in components])


def _real_product(matrix: sparse.sparray, values: Array) -> Array:
    """A real sparse `matrix` times complex `values`, without a complex copy of the matrix."""
    return (matrix @ np.ascontiguousarray(values, complex).view(float)).view(complex)


class Boxes:
    """The far field of each box that the mesh passes through: as its harmonics, or as samples of its spectrum.

    Forward, a box's dipoles have the moments M x_box, with M from `box_moments`. The adjoint is M^H for each box.
    """

    moments = None

    def __init__(self, mesh: Mesh, wavelength: float, sampled: bool) -> None:
        side = BOX_SIDE * wavelength
        points = np.vstack([mesh.vertices, mesh.nodes])
        low, high = points.min(axis=0), points.max(axis=0)
        # The lattice of boxes is centred on the mesh, and is slightly larger, so that no point lies on its outer faces.
        counts = np.floor((high - low) / side * (1 + 1e-6) + 1)
        corner = (low + high - side * counts) / 2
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
    """The positions (dipoles, 3) of a box's dipoles about its centre, in wavelengths."""
    return _BOX_RADIUS * spread_directions(_BOX_DIPOLES)


@cache
def box_moments(sampled: bool) -> Array:
    """The dipoles at `box_places` that radiate each unknown, so that probes next to a box can sum them directly.

    A degree is weighted by how well a box of currents radiates it. Samples lie on Gauss's grid, and are filtered to the
    box's degree.
    """
    fine = Directions(12)
    n = np.arange(1, BOX_DEGREE + 1)
    theta, phi, outward = fine.frame.reshape(3, 3, -1).transpose(0, 2, 1)
    phases = np.exp(2j * np.pi * outward @ box_places().T)
    strength = np.hypot(*(special.spherical_jn(n + shift, 0.6 * np.pi) for shift in (-1, 1)))
    blocks = []
    for row, h in enumerate((1, -1)):
        radiated = (phases[:, :, None] * (theta - 1j * h * phi)[:, None]).reshape(fine.count, -1)
        targets = _harmonics(fine, row, strength)
        if sampled:
            grid = Directions(BOX_DEGREE)
            targets = targets @ _harmonics(grid, row, np.ones_like(strength)).conj().T * np.sqrt(grid.weights)
        q = linalg.lstsq(radiated, targets, cond=1e-6)[0].reshape(_BOX_DIPOLES, 3, -1)
        blocks.append(np.concatenate([q, -1j * h * q], axis=1).reshape(6 * _BOX_DIPOLES, -1))
    return np.hstack(blocks)


def _harmonics(grid: Directions, row: int, strength: Array) -> Array:
    """A box's harmonics of one helicity on the `grid`, each degree times its `strength`: (directions, modes)."""
    m, n = np.arange(-BOX_DEGREE, BOX_DEGREE + 1), np.arange(1, BOX_DEGREE + 1)
    turns = np.exp(1j * np.outer(grid.angles[1], m))
    values = np.einsum("mrn,pm,n->rpmn", grid.harmonics(BOX_DEGREE)[row], turns, strength)
    return values.reshape(grid.count, m.size, n.size)[:, np.abs(m)[:, None] <= n]


class StackedBasis:
    """Several bases side by side: B is block-diagonal, with each basis times its factor, and so is the adjoint."""

    def __init__(self, bases: Sequence[Basis], factors: Sequence[float]) -> None:
        self._terms = list(zip(bases, factors))
        self.positions = np.vstack([basis.positions for basis in bases])
        self.size = sum(basis.size for basis in bases)
        self._unknown_splits = np.cumsum([basis.size for basis in bases])[:-1]
        self._dipole_splits = np.cumsum([len(basis.positions) for basis in bases])[:-1]

    @property
    def moments(self) -> sparse.sparray | None:
        blocks = [factor * moments for basis, factor in self._terms if (moments := basis.moments) is not None]
        return sparse.block_diag(blocks) if len(blocks) == len(self._terms) else None

    def forward(self, x: Array) -> Array:
        pieces = np.split(x, self._unknown_splits)
        return np.vstack([basis.forward(factor * unknowns) for (basis, factor), unknowns in zip(self._terms, pieces)])

    def adjoint(self, moments: Array) -> Array:
        pieces = np.split(moments, self._dipole_splits)
        return np.vstack([factor * basis.adjoint(share) for (basis, factor), share in zip(self._terms, pieces)])


class FreeDipoles:
    """The moments of dipoles as unknowns.

    Forward, dipole d has the moments sum over i of sizes[d, i] x[d, i] frame[i]. That is real, so the adjoint is its transpose.

    Args:
        sizes: (dipoles, 6), how strong each unknown is expected to be. One of size 0 is left out.
        frame: real and orthonormal; its six rows are the moments that a dipole's unknowns stand for.
    """

    def __init__(self, positions: Array, sizes: Array | float = 1.0, frame: Array | None = None) -> None:
        all_sizes = np.broadcast_to(sizes, (len(positions), 6))
        self.frame = np.eye(6) if frame is None else frame
        dipole, row = np.nonzero(all_sizes)
        entries = all_sizes[dipole, row, None] * self.frame[row]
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

    Forward, the moments are the sum over i of window FFT2(x[i]) frame[i], with a unitary FFT. The adjoint projects the
    moments on the frame, multiplies by the window and takes the inverse FFT.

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
