"""What the studies that build their own scans share. They run at a wavelength of one metre, unless they say otherwise."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from nfff_core.fields.sources import fields_of
from nfff_core.geometry.surfaces import Sphere, spread_directions
from nfff_core.model.basics import SPEED_OF_LIGHT, Array, Progress, amplitude_db
from nfff_core.model.scan import make_scan
from nfff_core.results.solution import Solution
from nfff_core.run.transformation import solve
from nfff_core.simulation import Antenna
from nfff_core.studies.experiment import Experiment
from nfff_core.studies.published import STUDIES, Figure, Study

FREQUENCY = SPEED_OF_LIGHT


def register(
    name: str,
    run: Callable[[bool, Progress], xr.Dataset],
    texts: tuple[str, str, str, str],
    *figures: Figure,
    experiment: Experiment | None = None,
    sized: bool = True,
) -> None:
    """`run` takes whether the size is the full one, if it is `sized`. The texts are the first four of a `Study`."""
    STUDIES[name] = Study(*texts, experiment, partial(run, False), figures, partial(run, True) if sized else None)


def sphere_scan(antenna: Antenna, radius: float, count: int) -> xr.Dataset:
    """Two dipole probes at each of `count` evenly spread points."""
    points = radius * spread_directions(count)
    pol = Sphere().frame(*Sphere().coordinates(points)[:2])[:, :2]
    return make_scan(points, np.einsum("nca,na->nc", pol, fields_of(antenna, points, 1e-7)[0]), pol, antenna.frequency)


def solved(scan: xr.Dataset, progress: Progress, **options: Any) -> Solution:
    """By the paper's own method, so without locating the antenna."""
    return solve(scan, options | {"locate": "off"}, progress, thorough=False)


def cut_of(source: Antenna | Solution, angles: Array, phi: float = 0.0) -> Array:
    pattern = source.far_field(theta=angles, phi=phi)
    return np.stack([pattern.e_theta.values.ravel(), pattern.e_phi.values.ravel()])


def error_db(cut: Array, exact: Array) -> Array:
    return amplitude_db(np.linalg.norm(cut - exact, axis=0) / np.linalg.norm(exact, axis=0).max())


def curves(angles: Array, levels: dict[str, Array], title: str, unit: str, floor: float) -> xr.DataArray:
    coordinates = {"curve": list(levels), "angle": ("angle", angles, {"long_name": "θ", "units": "degree"})}
    values = np.maximum(np.array(list(levels.values())), floor)
    return xr.DataArray(values, coordinates, ("curve", "angle"), attrs={"long_name": title, "units": unit})


def side_by_side(maps: dict[str, xr.DataArray], suffix: str = "") -> xr.DataArray:
    """Maps in wavelengths, on the last one's pixels. The `suffix` keeps their axes apart from other maps'."""
    last = list(maps.values())[-1]
    both = xr.concat([one.interp_like(last, "nearest") for one in maps.values()], "approach")
    axes = {dim: both[dim].assign_attrs(long_name=dim, units="λ") for dim in last.dims}
    return both.assign_coords(axes | {"approach": list(maps)}).rename(
        {dim: f"{dim}{suffix}" for dim in last.dims if suffix}
    )


def results(**rows: tuple[str, str, float, float | None]) -> dict[str, Any]:
    """Variables from a title, a unit, our value, and the paper's or None."""
    found: dict[str, Any] = {}
    for name, (title, unit, ours, theirs) in rows.items():
        about = {"long_name": title, "units": unit}
        found[name] = (), float(ours), about | ({"listed": 1} if theirs is None else {})
        found |= {} if theirs is None else {f"published_{name}": ((), float(theirs), about)}
    return found
