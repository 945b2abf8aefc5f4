"""A table's complex readings, from whichever columns hold them. Markers such as -999 become NaN."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

import numpy as np

from nfff_core.formats.tables.columns import Columns
from nfff_core.formats.tables.names import GAINS
from nfff_core.formats.tables.units import DECIBELS, Unit
from nfff_core.geometry.placeholders import is_marker
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError
from nfff_core.model.units import ANGLE

DIPOLE_DBI = 2.15
"""The gain of the half-wave dipole that dBd refers to."""
_NO_READING = 1e37
"""From here on a value is an instrument's code for an overload or for no number."""
_MOST_DEGREES = 720
_ROUNDING = 0.03
"""Of the largest reading. Two forms of the same readings differ by less, even in whole degrees and tenths of a dB."""
_ROWS_COMPARED = 1000


def readings(table: Columns, channels: Sequence[str]) -> Array:
    """Complex (channels, frequencies, rows), with one frequency unless the columns have their own; NaN where missing."""
    frequencies: Sequence[float | None] = table.own_frequencies or [None]
    values = np.empty((len(channels), len(frequencies), len(table)), complex)
    for channel, frequency in np.ndindex(values.shape[:2]):
        _read(table, values[channel, frequency], channels[channel], frequencies[frequency])
    _warn_without_phase(table, channels)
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
        elif phase is not None and not np.isnan(sizes).all() and not np.isnan(table.numbers(phase)).all():
            table.warn(
                f"The column {table.label(phase)} holds placeholders and no phase, so the magnitudes were read alone."
            )
    else:
        _refuse_half(table, at, channel, frequency)
    for form in ((real, imaginary), (size, phase)):
        if unread := [index for index in form if index is not None and index not in table.used]:
            with suppress(InputError):
                if not _repeats(table, unread, values):
                    table.used -= set(unread)


