"""The scan: where the probe was, how it was turned and what it read, as an `xarray.Dataset`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from nfff_core.model.basics import Array
from nfff_core.model.beams import BEAM, checked_names
from nfff_core.model.common_points import with_common_points
from nfff_core.model.errors import InputError
from nfff_core.model.limits import MOST_POINTS
from nfff_core.model.tidying import require_unscaled, with_one_geometry, without_missing

AXES = ["x", "y", "z"]
LABELS = ("surface", "group")
"""The further variables that tell points apart: the surface that each lies on, and the phase reference that it shares."""
RESERVED_NAMES = (
    "value",
    "position",
    "pol",
    "aim",
    "nominal",
    "measured",
    "frequency",
    "point",
    "channel",
    "axis",
    "part",
    BEAM,
)
"""The names that a scan needs for itself."""
_SAME_FREQUENCY = 1e-6
"""Frequencies that differ by less than this share are the same. It allows for one that was typed or saved with seven digits."""
_READING_DIMS = ("frequency", "point", "channel")
_DIMENSIONS = {
    "value": _READING_DIMS,
    "position": ("point", "axis"),
    "pol": ("point", "channel", "axis"),
}
"""The variables that every scan has, with their dimensions."""
_MOST_NAMED = 8
"""The most frequencies that a refusal lists."""


def make_scan(
    positions: ArrayLike,
    values: ArrayLike,
    pol: ArrayLike,
    frequency: ArrayLike,
    *,
    aim: ArrayLike | None = None,
    nominal: ArrayLike | None = None,
    channels: Sequence[str] | None = None,
    measured: ArrayLike | None = None,
    surface: ArrayLike | None = None,
    group: ArrayLike | None = None,
    beams: Sequence[str] | None = None,
) -> xr.Dataset:
    """Build a scan from arrays.

    Args:
        positions: (point, 3) Cartesian positions in metres.
        values: complex readings in exp(+jwt): (point,) or (point, channel), with a first axis for the frequencies
            if `frequency` is a list. A channel whose readings are all real and of one sign holds magnitudes alone.
            The masked entries of a masked array are left out.
        pol: the direction of the probe's polarisation: (3,), (channel, 3), (point, 3) for a single channel, or
            (point, channel, 3). Its length does not matter.
        frequency: hertz, one value or a list.
        aim: (point, 3) or (3,), where the probe looks; by default at the antenna, square to the scan's surface.
        nominal: (point, 3), where the probe was meant to be.
        channels: a name for each channel.
        measured: (frequency, point), False where a point has no reading at that frequency.
        surface: (point,), a number for each of several surfaces; by default they are found from the positions.
        group: (point,), a number for each set of points that share a phase reference; NaN where there is none.
        beams: a name for each state or port that was measured on these points. `values` then has a first axis for them,
            before that of the frequencies, and `measured` may have one too.
    """
    masked_values, masked_positions = (
        np.ma.getmaskarray(array) if isinstance(array, np.ma.MaskedArray) else None for array in (values, positions)
    )
    positions = _real(positions, "positions")
    frequencies = np.atleast_1d(_real(frequency, "frequency"))
    if positions.ndim != 2 or positions.shape[1] != 3:
        raise InputError(f"positions has the shape {positions.shape}; it needs one row of x, y, z for each point.")
    points = len(positions)
    readings = np.asarray(values)
    if readings.dtype.kind not in "iufc":
        raise InputError("values must be complex numbers.")
    if isinstance(beams, str):
        beams = [beams]
    beam_labels = [] if beams is None else checked_names(beams)
    leading = (len(beam_labels),) if beam_labels else ()
    frequency_axis = (frequencies.size,) if np.ndim(frequency) else ()
    leading_shape = (*leading, *frequency_axis, points)
    if readings.shape[: len(leading_shape)] != leading_shape or readings.ndim > len(leading_shape) + 1:
        raise InputError(
            f"values has the shape {np.shape(values)}; these {'beams, ' if leading else ''}positions and frequencies "
            f"need ({', '.join(map(str, leading_shape))}, channels)."
        )
    count = readings.shape[-1] if readings.ndim > len(leading_shape) else 1
    pol = _real(pol, "pol")
    readings = readings.reshape(*leading, frequencies.size, points, count)
    pol = pol[:, None] if pol.ndim == 2 and count == 1 else pol
    further = {}
    if aim is not None:
        further["aim"] = _unit_vectors(_real(aim, "aim"), (points, 3), "aim")
    if nominal is not None:
        further["nominal"] = _shaped(_real(nominal, "nominal"), (points, 3), "nominal")
    if measured is not None:
        shape = readings.shape[:-1] if np.ndim(measured) > 2 else readings.shape[-3:-1]
        further["measured"] = _shaped(np.asarray(measured, bool), shape, "measured")
    for name, labels in zip(LABELS, (surface, group)):
        if labels is not None:
            further[name] = _shaped(_real(labels, name), (points,), name)
    given_names = [] if channels is None else list(map(str, channels))
    names = given_names or [f"v{index + 1}" for index in range(count)]
    pol = _unit_vectors(pol, (points, count, 3), "pol")
    readings = _with_masked_as_nan(readings, masked_values, masked_positions)
    scan = scan_of_arrays(positions, readings, pol, frequencies, names, **further)
    return check_scan(scan.assign_coords({BEAM: beam_labels}) if leading else scan)


def _with_masked_as_nan(readings: Array, masked_values: Array | None, masked_positions: Array | None) -> Array:
    """A complex copy of the `readings`, with NaN where a value or its position is masked. Any other NaN is refused."""
    readings = np.array(readings, complex)
    is_masked = np.zeros(readings.shape, bool) if masked_values is None else masked_values.reshape(readings.shape)
    if masked_positions is not None:
        is_masked = is_masked | np.any(masked_positions, axis=1, keepdims=True)
    unmasked = np.where(is_masked, 0, readings) if is_masked.any() else readings
    _require_finite("value", np.moveaxis(unmasked, -2, 0))
    readings[is_masked] = np.nan
    return readings


def scan_of_arrays(
    positions: Array, values: Array, pol: Array, frequencies: Array, channels: list[str], **further: Array
) -> xr.Dataset:
    """`make_scan` for finite arrays that have their final shapes and unit lengths. They are not copied."""
    check_frequencies(frequencies)
    if len(positions) > MOST_POINTS:
        raise InputError(
            f"The scan has {len(positions):,} points, and the limit is {MOST_POINTS:,}. Keep every second point, or a part."
        )
    arrays = {"value": values, "position": positions, "pol": pol} | further
    dims = _DIMENSIONS | {"aim": ("point", "axis"), "nominal": ("point", "axis"), "measured": ("frequency", "point")}
    units = {"value": {"units": "V/m"}, "position": {"units": "m"}, "nominal": {"units": "m"}}
    dims |= {
        name: (BEAM, *dims[name]) for name in ("value", "measured") if np.ndim(arrays.get(name, 0)) > len(dims[name])
    }
    return xr.Dataset(
        {name: (dims.get(name, "point"), array, units.get(name)) for name, array in arrays.items()},
        {"frequency": ("frequency", frequencies, {"units": "Hz"}), "channel": channels, "axis": AXES},
    )


def check_scan(scan: xr.Dataset) -> xr.Dataset:
    """The scan in its usual form, whatever xarray steps it went through, or an `InputError` that says what is wrong.

    Its dimensions are in the usual order, its readings are complex, and those that were NaN are left out.
    Only `value` has to be on `beam`. Of the rest, only `measured` and further variables keep it, where they differ.
    """
    if not isinstance(scan, xr.Dataset):
        raise InputError(f"A scan is an xarray Dataset from read_scan or make_scan, not a {type(scan).__name__}.")
    if "frequency" in scan.coords and "frequency" not in scan.dims:
        varying = {name: scan[name].expand_dims("frequency") for name in ("value", "measured") if name in scan}
        scan = scan.drop_vars([*varying, "frequency"]).assign(varying)
    if "channel" in scan.coords and "channel" not in scan.dims:
        varying = {name: scan[name].expand_dims("channel") for name in ("value", "pol") if name in scan}
        scan = scan.drop_vars([*varying, "channel"]).assign(varying)
    if BEAM not in scan.dims:
        scan = scan.drop_vars(BEAM) if BEAM in scan.coords and not scan[BEAM].dims else scan
    elif "value" in scan and BEAM not in scan.value.dims:
        scan = scan.assign(value=scan.value.expand_dims({BEAM: scan.sizes[BEAM]}))
    if "value" in scan and set(scan.value.dims) - {BEAM} == set(_READING_DIMS):
        scan = with_one_geometry(scan)
    for name, dims in _DIMENSIONS.items():
        if name not in scan or set(scan[name].dims) - {BEAM} != set(dims):
            raise InputError(f"This is not a scan: it needs a variable '{name}' on {dims}. Build one with make_scan.")
    scan = scan.transpose(BEAM, "frequency", "point", "channel", "axis", ..., missing_dims="ignore")
    check_frequencies(scan.frequency.values)
    if scan.value.dtype != complex:
        scan = scan.assign(value=scan.value.astype(complex))
    scan = without_missing(with_common_points(scan) if BEAM in scan.dims else scan)
    for name in ("position", "pol", "value", "aim", "nominal"):
        if name in scan:
            _require_finite(name, scan.variables[name].transpose("point", ...).values)
    require_unscaled(scan)
    return scan


def _require_finite(name: str, by_point: Array) -> None:
    """Refuse a variable, with the points on its first axis, that holds NaN or infinity."""
    if not np.isfinite(by_point).all():
        bad = ~np.isfinite(by_point).reshape(len(by_point), -1).all(axis=1)
        raise InputError(
            f"The scan's {name} is NaN or infinite at {bad.sum()} of its points, first at point {bad.argmax()} "
            "(counting from 0). Remove those points or measure them again."
        )


def check_frequencies(frequencies: Array) -> None:
    """Refuse `frequencies` that are not a list of distinct positive numbers."""
    if frequencies.ndim != 1 or frequencies.size == 0 or not (np.isfinite(frequencies) & (frequencies > 0)).all():
        raise InputError(f"The frequency must be a positive number of hertz, not {frequencies.squeeze()}.")
    if np.unique(frequencies).size < frequencies.size:
        raise InputError("A frequency is listed twice. Give each one once.")


@dataclass(frozen=True)
class Sweep:
    """A scan whose frequencies are fetched one at a time, so that it need not be in memory."""

    frequencies: tuple[float, ...]
    at: Callable[[int], xr.Dataset]

    @classmethod
    def of(cls, scan: xr.Dataset) -> Self:
        """The sweep of a `scan` that is in memory."""
        scan = check_scan(scan)
        frequencies = tuple(scan.frequency.values.tolist())
        if len(frequencies) == 1:
            return cls(frequencies, lambda index: scan)
        return cls(frequencies, lambda index: scan.isel(frequency=slice(index, index + 1)))

    def mapped(self, change: Callable[[xr.Dataset], xr.Dataset]) -> Self:
        """This sweep with a `change` made to each frequency's scan as it is fetched."""
        return type(self)(self.frequencies, lambda index: change(self.at(index)))

    def picked(self, frequency: ArrayLike) -> Self:
        """This sweep at one `frequency` in hertz, or at several."""
        indices = frequency_indices(self.frequencies, frequency)
        return type(self)(tuple(self.frequencies[index] for index in indices), lambda index: self.at(indices[index]))


