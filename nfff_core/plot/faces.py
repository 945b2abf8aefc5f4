"""The back-projected field on the face of the antenna, in millimetres.

The module is not called antenna, since importing it would then hide the function `nfff.plot.antenna`.
"""

import numpy as np
import xarray as xr

from nfff_core.analysis.face import Box, face_of, located_box
from nfff_core.analysis.interpolation import as_pattern
from nfff_core.analysis.pattern_levels import level_and_phase
from nfff_core.model.checks import checked_number
from nfff_core.plot.chart import MARKER, Chart, Line, Scale, map_chart, with_label
from nfff_core.plot.frames import Result, checked_result, for_each_frequency
from nfff_core.plot.maps import level_map
from nfff_core.plot.rendering import Picture
from nfff_core.results.solution import Solution

FLOOR_DB = -25.0
"""The colour scale's default floor: deep enough for a tapered edge, and shallow enough that a dead element stands out."""
_MM_PER_METRE = 1e3
_LARGE_FACE_MM = 50
"""The plane of a larger face is named to the millimetre, and that of a smaller face to a tenth."""


def antenna(
    result: Result, *, label: str = "", floor: float = FLOOR_DB, frequency: float | None = None, beam: str | None = None
) -> Picture:
    """The back-projection (hologram) on the antenna's own face, in millimetres: its level, beside its phase.

    The face is the plane, square to x, y or z, on which the field is sharpest. If a solution located the antenna, that
    region is outlined.
    """
    floor = checked_number("floor", floor, -400, -1)

    def draw(single: Result) -> list[Chart]:
        return antenna_charts(as_pattern(single), single.report if isinstance(single, Solution) else None, floor, label)

    return for_each_frequency(checked_result(result), frequency, draw, beam)


def antenna_charts(pattern: xr.Dataset, report: xr.Dataset | None, floor: float, label: str = "") -> list[Chart]:
    """The level and the phase for one frequency's `pattern`, or an `InputError` that says why there is no such picture.

    `report` is that frequency's, of a solution in the same axes as the pattern. Pass None for a turned or moved pattern.
    """
    box = located_box(report)
    face = face_of(as_pattern(pattern), box)
    places = {name: (name, _MM_PER_METRE * face.field[name].values, {"units": "mm"}) for name in face.field.coords}
    level, phase = level_and_phase(*face.field.assign_coords(places).values())
    decimals = 0 if np.ptp(level[level.dims[0]].values) > _LARGE_FACE_MM else 1
    plane = f"{face.normal} = {_MM_PER_METRE * face.offset:z.{decimals}f} mm".replace("-", "−")
    charts = [
        level_map(level, with_label(label, f"Field on the antenna, {plane}"), floor, square=True),
        map_chart(phase, with_label(label, f"Phase, {plane}"), Scale("Phase (°)", (-180, 180), "phase"), square=True),
    ]
    return charts if box is None else [chart.plus(_outline(box, face.normal)) for chart in charts]


def _outline(box: Box, normal: str) -> Line:
    """The rectangle that a `box` shows when it is seen along the axis `normal`."""
    across = [index for index, name in enumerate("xyz") if name != normal]
    corners = box.center[across] + box.size[across] / 2 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]])
    x, y = _MM_PER_METRE * corners.T
    return Line("Where the antenna was located", x, y, MARKER, "dashed", 1.2)
