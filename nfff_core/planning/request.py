"""What a plan is asked for, and the room that its antenna takes."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from nfff_core.geometry.revolution import Body, RoundedCylinder, enclosing_body
from nfff_core.methods.nonredundant.options import body_of
from nfff_core.methods.options import RADIUS
from nfff_core.methods.sources.options import BOX
from nfff_core.model.basics import SPEED_OF_LIGHT, Array
from nfff_core.model.errors import InputError
from nfff_core.model.options import Settings


@dataclass(frozen=True)
class PlanRequest:
    """The frequency, the scan's distance, angle, size and step, and the antenna's shape. Hertz, metres and degrees."""

    frequency: float
    distance: float
    antenna: Settings
    """Its body, box or radius, with the bandwidth and the oversampling."""
    angle: float | None
    size: float | None
    step: float | None
    sources: Array | None = None
    """The dipoles' positions (n, 3) in an antenna like this one. They give the size where no shape does."""

    def __post_init__(self) -> None:
        given = sum(shape is not None for shape in (body_of(self.antenna), self.antenna[BOX], self.antenna[RADIUS]))
        if given > 1 or (not given and self.sources is None):
            raise InputError(
                "A plan needs the antenna's size, given once: --radius, --box, --rounded-cylinder, --ellipsoid or --double-bowl. "
                "Or give a measured or simulated antenna with --like."
            )
        if self.angle is not None and self.size is not None:
            raise InputError("The valid angle follows from the scan's size. Give --angle or --size, not both.")

    @property
    def wavelength(self) -> float:
        return SPEED_OF_LIGHT / self.frequency

    @property
    def wavenumber(self) -> float:
        return 2 * np.pi / self.wavelength

    @property
    def is_round(self) -> bool:
        """Whether the shape is a radius or a body round z."""
        return body_of(self.antenna) is not None or self.antenna[RADIUS] is not None

    @cached_property
    def body(self) -> Body:
        """The body of revolution that was given, or else one that encloses the antenna."""
        if not self.is_round:
            return enclosing_body(self.hull(flat=False), 0.02 * self.wavelength)
        return body_of(self.antenna) or RoundedCylinder(0.0, self.antenna[RADIUS] or 0.0)

    def hull(self, flat: bool) -> Array:
        """Points on the antenna's outside. Before a `flat` scan, a radius is that of an aperture in z = 0."""
        if self.antenna[BOX]:
            return np.array([corner for box in self.antenna[BOX] for corner in product(*zip(box[:3], box[3:]))])
        if self.sources is not None and not self.is_round:
            return self.sources
        rho, z = (coordinate[::20] for coordinate in self.body.outline)
        azimuths = np.exp(2j * np.pi * np.arange(36) / 36)
        across = np.outer(rho, azimuths).ravel()
        heights = np.zeros(across.size) if flat and self.antenna[RADIUS] else np.repeat(z, azimuths.size)
        return np.c_[across.real, across.imag, heights]

    def whole_hull(self, flat: bool) -> Array:
        """The `hull` with what lies behind an aperture, which is taken to be as deep as its radius."""
        hull, radius = self.hull(flat), self.antenna[RADIUS]
        return np.vstack([hull, hull - (0, 0, radius)]) if flat and radius else hull

    def reach(self, flat: bool) -> float:
        """The radius of the minimum sphere about the origin, in metres."""
        return float(np.linalg.norm(self.hull(flat), axis=1).max())

    def require_clear(self, reach: float, name: str) -> None:
        """Refuse a scan that is no further out than the antenna's `reach` along the coordinate of that `name`."""
        if self.distance <= reach:
            raise InputError(
                f"The antenna reaches to {name} = {reach:.4g} m, so it does not fit inside a scan at {self.distance:.4g} m. "
                "Check its size and length unit, or measure from further away."
            )
