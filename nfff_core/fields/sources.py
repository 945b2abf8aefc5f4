"""An antenna as equivalent sources on its shape. Whatever the unknowns were, they radiate as point dipoles."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from nfff_core.fields.dipoles import Antenna
from nfff_core.geometry.mesh import Mesh
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError

CLEARANCE = 0.125
"""The least distance in wavelengths from the sources to a field point. Any closer, the single dipoles show."""


@dataclass(frozen=True, eq=False)
class Sources:
    """The `dipoles` of a fit, and the `mesh` of the shape that holds them, whose parts have `names`."""

    dipoles: Antenna
    mesh: Mesh
    part: Array
    """For each triangle, an index into `names`."""
    names: tuple[str, ...]
    on_mesh: bool
    """Whether the dipoles are currents, at the mesh's nodes."""

    @property
    def dipole_part(self) -> Array:
        """For each dipole, an index into `names`."""
        if self.on_mesh:
            return np.repeat(self.part, 3)
        return self.part[KDTree(self.mesh.centres).query(self.dipoles.positions)[1]]

    def to_dataset(self) -> xr.Dataset:
        """The dipoles and the mesh, as a saved solution holds them."""
        shape = {
            "vertices": (("vertex", "axis"), self.mesh.vertices, {"units": "m"}),
            "triangles": (("triangle", "corner"), self.mesh.triangles),
            "piece": ("triangle", self.part),
            "piece_name": ("name", list(self.names)),
        }
        return dipoles_to_dataset(self.dipoles).assign(shape).assign_attrs(on_mesh=int(self.on_mesh))

    @classmethod
    def from_dataset(cls, data: xr.Dataset) -> Self:
        mesh = Mesh(data.vertices.values, data.triangles.values)
        names = tuple(map(str, data.piece_name.values))
        return cls(dipoles_from_dataset(data), mesh, data.piece.values, names, bool(data.on_mesh))

    def without(self, off: Array) -> Self:
        """The sources with zero moments for the dipoles where `off` is True."""
        on = ~off[:, None]
        dipoles = self.dipoles
        return replace(self, dipoles=replace(dipoles, electric=on * dipoles.electric, magnetic=on * dipoles.magnetic))

    def is_inside(self, points: Array) -> Array:
        """True for the `points` (n, 3) inside the shape, or too close to its sources."""
        return too_close(points, self.mesh, self.part, self.dipoles.positions, self.dipoles.wavelength)

    def check_outside(self, points: Array) -> None:
        """Refuse any `points` (n, 3) that lie inside the shape, or too close to its sources."""
        inside = self.is_inside(points)
        if inside.any():
            raise InputError(
                f"{inside.sum()} of the points lie inside the antenna's shape or within {CLEARANCE} wavelength of its "
                "sources, whose field is not the antenna's there. Ask for points further out."
            )


def dipoles_to_dataset(dipoles: Antenna) -> xr.Dataset:
    """The positions and moments of `dipoles`, as a saved solution holds them."""
    return xr.Dataset(
        {
            "position": (("dipole", "axis"), dipoles.positions, {"units": "m"}),
            "electric": (("dipole", "axis"), dipoles.electric, {"units": "A m"}),
            "magnetic": (("dipole", "axis"), dipoles.magnetic, {"units": "V m"}),
        },
        attrs={"frequency": dipoles.frequency},
    )


def dipoles_from_dataset(data: xr.Dataset) -> Antenna:
    """The dipoles, from what `dipoles_to_dataset` gave."""
    return Antenna(float(data.frequency), data.position.values, data.electric.values, data.magnetic.values)


def too_close(points: Array, mesh: Mesh, part: Array, dipoles: Array, wavelength: float) -> Array:
    """True for the points that touch the sources or lie inside a closed part."""
    inside = np.isfinite(KDTree(dipoles).query(points, distance_upper_bound=CLEARANCE * wavelength)[0])
    for index in np.unique(part):
        triangles = mesh.triangles[part == index]
        used, local = np.unique(triangles, return_inverse=True)
        inside |= Mesh(mesh.vertices[used], local.reshape(-1, 3)).contains(points)
    return inside
