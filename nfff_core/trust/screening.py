"""Checks of one frequency's readings before any fit: for placeholders, spikes, dead channels and a lost phase.

Zeros, floors and repeated values are judged here and not by the readers, so a converted file keeps them.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr

from nfff_core.geometry.placeholders import depends_on_rings_alone, is_blank, is_marker, placeholders
from nfff_core.geometry.spikes import ISOLATED, spikes
from nfff_core.methods.phaseless.options import PHASE_REFERENCE
from nfff_core.model.basics import SPEED_OF_LIGHT, Array, amplitude_db
from nfff_core.model.findings import Finding
from nfff_core.model.options import Settings
from nfff_core.model.report import Report
from nfff_core.model.scan import is_magnetic
from nfff_core.trust.phases import lost_phases

_EXACT_REPEAT = 1e-9
"""The relative difference that is left of an exact repeat after a conversion from dB and degrees."""
_MEASURED_MISFIT_DB = -55.0
"""Exact fields in ordinary steps are fitted better than this, and a receiver's noise seldom allows it."""
_DEAD_SHARE = 0.5
"""A channel with more than this share of placeholders was not measured, and is left out in place of all those points."""


class Screening(NamedTuple):
    """The `scan` that is left, the `findings` on it, and the `rows` that its points had at first, counted from 1."""

    scan: xr.Dataset
    findings: list[Finding]
    rows: Array


class _Flags(NamedTuple):
    """True for each reading (point, channel) that is a `placeholder` or a `spike`, and the `strongest` of the field."""

    placeholder: Array
    spike: Array
    strongest: float


def screened(scan: xr.Dataset, settings: Settings) -> Screening:
    """A scan of one frequency without what was not measured, and a warning for each thing that is left out or doubtful.

    A point is left out if any of its readings is a placeholder or a spike. If most of a channel is, the channel is left out instead.
    """
    every_row = np.arange(1, scan.sizes["point"] + 1)
    present = np.flatnonzero(scan.measured.values[0]) if "measured" in scan else slice(None)
    points, values, rows = scan.position.values[present], scan.value.values[0][present], every_row[present]
    names = [str(name) for name in scan.channel.values]
    electric = _electric(scan)
    if not values.any() or not electric:
        return Screening(scan, [], every_row)
    missing, spiked, strongest = _flags(scan.isel(point=present))
    constant = [index for index in electric if _is_constant(values[:, index])]
    varying = [index for index in electric if index not in constant]
    if constant and varying and not depends_on_rings_alone(points, np.linalg.norm(values[:, varying], axis=1)):
        missing[:, [index for index in constant if values[0, index] != 0]] = True
    dead = missing.mean(axis=0) > _DEAD_SHARE
    # No channel is left out unless an electric channel with readings remains.
    dead &= values[:, [index for index in electric if not dead[index]]].any()
    findings = [_dead_channel_warning(names[index], values[missing[:, index], index]) for index in np.flatnonzero(dead)]
    missing[:, dead] = spiked[:, dead] = False
    is_left_out = (missing | spiked).any(axis=1)
    floors = is_blank(np.abs(scan.value.values), strongest)
    if scan.value.values[floors].any():
        # A floor stands for zero, and its phase for nothing.
        scan = scan.assign(value=scan.value.copy(data=np.where(floors, 0, scan.value.values)))
    if missing.any():
        findings.append(_placeholders_warning(values[missing], rows[missing.any(axis=1)], len(points)))
    if spiked.any():
        findings.append(_spikes_warning(rows[spiked.any(axis=1)]))
    if is_left_out.any():
        dropped = rows[is_left_out] - 1
        scan = scan.drop_isel(point=dropped)
        every_row = np.delete(every_row, dropped)
    if settings[PHASE_REFERENCE] != "none":
        live_channels = [index for index in electric if not dead[index]]
        findings += lost_phases(
            points[~is_left_out],
            {names[index]: values[~is_left_out, index] for index in live_channels if index not in constant},
        )
    return Screening(scan.isel(channel=~dead) if dead.any() else scan, findings, every_row)


def uninformative(scan: xr.Dataset) -> Array:
    """True for each reading (point, channel) of one frequency that is a placeholder, a spike, or in a channel of one value."""
    values = scan.value.values[0]
    constant = np.broadcast_to([_is_constant(channel) for channel in values.T], values.shape)
    if not values[:, _electric(scan)].any():
        return constant
    flags = _flags(scan)
    return constant | flags.placeholder | flags.spike


