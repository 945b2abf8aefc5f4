"""Surfaces of triangles, open or closed."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from nfff_core.geometry.layout import distinct_rows
from nfff_core.model.basics import Array

NODES = np.eye(3) / 2 + 1 / 6
"""Three points of a triangle, as shares of its corners, whose mean integrates a quadratic exactly."""
_SKEW = np.array([(1, 0, -0.1372), (0, 1, -0.0791), (0, 0, 1)])
"""A shear, after which a ray along z is slanted and so avoids the edges of a regular mesh."""


@dataclass(frozen=True, eq=False)
class Mesh:
    """A surface of flat triangles that share their vertices."""

    vertices: Array
    """The positions (vertices, 3), in metres."""
    triangles: Array
    """Each triangle's corners (triangles, 3), as indices into the vertices."""

    @classmethod
    def welded(cls, corners: Array) -> "Mesh":
        """The mesh of triangles with those `corners` (triangles, 3, 3), in which corners that coincide become one vertex."""
        points = corners.reshape(-1, 3)
        first, group = distinct_rows(points - points.min(axis=0), 1.37e-7 * max(np.ptp(points, axis=0).max(), 1e-300))
        return cls(points[first], group.reshape(-1, 3))

    @classmethod
    def joined(cls, meshes: Sequence["Mesh"]) -> "Mesh":
        """One mesh of all `meshes`, which share no vertices."""
        starts = np.cumsum([0, *(len(mesh.vertices) for mesh in meshes)])
        triangles = [mesh.triangles + start for mesh, start in zip(meshes, starts)]
        return cls(np.vstack([mesh.vertices for mesh in meshes]), np.vstack(triangles))

    @property
    def corners(self) -> Array:
        """The corners of each triangle: (triangles, 3, 3)."""
        return self.vertices[self.triangles]

    @property
    def centres(self) -> Array:
        return self.corners.mean(axis=1)

    @property
    def nodes(self) -> Array:
        """The quadrature points at which currents are summed: (3 x triangles, 3)."""
        return (NODES @ self.corners).reshape(-1, 3)

    @cached_property
    def normals(self) -> Array:
        """Each triangle's normal, as long as its area: (triangles, 3)."""
        a, b, c = self.corners.swapaxes(0, 1)
        return np.cross(b - a, c - a) / 2

    @property
    def areas(self) -> Array:
        return np.linalg.norm(self.normals, axis=1)

    @property
    def sides(self) -> Array:
        """The length of the edge opposite each corner: (triangles, 3)."""
        corners = self.corners
        return np.linalg.norm(corners[:, [1, 2, 0]] - corners[:, [2, 0, 1]], axis=-1)

    @cached_property
    def edge_keys(self) -> Array:
        """A number (triangles, 3) for the edge opposite each corner, the same in every triangle that shares it.

        The upper 32 bits hold the lower index of the edge's two vertices, and the lower 32 bits the higher index.
        """
        start, end = self.triangles[:, [1, 2, 0]].astype(np.int64), self.triangles[:, [2, 0, 1]].astype(np.int64)
        return np.minimum(start, end) << 32 | np.maximum(start, end)

    @cached_property
    def is_closed(self) -> bool:
        """Whether every edge is shared by an even number of triangles."""
        return not (np.unique(self.edge_keys, return_counts=True)[1] % 2).any()

    def refined(self, longest: float) -> "Mesh":
        """This mesh with every edge halved until it is no longer than `longest`. Neighbours keep sharing entire edges."""
        mesh = self
        while (keys := np.unique(mesh.edge_keys[mesh.sides > longest])).size:
            first = len(mesh.vertices)
            middles = (mesh.vertices[keys >> 32] + mesh.vertices[keys & 0xFFFFFFFF]) / 2
            mesh = Mesh(np.vstack([mesh.vertices, middles]), mesh.triangles)
            # A pass cuts a triangle at a single edge, and all three may be too long.
            for _ in range(3):
                mesh = mesh._split(keys, first)
        return mesh

    def _split(self, keys: Array, first: int) -> "Mesh":
        """Cut each triangle at the longest of its edges among `keys`, whose middles are the vertices from `first` on."""
        index = np.minimum(np.searchsorted(keys, self.edge_keys), keys.size - 1)
        marked = keys[index] == self.edge_keys
        rows = np.flatnonzero(marked.any(axis=1))
        corner = (self.sides * marked)[rows].argmax(axis=1)
        a, b, c = (self.triangles[rows, (corner + shift) % 3] for shift in range(3))
        middle = first + index[rows, corner]
        uncut = np.delete(self.triangles, rows, axis=0)
        return Mesh(self.vertices, np.vstack([uncut, np.c_[a, b, middle], np.c_[a, middle, c]]))

    def contains(self, points: Array) -> Array:
        """True inside a closed mesh, where a ray crosses it an odd number of times. The ray's slant avoids the edges."""
        inside = np.zeros(len(points), bool)
        candidates = np.flatnonzero(
            ((points > self.vertices.min(axis=0)) & (points < self.vertices.max(axis=0))).all(axis=1)
        )
        if not candidates.size or not self.is_closed:
            return inside
        corners, starts = self.corners @ _SKEW.T, points[candidates] @ _SKEW.T
        # Only a triangle whose centre lies near a ray, as seen along it, can be crossed.
        ray_tree, centre_tree = KDTree(starts[:, :2]), KDTree(corners.mean(axis=1)[:, :2])
        pairs = ray_tree.sparse_distance_matrix(centre_tree, 0.8 * self.sides.max(), output_type="ndarray")
        relative = corners[pairs["j"]] - starts[pairs["i"], None]
        start, end = relative[:, [1, 2, 0]], relative[:, [2, 0, 1]]
        barycentric = start[..., 0] * end[..., 1] - start[..., 1] * end[..., 0]
        barycentric *= np.sign(barycentric[:, :1])
        crossed = (barycentric > 0).all(axis=1) & ((barycentric * relative[..., 2]).sum(axis=1) > 0)
        inside[candidates] = np.bincount(pairs["i"][crossed], minlength=candidates.size) % 2 == 1
        return inside