def _repeats(table: Columns, indices: list[int], values: Array) -> bool:
    """Whether those columns are another form of the complex `values`, as the dB and degrees beside real and imaginary parts."""
    rows = slice(None, None, 1 + len(values) // _ROWS_COMPARED)
    values = values[rows]
    tolerance = _ROUNDING * np.nanmax(np.abs(values), initial=0)
    for index in indices:
        column = table.numbers(index, minus_infinity=True)[rows].real
        with np.errstate(all="ignore"):
            linear, turns = column * _scale(table, index), [np.exp(1j * np.radians(column)), np.exp(1j * column)]
            differences = {
                "re": [linear - values.real],
                "im": [linear - values.imag],
                "mag": [size - np.abs(values) for size in (linear, 10 ** (column / 20) * _scale(table, index))],
                "phase": [turn * np.abs(values) - values for turn in turns],
            }[getattr(table.meanings[index], "part", "")]
        if all((np.abs(difference) > tolerance).any() for difference in differences):
            return False
    return True


def _scale(table: Columns, index: int) -> float:
    unit = table.stated_unit(index)
    return unit.scale if unit and unit.scale else 1.0


def _unmarked(sizes: Array, phases: Array, unit: str | None) -> tuple[Array, Array]:
    """Magnitudes and phases with NaN for each marker that cannot be a reading. -999 dB alone may be a simulator's floor."""
    of_size, of_phase = is_marker(sizes), is_marker(phases)
    if not of_size.any() and not of_phase.any():
        return sizes, phases
    is_wrapped = np.nanmax(np.abs(phases[~of_phase]), initial=0) <= _MOST_DEGREES
    impossible = (sizes > _NO_READING) | (sizes > 0 if unit in DECIBELS else (sizes < 0) & (unit is not None))
    return np.where(of_size & (of_phase | impossible), np.nan, sizes), np.where(
        of_phase & (of_size | is_wrapped), np.nan, phases
    )


def _warn_without_phase(table: Columns, channels: Sequence[str]) -> None:
    """Warn if a channel has magnitudes alone, and a column of no known meaning may be their phase."""
    parts = {(name.role, name.part) for name in table.meanings if name}
    alone = [
        channel
        for channel in channels
        if not channel.startswith(GAINS) and not any((channel, part) in parts for part in ("complex", "re", "phase"))
    ]
    if alone and (unknown := [index for index, name in enumerate(table.meanings) if name is None]):
        table.warn(
            f"Magnitudes have no phase column, and {', '.join(map(table.label, unknown[:4]))} went unused. "
            f"If that is the phase, say so, as in {table.naming({f'{alone[0]}_phase': unknown[-1]})}."
        )


def _refuse_half(table: Columns, at: dict[str, int | None], channel: str, frequency: float | None) -> None:
    where = "" if frequency is None else f" at {frequency / 1e9:.9g} GHz"
    for present, absent in (("re", "im"), ("im", "re"), ("phase", "db")):
        if (index := at[present]) is not None:
            missing = f"The column {channel}_{absent} is missing{where}; it goes with {table.label(index)}."
            # A partner is usually the next column, or for a second part the one before.
            near = (index + 1, index - 1) if present == "re" else (index - 1, index + 1)
            unknown = [other for other in near if 0 <= other < len(table.meanings) and table.meanings[other] is None]
            if unknown and frequency is None:
                role = f"{channel}_{absent.replace('db', 'mag')}"
                raise InputError(
                    f"{missing} If it is {table.label(unknown[0])}, give {table.naming({role: unknown[0]})}."
                )
            raise InputError(f"{missing} Export both parts. {table.listing}")
    raise InputError(f"The columns for {channel} are missing{where}. Give every channel at every frequency.")


def _magnitude(table: Columns, index: int, values: Array, channel: str) -> Array:
    """A column of dB or of linear values, as linear magnitudes. That of a gain is its root."""
    unit, is_power = table.unit(index), channel.startswith(GAINS)
    if np.isnan(values).all():
        return values
    if unit is None and (values < 0).any():
        unit = "db"
        table.note("The magnitudes have no unit, and are taken as dB since some are negative.")
    if unit is None:
        _refuse_bare_magnitudes(table, index)
    table.refuse(values > 1000 if unit in DECIBELS else values < 0, index)
    scale = _scale(table, index)
    if unit in DECIBELS:
        return scale * 10 ** ((values + (DIPOLE_DBI if unit == "dbd" else 0)) / 20)
    return scale * (np.sqrt(values) if is_power or unit == "power" else values)


def _refuse_bare_magnitudes(table: Columns, index: int) -> NoReturn:
    """The advice covers every channel whose magnitudes lack a unit, so that one option mends the file."""
    bare = {
        name.role: other
        for other, name in reversed(list(enumerate(table.meanings)))
        if name and name.part == "mag" and table.unit(other) is None
    }
    decibels = table.naming({f"{role}_db": other for role, other in reversed(bare.items())})
    linear = table.naming(
        {f"{role}{'' if role.startswith(GAINS) else '_mag'}_linear": other for role, other in reversed(bare.items())}
    )
    raise InputError(
        f"The column {table.label(index)} does not say whether it is in dB or linear. Give {decibels} or {linear}."
    )


def _phase(table: Columns, index: int, values: Array, channel: str) -> Array:
    """A column of phases in radians. Without a unit, they have to fill one turn of degrees or of radians."""
    unit = table.unit_or_option(index, table.mapping.angle_unit)
    low, high = np.nanmin(values, initial=np.inf), np.nanmax(values, initial=-np.inf)
    for name, turn in (("deg", 360), ("rad", 2 * np.pi)):
        wrapped = any(start - 0.001 * turn <= low and high <= start + 1.001 * turn for start in (-turn / 2, 0, -turn))
        if unit is None and wrapped and high - low > 0.9 * turn:
            unit = Unit(name)
            table.note(f"The phases have no unit, and are taken as {name} since they fill one turn of that.")
    if unit is None:
        raise InputError(
            f"The column {table.label(index)} has no unit. Give --angle-unit, or name it as {channel}_deg."
        )
    return np.radians(values * (ANGLE[unit.kind] * (unit.scale or 1)))