def _electric(scan: xr.Dataset) -> list[int]:
    """The indices of the scan's channels that are not magnetic."""
    return [index for index, name in enumerate(scan.channel.values) if not is_magnetic(str(name))]


def _flags(scan: xr.Dataset) -> _Flags:
    """The placeholders and the spikes among the readings of one frequency."""
    points, values, pol = scan.position.values, scan.value.values[0], scan.pol.values
    electric = _electric(scan)
    wavelength = SPEED_OF_LIGHT / float(scan.frequency[0])
    is_electric = np.isin(np.arange(values.shape[1]), electric)

    def spikes_without(ignored: Array) -> Array:
        sizes = np.where(ignored, 0, np.abs(values))
        spiked = np.zeros(values.shape, bool)
        for kind in (is_electric, ~is_electric):
            largest = sizes[:, kind].max(axis=1, initial=0)
            at_points = spikes(points, largest)
            if at_points.any():
                spiked[np.ix_(at_points, kind)] = sizes[np.ix_(at_points, kind)] > largest[~at_points].max()
        return spiked

    # A spike would make true readings seem blank, and a run of fillers would hide a spike, so spikes are sought twice.
    spiked = spikes_without(is_marker(values.real))
    strongest = _strongest(np.where(spiked, 0, values)[:, electric])
    missing = np.zeros(values.shape, bool)
    for index in electric:
        missing[:, index] = placeholders(points, values[:, index], pol[:, index], strongest, wavelength)
    if missing.any():
        spiked = spikes_without(missing)
    return _Flags(missing, spiked, strongest)


def silent_channels(scan: xr.Dataset, report: Report) -> list[Finding]:
    """A finding for each channel that is exactly zero. It is a warning if the other readings seem to have been measured."""
    names = [str(name) for name in scan.channel.values[~scan.value.values[0].any(axis=0)] if not is_magnetic(str(name))]
    if not names or report.polarizations < 2:
        return []
    points = scan.position.values
    sizes = np.linalg.norm(scan.value.values[0], axis=1)
    is_measured = report.residual_db > _MEASURED_MISFIT_DB and not depends_on_rings_alone(points, sizes)
    text = (
        f"Every reading of {' and '.join(names)} is exactly zero, and was taken as a simulator's true zero. If that "
        "channel was not measured, the cross-polar figures mean nothing and the directivity may be too high: leave it out."
    )
    return [Finding("zero-channel", text, "warning" if is_measured else "note")]


def _strongest(values: Array) -> float:
    """The largest magnitude, without that of a filler such as 0 dB that is far above the readings."""
    sizes = np.abs(values)
    return float(sizes[sizes < (1 - _EXACT_REPEAT) * sizes.max()].max(initial=0) or sizes.max())


def _is_constant(values: Array) -> bool:
    """Whether a channel has the same value at every point. A floor needs only the same magnitude, since its phase may be anything."""
    sizes = np.abs(values)
    if np.ptp(sizes) > _EXACT_REPEAT * sizes[0]:
        return False
    return bool(sizes[0] < _EXACT_REPEAT or (values == values[0]).all())


def _spelt_placeholder(value: complex) -> str:
    """A placeholder as its file would have spelt it: a whole number such as -999, or else a level in dB."""
    if value == 0 or (value.real % 1 == 0 and value.imag % 1 == 0 and abs(value) != 1):
        return f"{value.real:zg}"
    return f"{20 * np.log10(abs(value)):z.5g} dB"


def _dead_channel_warning(name: str, values: Array) -> Finding:
    return Finding(
        "placeholders",
        f"The channel {name} holds a placeholder such as {_spelt_placeholder(values[0])} at {values.size:,} points, so it was taken as "
        "not measured and left out. Check that receiver channel.",
    )


def _placeholders_warning(values: Array, rows: Array, count: int) -> Finding:
    return Finding(
        "placeholders",
        f"{rows.size:,} of the {count:,} points hold a placeholder or an exact repeat such as "
        f"{_spelt_placeholder(values[0])}, and were left out as not measured; the first is point {rows[0]:,}. "
        "Measure them again if the field there matters.",
    )


def _spikes_warning(rows: Array) -> Finding:
    subject = (
        f"{rows.size:,} points, of which the first is point {rows[0]:,}, hold"
        if rows.size > 1
        else f"Point {rows[0]:,} holds"
    )
    return Finding(
        "spikes",
        f"{subject} an outlier, which was left out: a reading above the field's peak, and over {amplitude_db(ISOLATED):.0f} dB above "
        "its neighbours. Check the file for a header among the readings, and the receiver for an overload.",
    )
