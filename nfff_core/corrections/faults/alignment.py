"""A scanner that is out of line (Hansen 1988, section 6.3, for the sphere)."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from nfff_core.corrections.faults.base import OfTheGeometry, Size, Unseen, in_words, size_of
from nfff_core.corrections.track import Track
from nfff_core.fields.readings import Readings
from nfff_core.geometry.surfaces import Cylinder, Sphere
from nfff_core.model.basics import Array

_USUAL_ANGLE, _USUAL_OFFSET = np.radians(2), 0.2
"""The offsets are in wavelengths."""
_SAME_RING, _LEAST_ON_A_RING = 0.01, 16
"""Points within this many wavelengths of one radius share a ring. A polar grid has this many on each, and a square one 8 to 12."""
_UP = np.array([0.0, 0.0, 1.0])


class _Error(NamedTuple):
    """One way to be out of line, whose `name` ends in its unit. For one radian or metre of it, each reading's probe turns about
    the origin by the rotation vector `turn`, and moves by `shift`."""

    name: str
    words: str
    turn: Array
    shift: Array

    @property
    def is_angle(self) -> bool:
        return self.name.endswith("_deg")


class Alignment(OfTheGeometry):
    """The errors of a scanner that turns the antenna about z, seen from the antenna."""

    name, term = "alignment", "antenna-alignment"
    advice = "Adjust the scanner by those amounts"

    def __init__(self, track: Track) -> None:
        self._errors = _errors_of(track)
        self.usual = np.array(
            [_USUAL_ANGLE if one.is_angle else _USUAL_OFFSET * track.readings.wavelength for one in self._errors]
        )

    def removed(self, readings: Readings, parameters: Array) -> Readings:
        turn = sum(size * one.turn[readings.index] for size, one in zip(parameters, self._errors))
        shift = sum(size * one.shift[readings.index] for size, one in zip(parameters, self._errors))
        return self.moved(readings, Rotation.from_rotvec(turn).as_matrix(), np.asarray(shift))

    def sizes(self, parameters: Array, covariance: Array) -> list[Size]:
        scales = np.diag([np.degrees(1) if one.is_angle else 1 for one in self._errors])
        return [size_of(one.name, row, float(row @ parameters), covariance) for one, row in zip(self._errors, scales)]

    def described(self, sizes: list[Size]) -> str:
        *first, last = (
            one.words.format(in_words(size, "deg") if one.is_angle else in_words(size, "mm", 1000))
            for one, size in zip(self._errors, sizes)
        )
        return f"a misaligned scanner, with {', '.join(first)} and {last}"


def _errors_of(track: Track) -> list[_Error]:
    """Those that the scan's kind of scanner can have. Sideways is towards growing phi.

    A cylinder's probe that stands to one side only turns the whole pattern, which no scan can show.
    """
    if track.axes is None:
        raise Unseen("the scanner's axes are not known")
    x, y, z = track.readings.points[track.readings.point_of].T
    phi, rho = track.axes[1] if isinstance(track.surface, Sphere) else np.arctan2(y, x), np.hypot(x, y)
    outward, sideways = np.c_[np.cos(phi), np.sin(phi), 0 * phi], np.c_[-np.sin(phi), np.cos(phi), 0 * phi]
    still = np.broadcast_to(0.0, outward.shape)
    probe_offset = _Error("probe_offset_m", "the probe offset by {}", still, sideways)
    if isinstance(track.surface, Sphere):
        theta_zero = _Error("theta_zero_deg", "theta zero at {}", sideways, still)
        return [theta_zero, _Error("axis_offset_m", "the axes {} apart", still, outward), probe_offset]
    if isinstance(track.surface, Cylinder):
        return [
            _Error("rail_lean_deg", "the rail leaning outwards by {}", still, z[:, None] * outward),
            _Error("rail_skew_deg", "sideways by {}", still, z[:, None] * sideways),
        ]
    rings = np.unique(
        np.rint(np.hypot(*track.readings.points[:, :2].T) / (_SAME_RING * track.readings.wavelength))
    ).size
    if len(track.readings.points) < _LEAST_ON_A_RING * rings or _is_square(x):
        raise Unseen("the scanner does not turn")
    # The centre's x and y do not tell how the antenna was turned there.
    off_centre = (rho > _SAME_RING * track.readings.wavelength)[:, None]
    return [
        _Error("rho_zero_m", "rho zero at {}", still, outward * off_centre),
        _Error("rail_tilt_deg", "the rail rising by {}", still, rho[:, None] * _UP),
        probe_offset._replace(shift=sideways * off_centre),
    ]


def _is_square(x: Array) -> bool:
    """Whether the points share their x as a raster's do. A very large raster has many on each ring too."""
    return bool(np.unique(np.round(x / (1e-4 * np.ptp(x) or 1))).size < 3 * np.sqrt(x.size))
