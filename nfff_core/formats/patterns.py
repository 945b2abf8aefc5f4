"""A pattern from the columns of any file."""

from typing import Any

import numpy as np
import xarray as xr

from nfff_core.formats.directions import turned
from nfff_core.formats.far_fields import far_field_of
from nfff_core.formats.gains import implied_powers
from nfff_core.formats.records import RECORD, restore_record
from nfff_core.formats.scans import count_dropped, has_positions
from nfff_core.formats.table_directions import directions_of, visible_rows
from nfff_core.formats.tables.columns import Columns
from nfff_core.geometry.placeholders import BLANK, placeholders
from nfff_core.geometry.surfaces import Sphere
from nfff_core.model.assessment import assessment_coordinate, stored_assessments, with_assessments
from nfff_core.model.basics import Array
from nfff_core.model.budget import band
from nfff_core.model.errors import InputError
from nfff_core.model.findings import NO_PHASE
from nfff_core.model.limits import MOST_DIRECTIONS
from nfff_core.model.pattern import ERROR_BARS, make_pattern, with_error_bars
from nfff_core.model.powers import POWERS, powers_attribute

WARNING = "WARNING: "
REMARKS = ("budget", "phase", "findings", "error_db", "one_watt", POWERS)
"""The attributes that a CSV keeps in comments."""
ASSESSED = "assessment at "
"""The start of a comment that holds one frequency in hertz and its assessment."""
_FROZEN_ARC = 0.2
"""A complex field that stays exactly the same over an arc of this many radians has stopped being measured."""
_SAME_FIELD = 1e-3
"""Two rows for one direction that differ by more than this fraction of the peak contradict each other."""
_MOST_GRID_NODES = 1.25
"""Where rows were dropped, a grid may have this many nodes for each direction before the pattern counts as a list."""


def build(table: Columns) -> xr.Dataset:
    """The pattern in a table: on a grid if its directions make one, and else as a list."""
    if has_positions(table) or table.sheet.content == "scan":
        raise InputError("This is a scan of the near field, and not a pattern. nfff transform makes a pattern of it.")
    far_field = far_field_of(table)
    readings = far_field.components
    is_component_per_row = far_field.is_component_per_row
    present: Any = ~(np.isnan(readings).all(axis=-1) if is_component_per_row else np.isnan(readings).any(axis=-1))
    count_dropped(table, present)
    rows = visible_rows(table, present.any(axis=0))
    present &= rows
    angles_of_rows = directions_of(table, rows)
    is_complex = NO_PHASE not in far_field.codes and not is_component_per_row
    theta, phi = angles_of_rows.theta, angles_of_rows.phi
    present[:, rows] &= ~_placeholders(table, theta, phi, readings[:, rows] / far_field.unit, is_complex)
    row_frequencies = np.reshape(table.column_frequencies or table.frequencies(rows), (len(readings), -1))
    valid_column = table.required_numbers("valid", rows)
    is_used = present[:, rows]
    frequencies, frequency_of = np.unique(np.broadcast_to(row_frequencies, is_used.shape)[is_used], return_inverse=True)
    # A direction is held as theta + j phi, so that `unique` sorts the pairs.
    directions, direction_of = np.unique(theta + 1j * phi, return_inverse=True)
    row_of = np.nonzero(is_used)[1]
    readings = readings[:, rows][is_used]
    direction_of = direction_of[row_of]
    if frequencies.size * directions.size > min(2 * len(readings), 20 * MOST_DIRECTIONS):
        raise InputError("The frequencies have different directions. Give each the same, or keep one a file.")
    field = np.full((frequencies.size, directions.size, 2), np.nan, complex)
    valid = np.zeros(field.shape[:2], bool)
    reading, component = np.nonzero(~np.isnan(readings))
    field[frequency_of[reading], direction_of[reading], component] = readings[reading, component]
    differs = (np.abs(field[frequency_of, direction_of] - readings) > _SAME_FIELD * np.nanmax(np.abs(readings))).any(
        axis=1
    )
    if differs.any():
        line = table.line_of(int(np.flatnonzero(rows)[row_of[differs.argmax()]]))
        raise InputError(f"The direction on line {line} appears again with another field. Keep one of the two.")
    valid[frequency_of, direction_of] = True if valid_column is None else valid_column[row_of] != 0
    valid &= _has_both_components(table, field)
    field = np.moveaxis(np.where(np.isnan(field).any(axis=-1, keepdims=True), 0, field), -1, 1)
    if far_field.basis == "ludwig3":
        field = turned(field.swapaxes(0, 1), -directions.imag).swapaxes(0, 1)
    thetas, row = np.unique(directions.real, return_inverse=True)
    phis, column = np.unique(directions.imag, return_inverse=True)
    shape = thetas.size, phis.size
    listed = thetas.size * phis.size > directions.size * (1 if rows.all() else _MOST_GRID_NODES)

    def arranged(values: Array) -> Array:
        """The `values` on (..., direction) in the pattern's layout. A node of the grid that has no row gets zero."""
        if listed:
            return values
        dense = np.zeros((*values.shape[:-1], *shape), values.dtype)
        dense[..., row, column] = values
        return dense

    angles = (directions.real, directions.imag) if listed else (thetas, phis)
    pattern = make_pattern(frequencies, *angles, arranged(field), arranged(valid), listed=listed)
    powers = implied_powers(table, readings, present, frequency_of, far_field.attrs)
    codes = " ".join([*far_field.codes, *table.sheet.attrs.get("findings", "").split()])
    pattern.attrs = far_field.attrs | powers_attribute(dict(zip(frequencies, powers))) | table.sheet.attrs
    pattern.attrs |= {"findings": codes} if codes else {}
    if "sigma" not in table:
        return pattern
    bars = np.zeros((3, *valid.shape))
    names = [name for name in ERROR_BARS if name in table]
    for bar, name in zip(bars, names):
        bar[frequency_of, direction_of] = np.asarray(table.required_numbers(name, rows))[row_of]
    if len(names) < 3:
        bars[1:] = band(np.linalg.norm(field, axis=1), bars[0] ** 2, bars[0] ** 2 / 2)
    return with_error_bars(pattern, arranged(bars))


