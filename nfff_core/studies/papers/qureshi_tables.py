"""Tables 1 to 3 of Qureshi, Schmidt and Eibert (2013): a horn's estimated errors beside its actual ones."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from nfff_core import simulation as sim
from nfff_core.analysis.uncertainty import cut_levels
from nfff_core.fields.fitted import FittedField
from nfff_core.model.basics import SPEED_OF_LIGHT, Array, Progress, amplitude_db
from nfff_core.results.solution import fits_and_settings
from nfff_core.run.transformation import solve
from nfff_core.simulation.probe_errors import with_probe_errors
from nfff_core.studies.experiment import Experiment
from nfff_core.studies.papers.common import register
from nfff_core.studies.papers.qureshi import SOURCE
from nfff_core.studies.published import Curves

_FREQUENCY = 1e10
_WAVELENGTH = SPEED_OF_LIGHT / _FREQUENCY
_FACING_X = [(0, 0, 1), (1, 0, 0), (0, 1, 0)]
_ANGLES = np.linspace(-180, 180, 721)
_BORESIGHT = 360
"""The index of 0° in `_ANGLES`."""
_QUICK_SEEDS, _SEEDS = 3, 10
_STATED: dict[int, dict[str, Any]] = {
    1: {"snr": 50, "noise_model": "magnitude", "phase_error": 1},
    2: {"probe_error": -50},
    3: {"position_error": 50e-6},
}
"""For each table, the errors that are simulated, as the options that state them to the transformation."""
# For each surface: the mean and the largest level in the E-plane and in the H-plane, and the directivity; each estimated
# and actual.
_PUBLISHED = {
    1: [
        (-57, -56, -43, -43, -56, -57, -41, -42, 0.01, 0.01),
        (-59, -59, -48, -49, -59, -60, -45, -45, 0.01, 0.01),
        (-69, -66, -48, -44, -70, -71, -49, -52, 0.00, 0.00),
    ],
    2: [
        (-100, -100, -71, -71, -98, -99, -85, -86, 0.00, 0.00),
        (-85, -87, -66, -67, -90, -90, -66, -66, 0.00, 0.00),
        (-105, -104, -64, -66, -101, -99, -62, -63, 0.00, 0.00),
    ],
    3: [
        (-61, -54, -43, -42, -64, -64, -43, -43, 0.01, 0.02),
        (-70, -68, -49, -53, -58, -59, -36, -43, 0.00, 0.00),
        (-70, -70, -52, -48, -70, -74, -53, -52, 0.01, 0.00),
    ],
}


def _ranges() -> dict[str, tuple[sim.Antenna, sim.Grid, tuple[Array, Array]]]:
    """For each surface: the horn, the grid, and theta and phi of the E-plane followed by the H-plane."""
    horn = sim.horn(_FREQUENCY, 4 * _WAVELENGTH, 3 * _WAVELENGTH)
    zeros = 0 * _ANGLES
    ahead = np.r_[_ANGLES, _ANGLES], np.r_[zeros + 90, zeros]
    sideways = np.r_[90 - _ANGLES, zeros + 90], np.r_[zeros, _ANGLES]
    return {
        "Sphere": (horn, sim.spherical_grid(0.4, 6), ahead),
        "Cylinder": (horn.turned(_FACING_X), sim.cylindrical_grid(0.4, 1, 1 / 70, 6), sideways),
        "Plane": (horn, sim.planar_grid(0.4, 1.5, 1.5 / 104), ahead),
    }


def _disturbed(table: int, horn: sim.Antenna, grid: sim.Grid, clean: xr.Dataset, seed: int) -> xr.Dataset:
    """The `clean` scan with one realisation of the errors of that `table`."""
    if table == 1:
        return sim.add_noise(clean, seed=seed, **_STATED[1])
    if table == 2:
        dipole = sim.electric_dipoles(_FREQUENCY, moments=(1, 0, 0))
        probe = with_probe_errors(dipole, pattern=-50, polarization=None, alignment=None, seed=seed)
        return sim.measure(horn, grid, probe=probe)
    return sim.measure(horn, grid, seed=seed, **_STATED[3])


def _fit(scan: xr.Dataset, **options: Any) -> FittedField:
    return fits_and_settings(solve(scan, options | {"locate": "off"}, thorough=False))[0][0]


def _directivity_db(fit: FittedField, coefficients: Array, boresight: tuple[Array, Array]) -> float:
    """The directivity towards `boresight` of those `coefficients`, in dB but for a constant, from the power in the valid directions."""
    theta, phi = np.arange(1.5, fit.expansion.last_theta, 3), np.arange(0, 360, 3.0)
    areas = fit.far_field(theta, phi, listed=False)[1] * np.sin(np.radians(theta))[:, None]
    power = np.sum(areas * np.abs(fit.field_of(coefficients, theta, phi, listed=False)) ** 2)
    return float(amplitude_db(np.linalg.norm(fit.field_of(coefficients, *boresight, listed=True)) / np.sqrt(power)))


def _table(table: int, full: bool, progress: Progress) -> xr.Dataset:
    """One of the tables: the estimated and the actual error on each surface, as means over the seeds."""
    seeds = _SEEDS if full else _QUICK_SEEDS
    ranges = _ranges()
    # A side of a table is the estimated or the actual error.
    levels = np.empty((3, seeds, 2, 2, 2))  # (surface, seed, plane, measure, side)
    directivity_errors = np.empty((3, seeds, 2))  # (surface, seed, side)
    curves = {}
    for row, (name, (horn, grid, cuts)) in enumerate(ranges.items()):
        scan = sim.measure(horn, grid)
        clean = _fit(scan)
        field, valid = clean.far_field(*cuts, listed=True)
        peak = np.linalg.norm(field, axis=0).max()
        boresight = cuts[0][[_BORESIGHT]], cuts[1][[_BORESIGHT]]
        undisturbed = _directivity_db(clean, clean.coefficients, boresight)
        for seed in range(seeds):
            progress((row + seed / seeds) / 3, f"{name.lower()}, seed {seed}")
            fit = _fit(_disturbed(table, horn, grid, scan, seed), seed=seed, realizations=1, **_STATED[table])
            assert fit.errors is not None
            drawn = np.tensordot(fit.errors.example, fit.errors.fields, 1).astype(complex)
            estimated = fit.field_of(drawn, *cuts, listed=True)
            actual = fit.far_field(*cuts, listed=True)[0] - field
            errors = estimated, actual
            for side, plane in np.ndindex(2, 2):
                in_plane = slice(plane * _ANGLES.size, (plane + 1) * _ANGLES.size)
                levels[row, seed, plane, :, side] = cut_levels(errors[side][:, in_plane], valid[in_plane], peak)
            fitted, moved = (
                _directivity_db(clean if fit.expansion == clean.expansion else fit, coefficients, boresight)
                for coefficients in (fit.coefficients, fit.coefficients + drawn)
            )
            directivity_errors[row, seed] = abs(moved - fitted), abs(fitted - undisturbed)
        # The figure shows the last seed's E-plane.
        shown = np.where(valid, np.linalg.norm([field, *errors], axis=1), np.nan)[:, : _ANGLES.size]
        curves[name] = np.maximum(amplitude_db(shown / peak), -120)
    paper = np.array(_PUBLISHED[table])
    dims = ("surface", "plane", "measure", "side")
    error_attrs, directivity_attrs, level_attrs = (
        {"long_name": title, "units": "dB"} for title in ("Error level", "Directivity error", "Level")
    )
    mean = levels.mean(axis=1)
    gap = {"long_name": f"Largest gap from estimated to actual, over {seeds} seeds", "units": "dB"}
    return xr.Dataset(
        {
            "gap": ((), np.abs(np.diff(mean)).max(), gap),
            "published_gap": ((), np.abs(np.diff(paper[:, :8].reshape(-1, 2))).max(), gap),
            "level": (dims, mean, error_attrs),
            "published_level": (dims, paper[:, :8].reshape(mean.shape), error_attrs),
            "directivity": (("surface", "side"), directivity_errors.mean(axis=1), directivity_attrs),
            "published_directivity": (("surface", "side"), paper[:, 8:], directivity_attrs),
            "cuts": (("surface", "curve", "angle"), np.array(list(curves.values())), level_attrs),
        },
        {
            "surface": list(ranges),
            "plane": ["E-plane", "H-plane"],
            "measure": ["mean", "largest"],
            "side": ["estimated", "actual"],
            "curve": ["Pattern", "Estimated error", "Actual error"],
            "angle": ("angle", _ANGLES, {"long_name": "Angle from boresight", "units": "degree"}),
        },
    )


_HORN = Experiment(antenna="horn", distance=13.25, angle_step=6, chi_r=0, chi_angle=0)
for _number, _title, _about, _note, _experiment in (
    (
        1,
        "random errors",
        "The readings have the magnitude noise of eq. 15 at an SNR of 50 dB, and phase errors of 1 degree.",
        "",
        _HORN.replace(snr=50, noise_model="magnitude", phase_error=1),
    ),
    (
        2,
        "probe pattern errors",
        "The probe's pattern is wrong by -50 dB.",
        "The paper's error is new in every direction, and mostly averages out. Ours is smooth, as a small probe's is. ",
        _HORN.replace(probe_error=-50),
    ),
    (
        3,
        "position errors",
        "The probe's position is wrong by 50 µm on each axis.",
        "",
        _HORN.replace(position_error=0.002),
    ),
):
    register(
        f"qureshi-table-{_number}",
        partial(_table, _number),
        (
            f"Estimated and actual error: {_title}",
            SOURCE + f"table {_number} and figure {_number + 4}.",
            f"A horn of 4 wavelengths is scanned at 10 GHz, 0.4 m away. {_about} The estimate is one other realisation of "
            "the errors, sent through the same solve.",
            f"{_note}Both sides are complex errors here; the paper's actual one is a difference of magnitudes. Its horn, steps "
            f"and sphere are not given, so the levels differ. Ours are means over {_QUICK_SEEDS} seeds, or {_SEEDS} at the full size.",
        ),
        Curves("The E-plane, for one seed", "cuts", "angle", "surface"),
        experiment=_experiment,
    )