def frequency_indices(frequencies: ArrayLike, requested: ArrayLike) -> list[int]:
    """The places among `frequencies` of those that are `requested`, in order, or an `InputError` that lists the nearest."""
    available = np.asarray(frequencies)
    picked = set()
    for hertz in np.atleast_1d(np.asarray(requested, float)):
        order = np.argsort(np.abs(available - hertz))
        if abs(available[order[0]] - hertz) > _SAME_FREQUENCY * hertz:
            nearest = ", ".join(f"{value / 1e9:.9g}" for value in np.sort(available[order[:_MOST_NAMED]]))
            more = f", the nearest of its {available.size}" if available.size > _MOST_NAMED else ""
            raise InputError(f"There is no data at {hertz / 1e9:.9g} GHz. Choose one of {nearest} GHz{more}.")
        picked.add(int(order[0]))
    return sorted(picked)


def pick_frequency(data: xr.Dataset, frequency: ArrayLike) -> xr.Dataset:
    """The part of a scan or pattern at one `frequency`, which keeps its dimension, or at several."""
    indices = frequency_indices(data.frequency.values, frequency)
    return data if len(indices) == data.frequency.size else data.isel(frequency=indices)


def further_names(scan: xr.Dataset) -> list[str]:
    """The names of the scan's further variables, such as a time: any on `point`, and perhaps on frequency and channel."""
    return [
        str(name)
        for name, variable in scan.variables.items()
        if name not in RESERVED_NAMES and "point" in variable.dims and set(variable.dims) <= set(_READING_DIMS)
    ]


