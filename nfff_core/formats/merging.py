"""Joining scans: the polarisations, frequencies or parts of one measurement."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError
from nfff_core.model.limits import require_memory
from nfff_core.model.scan import compact_variable, further_names, is_magnetic, make_scan, spread_over_readings

_MOST_CELLS_A_ROW, _FEW_CELLS = 50, 10**7
"""A large array on (frequency, point) with so many more cells than the table has rows comes from a misread frequency column."""
_SAME_POSITION = 1e-9
"""Positions are compared to this fraction of the scan's largest coordinate."""


def merge_scans(scans: Sequence[xr.Dataset]) -> xr.Dataset:
    """Join scans into one. Channels at the same points become its channels, and anything else is listed a reading a row."""
    if len(scans) == 1:
        return scans[0]
    groups: dict[tuple[str, ...], list[xr.Dataset]] = {}
    for index, scan in enumerate(scans):
        names = tuple(scan.channel.values.tolist())
        # Unnamed channels may be different polarisations, so each makes a separate group.
        groups.setdefault((*names, str(index)) if names == ("v",) else names, []).append(scan)
    by_channels = [_appended(group) for group in groups.values()]
    if len(by_channels) == 1:
        return by_channels[0]
    side_by_side = _as_channels(by_channels)
    if side_by_side is not None:
        return side_by_side
    if any(is_magnetic(name) for scan in by_channels for name in scan.channel.values):
        raise InputError(
            "The electric and magnetic fields are not at the same points and frequencies. Export both on one grid."
        )
    singles = [
        scan.isel(channel=[index]).assign_coords(channel=["v"])
        for scan in by_channels
        for index in range(scan.sizes["channel"])
    ]
    return _appended(singles)


def by_frequency(keys: Array, frequency_of: Array, channels: int) -> Array:
    """The row numbers on (frequency, point) of a table with a row for each of those; -1 where there is no row.

    Rows with equal `keys` at different frequencies share a point. The points keep the order of their first rows.
    """
    order = np.lexsort([frequency_of, *keys.T])
    new_place = np.r_[True, (np.diff(keys[order], axis=0) != 0).any(axis=1)]
    new_run = new_place | np.r_[True, np.diff(frequency_of[order]) != 0]
    # A place visited twice at one frequency is two points.
    visit = np.arange(len(keys)) - np.flatnonzero(new_run)[np.cumsum(new_run) - 1]
    label = np.empty(len(keys), np.int64)
    label[order] = np.cumsum(new_place) * (visit.max() + 1) + visit
    _, first, point_of = np.unique(label, return_index=True, return_inverse=True)
    point_of = np.argsort(np.argsort(first))[point_of]  # The points are renumbered in the order of their first rows.
    count = int(frequency_of.max()) + 1
    if count * first.size > max(_MOST_CELLS_A_ROW * len(keys), _FEW_CELLS):
        raise InputError(f"The rows have {count} frequencies that share hardly any position. Check that column.")
    require_memory(
        40.0 * count * first.size * channels, "This scan", count, "frequencies", "Split the file by frequency."
    )
    rows = np.full((count, first.size), -1)
    rows[frequency_of, point_of] = np.arange(len(keys))
    return rows


def first_rows(rows: Array) -> Array:
    """Each point's first row, from the result of `by_frequency`."""
    return np.where(rows < 0, rows.max(), rows).min(axis=0)


def _further_variables(scans: Sequence[xr.Dataset]) -> dict[str, list[Array]]:
    """Each further variable of any of the scans, on (frequency, point, channel) for each scan. It is blank where a scan lacks it."""
    variables = {}
    for name in dict.fromkeys(name for scan in scans for name in further_names(scan)):
        arrays = [spread_over_readings(scan, name) if name in scan.variables else None for scan in scans]
        kinds = {array.dtype.kind for array in arrays if array is not None}
        if kinds <= set("biufc"):
            empty = np.array(np.nan)
        elif kinds in ({"M"}, {"m"}):
            empty = np.array("NaT", f"{min(kinds)}8[ns]")
        else:
            arrays = [array if array is None else array.astype(str) for array in arrays]
            empty = np.array("")
        variables[name] = [
            np.broadcast_to(empty, scan.value.shape) if array is None else array for scan, array in zip(scans, arrays)
        ]
    return variables


