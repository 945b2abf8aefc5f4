"""An array's corrections, rounded to what its phase shifters and attenuators can be set to."""

import numpy as np
import xarray as xr

from nfff_core.model.basics import Array


def quantized(calibration: xr.Dataset, phase_bits: int | None, attenuator_step: float | None) -> xr.Dataset:
    """The calibration with its `correction` in steps of 360° / 2^`phase_bits` and of `attenuator_step` dB.

    A factor common to all channels changes no pattern, so at each frequency it is the one that leaves the least rounding error.
    An attenuator cannot amplify: the lowest channel that is not weak gets 0 dB and the others are brought down to it, which costs
    `level_loss_db` on average. A weak channel stays at 0 dB, since matching it would throw away most of the array's power.
    """
    if phase_bits is None and attenuator_step is None:
        return calibration
    corrections = calibration.correction.transpose("frequency", "element").copy()
    losses = []
    for correction, state in zip(corrections.values, calibration.state.transpose("frequency", "element").values):
        is_live = correction != 0
        level_db, phase_deg = 20 * np.log10(np.abs(correction[is_live])), np.angle(correction[is_live], deg=True)
        is_matched = state[is_live] != "weak"
        if phase_bits is not None and is_live.any():
            step = 360 / 2**phase_bits
            phase_deg = step * np.round(phase_deg / step - best_offset(phase_deg / step))
        if attenuator_step is not None and is_matched.any():
            steps = np.round(level_db / attenuator_step - best_offset(level_db[is_matched] / attenuator_step))
            level_db = attenuator_step * np.minimum(steps - steps[is_matched].max(), 0)
        # Subtracting from 0.0 gives no loss as 0.0, where a minus sign would give -0.0.
        losses.append(0.0 - level_db[is_matched].mean() if is_matched.any() else np.nan)
        correction[is_live] = 10 ** (level_db / 20) * np.exp(1j * np.radians(phase_deg))
    rounded = calibration.assign(correction=corrections)
    if phase_bits is not None:
        rounded = rounded.assign_attrs(phase_bits=phase_bits)
    if attenuator_step is not None:
        loss = xr.Variable("frequency", losses, {"long_name": "Mean attenuation of the correction", "units": "dB"})
        rounded = rounded.assign(level_loss_db=loss).assign_attrs(attenuator_step_db=attenuator_step)
    return rounded


def best_offset(values: Array) -> float:
    """The offset, within ±1/2, whose removal leaves the `values` nearest to whole numbers, in the mean square.

    Their fractional parts lie on a circle, and rounding cuts it between two neighbours. Each cut is tried: the best offset for
    one is the mean of the unrolled fractions, and its error their variance.
    """
    fractions = np.sort(values % 1)
    count = len(fractions)
    moved = np.arange(count)  # For each cut, the number of fractions below it, which move up by 1.
    means = fractions.mean() + moved / count
    mean_squares = (fractions**2).mean() + (2 * (np.cumsum(fractions) - fractions) + moved) / count
    offset = means[np.argmin(mean_squares - means**2)]
    return float(offset - np.round(offset))
