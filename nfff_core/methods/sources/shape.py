"""Laying unknowns on the antenna's parts and on the echoes' spheres, once it is clear that the scan lies outside them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from nfff_core.fields.dipoles import dipoles_of
from nfff_core.fields.readings import Readings
from nfff_core.fields.sources import CLEARANCE, Sources, too_close
from nfff_core.geometry.mesh import Mesh
from nfff_core.geometry.shapes import Part, sphere_mesh
from nfff_core.methods.options import CENTER, ORIGIN, RADIUS
from nfff_core.methods.sources.options import BODIES, MESH
from nfff_core.model.basics import SPEED_OF_LIGHT, Array, Vector
from nfff_core.model.errors import InputError
from nfff_core.model.limits import require_memory
from nfff_core.model.options import Settings
from nfff_core.model.units import place
from nfff_core.operators.bases import Basis, StackedBasis, basis_for

_KINDS = {
    "currents": "electric and magnetic currents on",
    "electric": "electric currents on",
    "magnetic": "magnetic currents on",
    "spectra": "plane-wave spectra of boxes along",
    "harmonics": "spherical harmonics in boxes along",
}


_BYTES_A_SQUARE_WAVELENGTH = 6e4
"""The memory for each square wavelength of the shape's surface: its mesh, its basis and a few vectors."""
_LARGEST = 1.5
"""A shape that is this many times wider than the whole scan is in the wrong unit."""


def parts_of(settings: Settings) -> list[Part]:
    """The bodies and meshes that the settings give; or else the sphere of the antenna's radius, if that is given."""
    parts: list[Part] = []
    for option in BODIES:
        bodies = settings[option] or ()
        for index, numbers in enumerate(bodies, 1):
            name = f"{option.name}{index}" if len(bodies) > 1 else option.name
            # `Part` has a constructor with each of these options' names: box, cylinder and sphere.
            parts.append(getattr(Part, option.name)(name, numbers))
    for index, part in enumerate(settings[MESH] or (), 1):
        is_name_taken = any(earlier.name == part.name for earlier in parts)
        parts.append(replace(part, name=f"{part.name}{index}") if is_name_taken else part)
    if not parts and (radius := settings[RADIUS]):
        return [Part.sphere("sphere", (*(settings[CENTER] or ORIGIN), radius))]
    return parts


def middle_of(parts: Sequence[Part]) -> Vector:
    """The middle of the box round all `parts`."""
    corners = np.vstack([part.bounds for part in parts])
    return tuple(((corners.min(axis=0) + corners.max(axis=0)) / 2).tolist())


@dataclass(frozen=True, eq=False)
class Shape:
    """The antenna's meshed parts with their unknowns.

    Attributes:
        kind: a choice of the option `unknowns`.
        part: for each triangle of the `mesh`, an index into `names`.
    """

    frequency: float
    kind: str
    mesh: Mesh
    part: Array
    names: tuple[str, ...]
    basis: Basis

    @classmethod
    def of(cls, parts: Sequence[Part], kind: str, readings: Readings) -> Self:
        """Mesh the `parts` for the readings' wavelength, or refuse a shape that is too large or that touches the samples."""
        wavelength = SPEED_OF_LIGHT / readings.frequency
        span = np.ptp(readings.points, axis=0).max()
        meshes = []
        for body in parts:
            size = f"The shape '{body.name}' is {body.extent:.3g} m across, which is {body.extent / wavelength:.3g} wavelengths"
            if body.extent > _LARGEST * span:
                raise InputError(f"{size} and far more than the scan's {span:.3g} m. {body.mend}")
            require_memory(
                _BYTES_A_SQUARE_WAVELENGTH * body.area / wavelength**2,
                f"{size}, and",
                body.area,
                "square metres",
                body.mend,
            )
            meshes.append(body.build(_longest_edge(kind) * wavelength))
        mesh = Mesh.joined(meshes)
        part = np.repeat(np.arange(len(parts)), [len(piece.triangles) for piece in meshes])
        basis = basis_for(kind, mesh, wavelength)
        lost = too_close(readings.points, mesh, part, basis.positions, wavelength)
        if lost.any():
            first = readings.points[lost.argmax()]
            body = parts[part[KDTree(mesh.centres).query(first)[1]]]
            raise InputError(
                f"{lost.sum()} of the samples lie inside the shape '{body.name}' or within {CLEARANCE} wavelength of its "
                f"sources, the first at {place(first)}. Make the shape tighter, or check where it is. {body.mend}"
            )
        return cls(readings.frequency, kind, mesh, part, tuple(body.name for body in parts), basis)

    @property
    def wavelength(self) -> float:
        return SPEED_OF_LIGHT / self.frequency

    @property
    def middle(self) -> Array:
        return (self.mesh.vertices.min(axis=0) + self.mesh.vertices.max(axis=0)) / 2

    @property
    def description(self) -> str:
        return f"{_KINDS[self.kind]} {', '.join(self.names)}, {len(self.part):,} triangles"

    def reaches(self, centres: Array, radius: float) -> Array:
        """True for each sphere of that `radius` about the `centres` (n, 3) that overlaps the shape."""
        near = np.isfinite(KDTree(self.mesh.nodes).query(centres, distance_upper_bound=radius)[0])
        return near | too_close(centres, self.mesh, self.part, self.mesh.vertices, self.wavelength)

    def with_echoes(self, echoes: Sequence[Sequence[float]], points: Array) -> Basis:
        """The shape's basis, followed by a basis on each echo's sphere x, y, z, radius.

        A distant echo's unknowns are scaled up, so that the ridge treats it as it does the antenna.
        """
        bases = [self.basis]
        for *centre, radius in echoes:
            name = f"The echo region at {place(centre)} with a radius of {radius:.3g} m"
            if self.reaches(np.array([centre]), radius)[0]:
                raise InputError(
                    f"{name} overlaps the antenna's shape, so their fields cannot be told apart. Make it smaller."
                )
            inside = np.count_nonzero(np.linalg.norm(points - centre, axis=1) < radius + CLEARANCE * self.wavelength)
            if inside:
                raise InputError(f"{name} holds {inside} of the samples. Make it smaller, or check its length unit.")
            area = 4 * np.pi * radius**2
            require_memory(
                _BYTES_A_SQUARE_WAVELENGTH * area / self.wavelength**2,
                name,
                area,
                "square metres",
                "Check its length unit.",
            )
            mesh = sphere_mesh(centre, radius, _longest_edge(self.kind) * self.wavelength)
            bases.append(basis_for(self.kind, mesh, self.wavelength))
        distances = [np.median(np.linalg.norm(points - basis.positions.mean(axis=0), axis=1)) for basis in bases]
        return StackedBasis(bases, np.maximum(np.array(distances) / distances[0], 1).tolist()) if echoes else self.basis

    def sources(self, moments: Array) -> Sources:
        """The antenna's own sources, from the `moments` (dipoles, 6) of a basis that starts with them."""
        dipoles = dipoles_of(self.frequency, self.basis.positions, moments[: len(self.basis.positions)])
        return Sources(dipoles, self.mesh, self.part, self.names, self.kind not in ("spectra", "harmonics"))


def _longest_edge(kind: str) -> float:
    """The longest edge of the mesh, in wavelengths. It leaves about four times as many unknowns as a surface can radiate."""
    return 0.35 if kind in ("electric", "magnetic") else 0.5
