"""Where the uniform samples lie: eqs. 16, 17 and 21 to 23.

The paper's rule leaves errors of -20 dB near the poles when sources lie at the tips of a thin body. So unless its bandwidth factor
is given, a curve of bandwidth W gets at least W + 2.5 W^(1/3), and the parallels are spaced for a blunter body. That keeps those
errors below -50 dB. The saving falls with the body's thickness: a rounded cylinder 30 wavelengths high and 0.1 in radius takes 4 % of
the classical grid's points, one of 40 and 7 takes 29 %, and a flat double bowl of radius 20 takes 72 %.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.interpolate import CubicSpline

from nfff_core.geometry.revolution import BluntedBody, Body
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError
from nfff_core.model.limits import MOST_POINTS

OVERSAMPLING = 1.2
"""The factor chi that D'Agostino and others use."""
_LEAST_BANDWIDTH = 1.2
"""The least factor chi' on a curve's bandwidth, where none is given."""
_BLUNTNESS = 1.2
"""The waist of the blunter body, over the Fresnel radius of the length by which the body's tip stands out."""
_EXCESS = 2.5
"""A spectrum of width W dies away over a few W^(1/3), so one factor cannot serve large and small antennas."""


@dataclass(frozen=True, eq=False)
class Sampling:
    """The uniform samples of a body. Parallel 0 is the north pole, with one sample. Samples are listed by parallel and then by phi."""

    body: Body
    contour: Body
    """The body whose optimal parameter spaces the parallels."""
    wavenumber: float
    distance: float
    band: int
    half: int
    """`band` and `half` are the paper's N' and N'': a whole meridian has the bandwidth N', and 2 N'' + 1 samples."""
    theta: Array
    bands: Array
    halves: Array
    """`bands` and `halves` are the paper's M' and M'', which are to each parallel what N' and N'' are to a meridian."""

    @classmethod
    def of(
        cls, body: Body, wavenumber: float, distance: float, bandwidth: float | None, oversampling: float | None
    ) -> Self:
        """The sampling of a `body`. Without a `bandwidth`, each curve gets the excess that its size needs, on a blunter contour."""
        if body.reach >= distance:
            raise InputError(
                f"The {body} reaches {body.reach:.4g} m from the centre, so it does not fit inside a scan sphere of "
                f"{distance:.4g} m. Check its size and length unit, or measure from further away."
            )
        contour = body if bandwidth else _blunted(body, 2 * np.pi / wavenumber)
        oversampling = oversampling or OVERSAMPLING
        width = wavenumber * contour.perimeter / (2 * np.pi)
        if width * max(1.0, wavenumber * body.outline[0].max()) > MOST_POINTS / 5 or width > 20_000:
            raise InputError(
                f"The {body} is {width:.3g} wavelengths round, which would take too many points. "
                "Check the frequency and the length unit."
            )
        least = bandwidth or _LEAST_BANDWIDTH
        band = int(max(least * width, 0 if bandwidth else _with_excess(width))) + 1
        half = int(oversampling * band) + 1
        theta = theta_of(contour, distance, 2 * np.pi * np.arange(1, half + 1) / (2 * half + 1))
        widths = wavenumber * body.azimuthal_width(theta, distance)
        enlarged = (1 + (least - 1) * np.sin(theta) ** (-2 / 3)) * widths
        bands = np.maximum(enlarged, 0 if bandwidth else _with_excess(widths)).astype(int) + 1
        halves = (oversampling * bands).astype(int) + 1
        return cls(body, contour, wavenumber, distance, band, half, np.r_[0, theta], np.r_[0, bands], np.r_[0, halves])

    @property
    def step(self) -> float:
        """The step of the optimal parameter xi between parallels, in radians."""
        return 2 * np.pi / (2 * self.half + 1)

    @cached_property
    def counts(self) -> Array:
        """The number of samples on each parallel."""
        return 2 * self.halves + 1

    @cached_property
    def starts(self) -> Array:
        """The index of each parallel's first sample."""
        return np.cumsum(self.counts) - self.counts

    @property
    def size(self) -> int:
        return int(self.counts.sum())

    @cached_property
    def parallel(self) -> Array:
        """The parallel of each sample."""
        return np.repeat(np.arange(self.half + 1), self.counts)

    @cached_property
    def phi(self) -> Array:
        return 2 * np.pi * (np.arange(self.size) - self.starts[self.parallel]) / self.counts[self.parallel]

    def nearest(self, xi: Array, phi: Array) -> Array:
        """The index of the sample that each point was meant to be."""
        parallel = self.nearest_parallel(xi)
        count = self.counts[parallel]
        return self.starts[parallel] + np.rint(phi * count / (2 * np.pi)).astype(int) % count

    def nearest_parallel(self, xi: Array) -> Array:
        return np.clip(np.rint(xi / self.step).astype(int), 0, self.half)

    def as_measured(self, xi: Array) -> Self:
        """The sampling with the counts of the points at `xi`, since a radius off in a late digit can move a count by one step."""
        spare = np.bincount(self.nearest_parallel(xi), minlength=self.half + 1) - self.counts
        if not np.isin(spare, (-2, 0, 2)).all() or np.count_nonzero(spare) > 2 + self.half // 10 or spare[0]:
            return self
        halves = self.halves + spare // 2
        return replace(self, halves=halves, bands=np.minimum(self.bands, np.maximum(halves - 1, 0)))


def theta_of(body: Body, distance: float, xi: Array) -> Array:
    """The polar angles in radians at which the optimal parameter is `xi`."""
    table = np.linspace(0, np.pi, 4001)
    inverse = CubicSpline(body.optimal(table, distance)[0], table)
    rough = inverse(xi)
    # A step of Newton's method refines the spline's value.
    return np.clip(rough + inverse(xi, 1) * (xi - body.optimal(rough, distance)[0]), 0, np.pi)


def _blunted(body: Body, wavelength: float) -> Body:
    """The `body` made blunter. Past a sharp tip or rim, the field of sources there turns within a step, however wide the band."""
    spare = max(body.reach - body.waist, 1e-9 * wavelength)
    return BluntedBody(body, float(np.clip((_BLUNTNESS * np.sqrt(2 * spare * wavelength) - body.waist) / spare, 0, 1)))


def _with_excess(width: Array | float) -> Array:
    return np.asarray(width + _EXCESS * np.cbrt(width))
