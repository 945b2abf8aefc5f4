"""A table's complex readings, from whichever columns hold them. Markers such as -999 become NaN."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

import numpy as np

from nfff_core.formats.tables.cells import OVERLOAD
from nfff_core.formats.tables.column_names import GAINS
from nfff_core.formats.tables.columns import Columns
from nfff_core.formats.tables.units import DECIBELS, Unit
from nfff_core.geometry.placeholders import is_marker
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError
from nfff_core.model.units import ANGLE

DIPOLE_DBI = 2.15
"""The gain of the half-wave dipole that dBd refers to."""
_MOST_DEGREES = 720
"""Phases within two turns count as wrapped, so that a marker such as -999 among them is no unwrapped phase."""
_FORM_TOLERANCE = 0.03
"""Two forms of the same readings differ by less than this share of the largest, even in whole degrees and tenths of a dB."""
_ROWS_COMPARED = 1000
"""Two forms are compared at about so many rows, spread over the table."""
_MOST_DECIBELS = 1000
"""No level is higher, and a linear value that was taken for dB could overflow."""
_TURN_ROUNDING, _FILLED_TURN = 0.001, 0.9
"""Wrapped phases exceed their turn by at most the first share of it, and show their unit if they span the second."""


def readings(table: Columns, channels: Sequence[str]) -> Array:
    """The complex readings of the `channels`, as (channels, frequencies, rows), with NaN where one is missing.

    There is one frequency unless the columns' names state theirs.
    """
    frequencies: Sequence[float | None] = table.column_frequencies or [None]
    values = np.empty((len(channels), len(frequencies), len(table)), complex)
    for channel, frequency in np.ndindex(values.shape[:2]):
        _fill_channel(table, values[channel, frequency], channels[channel], frequencies[frequency])
    _warn_without_phase(table, channels)
    return values


def _fill_channel(table: Columns, values: Array, channel: str, frequency: float | None) -> None:
    """Fill `values` with one channel's readings, from whichever pair of columns it has."""
    index_of = {part: table.find(channel, part, frequency) for part in ("complex", "re", "im", "mag", "phase")}
    complex_index, real, imaginary, magnitude, phase = index_of.values()
    if complex_index is not None:
        values[:] = table.numbers(complex_index) * _scale(table, complex_index)
    elif real is not None and imaginary is not None:
        values.real, values.imag = table.numbers(real), table.numbers(imaginary)
        if (marked := is_marker(values.real)).any():
            values[marked & (is_marker(values.imag) | (values.real > OVERLOAD))] = np.nan
        if {_scale(table, real), _scale(table, imaginary)} != {1.0}:
            values[:] = values.real * _scale(table, real) + 1j * values.imag * _scale(table, imaginary)
    elif magnitude is not None and (phase is not None or (real is None and imaginary is None)):
        magnitudes = table.numbers(magnitude, minus_infinity=True)
        phases = np.full(1, np.nan) if phase is None else table.numbers(phase)
        magnitudes, phases = _without_markers(magnitudes, phases, table.unit(magnitude))
        values[:] = _magnitude(table, magnitude, magnitudes, channel)
        if phase is not None and not np.isnan(phases).all():
            values *= np.exp(1j * _phase(table, phase, phases, channel))
        elif phase is not None and not np.isnan(magnitudes).all() and not np.isnan(table.numbers(phase)).all():
            table.warn(
                f"The column {table.label(phase)} holds placeholders and no phase, so the magnitudes were read alone."
            )
    else:
        _refuse_missing_part(table, index_of, channel, frequency)
    # The check reads a second form's columns, which marks them as used. They stay so only if they repeat the values.
    for form in ((real, imaginary), (magnitude, phase)):
        if unread := [index for index in form if index is not None and index not in table.used]:
            with suppress(InputError):
                if not _is_another_form(table, unread, values):
                    table.used -= set(unread)


