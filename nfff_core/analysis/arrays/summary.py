"""An array's calibration in a few lines, with the side lobes and the directivity as they are and as they will be."""

from typing import Any

import numpy as np
import xarray as xr

from nfff_core.analysis.arrays import array_pattern, commanded_weights
from nfff_core.analysis.arrays.channels import DEAD, REVERSED, WEAK
from nfff_core.analysis.figures import figures
from nfff_core.model.assessment import assessments_of
from nfff_core.model.beams import beams_of, warnings_of

FAULTS = (DEAD, WEAK, REVERSED)
STAGES = {"now": False, "corrected": True}
"""The names of the pattern as it is and as it will be, with whether the correction is applied."""
_OUTLOOK = {"side_lobe_db": ("side lobes", "dB"), "directivity_dbi": ("directivity", "dBi")}
_MOST_FAULTS, _MOST_BEAMS = 12, 8
"""The most faulty channels, and the most beams, that get a line each. The table of channels has them all."""
_OFF_STEP = 0.05
"""A weight that was set in steps and then printed is within this share of a step of its setting."""


def outlook_of(calibration: xr.Dataset, embedded: Any = None) -> xr.Dataset:
    """`side_lobe_db`, `directivity_dbi` and `partial` of the first few commanded beams, on stage, any beam, and frequency."""
    weights = commanded_weights(calibration)[:_MOST_BEAMS].squeeze(drop=True)
    tables = [
        figures(array_pattern(calibration, weights, corrected=corrected, embedded=embedded))[[*_OUTLOOK, "partial"]]
        for corrected in STAGES.values()
    ]
    stages = xr.DataArray(list(STAGES), dims="stage", name="stage")
    return xr.concat([table.reset_coords(drop=True) for table in tables], stages, combine_attrs="drop")


def summary_lines(calibration: xr.Dataset, outlook: xr.Dataset | None = None) -> list[tuple[str, str]]:
    """Labels and texts: the verdict, the errors, the faulty channels and any `outlook`, for each frequency."""
    lines: list[tuple[str, str]] = []
    count = calibration.sizes["frequency"]
    for index in range(count):
        single = calibration.isel(frequency=[index])
        if count > 1:
            lines.append(("Frequency", f"{single.frequency.item() / 1e9:.9g} GHz"))
        lines += [("Verdict", verdict_of(single)), ("Errors", _errors(single))]
        lines += _labelled("Faulty", faulty_lines(single)) + _labelled("Rounding", _rounding(single))
        findings = assessments_of(single)[0].findings
        lines += _labelled("Note", [finding.text for finding in findings if finding.text and not finding.is_warning])
        predictions = [] if outlook is None else _outlook_lines(outlook.isel(frequency=index))
        proviso = ["this takes the gains to be right, which is in doubt"] if predictions and warnings_of(single) else []
        lines += _labelled("Corrected", predictions + proviso)
    return lines


def _labelled(label: str, texts: list[str]) -> list[tuple[str, str]]:
    """The `texts` as lines, of which only the first has the `label`."""
    return [("" if index else label, text) for index, text in enumerate(texts)]


def verdict_of(calibration: xr.Dataset) -> str:
    """At one frequency: how many channels are in which state."""
    states = calibration.state.values.ravel().tolist()
    faults = [f"{states.count(fault)} {fault}" for fault in FAULTS if fault in states]
    doubt = " This is in doubt: see the warnings." if warnings_of(calibration) else ""
    if not faults:
        return f"All {len(states)} channels are good.{doubt}"
    return f"{states.count('good')} of {len(states)} channels are good; {', '.join(faults)}.{doubt}"


def _errors(calibration: xr.Dataset) -> str:
    """The RMS errors of the good channels at one frequency, and how well each channel is known."""
    good = calibration.where(calibration.state == "good")
    gain, phase = (float(good[f"{name}_plus_minus"].median()) for name in ("gain_db", "phase_deg"))
    if np.isnan(gain):
        return "not known, since no channel is good"
    return (
        f"{calibration.rms_gain_error_db.item():.2f} dB and {calibration.rms_phase_error_deg.item():.1f}° RMS among the good ones; "
        f"each is known to about ±{gain:.2f} dB and ±{phase:.1f}°"
    )


def faulty_lines(calibration: xr.Dataset) -> list[str]:
    """At one frequency: the first few channels that are not good, each by its name and place."""
    channels = calibration.isel(frequency=0)
    axes = [axis for axis in "xyz" if np.ptp(channels[axis].values) > 0]
    faulty = [index for fault in FAULTS for index in np.flatnonzero(channels.state.values == fault)]
    lines = []
    for index in faulty[:_MOST_FAULTS]:
        channel = channels.isel(element=index)
        place = ", ".join(f"{axis} = {1e3 * channel[axis].item():z.1f}" for axis in axes)
        size = {
            "weak": f", {channel.gain_db.item():.2f} ± {channel.gain_db_plus_minus.item():.2f} dB",
            "reversed": f", {channel.phase_deg.item():.1f} ± {channel.phase_deg_plus_minus.item():.1f}°",
        }.get(channel.state.item(), "")
        lines.append(f"element {channel.element.item()} at {place} mm: {channel.state.item()}{size}")
    if len(faulty) > _MOST_FAULTS:
        lines.append(f"and {len(faulty) - _MOST_FAULTS} more, which the table of channels has")
    return lines


def _rounding(calibration: xr.Dataset) -> list[str]:
    """Lines on the steps of the phase shifters and attenuators, if the correction was rounded to them."""
    bits, step_db = calibration.attrs.get("phase_bits"), calibration.attrs.get("attenuator_step_db")
    weights = commanded_weights(calibration).values
    lines, in_steps = [], []
    if bits:
        lines.append(f"phases in steps of {360 / 2**bits:g}°")
        in_steps += [np.angle(beam[beam != 0]) * 2**bits / (2 * np.pi) for beam in weights]
    if step_db:
        weak = ", and does not bring up the weak channels" if (calibration.state == "weak").any() else ""
        lines.append(
            f"attenuations in steps of {step_db:g} dB, which costs {calibration.level_loss_db.item():.1f} dB of level{weak}"
        )
        in_steps += [20 * np.log10(np.abs(beam[beam != 0])) / step_db for beam in weights]
    if any((np.abs((steps - steps[:1] + 0.5) % 1 - 0.5) > _OFF_STEP).any() for steps in in_steps):
        lines.append("the commanded weights are not in such steps, so the corrected ones are not either")
    return lines


def _outlook_lines(outlook: xr.Dataset) -> list[str]:
    """For each beam at one frequency, how the correction changes its side lobes and its directivity."""
    lines = []
    for name, beam in beams_of(outlook).items():
        changes = []
        for figure, (label, unit) in _OUTLOOK.items():
            now, corrected = beam[figure].values
            if np.isfinite(now + corrected):
                changes.append(f"{label} from {now:.1f} to {corrected:.1f} {unit}")
        if changes:
            prefix = f"beam {name}: " if name else ""
            lines.append(prefix + ", ".join(changes))
    is_limit = bool((outlook.partial & outlook.directivity_dbi.notnull()).any())
    if lines and is_limit:
        lines.append("these directivities are upper limits, from the valid region's power alone")
    return lines
