"""A spherical positioner that is out of line (Hansen 1988, section 6.3)."""

import numpy as np
from scipy.spatial.transform import Rotation

from nfff_core.corrections.faults.base import OfTheGeometry, Size, Unseen, in_words, size_of
from nfff_core.corrections.track import Track
from nfff_core.fields.readings import Readings
from nfff_core.geometry.surfaces import Sphere
from nfff_core.model.basics import Array

_USUAL_ANGLE, _USUAL_OFFSET = np.radians(2), 0.2
"""The offsets are in wavelengths."""


class Alignment(OfTheGeometry):
    """Three parameters of a roll-over-azimuth positioner, seen from the antenna.

    They are the true theta where it reads zero; how far the theta axis passes the phi axis, towards the probe at theta = 90
    degrees; and how far the probe stands along the theta axis, towards growing phi.
    """

    name, term = "alignment", "antenna-alignment"
    advice = "Adjust the positioner by those amounts"

    def __init__(self, track: Track) -> None:
        if not isinstance(track.surface, Sphere) or track.axes is None:
            raise Unseen("the scan is not from a spherical positioner")
        self._phi = track.axes[1]
        self.usual = np.array([_USUAL_ANGLE, *[_USUAL_OFFSET * track.readings.wavelength] * 2])

    def removed(self, readings: Readings, parameters: Array) -> Readings:
        (theta_zero, axis_offset, probe_offset), phi = parameters, self._phi[readings.index]
        outward, sideways = np.c_[np.cos(phi), np.sin(phi), 0 * phi], np.c_[-np.sin(phi), np.cos(phi), 0 * phi]
        turn = Rotation.from_rotvec(theta_zero * sideways).as_matrix()
        return self.moved(readings, turn, axis_offset * outward + probe_offset * sideways)

    def sizes(self, parameters: Array, covariance: Array) -> list[Size]:
        names, scales = ("theta_zero_deg", "axis_offset_m", "probe_offset_m"), np.diag([np.degrees(1), 1, 1])
        return [size_of(name, row, float(row @ parameters), covariance) for name, row in zip(names, scales)]

    def described(self, sizes: list[Size]) -> str:
        zero, axes, probe = in_words(sizes[0], "deg"), *(in_words(one, "mm", 1000) for one in sizes[1:])
        return (
            f"a misaligned positioner, with theta zero at {zero}, the axes {axes} apart and the probe offset by {probe}"
        )
