"""Meshes of simple bodies, with outward normals, and the named parts of an antenna's shape."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import ConvexHull

from nfff_core.geometry.mesh import Mesh
from nfff_core.geometry.surfaces import spread_directions
from nfff_core.model.basics import Array

_NEIGHBOURS = np.array([offset for offset in product((-1.0, 0.0, 1.0), repeat=3) if any(offset)])
COMPASS = _NEIGHBOURS / np.linalg.norm(_NEIGHBOURS, axis=1, keepdims=True)
"""The 26 unit vectors towards the faces, edges and corners of a cube."""


@dataclass(frozen=True)
class Part:
    """One named piece of an antenna's shape. `mend` is the advice to give if its size seems wrong."""

    name: str
    build: Callable[[float], Mesh]
    """Makes the part's mesh, from the longest edge allowed."""
    bounds: Array
    """The lowest and the highest corner (2, 3) of the box round the part."""
    area: float
    """The area in square metres. It and the bounds are known before the mesh is built, so a shape in the wrong unit costs nothing."""
    mend: str = "Check its length unit."
    warnings: tuple[str, ...] = ()

    @property
    def extent(self) -> float:
        """The longest side of the box round it, in metres."""
        return float(np.ptp(self.bounds, axis=0).max())

    @classmethod
    def box(cls, name: str, corners: ArrayLike) -> "Part":
        """A box along the axes, from two opposite `corners`."""
        low, high = np.sort(np.reshape(corners, (2, 3)), axis=0)
        sides = high - low
        return cls(name, lambda edge: box_mesh(low, high, edge), np.array([low, high]), 2 * sides @ np.roll(sides, 1))

    @classmethod
    def sphere(cls, name: str, numbers: ArrayLike) -> "Part":
        """A sphere, from x, y and z of its centre and its radius."""
        *centre, radius = np.asarray(numbers)
        bounds = np.add(centre, [[-radius], [radius]])
        return cls(name, lambda edge: sphere_mesh(centre, radius, edge), bounds, 4 * np.pi * radius**2)

    @classmethod
    def cylinder(cls, name: str, numbers: ArrayLike) -> "Part":
        """A cylinder along z, from x, y and z of its centre, its radius and its height."""
        *centre, radius, height = np.asarray(numbers)
        area = 2 * np.pi * radius * (radius + height)
        bounds = centre + np.outer((-1, 1), (radius, radius, height / 2))
        return cls(name, lambda edge: cylinder_mesh(centre, radius, height, edge), bounds, area)


def box_mesh(low: Array, high: Array, longest: float) -> Mesh:
    """The mesh of the box between the corners `low` and `high`, with no edge above `longest`. A box of no thickness is a plate."""
    counts = np.ceil((high - low) * np.sqrt(2) / longest * (1 + 1e-9)).astype(int)
    lines = [np.linspace(a, b, count + 1) for a, b, count in zip(low, high, counts)]
    faces = []
    for axis in range(3):
        u, v = np.meshgrid(lines[(axis + 1) % 3], lines[(axis + 2) % 3], indexing="ij")
        # Where both faces coincide, the upper one stands alone.
        for level, winding in {low[axis]: -1, high[axis]: 1}.items():
            grid = np.roll(np.stack([0 * u + level, u, v], axis=-1), axis, axis=-1)
            a, b, c, d = grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]
            faces += [np.stack(triangle[::winding], axis=-2).reshape(-1, 3, 3) for triangle in ((a, b, c), (a, c, d))]
    return Mesh.welded(np.vstack(faces))


def sphere_mesh(centre: ArrayLike, radius: float, longest: float) -> Mesh:
    """The mesh of a sphere, with no edge above `longest`."""
    outward = spread_directions(max(30, int(28 * (radius / longest) ** 2)))
    triangles = ConvexHull(outward).simplices
    inward = np.linalg.det(outward[triangles]) < 0
    triangles[inward] = triangles[inward, ::-1]
    return Mesh(radius * outward + np.asarray(centre), triangles).refined(longest)


def cylinder_mesh(centre: ArrayLike, radius: float, height: float, longest: float) -> Mesh:
    """The mesh of a cylinder along z with both lids, with no edge above `longest`."""
    half = np.array([radius, radius, height / 2])
    box = box_mesh(-half, half, min(longest, radius))
    vertices = box.vertices.copy()
    across = vertices[:, :2]
    # Each square about the axis is drawn in to its inscribed circle. `across` is a view, so this moves the vertices.
    across *= (np.abs(across).max(axis=1) / np.maximum(np.linalg.norm(across, axis=1), 1e-300))[:, None]
    return Mesh(vertices + np.asarray(centre), box.triangles).refined(longest)


def wrapping_mesh(points: Array, clearance: float, longest: float) -> Mesh:
    """A closed convex surface that keeps `clearance` from all of `points`."""
    normals = np.vstack([COMPASS, spread_directions(150)])
    middle = points.mean(axis=0)
    reach = np.array([((points - middle) @ normal).max() for normal in normals]) + clearance
    mesh = box_mesh(points.min(axis=0) - middle - clearance, points.max(axis=0) - middle + clearance, longest)
    # A box is shrunk onto the supporting planes, towards the middle. Edges that grow in that are halved for the next pass.
    for _ in range(3):
        mesh = mesh.refined(1.05 * longest)
        beyond = np.maximum.reduce([mesh.vertices @ normal / support for normal, support in zip(normals, reach)])
        mesh = Mesh(mesh.vertices / beyond[:, None], mesh.triangles)
    return Mesh(mesh.vertices + middle, mesh.triangles)
