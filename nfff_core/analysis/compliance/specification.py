"""What an antenna has to meet: limits on its figures, and masks on its cuts."""

from dataclasses import dataclass, field
from math import isclose
from typing import Any

ERROR_DB = "error_db"
"""The estimated error, which can be limited as a figure is."""
POLARIZATIONS = ("total", "co", "cross")
PRINCIPAL_CUTS = (0.0, 90.0)
PERIODS_DEG = {"peak_phi_deg": 360.0, "side_lobe_phi_deg": 360.0, "cut_phi_deg": 180.0, "tilt_deg": 180.0}
"""The figures that are angles which wrap."""
_SAME_FREQUENCY = 1e-6
"""The share by which a file may have rounded a frequency."""

Band = tuple[float, float]
"""The lowest and the highest frequency in hertz, which may be the same."""


@dataclass(frozen=True)
class Scope:
    """The `beams` and the `bands` that a limit holds for. Either is empty for all."""

    beams: tuple[str, ...] = ()
    bands: tuple[Band, ...] = ()

    def covers(self, beam: str, frequency: float) -> bool:
        """Whether a limit of this scope holds for that `beam` at that `frequency` in hertz."""
        is_in_band = not self.bands or any(is_within(frequency, band) for band in self.bands)
        return is_in_band and (not self.beams or beam in self.beams)


def is_within(frequency: float, band: Band) -> bool:
    """Whether a `frequency` lies in the `band`, or on one of its ends but for rounding."""
    return band[0] <= frequency <= band[1] or any(isclose(frequency, end, rel_tol=_SAME_FREQUENCY) for end in band)


@dataclass(frozen=True)
class Limit:
    """Bounds on one `figure`, in the figure's unit.

    Attributes:
        within: the most by which it may differ from the golden unit's, in place of a `minimum` and a `maximum`.
        equals: what a figure that is text has to be.
    """

    figure: str
    minimum: float | None = None
    maximum: float | None = None
    within: float | None = None
    equals: str = ""
    scope: Scope = Scope()


@dataclass(frozen=True)
class Envelope:
    """A table of `levels` in dB at `angles` in degrees from the peak, with straight lines between its rows.

    The angles do not fall, and one that stands twice is a step. Without a negative one it holds on both sides of the peak.
    The levels are in dBi if it `is_absolute`, and else over the peak.
    """

    angles: tuple[float, ...]
    levels: tuple[float, ...]
    is_absolute: bool


@dataclass(frozen=True)
class Mask:
    """An upper limit on the cuts through the peak at each `phi` in degrees.

    Attributes:
        name: that of the file which gave its `envelope`, or else that of one of the `RECOMMENDATIONS`.
        polarization: one of `POLARIZATIONS`.
        diameter: the antenna's in metres, which sets where a recommendation starts.
        up_to: the angle in degrees from the peak beyond which nothing is judged.
        file: what a job knows that file by.
    """

    name: str
    envelope: Envelope | None = None
    phi: tuple[float, ...] = PRINCIPAL_CUTS
    polarization: str = POLARIZATIONS[0]
    diameter: float | None = None
    up_to: float = 180.0
    scope: Scope = Scope()
    file: Any = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class Specification:
    """All the `limits` and `masks` of a job. It is false if it has none."""

    limits: tuple[Limit, ...] = ()
    masks: tuple[Mask, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.limits or self.masks)

    @property
    def rules(self) -> tuple[Limit | Mask, ...]:
        """The limits, and then the masks."""
        return (*self.limits, *self.masks)

    @property
    def needs_golden(self) -> bool:
        """Whether a limit refers to the figures of a golden unit."""
        return any(limit.within is not None for limit in self.limits)
