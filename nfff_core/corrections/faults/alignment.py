"""A scanner that is out of line (Hansen 1988, section 6.3, for the sphere)."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from nfff_core.corrections.faults.base import FaultFigure, GeometryFault, UnobservableError, figure_of, figure_text
from nfff_core.corrections.track import Track
from nfff_core.fields.readings import Readings
from nfff_core.geometry.surfaces import Cylinder, Sphere
from nfff_core.model.basics import Array

_USUAL_ANGLE, _USUAL_OFFSET = np.radians(2), 0.2
"""The misalignment of a poor scanner: its angles in radians, and its offsets in wavelengths."""
_SAME_RING, _LEAST_ON_A_RING = 0.01, 16
"""Points within this many wavelengths of one radius share a ring. A polar grid has this many on each, and a square one 8 to 12."""
_UP = np.array([0.0, 0.0, 1.0])


class _Misalignment(NamedTuple):
    """A way in which a scanner can be out of line. Its `name` ends in its unit, and `words` have a place for its size.

    For a radian or a metre of it, each reading's probe turns about the origin by the rotation vector `turn`, and moves by `shift`.
    """

    name: str
    words: str
    turn: Array
    shift: Array

    @property
    def is_angle(self) -> bool:
        return self.name.endswith("_deg")


class Alignment(GeometryFault):
    """The errors of a scanner that turns the antenna about z, seen from the antenna."""

    name, term = "alignment", "antenna-alignment"
    advice = "Adjust the scanner by those amounts"

    def __init__(self, track: Track) -> None:
        self._errors = _misalignments_of(track)
        self.prior_sigma = np.array(
            [_USUAL_ANGLE if error.is_angle else _USUAL_OFFSET * track.readings.wavelength for error in self._errors]
        )

    def removed(self, readings: Readings, parameters: Array) -> Readings:
        turn = sum(size * error.turn[readings.index] for size, error in zip(parameters, self._errors))
        shift = sum(size * error.shift[readings.index] for size, error in zip(parameters, self._errors))
        return self.moved(readings, Rotation.from_rotvec(turn).as_matrix(), np.asarray(shift))

    def figures(self, parameters: Array, covariance: Array) -> list[FaultFigure]:
        scales = np.diag([np.degrees(1) if error.is_angle else 1 for error in self._errors])
        return [
            figure_of(error.name, row, float(row @ parameters), covariance) for error, row in zip(self._errors, scales)
        ]

    def described(self, figures: list[FaultFigure]) -> str:
        *first, last = (
            error.words.format(figure_text(figure, "deg") if error.is_angle else figure_text(figure, "mm", 1000))
            for error, figure in zip(self._errors, figures)
        )
        return f"a misaligned scanner, with {', '.join(first)} and {last}"


def _misalignments_of(track: Track) -> list[_Misalignment]:
    """The misalignments that the scan's kind of scanner can have. Sideways is towards growing phi.

    A cylinder's probe that stands to one side only turns the whole pattern, which no scan can show.
    """
    if track.axes is None:
        raise UnobservableError("the scanner's axes are not known")
    x, y, z = track.readings.points[track.readings.point_of].T
    phi = track.axes[1] if isinstance(track.surface, Sphere) else np.arctan2(y, x)
    rho = np.hypot(x, y)
    outward = np.c_[np.cos(phi), np.sin(phi), np.zeros_like(phi)]
    sideways = np.c_[-np.sin(phi), np.cos(phi), np.zeros_like(phi)]
    zero = np.broadcast_to(0.0, outward.shape)
    probe_offset = _Misalignment("probe_offset_m", "the probe offset by {}", turn=zero, shift=sideways)
    if isinstance(track.surface, Sphere):
        theta_zero = _Misalignment("theta_zero_deg", "theta zero at {}", turn=sideways, shift=zero)
        return [theta_zero, _Misalignment("axis_offset_m", "the axes {} apart", turn=zero, shift=outward), probe_offset]
    if isinstance(track.surface, Cylinder):
        return [
            _Misalignment("rail_lean_deg", "the rail leaning outwards by {}", turn=zero, shift=z[:, None] * outward),
            _Misalignment("rail_skew_deg", "sideways by {}", turn=zero, shift=z[:, None] * sideways),
        ]
    radii = np.hypot(*track.readings.points[:, :2].T)
    ring_count = np.unique(np.rint(radii / (_SAME_RING * track.readings.wavelength))).size
    if len(track.readings.points) < _LEAST_ON_A_RING * ring_count or _is_square(x):
        raise UnobservableError("the scanner does not turn")
    # The centre's x and y do not tell how the antenna was turned there.
    off_centre = (rho > _SAME_RING * track.readings.wavelength)[:, None]
    return [
        _Misalignment("rho_zero_m", "rho zero at {}", turn=zero, shift=outward * off_centre),
        _Misalignment("rail_tilt_deg", "the rail rising by {}", turn=zero, shift=rho[:, None] * _UP),
        probe_offset._replace(shift=sideways * off_centre),
    ]


def _is_square(x: Array) -> bool:
    """Whether the points share their x as a raster's do. A very large raster has many on each ring too."""
    resolution = 1e-4 * np.ptp(x) or 1
    column_count = np.unique(np.round(x / resolution)).size
    return bool(column_count < 3 * np.sqrt(x.size))
