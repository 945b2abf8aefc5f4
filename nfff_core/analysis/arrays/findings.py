"""What an array's fit says of itself: a model that misses the field, beams that settle too little, and a registered layout."""

import numpy as np

from nfff_core.analysis.arrays.channels import GOOD, Channels
from nfff_core.analysis.arrays.layout import NORMAL_SHIFT, TILT, TURN, Layout
from nfff_core.analysis.arrays.problem import ArrayFit
from nfff_core.model.basics import Array, power_db
from nfff_core.model.errors import InputError
from nfff_core.model.findings import Finding

_NO_FIT_DB = -10.0
"""A misfit that no array leaves whose layout and weights are right."""
_POOR_FIT_DB = -20.0
"""Coupled elements with no model of their coupling leave -25 dB, so this takes a wrong input or elements that differ."""
_GOOD_FIT_DB = -28.0
"""The model leaves less than this of the arrays that it was tried on, within the angles of a planar scan."""
_MOST_TILT = np.radians(10)
"""Twice what the search for a first pose tries. A fit that ends beyond it is making up for a layout that is too large."""
_USEFUL_DB = 0.5
"""A larger uncertainty is no better than the usual step of an attenuator."""
_UNSETTLED_RATIO = 2.5
"""The gains' uncertainty over what noise alone would give. Beyond it, further beams help more than a quieter scan."""
_PHASE_CENTRE = 0.3
"""In wavelengths. A smaller shift along the normal is the height of the elements' phase centre, which no layout gives."""
_FAR_SHIFT = 1.0
"""In wavelengths: more than a mounting's tolerance, so the layout probably has another origin."""
_CAUSES = (
    "Check that the weights are in the order of the beams and of the layout, that their phase leads where it is positive, and that "
    "the layout is not mirrored, turned by more than 15 degrees or in another unit. Elements that differ or face different ways "
    "need their patterns, with --embedded."
)


def check_misfit(fit: ArrayFit) -> None:
    """Refuses a fit that explains too little, or strays too far, for its gains to mean anything."""
    if not power_db(fit.misfit) < _NO_FIT_DB:
        share = min(np.nan_to_num(fit.misfit, nan=1.0), 1.0)
        raise InputError(f"This layout and these weights leave {share:.0%} of the field's power unexplained. {_CAUSES}")
    if (tilt := np.linalg.norm(fit.parameters.pose[TILT])) > _MOST_TILT:
        raise InputError(
            f"The layout fits this field only if it is tilted by {np.degrees(tilt):.0f} degrees. Check its unit and its "
            "spacing; if the array is tilted against the scan, give the elements' places in the scan's coordinates."
        )


def findings_of(
    fit: ArrayFit, channels: Channels, layout: Layout, commanded: Array, wavelength: float
) -> list[Finding]:
    findings = [*_unsettled(fit, channels, len(commanded)), *_registered(fit.parameters.pose, layout, wavelength)]
    if (misfit_db := float(power_db(fit.misfit))) > _POOR_FIT_DB:
        text = f"The array's model misses the field by {misfit_db:.0f} dB, so the gains may be off by more than their ±. {_CAUSES}"
        findings.insert(0, Finding("array-misfit", text, effect_db=misfit_db))
    if fit.is_significant[-1]:
        factors = fit.parameters.factors / fit.parameters.factors[0]
        text = (
            f"The beams differ from their weights by up to {np.ptp(power_db(np.abs(factors) ** 2)):.2f} dB and "
            f"{np.abs(np.angle(factors, deg=True)).max():.1f} degrees overall, as after a drift. That was allowed for."
        )
        findings.append(Finding("beam-factors", text, "note"))
    if undriven := int(np.isnan(channels.radii).sum()):
        text = f"No beam drives {undriven} of the elements, so their channels were not measured and count as dead."
        findings.append(Finding("undriven", text, "note"))
    return findings


def _unsettled(fit: ArrayFit, channels: Channels, beams: int) -> list[Finding]:
    """A warning if the gains are too uncertain to use, with the beams to add if those are what is lacking."""
    is_good, columns = channels.states == GOOD, channels.columns()
    level, phase = (np.median(columns[name][0][is_good]) for name in ("gain_db_plus_minus", "phase_deg_plus_minus"))
    if not level > _USEFUL_DB:
        return []
    text = f"A typical channel is known only to ± {level:.1f} dB and ± {phase:.0f} degrees, and a faulty one may be misnamed. "
    misfit_db = power_db(fit.misfit)
    excess = np.median((fit.covariance.diagonal().real / fit.noise_variance)[is_good])
    misfit = f"The array's model misses the field by {misfit_db:.0f} dB. If the scan is not that noisy: {_CAUSES}"
    if beams > 1 and (excess < _UNSETTLED_RATIO**2 or misfit_db > _GOOD_FIT_DB):
        return [Finding("noisy-channels", text + misfit)]
    cause = "One beam cannot tell" if beams == 1 else f"These {beams} beams are too few or too alike to tell"
    advice = (
        "a channel from its neighbours. Measure five: one at broadside, and four that are steered about 25 degrees from it, "
        "90 degrees apart in azimuth (for a line, 15 and 30 degrees to each side)."
    )
    return [Finding("too-few-beams", f"{text}{cause} {advice}" + (f" {misfit}" if misfit_db > _GOOD_FIT_DB else ""))]


def _registered(pose: Array, layout: Layout, wavelength: float) -> list[Finding]:
    """A note on how the layout was moved to fit the field, or a warning if that was far."""
    pose = pose * np.where(np.arange(6) == NORMAL_SHIFT, abs(pose[NORMAL_SHIFT]) > _PHASE_CENTRE, 1)
    if np.abs(pose).max() < 1e-6:
        return []
    x, y, z = np.round(1e3 * wavelength * layout.shift(pose), int(-np.floor(np.log10(10 * wavelength))))
    text = (
        f"To fit the field, the layout was moved by {x:zg}, {y:zg} and {z:zg} mm along x, y and z, turned by "
        f"{np.degrees(pose[TURN]):z.1f} degrees and tilted by {np.degrees(np.linalg.norm(pose[TILT])):.1f}."
    )
    if np.linalg.norm(pose[:NORMAL_SHIFT]) < _FAR_SHIFT:
        return [Finding("registered", text, "note")]
    return [Finding("registered", f"{text} Check that it is this antenna's, and give it in the scan's coordinates.")]
