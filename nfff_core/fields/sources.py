"""An antenna as equivalent sources on its shape. Whatever the unknowns were, they radiate as point dipoles."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from nfff_core.fields.dipoles import Antenna
from nfff_core.fields.expansions import SphericalWaves
from nfff_core.fields.expansions.radiation import Radiation
from nfff_core.geometry.mesh import Mesh
from nfff_core.model.basics import IMPEDANCE, Array, wavenumber_of
from nfff_core.model.errors import InputError

CLEARANCE = 0.125
"""In wavelengths. Any closer, and the single dipoles show."""
WAVES_ACCURACY = 1e-8
"""Far below any fit, so that turning sources into spherical waves adds nothing to its error."""


@dataclass(frozen=True, eq=False)
class Sources:
    dipoles: Antenna
    mesh: Mesh
    part: Array
    """For each triangle, an index into `names`."""
    names: tuple[str, ...]
    on_mesh: bool
    """Whether the dipoles are currents, at the mesh's nodes."""

    @property
    def dipole_part(self) -> Array:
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
        mesh, names = Mesh(data.vertices.values, data.triangles.values), tuple(map(str, data.piece_name.values))
        return cls(dipoles_from_dataset(data), mesh, data.piece.values, names, bool(data.on_mesh))

    def without(self, off: Array) -> Self:
        on, dipoles = ~off[:, None], self.dipoles
        return replace(self, dipoles=replace(dipoles, electric=on * dipoles.electric, magnetic=on * dipoles.magnetic))

    def is_inside(self, points: Array) -> Array:
        return too_close(points, self.mesh, self.part, self.dipoles.positions, self.dipoles.wavelength)

    def check_outside(self, points: Array) -> None:
        if (lost := self.is_inside(points)).any():
            raise InputError(
                f"{lost.sum()} of the points lie inside the antenna's shape or within {CLEARANCE} wavelength of its "
                "sources, whose field is not the antenna's there. Ask for points further out."
            )


def dipoles_to_dataset(dipoles: Antenna) -> xr.Dataset:
    return xr.Dataset(
        {
            "position": (("dipole", "axis"), dipoles.positions, {"units": "m"}),
            "electric": (("dipole", "axis"), dipoles.electric, {"units": "A m"}),
            "magnetic": (("dipole", "axis"), dipoles.magnetic, {"units": "V m"}),
        },
        attrs={"frequency": dipoles.frequency},
    )


def dipoles_from_dataset(data: xr.Dataset) -> Antenna:
    return Antenna(float(data.frequency), data.position.values, data.electric.values, data.magnetic.values)


def too_close(points: Array, mesh: Mesh, part: Array, dipoles: Array, wavelength: float) -> Array:
    """True for the points that touch the sources or lie inside a closed part."""
    lost = np.isfinite(KDTree(dipoles).query(points, distance_upper_bound=CLEARANCE * wavelength)[0])
    for index in np.unique(part):
        triangles = mesh.triangles[part == index]
        used, local = np.unique(triangles, return_inverse=True)
        lost |= Mesh(mesh.vertices[used], local.reshape(-1, 3)).contains(points)
    return lost


def moments_of(dipoles: Antenna) -> Array:
    return np.hstack([IMPEDANCE * dipoles.electric, dipoles.magnetic]).astype(complex)


def dipoles_of(frequency: float, positions: Array, moments: Array) -> Antenna:
    """The inverse of `moments_of`."""
    return Antenna(frequency, positions, moments[:, :3] / IMPEDANCE, moments[:, 3:].copy())


def by_helicity(moments: Array) -> Array:
    """(..., 2, 3) from (..., 6), as `multilevel` takes them."""
    return moments[..., None, :3] + np.array([[1j], [-1j]]) * moments[..., None, 3:]


def waves_of(dipoles: Antenna, modes: int | None = None) -> tuple[SphericalWaves, Array]:
    """The spherical waves about the dipoles' middle that hold their field to about -150 dB."""
    radiation = Radiation(dipoles.positions, wavenumber_of(dipoles.frequency), WAVES_ACCURACY)
    waves = radiation.waves(modes)
    return waves, radiation.to(waves).forward(moments_of(dipoles))


def fields_of(dipoles: Antenna, points: Array, accuracy: float) -> tuple[Array, Array]:
    """E and H (points, 3): by the compiled sums, or by spherical waves at many distant points."""
    from nfff_core.fields.multilevel.sums import DIRECT_PAIRS, point_sum

    k = wavenumber_of(dipoles.frequency)
    radiation = Radiation(dipoles.positions, k, WAVES_ACCURACY)
    nearest = k * np.linalg.norm(points - radiation.centre, axis=1).min()
    if len(points) * len(dipoles.positions) > DIRECT_PAIRS and nearest > radiation.degree:
        waves, coefficients = waves_of(dipoles)
        e, h = waves.near_fields(coefficients, points).vectors
        return e, h
    field = k**2 * point_sum(k * points, k * dipoles.positions, accuracy).apply(by_helicity(moments_of(dipoles)))
    return field[:, 0] + field[:, 1], -1j * (field[:, 0] - field[:, 1]) / IMPEDANCE
