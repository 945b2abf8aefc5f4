"""Shapes to try for an antenna whose shape is not given. Phase retrieval has to know how compact it is."""

import numpy as np

from nfff_core.fields.readings import Readings
from nfff_core.geometry.recognise import require_area
from nfff_core.geometry.shapes import Part
from nfff_core.geometry.surfaces import Cylinder, Plane, Surface
from nfff_core.model.basics import SPEED_OF_LIGHT, Array
from nfff_core.model.errors import InputError
from nfff_core.model.units import place

_GROWTH, _MOST_SIZES = 1.4, 6
"""Each size has twice the area of the last, and six span a factor of five."""
_BRIGHT = 10 ** (-15 / 20)
"""The readings within 15 dB of the strongest outline the antenna."""
_LEAST_GAP, _SMALLEST_SIZE = 0.3, 0.5
"""In wavelengths: the least room for sources between the centre and the scan, and the smallest half-size worth trying."""


def guessed_shapes(readings: Readings, nearest: Array, surface: Surface, radius: float | None) -> list[Part]:
    """Shapes from the smallest to the largest that the `nearest` surface's readings allow. A `radius` fixes a plate or a sphere."""
    require_area(surface, readings.points)
    wavelength = SPEED_OF_LIGHT / readings.frequency
    sizes = np.abs(readings.values[nearest])
    points = readings.points[readings.point_of[nearest]]
    gap = surface.coordinates(points)[2].min()
    bright = points[sizes > _BRIGHT * sizes.max()] - surface.center
    if gap < _LEAST_GAP * wavelength:
        raise InputError(
            f"Without phase, the antenna's place has to be known, and the scan comes within {max(gap, 0):.3g} m of "
            f"{place(surface.center)}. Give its --center, or its shape with --box."
        )
    reach = np.abs(bright).max(axis=0) + wavelength / 2
    widest = gap - 0.25 * wavelength

    def up_to(largest: float) -> list[float]:
        ladder = largest / _GROWTH ** np.arange(_MOST_SIZES)[::-1]
        return [size for size in ladder.tolist() if size > _SMALLEST_SIZE * wavelength] or [largest]

    if isinstance(surface, Plane):
        halves = [np.full(2, radius)] if radius else [np.minimum(size, reach[:2]) for size in up_to(reach[:2].max())]
        return [
            Part.box(f"a plate of {2 * x:.3g} by {2 * y:.3g} m", np.array([(-x, -y, 0), (x, y, 0)]) + surface.center)
            for x, y in halves
        ]
    if isinstance(surface, Cylinder):
        middle = np.add(surface.center, (0, 0, (bright[:, 2].min() + bright[:, 2].max()) / 2))
        sides = [
            (radius or min(size, widest, max(wavelength, size / 3)), 2 * size)
            for size in up_to((np.ptp(bright[:, 2]) + wavelength) / 2)
        ]
        return [
            Part.cylinder(f"a cylinder of radius {a:.3g} m and height {h:.3g} m", (*middle, a, h)) for a, h in sides
        ]
    radii = [radius] if radius else up_to(widest)
    return [Part.sphere(f"a sphere of radius {size:.3g} m", (*surface.center, size)) for size in radii]
