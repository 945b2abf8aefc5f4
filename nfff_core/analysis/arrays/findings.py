"""What an array's fit says of itself: a model that misses the field, beams that settle too little, and a registered layout."""

from collections.abc import Iterator

import numpy as np
from scipy import optimize

from nfff_core.analysis.arrays.channels import DEAD, GOOD, STRONG_LEVEL, Channels, reversal_angle
from nfff_core.analysis.arrays.layout import NORMAL_SHIFT, TILT, TURN, Layout
from nfff_core.analysis.arrays.observation import resolving_directions
from nfff_core.analysis.arrays.problem import FACTORS, ArrayFit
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
"""A shift along the normal of fewer wavelengths than this is the height of the elements' phase centre, which no layout gives."""
_FAR_SHIFT = 1.0
"""A shift of this many wavelengths is more than a mounting's tolerance, so the layout probably has another origin."""
_PHASE_LOSS, _UNDONE = 0.02, 0.3
"""Weights whose phases lose this share (8 degrees RMS), of which the channels leave only that part, were made to undo them."""
_CAUSES = (
    "Check that the weights are in the order of the beams and of the layout, that their phase leads where it is positive, and that "
    "the layout is not mirrored, turned by more than 15 degrees or in another unit. Elements that differ or face different ways "
    "need their patterns, with --embedded."
)
_UNMOVED = 1e-6
"""A pose below this, in wavelengths and radians, was held at zero."""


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
    """The warnings and notes on a fit to beams with these `commanded` weights. The `wavelength` is in metres."""
    findings = [*_unsettled(fit, channels, len(commanded)), *_registered(fit, channels, layout, wavelength)]
    findings += [*_already_corrected(channels, layout, commanded), *_unnamed_faults(channels)]
    if (misfit_db := float(power_db(fit.misfit))) > _POOR_FIT_DB:
        text = f"The array's model misses the field by {misfit_db:.0f} dB, so the gains may be off by more than their ±. {_CAUSES}"
        findings.insert(0, Finding("array-misfit", text, effect_db=misfit_db))
    if fit.is_significant[FACTORS]:
        factors = fit.parameters.factors / fit.parameters.factors[0]
        text = (
            f"The beams differ from their weights by up to {np.ptp(power_db(np.abs(factors) ** 2)):.2f} dB and "
            f"{np.abs(np.angle(factors, deg=True)).max():.1f} degrees overall, as after a drift. That was allowed for."
        )
        findings.append(Finding("beam-factors", text, "note"))
    return findings


def _unnamed_faults(channels: Channels) -> Iterator[Finding]:
    """Notes on what the channels' states do not tell."""
    if undriven := int(np.isnan(channels.radii).sum()):
        text = f"No beam drives {undriven} of the elements, so their channels were not measured and count as dead."
        yield Finding("undriven", text, "note")
    if strong := int((np.abs(channels.gains) - channels.radii > STRONG_LEVEL).sum()):
        yield Finding("strong-channels", f"The good channels include {strong} that are over 6 dB too strong.", "note")
    if np.isinf(reversal_angle(channels.gains)):
        text = (
            "The channels' phases scatter too widely for a reversed one to be named, as before a first calibration. If this "
            "array was calibrated before, check the weights and the sign of their phase."
        )
        yield Finding("scattered-phases", text, "note")


def _already_corrected(channels: Channels, layout: Layout, commanded: Array) -> Iterator[Finding]:
    """A warning if the channels' phases undo those of the first beam's weights, which then hold an earlier correction."""
    drives = commanded[0] * (channels.states != DEAD)
    uncorrected, corrected = (_phase_loss(layout, drives * gains) for gains in (channels.gains, 1.0))
    if corrected > _PHASE_LOSS and uncorrected < _UNDONE * corrected:
        loss_db = power_db((1 - uncorrected) / (1 - corrected))
        yield Finding(
            "already-corrected",
            f"These weights seem to hold a correction already: applying this one on top would cost {loss_db:.2f} dB. "
            "To check a corrected array, give --commanded the weights as they were designed.",
        )


