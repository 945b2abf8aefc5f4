"""Undoing what xarray's `where` and `concat` do to a scan: they give its positions the dimensions of its readings."""

import numpy as np
import xarray as xr

from nfff_core.model.beams import BEAM, abridged_list
from nfff_core.model.errors import InputError

GEOMETRY = {
    "position": ("point", "axis"),
    "nominal": ("point", "axis"),
    "aim": ("point", "axis"),
    "pol": ("point", "channel", "axis"),
}
"""The variables that say where the probe was and how it was turned, with their dimensions."""
_NOT_A_UNIT = 0.01
"""How far the length of a polarisation vector may be from 1. Vectors that were typed with two decimals stay within it."""
_SAME_POSITION = 1e-9
"""Copies of one position differ by rounding, which is less than this share of the largest coordinate."""


def with_remark(data: xr.Dataset, text: str) -> xr.Dataset:
    """A scan or pattern with one more line in its attribute `warnings`."""
    return data.assign_attrs(warnings="\n".join([*str(data.attrs.get("warnings", "")).splitlines(), text]))


def with_one_geometry(scan: xr.Dataset) -> xr.Dataset:
    """The scan with each position once, where it has one for each frequency or channel and those agree or are NaN."""
    for name, dims in GEOMETRY.items():
        extra = [dim for dim in ("frequency", "channel") if name in scan and dim in scan[name].dims and dim not in dims]
        if not extra or scan[name].dtype.kind != "f":
            continue
        values = scan[name].transpose(*extra, ...)
        axes = tuple(range(len(extra)))
        low, high = np.fmin.reduce(values.values, axes), np.fmax.reduce(values.values, axes)
        if (high - low > _SAME_POSITION * np.abs(np.nan_to_num(high)).max(initial=0)).any():
            raise InputError(
                f"The scan's {name} differs with the {' or '.join(extra)}, as after joining scans that have different "
                "points. Save each with write_scan, and give the list of files to read_scan."
            )
        scan = scan.assign({name: (values.dims[len(extra) :], high, values.attrs)})
    measured_dims = set(scan.measured.dims) - {BEAM} if "measured" in scan else None
    if measured_dims is not None and (scan.measured.dtype != bool or measured_dims != {"frequency", "point"}):
        # A beam that was joined without this variable has NaN in it, and all of its readings.
        flags = scan.measured.fillna(1 if BEAM in scan.measured.dims else 0) != 0
        flags = flags.any([dim for dim in flags.dims if dim not in (BEAM, "frequency", "point")])
        scan = scan.assign(measured=flags.broadcast_like(scan.value.isel(channel=0, drop=True)))
    return scan


def require_unscaled(scan: xr.Dataset) -> None:
    """Refuse a scan whose positions were changed by arithmetic that was meant for its readings."""
    pol = scan.pol.values[:: max(1, scan.sizes["point"] // 100)]
    lengths = np.linalg.norm(pol, axis=-1)
    if pol.dtype.kind == "c" or scan.position.dtype.kind == "c" or (np.abs(lengths - 1) > _NOT_A_UNIT).any():
        raise InputError(
            "The scan's pol does not hold real unit vectors. Arithmetic on a whole scan changes them and its positions "
            "too; change the readings alone, as in scan.assign(value=2 * scan.value)."
        )


def without_missing(scan: xr.Dataset) -> xr.Dataset:
    """The scan without its NaN readings, which a line in its attribute `warnings` counts.

    A channel or a frequency that has no other reading is dropped. A point goes at the frequencies where it lacks one, and only
    in the beams that do.
    """
    missing = scan.value.copy(data=np.isnan(scan.value.values))
    if not missing.any():
        return scan
    if missing.all():
        raise InputError("Every reading of the scan is NaN or masked. Check the condition that selected them.")
    is_empty = {dim: missing.all(set(missing.dims) - {dim}).values for dim in ("frequency", "channel")}
    for name in scan.channel.values[is_empty["channel"]]:
        scan = with_remark(scan, f"The channel {name} has no readings, and was left out.")
    for hertz in scan.frequency.values[is_empty["frequency"]]:
        scan = with_remark(scan, f"There are no readings at {hertz / 1e9:.9g} GHz, which was left out.")
    scan = scan.isel({dim: ~flags for dim, flags in is_empty.items()})
    return _without_incomplete_points(scan)


def _without_incomplete_points(scan: xr.Dataset) -> xr.Dataset:
    """The scan with each point marked as not `measured` wherever a channel is NaN, and dropped if that is everywhere."""
    is_complete = ~np.isnan(scan.value.values).any(axis=-1)
    by_beam = is_complete.reshape(-1, *is_complete.shape[-2:])
    if incomplete_count := np.count_nonzero(~by_beam.all(axis=(0, 1))):
        where = " at the frequencies that they lack" if (by_beam != by_beam[:, :1]).any() else ""
        if (by_beam != by_beam[0]).any():
            lacking_beams = list(scan[BEAM].values[~by_beam.all(axis=(1, 2))])
            where += f", only in the beams that lack them: {abridged_list(lacking_beams)}"
        text = f"{incomplete_count:,} of the {is_complete.shape[-1]:,} points had NaN or masked readings and were left out{where}."
        scan = with_remark(scan, text)
    measured = is_complete & scan.measured.values if "measured" in scan else is_complete
    scan = scan.assign(value=scan.value.copy(data=np.where(measured[..., None], scan.value.values, 0)))
    by_beam = measured.reshape(by_beam.shape)
    measured = measured if (by_beam != by_beam[0]).any() else by_beam[0]
    scan = scan.assign(measured=((BEAM, "frequency", "point")[-measured.ndim :], measured))
    scan = scan.isel(point=by_beam.any(axis=(0, 1)))
    return scan.drop_vars("measured") if scan.measured.all() else scan
