"""A reflector's surface error from its far field: microwave holography (Rahmat-Samii, 1984).

The field is projected back onto the paraboloid (`projection`), the current's phase is freed of what a perfect dish would show
(`illumination`), and pointing and the feed's offsets are removed (`alignment`). What is left of the path is the surface.

Read `paraboloid` and `sampling` for the dish and its far field, then those three, and then `figures`. `feed` models the feed's
direct field, `dents` and `robust` keep the fits from being pulled, `checks` refuses and warns, and `summary` gives the words.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from nfff_core.analysis.reflector import checks
from nfff_core.analysis.reflector.feed import direct_field, feed_clusters
from nfff_core.analysis.reflector.figures import surface_dataset, surface_figures
from nfff_core.analysis.reflector.illumination import Illumination, illumination_of
from nfff_core.analysis.reflector.paraboloid import Paraboloid, Pixels
from nfff_core.analysis.reflector.projection import Cone, Projection, main_polarization
from nfff_core.analysis.reflector.sampling import FarField
from nfff_core.model.assessment import with_assessments
from nfff_core.model.basics import SPEED_OF_LIGHT, Progress, no_progress
from nfff_core.model.beams import for_each_beam
from nfff_core.model.errors import InputError
from nfff_core.model.findings import Finding
from nfff_core.results.solution import Solution

Result = Solution | xr.Dataset
_GOLDEN = "The golden dish: "
_NARROW_SINE = 0.42
"""The sine of the cone's half angle for a pattern whose wide angles are noisy or aliased. It still resolves two wavelengths."""
_SMOOTH, _WIDER_FEED = 0.015, 0.8
"""A wider feed can take the place of a dent or a shadow near the axis. So it is tried only on a current with more ripple than
`_SMOOTH`, and kept only if it leaves less than the share `_WIDER_FEED` of that ripple."""
_QUIET = 1 / 400
"""With more RMS noise than this many wavelengths, a narrower cone gains more than its blur costs."""


@for_each_beam
def surface_map(
    result: Result, dish: Paraboloid, golden: Result | None = None, *, progress: Progress = no_progress
) -> xr.Dataset:
    """The map and its figures at each frequency of a solution or a checked pattern, less those of a `golden` dish."""
    frequencies = (result.report if isinstance(result, Solution) else result).frequency.values
    for frequency in frequencies:
        checks.check_size(dish, SPEED_OF_LIGHT / frequency)
    pixels = Pixels(dish, SPEED_OF_LIGHT / frequencies.max())
    maps, assessments = [], []
    for index, frequency in enumerate(frequencies):
        progress(index / len(frequencies), "mapping the surface")
        field = FarField(result, pixels, frequency)
        with about_the_golden_dish():
            golden_field = None if golden is None else FarField(golden, pixels, frequency)
        values, findings = _in_the_best_cone(field, golden_field, pixels)
        maps.append(values)
        assessments.append(replace(field.assessment, margins=None, budget="").with_findings(findings))
    surface = with_assessments(surface_dataset(maps, frequencies, pixels), assessments)
    return surface if golden is None else surface.assign_attrs(subtracted="a golden dish")


@contextmanager
def about_the_golden_dish() -> Iterator[None]:
    """Say of any refusal that it is about that dish."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{_GOLDEN}{error}") from None


def _in_the_best_cone(field: FarField, golden: FarField | None, pixels: Pixels) -> tuple[dict[str, Any], list[Finding]]:
    """The map's variables and findings from the widest valid cone; or from a narrow cone, if only the wide angles spoil the map."""
    widest = min(field.valid_sine, (golden or field).valid_sine)
    wavelength = field.wavelength
    narrow = max(_NARROW_SINE, checks.least_sine(pixels.dish, wavelength))
    try:
        values, findings = _in_cone(field, golden, pixels, Cone(pixels, wavelength, widest))
    except InputError:
        if narrow < widest and any(finding.is_warning for finding in field.assessment.findings):
            with suppress(InputError):
                return _in_cone(field, golden, pixels, Cone(pixels, wavelength, narrow))
        raise
    has_other_cause = any(finding.code in checks.CAUSES for finding in findings)
    if narrow < widest and values["noise"] > _QUIET * wavelength and not has_other_cause:
        return _in_cone(field, golden, pixels, Cone(pixels, wavelength, narrow))
    return values, findings


def _in_cone(
    field: FarField, golden: FarField | None, pixels: Pixels, cone: Cone
) -> tuple[dict[str, Any], list[Finding]]:
    """The map's variables and findings from the directions of one `cone`."""
    illumination, rim_findings = _illumination(field, pixels, cone)
    golden_doubts = []
    if golden is not None:
        with about_the_golden_dish():
            reference, golden_rim_findings = _illumination(golden, pixels, cone)
        illumination = _minus_golden(illumination, reference)
        golden_doubts = [*golden.assessment.findings, *golden_rim_findings]
    values, doubts = surface_figures(illumination, pixels, cone, is_misplaced=bool(rim_findings))
    if any(doubt.code == checks.PHASE_WRAPS for doubt in doubts):
        # A dent as deep as that upsets the model out to the rim.
        rim_findings = [finding for finding in rim_findings if finding.code != checks.WRONG_RIM]
    doubts += [replace(doubt, text=_GOLDEN + doubt.text) for doubt in golden_doubts if doubt.is_warning and doubt.text]
    return values, rim_findings + doubts


def _illumination(field: FarField, pixels: Pixels, cone: Cone) -> tuple[Illumination, list[Finding]]:
    """The current on the dish, with the smallest model of the feed that serves, and the warnings on its rim."""
    far_field = field.magnetic(cone)
    projection = Projection(pixels, cone, main_polarization(far_field))
    best = None
    for cluster in feed_clusters(pixels.dish, cone):
        reflected = far_field - direct_field(far_field, pixels.dish.focus + cluster, cone)
        image = projection.current(reflected)
        checks.check_outline(image, reflected, projection)
        illumination = illumination_of(image, projection, cluster)
        if best is None or illumination.ripple < _WIDER_FEED * best.ripple:
            best, findings = illumination, checks.outline_findings(illumination, reflected, projection)
        if best.ripple < _SMOOTH:
            break
    assert best is not None
    return best, findings


def _minus_golden(illumination: Illumination, golden: Illumination) -> Illumination:
    """The `illumination` with the phase of a `golden` dish subtracted. Only what is mapped on both is mapped."""
    return replace(
        illumination,
        phase=illumination.phase - golden.phase,
        contrast=np.minimum(illumination.contrast, golden.contrast),
        noise=np.hypot(illumination.noise, golden.noise),
        is_lit=illumination.is_lit & golden.is_lit,
        is_shadowed=illumination.is_shadowed | golden.is_shadowed,
    )
