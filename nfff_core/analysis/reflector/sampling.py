"""A result's far field in the cone from which a reflector is mapped."""

import numpy as np
import xarray as xr

from nfff_core.analysis.aperture import back_projection_samplers
from nfff_core.analysis.reflector.checks import check_valid_angle
from nfff_core.analysis.reflector.paraboloid import Pixels
from nfff_core.analysis.reflector.projection import Cone
from nfff_core.geometry.surfaces import Sphere
from nfff_core.model.assessment import Assessment, assessments_of
from nfff_core.model.basics import SPEED_OF_LIGHT, Array
from nfff_core.model.pattern import require_phase
from nfff_core.model.scan import pick_frequency
from nfff_core.results.solution import Solution, at_frequency, fits_and_settings, report_assessment

_WIDEST_SINES = 0.5, 0.75
"""The sines of the widest cones for the deepest dishes and for shallow ones. Further out, the feed's spillover outshines the dish."""
_GRAZING = np.radians(80)
"""A ray further than this from the surface's normal says nothing of the current where it leaves."""
_PURPOSE = "A map of the surface"


class FarField:
    """The far field of one beam of a solution or a pattern at a `frequency`. It is refused if it is valid in too narrow a cone.

    Attributes:
        assessment: what the result says of itself.
        valid_sine: the sine of the half angle of the widest cone that is valid throughout, and that the dish and its pixels can use.
    """

    def __init__(self, result: Solution | xr.Dataset, pixels: Pixels, frequency: float) -> None:
        self._pixels = pixels
        self.wavelength = SPEED_OF_LIGHT / frequency
        self.assessment: Assessment
        if isinstance(result, Solution):
            (self._fit,), _ = fits_and_settings(at_frequency(result, frequency))
            self._at = self._of_the_fit
            self.assessment = report_assessment(self._fit.report)
        else:
            pattern = require_phase(pick_frequency(result, frequency), _PURPOSE)
            (sampler,) = back_projection_samplers(pattern, _PURPOSE)
            self._at = sampler.at
            self.assessment = assessments_of(pattern)[0].with_warnings(sampler.doubts)
        self.valid_sine = self._valid_sine()
        check_valid_angle(pixels.dish, self.wavelength, self.valid_sine)

    def _valid_sine(self) -> float:
        """The `valid_sine`, within what the dish's steepest slope and the pixels' step allow."""
        steepest = np.arctan(np.linalg.norm(self._pixels.slope, axis=-1).max())
        widest = min(np.clip(np.sin(_GRAZING - steepest), *_WIDEST_SINES), self.wavelength / (4 * self._pixels.step))
        cone = Cone(self._pixels, self.wavelength, widest)
        _, valid = self._at(cone.directions)
        return float(cone.sines[~valid].min(initial=cone.sine))

    def magnetic(self, cone: Cone) -> Array:
        """u x E (n, 3), with its phase at the dish's centre and on any scale."""
        phases = np.exp(-2j * np.pi / self.wavelength * cone.directions @ self._pixels.dish.centre)
        field = np.cross(cone.directions, self._at(cone.directions)[0]) * phases[:, None]
        return field / max(np.abs(field).max(), np.finfo(float).tiny)

    def _of_the_fit(self, directions: Array) -> tuple[Array, Array]:
        """The Cartesian far field of a solution's fit, and whether each direction is valid."""
        theta, phi, _ = Sphere().coordinates(directions)
        components, valid = self._fit.far_field(np.degrees(theta), np.degrees(phi), listed=True)
        return np.einsum("cn,nca->na", components, Sphere().frame(theta, phi)[:, :2]), valid
