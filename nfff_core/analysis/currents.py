"""Diagnostics of equivalent sources: their currents, Love's currents, and the antenna with parts switched off."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from nfff_core.fields.dipoles import Antenna
from nfff_core.fields.expansions.radiation import fields_of, waves_of
from nfff_core.fields.fitted import FittedField
from nfff_core.fields.peak import with_peak
from nfff_core.fields.sources import Sources
from nfff_core.geometry.mesh import Mesh
from nfff_core.geometry.shapes import wrapping_mesh
from nfff_core.methods.options import MODES
from nfff_core.methods.sources.options import BOX
from nfff_core.model.basics import IMPEDANCE, Array, power_db
from nfff_core.model.beams import for_each_beam, require_one_beam
from nfff_core.model.errors import InputError
from nfff_core.model.findings import Finding
from nfff_core.model.scan import AXES
from nfff_core.results.solution import Solution, at_frequency, fits_and_settings

_LOVE_CLEARANCE, _LOVE_EDGE = 0.35, 0.35
"""The distance of Love's surface from the sources, and the length of its triangles' edges, in wavelengths."""
_NO_BARS = Finding("no-error-bars", "The error bars were those of the whole antenna, so this pattern has none.")
_FACING = 0.3
"""The least cosine between a triangle's normal and the line of sight. Steeper triangles would crowd the image's rim."""


def currents(solution: Solution, *, love: bool = False, frequency: float | None = None) -> xr.Dataset:
    """The surface currents j in A/m and m in V/m on (triangle, axis), with `vertices`, `triangles` and each one's `part_name`.

    Many currents radiate the same field, and the fitted ones are the weakest of those. An antenna that was located
    with no shape given has no surface of its own, and always gives Love's currents.

    Args:
        love: give n x H and E x n instead, which are unique and leave no field inside. They lie on a convex surface 0.35
            wavelength outside the sources, and the attribute `inside_db` is the field that they do leave.
        frequency: in hertz, if the solution has several.
    """
    require_one_beam(solution, "A map of currents")
    fits = fits_and_settings(solution if frequency is None else at_frequency(solution, frequency))[0]
    if len(fits) > 1:
        span = " to ".join(f"{fit.report.frequency / 1e9:.9g}" for fit in (fits[0], fits[-1]))
        raise InputError(f"The solution has {len(fits)} frequencies, from {span} GHz. Pick one with --frequency.")
    (fit,) = fits
    notes = {"frequency": fit.report.frequency}
    if love or fit.located:
        mesh, dipoles, notes["inside_db"] = _love((fit.located or _sources_of(fit)).dipoles)
        return _dataset(mesh, dipoles, np.zeros(len(mesh.triangles), int), ("Love surface",)).assign_attrs(notes)
    sources = _sources_of(fit)
    if not sources.on_mesh:
        raise InputError("Boxes carry no currents. Ask for Love currents, or transform with currents as the unknowns.")
    return _dataset(sources.mesh, sources.dipoles, sources.part, sources.names).assign_attrs(notes)


@for_each_beam
def switch_off(solution: Solution, parts: str | Sequence[str] = (), *, box: Any = None) -> Solution:
    """The solution without the sources on the named `parts`, or in a `box` x0, y0, z0, x1, y1, z1 or a list of those."""
    fits, settings = fits_and_settings(solution)
    names = [parts] if isinstance(parts, str) else list(parts)
    boxes = BOX.checked(box) or ()
    changed = []
    for fit in fits:
        sources = _sources_of(fit)
        if unknown := set(names) - set(sources.names):
            raise InputError(f"There is no part '{next(iter(unknown))}'. The parts are {', '.join(sources.names)}.")
        is_off = np.isin(sources.names, names)[sources.dipole_part]
        positions = sources.dipoles.positions
        for low, high in np.sort(np.reshape(boxes, (-1, 2, 3)), axis=1):
            is_off |= ((positions >= low - 1e-9) & (positions <= high + 1e-9)).all(axis=1)
        if is_off.all() or not is_off.any():
            how_many = "every" if is_off.any() else "no"
            span = ",".join(f"{bound:.4g}" for bound in (*positions.min(axis=0), *positions.max(axis=0)))
            raise InputError(
                f"That switches off {how_many} source. Name some of the parts, or a box over part of {span} m."
            )
        remaining = sources.without(is_off)
        text = f"the sources of {', '.join([*names, *(f'the box {corners}' for corners in boxes)])}"
        # The estimated error is that of all the sources together.
        figures: dict[str, Any] = dict.fromkeys(
            ("peak_theta", "peak_phi", "peak_field", "directivity_dbi", "error_db"), np.nan
        )
        report = replace(fit.report, echoes="; ".join(filter(None, (fit.report.echoes, text))), **figures)
        if fit.errors:
            report = replace(report, error_bars="").with_findings([_NO_BARS])
        changed.append(
            with_peak(FittedField(*waves_of(remaining.dipoles, settings[MODES]), fit.region, report, remaining))
        )
    return Solution(changed, settings)


def strength_db(surface_currents: xr.Dataset, which: str = "both") -> Array:
    """For each triangle, the size of j, of m or of "both", in dB below the largest of both. Z0 j and m count alike."""
    powers = {
        "j": (np.abs(IMPEDANCE * surface_currents.j.values) ** 2).sum(axis=1),
        "m": (np.abs(surface_currents.m.values) ** 2).sum(axis=1),
    }
    powers["both"] = powers["j"] + powers["m"]
    return power_db(powers[which] / powers["both"].max())


def _sources_of(fit: FittedField) -> Sources:
    """The equivalent sources of a `fit`, or an `InputError` if it has none."""
    if fit.sources is None:
        raise InputError(
            "Currents need equivalent sources. Transform with the antenna's shape, such as a box or a mesh."
        )
    return fit.sources


def _love(antenna: Antenna) -> tuple[Mesh, Antenna, float]:
    """Love's surface round an `antenna`, its currents as dipoles, and the field that they leave inside in dB.

    That field is taken among the sources, as the RMS of E and Z0 H over that on the surface.
    """
    mesh = wrapping_mesh(antenna.positions, _LOVE_CLEARANCE * antenna.wavelength, _LOVE_EDGE * antenna.wavelength)
    e, h = fields_of(antenna, mesh.nodes, 1e-4)
    areas = np.repeat(mesh.normals / 3, 3, axis=0)
    love = Antenna(antenna.frequency, mesh.nodes, np.cross(areas, h), np.cross(e, areas))
    ends, other_ends = antenna.positions[np.random.default_rng(0).integers(len(antenna.positions), size=(2, 300))]
    inside = _power(*fields_of(love, np.vstack([ends, (ends + other_ends) / 2]), 1e-4)).mean()
    return mesh, love, float(power_db(inside / np.average(_power(e, h), weights=np.repeat(mesh.areas, 3))))


def _power(e: Array, h: Array) -> Array:
    """|E|^2 + |Z0 H|^2 at each point."""
    return (np.abs(e) ** 2 + np.abs(IMPEDANCE * h) ** 2).sum(axis=1)


def _dataset(mesh: Mesh, dipoles: Antenna, part_index: Array, names: tuple[str, ...]) -> xr.Dataset:
    """The current densities of each triangle, from the three dipoles on it."""
    j, m = (
        moments.reshape(-1, 3, 3).sum(axis=1) / mesh.areas[:, None] for moments in (dipoles.electric, dipoles.magnetic)
    )
    return xr.Dataset(
        {
            "j": (("triangle", "axis"), j, {"long_name": "electric surface current", "units": "A/m"}),
            "m": (("triangle", "axis"), m, {"long_name": "magnetic surface current", "units": "V/m"}),
            "vertices": (("vertex", "axis"), mesh.vertices, {"units": "m"}),
            "triangles": (("triangle", "corner"), mesh.triangles),
            "part_name": ("triangle", np.array(names)[part_index]),
        },
        {"axis": AXES},
    )


def current_image(surface_currents: xr.Dataset, axis: int, pixel: float, which: str = "both") -> xr.DataArray:
    """`strength_db` as an image, seen from the positive end of `axis`."""
    mesh = Mesh(surface_currents.vertices.values, surface_currents.triangles.values)
    across = [index for index in (2, 1, 0) if index != axis]
    front = mesh.normals[:, axis] > _FACING * mesh.areas if mesh.is_closed else slice(None)
    lines = [np.arange(places.min() + pixel / 2, places.max(), pixel) for places in mesh.vertices.T[across]]
    pixels = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1)
    gap, nearest = KDTree(mesh.centres[front][:, across]).query(pixels)
    level = np.where(gap < mesh.sides.max(), strength_db(surface_currents, which)[front][nearest], np.nan)
    return xr.DataArray(
        level, {AXES[index]: line for index, line in zip(across, lines)}, [AXES[index] for index in across]
    )
