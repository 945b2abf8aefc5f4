"""What the studies that build their own scans share. They run at a wavelength of one metre, unless they say otherwise."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from nfff_core.fields.expansions.radiation import fields_of
from nfff_core.geometry.surfaces import Sphere, spread_directions
from nfff_core.model.basics import SPEED_OF_LIGHT, Array, Progress, amplitude_db
from nfff_core.model.scan import make_scan
from nfff_core.results.solution import Solution
from nfff_core.run.transformation import solve
from nfff_core.simulation import Antenna
from nfff_core.studies.experiment import Experiment
from nfff_core.studies.published import STUDIES, Figure, Study

FREQUENCY = SPEED_OF_LIGHT
"""The frequency in hertz whose wavelength is a metre, so that lengths in metres are also in wavelengths."""


def register(
    name: str,
    run: Callable[[bool, Progress], xr.Dataset],
    texts: tuple[str, str, str, str],
    *figures: Figure,
    experiment: Experiment | None = None,
    sized: bool = True,
) -> None:
    """Add a study to `STUDIES`.

    `run` takes whether to use the full size, which differs from the quick size if the study is `sized`. The `texts` are its
    title, its source, what it is about, and its differences from the paper.
    """
    run_quick = partial(run, False)
    run_full = partial(run, True) if sized else None
    STUDIES[name] = Study(*texts, experiment, run_quick, figures, run_full)


def sphere_scan(antenna: Antenna, radius: float, count: int) -> xr.Dataset:
    """A scan by two dipole probes at each of `count` points, spread evenly over a sphere."""
    points = radius * spread_directions(count)
    pol = Sphere().frame(*Sphere().coordinates(points)[:2])[:, :2]
    return make_scan(points, np.einsum("nca,na->nc", pol, fields_of(antenna, points, 1e-7)[0]), pol, antenna.frequency)


def solve_unlocated(scan: xr.Dataset, progress: Progress, **options: Any) -> Solution:
    """The scan transformed by the paper's method alone, without locating the antenna."""
    return solve(scan, options | {"locate": "off"}, progress, thorough=False)


def cut_of(source: Antenna | Solution, angles: Array, phi: float = 0.0) -> Array:
    """The far field as (e_theta and e_phi, angles) in volts, at the `angles` theta in the plane `phi`, in degrees."""
    pattern = source.far_field(theta=angles, phi=phi)
    return np.stack([pattern.e_theta.values.ravel(), pattern.e_phi.values.ravel()])


def error_db(cut: Array, exact: Array) -> Array:
    """The equivalent error level along a `cut`: its complex difference from the `exact` cut, in dB of that cut's peak."""
    return amplitude_db(np.linalg.norm(cut - exact, axis=0) / np.linalg.norm(exact, axis=0).max())


def curves(angles: Array, levels: dict[str, Array], title: str, unit: str, floor: float) -> xr.DataArray:
    """The `levels` by their names as one variable on (curve, angle), clipped at the `floor`."""
    coordinates = {"curve": list(levels), "angle": ("angle", angles, {"long_name": "θ", "units": "degree"})}
    values = np.maximum(np.array(list(levels.values())), floor)
    return xr.DataArray(values, coordinates, ("curve", "angle"), attrs={"long_name": title, "units": unit})


def side_by_side(maps: dict[str, xr.DataArray], suffix: str = "") -> xr.DataArray:
    """Maps in wavelengths as one variable along `approach`, on the last map's pixels. The `suffix` keeps their axes apart from
    other maps'.
    """
    last = list(maps.values())[-1]
    both = xr.concat([level_map.interp_like(last, "nearest") for level_map in maps.values()], "approach")
    axes = {dim: both[dim].assign_attrs(long_name=dim, units="λ") for dim in last.dims}
    return both.assign_coords(axes | {"approach": list(maps)}).rename(
        {dim: f"{dim}{suffix}" for dim in last.dims if suffix}
    )


def scalar_results(**rows: tuple[str, str, float, float | None]) -> dict[str, Any]:
    """A study's scalar variables, each from a title, a unit, our value, and the paper's value or None."""
    variables: dict[str, Any] = {}
    for name, (title, unit, ours, theirs) in rows.items():
        about = {"long_name": title, "units": unit}
        if theirs is None:
            variables[name] = (), float(ours), about | {"listed": 1}  # For `beside_published`.
        else:
            variables[name] = (), float(ours), about
            variables[f"published_{name}"] = (), float(theirs), about
    return variables
