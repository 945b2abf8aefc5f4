"""Undoing what xarray's `where` and `concat` do to a scan: they give its positions the dimensions of its readings."""

import numpy as np
import xarray as xr

from nfff_core.model.errors import InputError

_GEOMETRY = {
    "position": ("point", "axis"),
    "nominal": ("point", "axis"),
    "aim": ("point", "axis"),
    "pol": ("point", "channel", "axis"),
}
_NOT_A_UNIT = 0.01
"""How far the length of a polarisation vector may be from 1. Vectors that were typed with two decimals stay within it."""


def with_remark(data: xr.Dataset, text: str) -> xr.Dataset:
    """A scan or pattern with one more line in its attribute `warnings`."""
    return data.assign_attrs(warnings="\n".join([*str(data.attrs.get("warnings", "")).splitlines(), text]))


def with_one_geometry(scan: xr.Dataset) -> xr.Dataset:
    """The scan with each position once, where it has one for each frequency or channel and those agree or are NaN."""
    for name, dims in _GEOMETRY.items():
        extra = [dim for dim in ("frequency", "channel") if name in scan and dim in scan[name].dims and dim not in dims]
        if not extra or scan[name].dtype.kind != "f":
            continue
        values = scan[name].transpose(*extra, ...)
        axes = tuple(range(len(extra)))
        low, high = np.fmin.reduce(values.values, axes), np.fmax.reduce(values.values, axes)
        if (high - low > 1e-9 * np.abs(np.nan_to_num(high)).max(initial=0)).any():
            raise InputError(
                f"The scan's {name} differs with the {' or '.join(extra)}, as after joining scans that have different "
                "points. Save each with write_scan, and give the list of files to read_scan."
            )
        scan = scan.assign({name: (values.dims[len(extra) :], high, values.attrs)})
    if "measured" in scan and (scan.measured.dtype != bool or set(scan.measured.dims) != {"frequency", "point"}):
        flags = scan.measured.fillna(0) != 0
        flags = flags.any([dim for dim in flags.dims if dim not in ("frequency", "point")])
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

    A channel or a frequency that has no other reading goes whole. A point goes at the frequencies where it lacks one.
    """
    missing = np.isnan(scan.value.values)
    if not missing.any():
        return scan
    if missing.all():
        raise InputError("Every reading of the scan is NaN or masked. Check the condition that selected them.")
    for name in scan.channel.values[missing.all(axis=(0, 1))]:
        scan = with_remark(scan, f"The channel {name} has no readings, and was left out.")
    for hertz in scan.frequency.values[missing.all(axis=(1, 2))]:
        scan = with_remark(scan, f"There are no readings at {hertz / 1e9:.9g} GHz, which was left out.")
    scan = scan.isel(frequency=~missing.all(axis=(1, 2)), channel=~missing.all(axis=(0, 1)))
    whole = ~np.isnan(scan.value.values).any(axis=2)
    if short := np.count_nonzero(~whole.all(axis=0)):
        where = " at the frequencies that they lack" if (whole != whole[0]).any() else ""
        text = f"{short:,} of the {whole.shape[1]:,} points had NaN or masked readings and were left out{where}."
        scan = with_remark(scan, text)
    measured = whole & scan.measured.values if "measured" in scan else whole
    scan = scan.assign(value=scan.value.copy(data=np.where(measured[..., None], scan.value.values, 0)))
    scan = scan.assign(measured=(("frequency", "point"), measured)).isel(point=measured.any(axis=0))
    return scan.drop_vars("measured") if scan.measured.all() else scan
