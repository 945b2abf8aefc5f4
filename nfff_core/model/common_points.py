"""The points that a scan's beams have in common, and the refusal of beams that were measured otherwise."""

import numpy as np
import xarray as xr

from nfff_core.model.basics import SPEED_OF_LIGHT, Array
from nfff_core.model.beams import BEAM, beam_names
from nfff_core.model.errors import InputError
from nfff_core.model.tidying import GEOMETRY, with_remark

_SAME_POINT = 0.01
"""Points this many wavelengths apart at the highest frequency are the same. Range practice asks for that: 3.6 degrees of phase."""
_UNNOTICED = 0.001
"""A shift of this many wavelengths gets no warning. An encoder's jitter of that size leaves less than -44 dB in any reading."""
_SAME_DIRECTION = 0.01
"""Unit vectors that differ by less than this are the same. It is about half a degree, which mixes in -40 dB of the other
polarisation."""
_ADVICE = (
    "Beams have to share their points, polarisations and frequencies. Transform each of these as a scan of its own."
)


def with_common_points(scan: xr.Dataset) -> xr.Dataset:
    """A `scan` whose `value` is on `beam`, with named beams and its geometry held once, or an `InputError`.

    A beam that visits the same points in another order takes the first one's order. Positions that differ by a jitter are averaged.
    """
    scan = scan.assign_coords({BEAM: np.array(beam_names(scan), object)})
    is_empty = np.isnan(scan.value.values).all(axis=(1, 2, 3))
    if is_empty.any() and not is_empty.all():
        for name in scan[BEAM].values[is_empty]:
            scan = with_remark(scan, f"The beam {name} has no readings, and was left out.")
        scan = scan.isel({BEAM: ~is_empty})
    _require_the_same_sweep(scan)
    if varying := [name for name in GEOMETRY if name in scan and BEAM in scan[name].dims]:
        scan = _on_mean_points(_in_one_order(scan), varying)
    for name, variable in scan.variables.items():
        if name != "value" and {BEAM, "point"} <= set(variable.dims):
            first = variable.isel({BEAM: 0})
            scan = scan.assign({name: first}) if variable.broadcast_equals(first) else scan
    return scan


def _require_the_same_sweep(scan: xr.Dataset) -> None:
    """Refuse beams that differ in their frequencies or channels, which `xr.concat` has filled with NaN."""
    is_read = ~np.isnan(scan.value.values)
    names = scan[BEAM].values
    frequencies = [f"at {hertz / 1e9:.12g} GHz" for hertz in scan.frequency.values]
    channels = [f"in the channel {name}" for name in scan.channel.values]
    for is_present, labels in ((is_read.any(axis=(2, 3)), frequencies), (is_read.any(axis=(1, 2)), channels)):
        gaps = np.argwhere(~is_present & is_present.any(axis=0))
        if gaps.size:
            lacking, column = gaps[0]
            raise InputError(
                f"Beam {names[is_present[:, column].argmax()]} has readings {labels[column]}, "
                f"and beam {names[lacking]} has none. {_ADVICE}"
            )


def _wavelength(scan: xr.Dataset) -> float:
    """The shortest wavelength of the `scan`, in metres."""
    return SPEED_OF_LIGHT / float(scan.frequency.max())


def _by_beam(scan: xr.Dataset, name: str) -> Array:
    """A variable of the geometry on (beam, point, ...). Where `where` has blanked a beam's point, another beam's stands in."""
    values = scan.variables[name].set_dims({dim: scan.sizes[dim] for dim in (BEAM, *GEOMETRY[name])}).values
    return np.where(np.isnan(values), np.fmax.reduce(values), values)


