"""Laying unknowns on the antenna's parts and on the echoes' spheres, once it is clear that the scan lies outside them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from nfff_core.basics import IMPEDANCE, SPEED_OF_LIGHT, Array
from nfff_core.dipoles import Antenna
from nfff_core.errors import InputError
from nfff_core.geometry.mesh import Mesh
from nfff_core.geometry.shapes import Part, sphere_mesh
from nfff_core.limits import require_memory
from nfff_core.operators.bases import Basis, Stacked, basis_for
from nfff_core.readings import Readings
from nfff_core.sources import CLEARANCE, Sources, too_close
from nfff_core.units import place

_KINDS = {
    "currents": "electric and magnetic currents on",
    "electric": "electric currents on",
    "magnetic": "magnetic currents on",
    "spectra": "plane-wave spectra of boxes along",
    "harmonics": "spherical harmonics in boxes along",
}


@dataclass(frozen=True, eq=False)
class Shape:
    frequency: float
    kind: str
    mesh: Mesh
    part: Array
    names: tuple[str, ...]
    basis: Basis

    @classmethod
    def of(cls, parts: Sequence[Part], kind: str, readings: Readings) -> Self:
        wavelength, span = SPEED_OF_LIGHT / readings.frequency, np.ptp(readings.points, axis=0).max()
        meshes = []
        for one in parts:
            size = f"The shape '{one.name}' is {one.extent:.3g} m across, which is {one.extent / wavelength:.3g} wavelengths"
            if one.extent > 1.5 * span:
                raise InputError(f"{size} and far more than the scan's {span:.3g} m. {one.mend}")
            require_memory(6e4 * one.area / wavelength**2, f"{size}, and", one.area, "square metres", one.mend)
            meshes.append(one.build(_longest_edge(kind) * wavelength))
        mesh, part = Mesh.joined(meshes), np.repeat(np.arange(len(parts)), [len(one.triangles) for one in meshes])
        basis = basis_for(kind, mesh, wavelength)
        lost = too_close(readings.points, mesh, part, basis.positions, wavelength)
        if lost.any():
            first = readings.points[lost.argmax()]
            one = parts[part[KDTree(mesh.centres).query(first)[1]]]
            raise InputError(
                f"{lost.sum()} of the samples lie inside the shape '{one.name}' or within {CLEARANCE} wavelength of its "
                f"sources, the first at {place(first)}. Make the shape tighter, or check where it is. {one.mend}"
            )
        return cls(readings.frequency, kind, mesh, part, tuple(one.name for one in parts), basis)

    @property
    def wavelength(self) -> float:
        return SPEED_OF_LIGHT / self.frequency

    @property
    def description(self) -> str:
        return f"{_KINDS[self.kind]} {', '.join(self.names)}, {len(self.part):,} triangles"

    def reaches(self, centres: Array, radius: float) -> Array:
        """True for the spheres that overlap it."""
        near = np.isfinite(KDTree(self.mesh.nodes).query(centres, distance_upper_bound=radius)[0])
        return near | too_close(centres, self.mesh, self.part, self.mesh.vertices, self.wavelength)

    def with_echoes(self, echoes: Sequence[Sequence[float]], points: Array) -> Basis:
        """A distant echo's unknowns are scaled up, so that the ridge treats it as it does the antenna."""
        bases = [self.basis]
        for *centre, radius in echoes:
            name = f"The echo region at {place(centre)} with a radius of {radius:.3g} m"
            if self.reaches(np.array([centre]), radius)[0]:
                raise InputError(
                    f"{name} overlaps the antenna's shape, so their fields cannot be told apart. Make it smaller."
                )
            if inside := np.count_nonzero(
                np.linalg.norm(points - centre, axis=1) < radius + CLEARANCE * self.wavelength
            ):
                raise InputError(f"{name} holds {inside} of the samples. Make it smaller, or check its length unit.")
            area = 4 * np.pi * radius**2
            require_memory(6e4 * area / self.wavelength**2, name, area, "square metres", "Check its length unit.")
            bases.append(
                basis_for(
                    self.kind, sphere_mesh(centre, radius, _longest_edge(self.kind) * self.wavelength), self.wavelength
                )
            )
        far = [np.median(np.linalg.norm(points - one.positions.mean(axis=0), axis=1)) for one in bases]
        return Stacked(bases, np.maximum(np.array(far) / far[0], 1).tolist()) if echoes else self.basis

    def sources(self, moments: Array) -> Sources:
        """From the moments of a basis that starts with its own."""
        own = moments[: len(self.basis.positions)]
        dipoles = Antenna(self.frequency, self.basis.positions, own[:, :3] / IMPEDANCE, own[:, 3:].copy())
        return Sources(dipoles, self.mesh, self.part, self.names, self.kind not in ("spectra", "harmonics"))


def _longest_edge(kind: str) -> float:
    """In wavelengths. It leaves about four times as many unknowns as a surface can radiate."""
    return 0.35 if kind in ("electric", "magnetic") else 0.5
