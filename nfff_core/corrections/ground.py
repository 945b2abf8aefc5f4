"""An antenna over a conducting floor, which radiates as it would in free space beside its image."""

from dataclasses import replace

import numpy as np
import xarray as xr

from nfff_core.corrections.options import GROUND
from nfff_core.fields.fitted import FittedField
from nfff_core.geometry.mesh import Mesh
from nfff_core.geometry.recognise import centre_of_curvature
from nfff_core.geometry.regions import Region
from nfff_core.geometry.shapes import Part
from nfff_core.methods.options import CENTER, ECHO, RADIUS
from nfff_core.methods.sources.options import BOX, CYLINDER, MESH, SPHERE, has_shape
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError
from nfff_core.model.findings import ALL_FAULTS, OVER_GROUND, Finding
from nfff_core.model.options import Settings
from nfff_core.model.scan import Sweep, is_magnetic
from nfff_core.model.units import LENGTH

_MIRROR = np.array([1.0, 1.0, -1.0])
_FURTHEST_FLOOR = 10
"""The furthest that a floor may lie below the scan, in the scan's widths.

The image is then over 25 dB below the antenna at the probe, and a wrong unit is the likelier cause.
"""


def with_images(sweep: Sweep, settings: Settings) -> Sweep:
    """Each scan with what the probe would have read at the mirror image of each point."""
    floor = settings[GROUND] or 0.0
    _require_near(sweep.at(0).position.values, floor, is_size_given=has_shape(settings) or settings[RADIUS] is not None)
    return sweep.mapped(lambda scan: _mirrored(scan, floor))


def _require_near(points: Array, floor: float, is_size_given: bool) -> None:
    """Refuse a scan that is further above the floor than it is wide, unless it is a cap round a place on the floor.

    With its image it would be two specks on a sphere, whose modes grow with the square of the gap and are not determined.
    If the antenna's size is given, the floor may be as far as `_FURTHEST_FLOOR`.
    """
    gap = points[:, 2].min() - floor
    width = np.ptp(points, axis=0).max()
    if gap <= width * (_FURTHEST_FLOOR if is_size_given else 1):
        return
    if (curvature := centre_of_curvature(points)) and abs(curvature[0][2] - floor) < width:
        return
    shape = f"give the antenna's shape with {BOX.flag}, or " if gap <= _FURTHEST_FLOOR * width else ""
    raise InputError(
        f"The floor at z = {floor:g} m is {gap:.4g} m below the lowest sample, and the scan is only {width:.4g} m across, so "
        f"it does not go round the antenna and its image. {_likely_slip(points, floor)} If the floor is right, {shape}"
        f"leave out {GROUND.flag} for the pattern without the floor."
    )


def _likely_slip(points: Array, floor: float) -> str:
    """Advice with the other units, or the other sign, that would put the floor just under the scan."""
    lowest = points[:, 2].min()
    width = np.ptp(points, axis=0).max()
    for value in (floor, -abs(floor)):
        if units := [unit for unit in ("mm", "cm", "m") if 0 <= lowest - value * LENGTH[unit] <= width]:
            meant = " or ".join(f"{GROUND.flag} {value:g}{unit}" for unit in units)
            return f"{GROUND.flag} is the floor's z, in metres unless it has a unit: did you mean {meant}?"
    return f"Check {GROUND.flag}, which is the floor's z in metres, and the scan's length unit."


def _mirrored(scan: xr.Dataset, floor: float) -> xr.Dataset:
    """The `scan` with its image in the floor, whose electric field is mirrored and reversed, and whose magnetic field is mirrored.

    The mirrored probe is taken to be the probe itself, which holds if that is symmetric about its E-plane.
    """
    heights = scan.position.values[:, 2] - floor
    below = heights < -1e-6 * np.abs(heights).max()
    if below.any():
        raise InputError(
            f"{below.sum():,} of the samples lie below the floor at z = {floor:g} m, the lowest at {floor + heights.min():.4g} m. "
            f"{_likely_slip(scan.position.values, floor)} If the floor is right, remove those rows."
        )
    signs = xr.DataArray([1.0 if is_magnetic(str(name)) else -1.0 for name in scan.channel.values], dims="channel")
    mirror = xr.DataArray(_MIRROR, dims="axis")
    lift = xr.DataArray([0, 0, 2 * floor], dims="axis")
    images = {
        name: scan[name].variable * mirror.variable + lift.variable for name in ("position", "nominal") if name in scan
    }
    images["pol"] = scan.pol.variable * mirror.variable * signs.variable
    if "aim" in scan:
        images["aim"] = scan.aim.variable * mirror.variable
    return xr.concat([scan, scan.assign(images)], "point", data_vars="minimal", coords="minimal", compat="override")


def over_the_floor(settings: Settings) -> Settings:
    """The settings with the image of every shape and echo, and by default with the centre on the floor."""
    if (floor := settings[GROUND]) is None:
        return settings

    def with_image_bodies(
        bodies: tuple[tuple[float, ...], ...], z_indices: tuple[int, ...]
    ) -> tuple[tuple[float, ...], ...]:
        images = (
            tuple(2 * floor - number if index in z_indices else number for index, number in enumerate(body))
            for body in bodies
        )
        return *bodies, *images

    changes = {
        option: with_image_bodies(settings[option], z_indices=(2, 5) if option is BOX else (2,))
        for option in (BOX, CYLINDER, SPHERE, ECHO)
        if isinstance(settings[option], tuple)
    }
    meshes = settings[MESH] and (*settings[MESH], *(_image_of(part, floor) for part in settings[MESH]))
    centre = settings[CENTER] or ((0.0, 0.0, floor) if floor and not has_shape(settings) else None)
    return settings.updated({**changes, MESH: meshes, CENTER: centre})


def _image_of(part: Part, floor: float) -> Part:
    """The mirror image of a `part` of the antenna's shape, with its triangles turned to face outwards again."""

    def build(edge: float) -> Mesh:
        mesh = part.build(edge)
        return Mesh(mesh.vertices * _MIRROR + (0, 0, 2 * floor), mesh.triangles[:, ::-1])

    bounds = np.sort(part.bounds * _MIRROR + (0, 0, 2 * floor), axis=0)
    return replace(part, name=f"{part.name}-image", build=build, bounds=bounds, warnings=())


def above_the_floor(fit: FittedField, floor: float) -> FittedField:
    """The field of an antenna and its image, valid in the upper half space alone. Its peak has to be sought again."""
    text = "There is no field below the floor, so the directivity counts the upper half space."
    fit = fit.with_findings([Finding(OVER_GROUND, text, "note")])
    return fit.valid_in(fit.region & Region.outside(np.array([0, 0, -1]), np.pi / 2)).reporting(
        ground=floor, peak_field=np.nan, blind_to=ALL_FAULTS
    )