def measured_of(scan: xr.Dataset) -> Array:
    """True on (frequency, point) where the scan has a reading."""
    return scan.measured.values if "measured" in scan else np.ones(scan.value.shape[:2], bool)


def _appended(scans: Sequence[xr.Dataset]) -> xr.Dataset:
    """One scan from several that have the same channels, at other points or other frequencies."""
    if len(scans) == 1:
        return scans[0]
    rows = [np.nonzero(measured_of(scan)) for scan in scans]

    def column(name: str) -> Array:
        return np.concatenate([scan[name].values[point] for scan, (_, point) in zip(scans, rows)])

    if len({"aim" in scan for scan in scans}) > 1:
        raise InputError("Only some of the files say where the probe looks. Give the aim columns in all, or in none.")
    if len({"group" in scan for scan in scans}) > 1:
        raise InputError(
            "Only some of the files say which readings share a phase. Give the group column in all, or in none."
        )
    frequencies, frequency_of = np.unique(
        np.concatenate([scan.frequency.values[frequency_index] for scan, (frequency_index, _) in zip(scans, rows)]),
        return_inverse=True,
    )
    points, pol = column("position"), column("pol")
    values = np.concatenate([scan.value.values[indices] for scan, indices in zip(scans, rows)])
    placed = by_frequency(np.c_[points, pol.reshape(len(pol), -1)], frequency_of, values.shape[1])
    first = first_rows(placed)
    measured = placed >= 0
    vectors: dict[str, Any] = {
        name: column(name)[first] for name in ("aim", "nominal") if all(name in scan for scan in scans)
    }
    merged = make_scan(
        points[first],
        values[placed] * measured[..., None],
        pol[first],
        frequencies,
        channels=scans[0].channel.values.tolist(),
        measured=None if measured.all() else measured,
        **vectors,
    )
    further = {
        name: np.concatenate([array[indices] for array, indices in zip(arrays, rows)])
        for name, arrays in _further_variables(scans).items()
    }
    return merged.assign({name: compact_variable(array[placed], measured) for name, array in further.items()})


def _as_channels(scans: Sequence[xr.Dataset]) -> xr.Dataset | None:
    """One scan with the channels of all; None unless they have the same points and frequencies, in any order."""
    first = scans[0]
    names = [str(name) for scan in scans for name in scan.channel.values]
    names = [f"v{index}" if name == "v" else name for index, name in enumerate(names, 1)]
    resolution = _SAME_POSITION * max(float(np.abs(first.position).max()), 1e-300)
    aligned = []

    def order(scan: xr.Dataset) -> Array:
        return np.lexsort(np.rint(scan.position.values / resolution).T)

    to_first_order = np.argsort(order(first))
    for scan in scans:
        if scan.sizes["point"] != first.sizes["point"] or not np.array_equal(scan.frequency, first.frequency):
            return None
        scan = scan.isel(point=order(scan)[to_first_order])
        aligned.append(scan)
        same = [
            np.allclose(scan[name], first[name], rtol=0, atol=2 * resolution)
            for name in ("position", "aim")
            if name in scan and name in first
        ]
        if (
            not all(same)
            or any((name in scan) != (name in first) for name in ("aim", "group"))
            or ("group" in scan and not scan.group.equals(first.group))
            or not np.array_equal(measured_of(scan), measured_of(first))
        ):
            return None
    if len(set(names)) < len(names):
        return None
    channels = xr.concat([scan[["value", "pol"]] for scan in aligned], "channel").assign_coords(channel=names)
    ordered_names = sorted(
        names, key=lambda name: (name[0], ("x", "y", "z", "theta", "phi", "r", "rho", name[1:]).index(name[1:]))
    )
    merged = first.drop_dims("channel").merge(channels.sel(channel=ordered_names), compat="override")
    columns = [*map(names.index, ordered_names)]
    further = {
        name: np.concatenate(arrays, axis=2)[..., columns] for name, arrays in _further_variables(aligned).items()
    }
    return merged.assign({name: compact_variable(array, measured_of(first)) for name, array in further.items()})