def _is_another_form(table: Columns, indices: list[int], values: Array) -> bool:
    """Whether those columns are another form of the complex `values`, as the dB and degrees beside real and imaginary parts."""
    rows = slice(None, None, 1 + len(values) // _ROWS_COMPARED)
    values = values[rows]
    tolerance = _FORM_TOLERANCE * np.nanmax(np.abs(values), initial=0)
    for index in indices:
        column = table.numbers(index, minus_infinity=True)[rows].real
        with np.errstate(all="ignore"):
            linear = column * _scale(table, index)
            phasors = [np.exp(1j * np.radians(column)), np.exp(1j * column)]
            differences = {
                "re": [linear - values.real],
                "im": [linear - values.imag],
                "mag": [
                    magnitude - np.abs(values) for magnitude in (linear, 10 ** (column / 20) * _scale(table, index))
                ],
                "phase": [phasor * np.abs(values) - values for phasor in phasors],
            }[getattr(table.meanings[index], "part", "")]
        if all((np.abs(difference) > tolerance).any() for difference in differences):
            return False
    return True


def _scale(table: Columns, index: int) -> float:
    """The factor from a column's unit to volts or amperes per metre; 1 if it names no reference."""
    unit = table.stated_unit(index)
    return unit.scale if unit and unit.scale else 1.0


def _without_markers(magnitudes: Array, phases: Array, unit: str | None) -> tuple[Array, Array]:
    """Magnitudes and phases with NaN for each marker that cannot be a reading. -999 dB alone may be a simulator's floor."""
    is_marked_magnitude, is_marked_phase = is_marker(magnitudes), is_marker(phases)
    if not is_marked_magnitude.any() and not is_marked_phase.any():
        return magnitudes, phases
    is_wrapped = np.nanmax(np.abs(phases[~is_marked_phase]), initial=0) <= _MOST_DEGREES
    has_wrong_sign = magnitudes > 0 if unit in DECIBELS else (magnitudes < 0) & (unit is not None)
    impossible = (magnitudes > OVERLOAD) | has_wrong_sign
    lacks_magnitude = is_marked_magnitude & (is_marked_phase | impossible)
    lacks_phase = is_marked_phase & (is_marked_magnitude | is_wrapped)
    return np.where(lacks_magnitude, np.nan, magnitudes), np.where(lacks_phase, np.nan, phases)


def _warn_without_phase(table: Columns, channels: Sequence[str]) -> None:
    """Warn if a channel has magnitudes alone, and a column of no known meaning may be their phase."""
    parts = {(meaning.role, meaning.part) for meaning in table.meanings if meaning}
    phaseless = [
        channel
        for channel in channels
        if not channel.startswith(GAINS) and not any((channel, part) in parts for part in ("complex", "re", "phase"))
    ]
    if phaseless and (unknown := [index for index, meaning in enumerate(table.meanings) if meaning is None]):
        table.warn(
            f"Magnitudes have no phase column, and {', '.join(map(table.label, unknown[:4]))} went unused. "
            f"If that is the phase, say so, as in {table.naming({f'{phaseless[0]}_phase': unknown[-1]})}."
        )


def _refuse_missing_part(
    table: Columns, index_of: dict[str, int | None], channel: str, frequency: float | None
) -> None:
    """Refuse a channel that has only one of its two parts, or no column at this frequency."""
    where = "" if frequency is None else f" at {frequency / 1e9:.9g} GHz"
    for present, absent in (("re", "im"), ("im", "re"), ("phase", "db")):
        if (index := index_of[present]) is not None:
            missing = f"The column {channel}_{absent} is missing{where}; it goes with {table.label(index)}."
            # A partner is usually the next column, or for a second part the one before.
            near = (index + 1, index - 1) if present == "re" else (index - 1, index + 1)
            unknown = [
                neighbour
                for neighbour in near
                if 0 <= neighbour < len(table.meanings) and table.meanings[neighbour] is None
            ]
            if unknown and frequency is None:
                role = f"{channel}_{absent.replace('db', 'mag')}"
                raise InputError(
                    f"{missing} If it is {table.label(unknown[0])}, give {table.naming({role: unknown[0]})}."
                )
            raise InputError(f"{missing} Export both parts. {table.listing}")
    raise InputError(f"The columns for {channel} are missing{where}. Give every channel at every frequency.")


def _magnitude(table: Columns, index: int, values: Array, channel: str) -> Array:
    """A column of dB or of linear values, as linear magnitudes. The magnitude of a gain or a power is its square root."""
    unit = table.unit(index)
    is_power = channel.startswith(GAINS)
    if np.isnan(values).all():
        return values
    if unit is None and (values < 0).any():
        unit = "db"
        table.note("The magnitudes have no unit, and are taken as dB since some are negative.")
    if unit is None:
        _refuse_bare_magnitudes(table, index)
    table.refuse(values > _MOST_DECIBELS if unit in DECIBELS else values < 0, index)
    scale = _scale(table, index)
    if unit in DECIBELS:
        return scale * 10 ** ((values + (DIPOLE_DBI if unit == "dbd" else 0)) / 20)
    return scale * (np.sqrt(values) if is_power or unit == "power" else values)


def _refuse_bare_magnitudes(table: Columns, index: int) -> NoReturn:
    """Refuse magnitudes that may be dB or linear. The advice covers every such channel, so that one option is enough."""
    unitless = {
        meaning.role: column
        for column, meaning in reversed(list(enumerate(table.meanings)))
        if meaning and meaning.part == "mag" and table.unit(column) is None
    }
    decibels = table.naming({f"{role}_db": column for role, column in reversed(unitless.items())})
    linear = table.naming(
        {
            f"{role}{'' if role.startswith(GAINS) else '_mag'}_linear": column
            for role, column in reversed(unitless.items())
        }
    )
    raise InputError(
        f"The column {table.label(index)} does not say whether it is in dB or linear. Give {decibels} or {linear}."
    )


def _phase(table: Columns, index: int, values: Array, channel: str) -> Array:
    """A column of phases in radians. Without a unit, they have to fill one turn of degrees or of radians."""
    unit = table.unit_or_option(index, table.mapping.angle_unit)
    low, high = np.nanmin(values, initial=np.inf), np.nanmax(values, initial=-np.inf)
    for name, turn in (("deg", 360), ("rad", 2 * np.pi)):
        slack = _TURN_ROUNDING * turn
        wrapped = any(start - slack <= low and high <= start + turn + slack for start in (-turn / 2, 0, -turn))
        if unit is None and wrapped and high - low > _FILLED_TURN * turn:
            unit = Unit(name)
            table.note(f"The phases have no unit, and are taken as {name} since they fill one turn of that.")
    if unit is None:
        raise InputError(
            f"The column {table.label(index)} has no unit. Give --angle-unit, or name it as {channel}_deg."
        )
    return np.radians(values * (ANGLE[unit.kind] * (unit.scale or 1)))