def _placeholders(table: Columns, theta: Array, phi: Array, readings: Array, is_complex: bool) -> Array:
    """True on (frequency, row) where every component holds a floor or a repeat that was not measured. Zeros are readings.

    Magnitudes alone repeat wherever they were rounded, so only a complex field's repeats count.
    """
    frame = Sphere().frame(np.radians(theta), np.radians(phi))
    lost = np.zeros(readings.shape[:2], bool)
    for marks, values in zip(lost, np.nan_to_num(readings)):
        sizes = np.abs(values)
        has_floor = ((sizes > 0) & (sizes < BLANK * sizes.max())).any()
        has_repeat = is_complex and (values[1:] == values[:-1]).all(axis=1).any()
        if has_floor or has_repeat:
            run = _FROZEN_ARC if is_complex else np.inf
            by_component = [
                placeholders(frame[:, 2], values[:, component], frame[:, component], sizes.max(), run)
                for component in (0, 1)
            ]
            marks[:] = (np.stack(by_component, axis=1) | (sizes == 0)).all(axis=1) & sizes.any(axis=1)
    if lost.any():
        table.warnings.append(
            f"{lost.any(axis=0).sum():,} of the {theta.size:,} rows hold a placeholder such as -200 dB or an exact repeat, "
            "and were left out as not measured."
        )
    return lost


def _has_both_components(table: Columns, field: Array) -> Array:
    """True where a `field` (frequency, direction, 2) has both components. A warning counts the directions that have one."""
    counts = (~np.isnan(field)).sum(axis=-1)
    if (counts == 1).sum() > (counts == 2).sum():
        raise InputError(
            "Most directions have only one polarisation. A pattern needs both theta and phi, at the same angles."
        )
    if (counts == 1).any():
        table.warnings.append(f"{(counts == 1).sum():,} directions have only one polarisation, and were left out.")
    return counts == 2


def with_stored_assessments(pattern: xr.Dataset, table: Columns) -> xr.Dataset:
    """The pattern of a `table` with any assessments that its comments hold, and in those the warnings from reading it."""
    if RECORD in table.sheet.attrs:
        return restore_record(pattern, table.sheet.attrs[RECORD])
    texts = {hertz: text for hertz, _, text in (line.partition(": ") for line in stored_lines(table, ASSESSED))}
    in_order = [texts.get(repr(hertz), "") for hertz in pattern.frequency.values.tolist()]
    assessments = stored_assessments(pattern.assign_coords(assessment_coordinate(in_order)))
    if not assessments:
        return pattern
    return with_assessments(pattern, [assessment.with_warnings(table.warnings) for assessment in assessments])


def stored_lines(table: Columns, prefix: str) -> list[str]:
    """The text after the `prefix` in each of a table's comments that starts with it."""
    return [line.partition(prefix)[2] for _, line in table.sheet.remarks if line.startswith(f"# {prefix}")]