def _phase_loss(layout: Layout, drives: Array) -> float:
    """The share of the power at a beam's peak that the phases of its `drives` lose, against a plane wave front."""
    if not drives.any():
        return 0.0
    starts = resolving_directions(layout)
    start = starts[np.argmax(np.abs(layout.steering(starts) @ drives))]
    peak = optimize.minimize(lambda slope: -abs(layout.steering(slope) @ drives) / np.abs(drives).sum(), start)
    return float(1 - peak.fun**2)


def _unsettled(fit: ArrayFit, channels: Channels, beam_count: int) -> list[Finding]:
    """A warning if the gains are too uncertain to use, with the beams to add if those are what is lacking."""
    is_good = channels.states == GOOD
    columns = channels.columns()
    level, phase = (np.median(columns[name][0][is_good]) for name in ("gain_db_plus_minus", "phase_deg_plus_minus"))
    if not level > _USEFUL_DB:
        return []
    text = f"A typical channel is known only to ± {level:.1f} dB and ± {phase:.0f} degrees, and a faulty one may be misnamed. "
    misfit_db = power_db(fit.misfit)
    excess = np.median((fit.covariance.diagonal().real / fit.noise_variance)[is_good])
    misfit = f"The array's model misses the field by {misfit_db:.0f} dB. If the scan is not that noisy: {_CAUSES}"
    if beam_count > 1 and (excess < _UNSETTLED_RATIO**2 or misfit_db > _GOOD_FIT_DB):
        return [Finding("noisy-channels", text + misfit)]
    cause = "One beam cannot tell" if beam_count == 1 else f"These {beam_count} beams are too few or too alike to tell"
    if not fit.parameters.coupling.size:
        cause = f"Within the angles that this scan saw, even with embedded patterns, {cause.lower()}"
    advice = (
        "a channel from its neighbours. Measure five: one at broadside, and four that are steered about 25 degrees from it, "
        "90 degrees apart in azimuth (for a line, 15 and 30 degrees to each side)."
    )
    return [Finding("too-few-beams", f"{text}{cause} {advice}" + (f" {misfit}" if misfit_db > _GOOD_FIT_DB else ""))]


def _registered(fit: ArrayFit, channels: Channels, layout: Layout, wavelength: float) -> list[Finding]:
    """A note on how the layout was moved to fit the field, or a warning if that was far or may have taken it a row too far.

    Only beams that are in step tell a dead row on one side from a layout that has slid away from it.
    """
    pose = fit.parameters.pose.copy()
    if abs(pose[NORMAL_SHIFT]) < _PHASE_CENTRE:
        pose[NORMAL_SHIFT] = 0
    if np.abs(pose).max() < _UNMOVED:
        return []
    # Round to about a hundredth of a wavelength.
    decimals = int(-np.floor(np.log10(10 * wavelength)))
    x, y, z = np.round(1e3 * wavelength * layout.shift(pose), decimals)
    text = (
        f"To fit the field, the layout was moved by {x:zg}, {y:zg} and {z:zg} mm along x, y and z, turned by "
        f"{np.degrees(pose[TURN]):z.1f} degrees and tilted by {np.degrees(np.linalg.norm(pose[TILT])):.1f}."
    )
    is_anchored = (fit.parameters.factors.size > 1 and not fit.is_significant[FACTORS]) or DEAD not in channels.states
    if np.linalg.norm(pose[:NORMAL_SHIFT]) < (_FAR_SHIFT if is_anchored else layout.spacing / 2):
        return [Finding("registered", text, "note")]
    return [
        Finding(
            "registered",
            f"{text} If it is not this antenna's, or that is a row too far, the channels are misnamed. "
            "Give it in the scan's coordinates.",
        )
    ]