def spread_over_readings(scan: xr.Dataset, name: str) -> Array:
    """A further variable as an array on (frequency, point, channel)."""
    return scan.variables[name].set_dims({dim: scan.sizes[dim] for dim in _READING_DIMS}).values


def compact_variable(values: Array, measured: Array | None = None) -> xr.Variable:
    """A further variable from its `values` on (frequency, point, channel), without the dimensions that it does not vary on.

    Entries where `measured` (frequency, point) is False mean nothing.
    """
    known = np.ones(values.shape[:2], bool) if measured is None else measured
    first = values[known.argmax(axis=0), np.arange(values.shape[1])]
    varying = {
        "frequency": _differs(values, first)[known].any(),
        "channel": _differs(values, values[..., :1])[known].any(),
    }
    variable = xr.Variable(_READING_DIMS, values if varying["frequency"] else first[None])
    return variable.isel({dim: 0 for dim, varies in varying.items() if not varies})


def _differs(values: Array, others: Array) -> Array:
    """True where `values` and `others` differ. Two NaNs count as equal."""
    return (values != others) & ((values == values) | (others == others))


def electric_channels(scan: xr.Dataset) -> list[str]:
    """The names of the channels that hold the electric field, or an `InputError` if there is none."""
    names = [str(name) for name in scan.channel.values if not is_magnetic(str(name))]
    if not names:
        raise InputError("The scan holds the magnetic field only. The transformation needs electric-field readings.")
    return names


