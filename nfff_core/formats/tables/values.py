"""A table's complex readings, from whichever columns hold them. Markers such as -999 become NaN."""

from collections.abc import Sequence

import numpy as np

from nfff_core.formats.tables.columns import Columns
from nfff_core.formats.tables.names import GAINS
from nfff_core.geometry.placeholders import is_marker
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError
from nfff_core.model.units import ANGLE

DIPOLE_DBI = 2.15
"""The gain of the half-wave dipole that dBd refers to."""
_NO_READING = 1e37
"""From here on a value is an instrument's code for an overload or for no number."""
_MOST_DEGREES = 720


def readings(table: Columns, channels: Sequence[str]) -> Array:
    """Complex (channels, frequencies, rows), with one frequency unless the columns have their own; NaN where missing."""
    frequencies: Sequence[float | None] = table.own_frequencies or [None]
    values = np.empty((len(channels), len(frequencies), len(table)), complex)
    for channel, frequency in np.ndindex(values.shape[:2]):
        _read(table, values[channel, frequency], channels[channel], frequencies[frequency])
    return values


def _read(table: Columns, values: Array, channel: str, frequency: float | None) -> None:
    """Fill `values` with one channel's readings, from whichever pair of columns it has."""
    at = {part: table.find(channel, part, frequency) for part in ("complex", "re", "im", "mag", "phase")}
    whole, real, imaginary, size, phase = at.values()
    if whole is not None:
        values[:] = table.numbers(whole) * _scale(table, whole)
    elif real is not None and imaginary is not None:
        values.real, values.imag = table.numbers(real), table.numbers(imaginary)
        if (marked := is_marker(values.real)).any():
            values[marked & (is_marker(values.imag) | (values.real > _NO_READING))] = np.nan
        if {_scale(table, real), _scale(table, imaginary)} != {1.0}:
            values[:] = values.real * _scale(table, real) + 1j * values.imag * _scale(table, imaginary)
    elif size is not None and (phase is not None or real is imaginary):
        sizes = table.numbers(size, minus_infinity=True)
        sizes, phases = _unmarked(
            sizes, np.full(1, np.nan) if phase is None else table.numbers(phase), table.unit(size)
        )
        values[:] = _magnitude(table, size, sizes, channel)
        if phase is not None and not np.isnan(phases).all():
            values *= np.exp(1j * _phase(table, phase, phases, channel))
        elif not channel.startswith(GAINS) and not np.isnan(sizes).all():
            _without_phase(table, phase)
    else:
        _refuse_half(table, at, channel, frequency)


def _scale(table: Columns, index: int) -> float:
    return 1e-3 if table.unit(index) == "milli" else 1.0


def _unmarked(sizes: Array, phases: Array, unit: str | None) -> tuple[Array, Array]:
    """Magnitudes and phases with NaN for each marker that cannot be a reading. -999 dB alone may be a simulator's floor."""
    of_size, of_phase = is_marker(sizes), is_marker(phases)
    if not of_size.any() and not of_phase.any():
        return sizes, phases
    is_wrapped = np.nanmax(np.abs(phases[~of_phase]), initial=0) <= _MOST_DEGREES
    impossible = (sizes > _NO_READING) | (sizes > 0 if unit in ("db", "dbd") else (sizes < 0) & (unit is not None))
    return np.where(of_size & (of_phase | impossible), np.nan, sizes), np.where(
        of_phase & (of_size | is_wrapped), np.nan, phases
    )


def _without_phase(table: Columns, phase: int | None) -> None:
    """Warn if a phase may have been meant: its column holds only markers, or other columns went unused."""
    unused = [table.label(index) for index, name in enumerate(table.meanings) if name is None]
    text = f"Magnitudes have no phase column, and {', '.join(unused[:4])} went unused. If that is the phase, say so with --columns."
    if phase is not None and not np.isnan(table.numbers(phase)).all():
        text = f"The column {table.label(phase)} holds placeholders and no phase, so the magnitudes were read alone."
    elif not unused:
        return
    if text not in table.warnings:
        table.warnings.append(text)


def _refuse_half(table: Columns, at: dict[str, int | None], channel: str, frequency: float | None) -> None:
    where = "" if frequency is None else f" at {frequency / 1e9:.9g} GHz"
    for present, absent in (("re", "im"), ("im", "re"), ("phase", "db")):
        if (index := at[present]) is not None:
            raise InputError(f"The column {channel}_{absent} is missing{where}; it goes with {table.label(index)}.")
    raise InputError(f"The columns for {channel} are missing{where}. Give every channel at every frequency.")


def _magnitude(table: Columns, index: int, values: Array, channel: str) -> Array:
    """A column of dB or of linear values, as linear magnitudes. That of a gain is its root."""
    unit, is_power = table.unit(index), channel.startswith(GAINS)
    if np.isnan(values).all():
        return values
    if unit is None and (values < 0).any():
        unit = "db"
        table.note("The magnitudes have no unit, and are taken as dB since some are negative.")
    if unit not in ("db", "dbd", "linear", "milli"):
        raise InputError(
            f"The column {table.label(index)} does not say whether it is in dB or linear. "
            f"Give --columns {channel}_db={index + 1} or {channel}{'' if is_power else '_mag'}_linear={index + 1}."
        )
    table.refuse(values > 1000 if unit.startswith("db") else values < 0, index)
    if unit.startswith("db"):
        return 10 ** ((values + (DIPOLE_DBI if unit == "dbd" else 0)) / 20)
    return np.sqrt(values) if is_power else values * _scale(table, index)


def _phase(table: Columns, index: int, values: Array, channel: str) -> Array:
    """A column of phases in radians. Without a unit, they have to fill one turn of degrees or of radians."""
    unit = table.unit(index) or table.mapping.angle_unit
    low, high = np.nanmin(values, initial=np.inf), np.nanmax(values, initial=-np.inf)
    for name, turn in (("deg", 360), ("rad", 2 * np.pi)):
        wrapped = any(start - 0.001 * turn <= low and high <= start + 1.001 * turn for start in (-turn / 2, 0, -turn))
        if unit is None and wrapped and high - low > 0.9 * turn:
            unit = name
            table.note(f"The phases have no unit, and are taken as {name} since they fill one turn of that.")
    if unit not in ANGLE:
        raise InputError(
            f"The column {table.label(index)} has no unit. Give --angle-unit, or name it as {channel}_deg."
        )
    return np.radians(values * ANGLE[unit])
