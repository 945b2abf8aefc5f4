"""Gains in files: the field that they stand for, the powers that they imply, and the formats that have no room for them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.column_names import GAINS
from nfff_core.formats.tables.columns import Columns
from nfff_core.formats.tables.complex_readings import readings
from nfff_core.formats.tables.sheet import Sheet, choose_blocks, stacked_by_frequency
from nfff_core.model.assessment import has_finding
from nfff_core.model.basics import IMPEDANCE, Array
from nfff_core.model.errors import InputError
from nfff_core.model.findings import OVER_GROUND
from nfff_core.model.powers import Powers, powers_attribute, stated_powers

ISOTROPIC_VOLTS = np.sqrt(IMPEDANCE / (2 * np.pi))
"""The far field of an isotropic source of 1 W. Times the root of a gain, it is that antenna's for 1 W."""
ONE_WATT = {"gain": {"one_watt": "accepted_power"}, "realizedgain": {"one_watt": "incident_power"}, "directivity": {}}
"""For each kind of gain, the attribute that tells `figures` which power is 1 W."""
_MAIN_BEAM = 0.1
"""Above this fraction of the peak's intensity, a file's rounding does not disturb the ratio of a field to its gain."""
_SAME_SHAPE = 1.12
"""A gain that follows the field to within this factor, half a dB, over the main beam is that field's."""
_ROOM_FOR_BOTH = (".csv", ".nc", ".ffs", ".msi")
"""The formats that hold both the gain and the realised gain."""


def has_gains(table: Columns) -> bool:
    """Whether a table has any column of gain, realised gain or directivity."""
    return any(name and name.role.startswith(GAINS) for name in table.meanings)


def gain_columns(table: Columns, kind: str) -> list[str]:
    """The column roles that give all of one `kind` of gain: both components, or the total; empty if the table has neither."""
    for roles in ([kind + "theta", kind + "phi"], [kind]):
        if all(role in table for role in roles):
            return roles
    return []


def implied_powers(
    table: Columns, field: Array, present: Array, frequency_of: Array, scale: dict[str, str]
) -> list[Powers]:
    """At each frequency, the powers for which a `field` has the gain and the realised gain that its table states beside it.

    `field` is (readings, 2). `present` marks those readings on the table's (frequency, row), and `frequency_of` numbers them.
    `scale` is the entry of `ONE_WATT` for the gain that the field was made from, if any.
    """
    intensity = (np.abs(field / ISOTROPIC_VOLTS) ** 2).sum(axis=-1)
    watts = np.full((frequency_of.max() + 1, 2), np.nan)
    for column, kind in enumerate(("gain", "realizedgain")):
        if not (roles := gain_columns(table, kind)) or ONE_WATT[kind] == scale:
            continue
        try:
            gains = (np.abs(readings(table, roles)) ** 2).sum(axis=0)[present]
        except InputError as reason:
            table.warnings.append(f"Its {_in_words(kind)} was not used. {reason}")
            continue
        watts[:, column] = [
            _power_from_gain(intensity[frequency_of == index], gains[frequency_of == index])
            for index in range(len(watts))
        ]
        if np.isnan(watts[:, column]).any():
            table.warnings.append(
                f"Its {_in_words(kind)} does not follow its field, and was not used. To get that figure, give nfff figures "
                f"the {'--accepted-power' if kind == 'gain' else '--incident-power'}."
            )
    return [Powers(accepted=accepted, incident=incident) for accepted, incident in watts.tolist()]


def stacked_with_powers(
    blocks: Sequence[Sheet], frequencies: Sequence[float | None], powers: Sequence[Powers], mapping: Mapping
) -> Sheet:
    """The blocks of a pattern `stacked_by_frequency` into one sheet, whose attributes hold the `powers` that each block states."""
    sheet = stacked_by_frequency(blocks, frequencies, mapping)
    chosen, _ = choose_blocks(frequencies, mapping)
    return replace(
        sheet, attrs=sheet.attrs | powers_attribute({hertz: powers[index] for index, hertz in chosen.items()})
    )


def lost_gains(pattern: xr.Dataset, suffix: str) -> list[str]:
    """A warning if the pattern knows its gain or its realised gain, and a file with that `suffix` has no room for it."""
    _, accepted, incident = np.transpose(stated_powers(pattern))
    is_dropped = {
        "gain": np.isfinite(accepted).any() and suffix != ".ffe",
        "realised gain": np.isfinite(incident).any(),
    }
    lost = [name for name, is_lost in is_dropped.items() if is_lost]
    if not lost or suffix in _ROOM_FOR_BOTH:
        return []
    return [f"A {suffix} file cannot hold the {' and the '.join(lost)}. Save the pattern as .ffs, .csv or .nc too."]


def lost_ground(pattern: xr.Dataset, suffix: str) -> list[str]:
    """A warning if another tool's file would show a pattern over a ground as a part of one in free space."""
    is_unmarked = has_finding(pattern, OVER_GROUND) and bool(pattern.valid.all()) and suffix in (".cut", ".ffd", ".ffe")
    if not is_unmarked:
        return []
    return [f"A {suffix} file cannot say that the antenna is over a ground, which its directivity rests on."]


def _power_from_gain(intensity: Array, gains: Array) -> float:
    """The ratio of intensity to gain at the peak; NaN unless it is the same over the main beam."""
    intensity = np.nan_to_num(intensity)
    beam = (intensity > _MAIN_BEAM * intensity.max()) & (gains > 0)
    ratios = intensity[beam] / gains[beam]
    if not beam.any() or ratios.max() > _SAME_SHAPE * ratios.min():
        return np.nan
    return float(ratios[intensity[beam].argmax()])


def _in_words(kind: str) -> str:
    return kind.replace("realized", "realised ")