def is_magnetic(channel: str) -> bool:
    """Whether the name of a `channel` is that of a component of the magnetic field."""
    return channel in ("hx", "hy", "hz", "htheta", "hphi", "hr", "hrho")


def _real(values: ArrayLike, name: str) -> Array:
    """The `values` as floats, or an `InputError` that calls them `name`."""
    try:
        if not np.iscomplexobj(values):
            return np.asarray(values, float)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} must be an array of real numbers.")


def _shaped(values: Array, shape: tuple[int, ...], name: str) -> Array:
    """A copy of the `values`, broadcast to the `shape`, or an `InputError` that calls them `name`."""
    try:
        return np.array(np.broadcast_to(values, shape))
    except ValueError:
        raise InputError(f"{name} has the shape {values.shape}, which does not fit {shape}.") from None


def _unit_vectors(vectors: Array, shape: tuple[int, ...], name: str) -> Array:
    """The `vectors`, broadcast to the `shape` and normalised. A zero vector is refused."""
    vectors = _shaped(vectors, shape, name)
    lengths = np.sqrt(np.einsum("...a,...a->...", vectors, vectors))[..., None]
    if (lengths == 0).any():
        point = np.nonzero(lengths == 0)[0][0]
        raise InputError(f"{name} is the zero vector at point {point} (counting from 0). It has to give a direction.")
    with np.errstate(invalid="ignore"):
        vectors /= lengths
    return vectors