def _in_one_order(scan: xr.Dataset) -> xr.Dataset:
    """The `scan` with each beam's rows in the first beam's order. A beam that no order brings onto the same points is refused."""
    names = scan[BEAM].values
    wavelength = _wavelength(scan)
    geometry = {name: _by_beam(scan, name) for name in ("position", "pol", "aim") if name in scan}
    limits = {"position": _SAME_POINT * wavelength, "pol": _SAME_DIRECTION, "aim": _SAME_DIRECTION}
    # A row is one vector, in which each part counts by its limit.
    scaled = [values.reshape(*values.shape[:2], -1) / limits[name] for name, values in geometry.items()]
    rows = np.nan_to_num(np.concatenate(scaled, axis=2))
    orders = np.tile(np.arange(rows.shape[1]), (len(names), 1))
    is_moved = np.abs(rows - rows[0]).max(axis=(1, 2)) > 1
    for index in np.flatnonzero(is_moved):
        if (order := _pairing(rows[0], rows[index])) is None:
            difference = _difference({name: values[[0, int(index)]] for name, values in geometry.items()}, wavelength)
            raise InputError(f"Beams {names[0]} and {names[index]} {difference}. {_ADVICE}")
        orders[index] = order
    if not is_moved.any():
        return scan
    picks = {BEAM: xr.Variable(BEAM, np.arange(len(names))), "point": xr.Variable((BEAM, "point"), orders)}
    on_both = {name: variable for name, variable in scan.variables.items() if {BEAM, "point"} <= set(variable.dims)}
    return scan.assign({name: variable.isel(picks).transpose(*variable.dims) for name, variable in on_both.items()})


def _pairing(first: Array, other: Array) -> Array | None:
    """For each of the `first` rows, an `other` within 1 in every column; None if not all have one. Repeats keep their order."""
    from scipy import sparse, spatial

    pairs = spatial.KDTree(first).sparse_distance_matrix(spatial.KDTree(other), 1, np.inf, output_type="ndarray")
    costs = 1 + ((pairs["i"] - pairs["j"]) / len(first)) ** 2
    graph = sparse.csr_matrix((costs, (pairs["i"], pairs["j"])), (len(first), len(other)))
    try:
        return sparse.csgraph.min_weight_full_bipartite_matching(graph)[1]
    except ValueError:
        return None


def _difference(geometry: dict[str, Array], wavelength: float) -> str:
    """How two beams differ whose rows have no pairing, in words."""
    from scipy.spatial import KDTree

    first, other = np.nan_to_num(geometry["position"])
    gaps, nearest = KDTree(first).query(other)
    reverse_gaps = KDTree(other).query(first)[0]
    gap = max(gaps.max(), reverse_gaps.max())
    if gap > _SAME_POINT * wavelength:
        return f"are on different points, up to {1e3 * gap:.3g} mm or {gap / wavelength:.2g} wavelengths apart"
    is_in_place = np.linalg.norm(first - other, axis=1) <= _SAME_POINT * wavelength
    partners = np.where(is_in_place, np.arange(len(first)), nearest)
    for name, plural in (("pol", "polarisations"), ("aim", "aims of the probe")):
        if name in geometry:
            chord = np.nanmax(np.linalg.norm(geometry[name][0][partners] - geometry[name][1], axis=-1))
            if chord > _SAME_DIRECTION:
                return f"have different {plural}, up to {np.degrees(2 * np.arcsin(min(chord / 2, 1))):.3g} deg apart"
    return "repeat different points"


def _on_mean_points(scan: xr.Dataset, varying: list[str]) -> xr.Dataset:
    """The `scan` with the mean over the beams of each `varying` variable, and a warning if that moves points noticeably."""
    for name in varying:
        values = _by_beam(scan, name)
        # Averaging the differences leaves a value exactly as it is where all beams agree.
        mean = values[0] + (values - values[0]).mean(axis=0)
        scan = scan.assign({name: (GEOMETRY[name], mean, scan[name].attrs)})
        shifts = np.nan_to_num(np.linalg.norm(values - mean, axis=-1))
        if name == "position" and (wavelengths := shifts.max() / _wavelength(scan)) > _UNNOTICED:
            furthest = scan[BEAM].values[shifts.max(axis=1).argmax()]
            text = (
                f"The beams were taken to be on the same points, which moves those of beam {furthest} by up to "
                f"{1e3 * shifts.max():.2g} mm and may turn a reading's phase by {360 * wavelengths:.1f} deg. If the recorded "
                "positions are that exact, transform each beam as a scan of its own."
            )
            scan = with_remark(scan, text)
    return scan
