"""A pattern along great circles through its peak, with the uncertainty of each direction."""

from dataclasses import dataclass
from functools import cached_property
from math import isfinite

import numpy as np
import xarray as xr

from nfff_core.analysis.compliance.limits import Subject, number_in
from nfff_core.analysis.cuts import great_circle
from nfff_core.analysis.interpolation import Sampler
from nfff_core.analysis.main_beam.base import parallel_transport
from nfff_core.analysis.main_beam.conditioning import ConditionedPattern
from nfff_core.analysis.margins import margins_at_peak, scan_margins
from nfff_core.analysis.polarization import circular_parts
from nfff_core.geometry.surfaces import Sphere, direction
from nfff_core.model.basics import Array
from nfff_core.model.margins import Margins

_SAMPLES_IN_A_STEP, _COARSEST_DEG = 8, 0.1
"""The sampling of a cut. A lobe spans three of a pattern's steps or more, so its top is then missed by 0.02 dB at most."""
_BACKWARDS = -np.sqrt(0.5)
"""A peak whose z is below this has its cuts named about -z."""
_BESIDE_A_CUT_DEG = 1.0
"""A pattern that is only a few cuts is judged along a measured cut, if the peak lies this near to it."""


@dataclass(frozen=True)
class PeakCuts:
    """The cuts of the `pattern` of a `subject` whose peak is known."""

    subject: Subject
    pattern: xr.Dataset

    @cached_property
    def _conditioned(self) -> ConditionedPattern:
        """The pattern as the figures see it, so that a level and the peak that it is held against are smoothed alike."""
        return ConditionedPattern.of(self.pattern)

    @property
    def _sampler(self) -> Sampler:
        return self._conditioned.measured

    @cached_property
    def margins(self) -> Margins:
        """The margins at the peak, which are zero for a pattern with no estimate and no noise."""
        margins = margins_at_peak(self.pattern, self._peak, self.peak_field**2, self._conditioned.noise)
        return margins if isfinite(margins.at_peak) else Margins(0.0)

    @cached_property
    def _peak(self) -> Array:
        """The peak's unit vector. Where the figures cannot tell its phi, it has that of their cut."""
        theta, phi, plane = (
            number_in(self.subject.figures, f"{name}_deg") for name in ("peak_theta", "peak_phi", "cut_phi")
        )
        return direction(*np.radians([theta, phi if isfinite(phi) else plane]))

    @cached_property
    def peak_field(self) -> float:
        """The field at the peak in volts."""
        return number_in(self.subject.figures, "peak_field_v")

    def angles(self) -> Array:
        """The angles of a cut from -180 to 180 degrees, so finely spaced that no lobe slips between."""
        step = min(np.degrees(self._sampler.step) / _SAMPLES_IN_A_STEP, _COARSEST_DEG)
        return np.linspace(-180, 180, 2 * int(np.ceil(180 / step)) + 1)

    def directions(self, phi: float, angle: Array) -> Array:
        """Unit vectors (n, 3) at each `angle` from the peak. The plane at `phi` is tilted onto the peak the shortest way."""
        peak = self._peak
        along = direction(np.array(np.pi / 2), np.radians(phi))
        across = np.cross([0, 0, 1], along)
        if not self._sampler.fills_area and abs(peak @ across) < np.radians(_BESIDE_A_CUT_DEG):
            peak = peak - (peak @ across) * across
            peak = peak / np.linalg.norm(peak)
        pole = np.array([0, 0, -1.0 if peak[2] < _BACKWARDS else 1.0])
        return great_circle(peak, parallel_transport(along, pole, peak[None]), np.radians(angle))

    def signal(self, outward: Array, polarization: str) -> tuple[Array, Array]:
        """The size of the total, co- or cross-polar field over the peak's, and whether it is valid."""
        field, valid = self._sampler.at(outward)
        if polarization == "total":
            return np.linalg.norm(field, axis=-1) / self.peak_field, valid
        co, cross = self._components(outward, field)
        return np.abs(co if polarization == "co" else cross) / self.peak_field, valid

    def _components(self, outward: Array, field: Array) -> tuple[Array, Array]:
        """Co- and cross-polar as the figures define them, whose `co_polar` is as "RHCP" or "linear, 90 deg from x"."""
        name = str(self.subject.figures.co_polar.item())
        side = np.sign(self._peak[2])
        theta, phi, _ = Sphere().coordinates(outward)
        first, second = np.einsum("nca,na->cn", Sphere().frame(theta, phi)[:, :2], field)
        if name.endswith("CP"):
            right, left = circular_parts(first, second)
            return (right, left) if name == "RHCP" else (left, right)
        tilt = np.radians(float(name.split()[1]))
        if name.endswith(" x"):
            # Ludwig's third definition about the nearer pole. At -z, theta points along -x where phi is 0.
            tilt = tilt - phi if side > 0 else tilt + phi
        return first * np.cos(tilt) + second * np.sin(tilt), second * np.cos(tilt) - first * np.sin(tilt)

    def scan_margin(self, outward: Array) -> Array:
        """The 95 % limit of the change in the field's length, over the peak, from the scan's estimated error; 0 without it."""
        return np.nan_to_num(scan_margins(self.pattern, outward, self.peak_field, self.subject.assessment.error_db))
