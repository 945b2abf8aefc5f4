"""The faults of a real range, which its scan does not record."""

from dataclasses import replace

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from nfff_core.geometry.surfaces import Sphere
from nfff_core.model.basics import Array, random_phases
from nfff_core.model.checks import checked_number
from nfff_core.model.errors import InputError
from nfff_core.model.scan import check_scan
from nfff_core.simulation.grids import Grid

_DROPOUT, _SPIKES = 1e-3, (0.05, 0.5)
"""What a dropout leaves of a reading, and the range of a spike over the strongest one."""


def add_faults(
    scan: xr.Dataset,
    *,
    drift: float = 0.0,
    gain_drift: float = 0.0,
    leakage: float | None = None,
    reflections: float | None = None,
    outliers: float = 0.0,
    seed: int = 0,
) -> xr.Dataset:
    """The scan with faults of its readings. `measure` adds those of its geometry.

    Args:
        drift, gain_drift: in degrees and in dB from the first row to the last. They settle as a warming cable does.
        leakage: a constant in each channel, in dB of the strongest reading.
        reflections: the wave that comes again from the antenna's port, in dB of the direct one where that is strongest.
        outliers: the share of the readings that are lost locks, dropouts and spikes, a third each.
    """
    scan = check_scan(scan)
    rng = np.random.default_rng([seed, 9])
    values = scan.value.values
    peak = np.abs(values).max(axis=(1, 2), keepdims=True)
    if reflections is not None:
        values = values + 10 ** (checked_number("reflections", reflections, -300, 0) / 20) * 1j * values**3 / peak**2
    warming = np.expm1(-2 * np.linspace(0, 1, values.shape[1]))[:, None] / np.expm1(-2)
    gain = checked_number("gain_drift", gain_drift, -20, 20) * np.log(10) / 20
    values = values * np.exp((gain + 1j * np.radians(checked_number("drift", drift, -720, 720))) * warming)
    if leakage is not None:
        leakage_db = checked_number("leakage", leakage, -300, 20)
        values = values + peak * 10 ** (leakage_db / 20) * random_phases(rng, values.shape[2])
    if checked_number("outliers", outliers, 0, 1):
        kinds = np.where(rng.random(values.shape) < outliers, rng.integers(1, 4, values.shape), 0)
        phasors = random_phases(rng, values.size).reshape(values.shape)
        spikes = peak * rng.uniform(*_SPIKES, values.shape) * phasors
        values = np.choose(kinds, [values, values * phasors, values * _DROPOUT, values + spikes])
    return scan.assign(value=scan.value.copy(data=values))


def serpentine(grid: Grid) -> tuple[Grid, Array]:
    """The grid with every second row travelled backwards, and for each point +1 or -1 as its second coordinate then runs."""
    _, row = np.unique(grid.indices[:, 0], return_inverse=True)
    travel = 1 - 2 * (row % 2)
    order = np.lexsort([grid.indices[:, 1] * travel, row])
    reordered = replace(grid, indices=grid.indices[order], nominal=grid.nominal[order], actual=grid.actual[order])
    return reordered, travel[order]


def actual_pose(grid: Grid, lag: Array, misalignment: ArrayLike | None) -> tuple[Array, Array]:
    """Where the probe is, and the matrices (points, 3, 3) by which it is turned, if the scanner has faults.

    `lag` is each point's shift along the second coordinate, in metres along the path.
    """
    surface = grid.surface
    u, v, distance = grid.actual.T
    moved = v + lag / (np.median(distance) if surface.angular[1] else 1)
    rotations = np.einsum("nca,ncb->nab", surface.frame(u, moved), surface.frame(u, v))
    if misalignment is None:
        return surface.points(u, moved, distance), rotations
    if not isinstance(surface, Sphere) or np.shape(misalignment) != (3,):
        raise InputError(
            "misalignment is for a sphere: its theta zero in degrees, and the offsets of its axes and its probe in metres."
        )
    theta_zero, axis_offset, probe_offset = np.asarray(misalignment, float)
    swing = Rotation.from_euler("yz", np.c_[u + np.radians(theta_zero), moved])
    zeros = 0 * u
    on_the_arm = swing.apply(np.c_[zeros, probe_offset + zeros, distance])
    places = on_the_arm + axis_offset * np.c_[np.cos(moved), np.sin(moved), zeros]
    return places, (swing * Rotation.from_euler("yz", np.c_[u, v]).inv()).as_matrix()
