"""Evidence that a scan was recorded in the other time convention, which would mirror its pattern."""

from collections.abc import Callable

import numpy as np

from nfff_core.fields.fitted import FittedField
from nfff_core.geometry.layout import Layout
from nfff_core.methods.options import TIME_CONVENTION
from nfff_core.model.basics import Array
from nfff_core.model.findings import Finding
from nfff_core.model.options import Settings

OTHER_CONVENTION = "The data fits the other time convention, which mirrors the pattern. Switch --time-convention between +jwt and -iwt."
CONJUGATE_FITS = "With its readings conjugated the scan is fitted far better."
_WORTH_TRYING_DB = -30
"""A scan that is fitted better than this has nothing left for the other convention to explain."""
_CLEARLY_BETTER_DB = 6
"""A convention is the better if its held-out misfit is this much lower, which is ten times the scatter of such a misfit."""
_TELLING_DEPTH = 0.02
"""The RMS scatter in distance, in radians, whose reversal would leave a misfit of `_WORTH_TRYING_DB`."""
_SLIGHT, _STRONG, _AT_THE_IMAGE = 0.1, 0.7, 0.6
"""A slight narrowing counts if the focus is within this share of the distance from the antenna's image; else only a strong one."""
_WEAKEST_RAY = 0.01
"""Waves down to this share of the strongest count alike as rays. Weaker ones may be noise."""
_SAME_FOCUS = 1.5
"""The weak rays' focus was 0.83 to 1.7 times as far as the beam's for mirrored antennas, and under 0.4 for focusing ones."""


def other_convention(evidence: str, settings: Settings) -> Finding:
    """The warning that follows from some `evidence`, with the convention to switch to."""
    opposite = "-iwt" if settings[TIME_CONVENTION] == "+jwt" else "+jwt"
    return Finding("time-convention", f"{evidence} {OTHER_CONVENTION}", mend={TIME_CONVENTION.name: opposite})


def convention_findings(
    field: FittedField,
    received: Array,
    values: Array,
    layout: Layout,
    settings: Settings,
    held_out_db: Callable[[Array], float],
) -> list[Finding]:
    """A warning if the scan seems to be in the other time convention.

    Where the samples vary in distance, only outgoing waves fit them. On one open surface the beam has to spread.
    A whole sphere of one radius cannot tell: the conjugate of its field is that of another antenna of the same size.

    Args:
        received: the field's coefficients as the probe receives them.
        held_out_db: fits other values briefly, and gives their held-out misfit.
    """
    expansion, misfit_db = field.expansion, field.report.held_out_db
    if misfit_db > _WORTH_TRYING_DB and expansion.wavenumber * layout.distance.std() > _TELLING_DEPTH:
        gain = misfit_db - held_out_db(values.conj())
        if abs(gain) > _CLEARLY_BETTER_DB:
            return [other_convention(CONJUGATE_FITS, settings)] if gain > 0 else []
    narrowing, focus_distance = expansion.narrowing(received)
    mirrored = abs(focus_distance - layout.mean_distance) < _AT_THE_IMAGE * layout.mean_distance
    if narrowing <= (_SLIGHT if mirrored else _STRONG):
        return []
    # A lens narrows its beam too, but its weak rays still spread from its rim. All rays of a mirror image meet in one plane.
    sizes = np.linalg.norm(received, axis=0)
    _, focus_of_all_rays = expansion.narrowing(received / np.maximum(sizes, _WEAKEST_RAY * sizes.max()))
    if not 1 / _SAME_FOCUS < focus_of_all_rays / focus_distance < _SAME_FOCUS**2:
        return []
    evidence = (
        f"The beam and its side lobes all narrow as they leave the scan, towards an image of the antenna {focus_distance:.3g} m "
        "further on. A lens or a focused array narrows its main beam alone."
    )
    return [other_convention(evidence, settings)]
