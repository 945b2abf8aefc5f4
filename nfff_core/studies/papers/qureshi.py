"""Qureshi, Schmidt and Eibert (2013): the accuracy of the transformation itself, and echoes."""

from typing import Any

import numpy as np
import xarray as xr

from nfff_core import simulation as sim
from nfff_core.fields.expansions.radiation import waves_of
from nfff_core.fields.fitted import FittedField
from nfff_core.model.basics import Progress, part_of
from nfff_core.results.solution import Solution, fits_and_settings
from nfff_core.studies.papers.common import (
    FREQUENCY,
    curves,
    cut_of,
    error_db,
    register,
    scalar_results,
    solve_unlocated,
    sphere_scan,
)
from nfff_core.studies.published import Curves, published

SOURCE = "Qureshi, Schmidt and Eibert, Progress In Electromagnetics Research B 48 (2013), "
_ANGLES = np.linspace(-180, 180, 721)
_DIPOLE_FIELD = 188.4
"""The peak far field in volts of an electric dipole of 1 A m, at a wavelength of 1 m: Z₀ / 2λ."""


def _convergence(full: bool, progress: Progress) -> xr.Dataset:
    antenna = sim.horn(FREQUENCY, 4, 3)
    orders = np.arange(12, 32, 2)
    scan = sphere_scan(antenna, radius=15, count=1400)
    options = {"box": (-2.25, -1.75, -0.25, 2.25, 1.75, 0.25)}
    untruncated = solve_unlocated(scan, part_of(progress, 0, 0.2 if full else 1), **options)
    (fit,), settings = fits_and_settings(untruncated)
    assert fit.sources is not None
    errors = []
    for index, order in enumerate(orders.tolist()):
        if full:
            step = part_of(progress, 0.2 + 0.08 * index, 0.28 + 0.08 * index, f"order {order}, ")
            solution = solve_unlocated(scan, step, modes=order, operator="spherical", **options)
        else:
            solution = Solution([FittedField(*waves_of(fit.sources.dipoles, order), fit.region, fit.report)], settings)
        errors.append(
            max(error_db(cut_of(solution, _ANGLES, phi), cut_of(antenna, _ANGLES, phi)).max() for phi in (0, 90))
        )
    axis = {"order": ("order", orders, {"long_name": "Multipole order"})}
    error = xr.DataArray(errors, axis, "order", attrs={"long_name": "Largest error in both planes", "units": "dB"})
    history = np.array(fit.report.residual_history)
    steps = {
        "iteration": ("iteration", np.arange(history.size), {"long_name": "Iteration (trial, then any final fit)"})
    }
    residual = xr.DataArray(history, steps, "iteration", attrs={"long_name": "Residual of the normal equations"})
    return xr.Dataset({"error": error, "published_error": published(error, {(24,): -90}), "residual": residual})


register(
    "qureshi-horn-convergence",
    _convergence,
    (
        "A horn's error against the multipole order, and GMRES",
        SOURCE + "figures 1 to 3.",
        "A horn of 4 wavelengths is scanned on a sphere without noise. The error falls with the multipole order until the "
        "solver's residual sets the floor.",
        "Our unknowns are currents on a box, and the horn is 4 by 3 wavelengths. The quick size cuts one solution at each "
        "order; the full size solves again with an operator of that order.",
    ),
    Curves("Error against the order", "error", "order"),
    Curves("GMRES", "residual", "iteration", log_y=True),
)


def _echo(full: bool, progress: Progress) -> xr.Dataset:
    width, radius, count = (4, 10, 6000) if full else (1.5, 4.5, 1100)
    antenna = sim.horn(FREQUENCY, width, 0.75 * width)
    spot = radius * np.array([0.35, 0.1, 0.45])
    peak = np.linalg.norm(cut_of(antenna, _ANGLES), axis=0).max()
    scatterer = sim.electric_dipoles(FREQUENCY, spot, (0, 0.1 * peak / _DIPOLE_FIELD, 0))
    scan = sphere_scan(antenna + scatterer, radius, count)
    box = {
        "box": (-0.55 * width, -0.42 * width, -0.2, 0.55 * width, 0.42 * width, 0.2),
        "max_iterations": 200 if full else 80,
    }
    ways: dict[str, dict[str, Any]] = {
        "Echo left in": {},
        "Modes filtered": {"echo": "filter", "radius": antenna.radius},
        "Sources, place given": box | {"echo": (*spot, 0.5)},
        "Sources, place found": box | {"echo": "auto"},
    }
    exact = cut_of(antenna, _ANGLES)
    errors = {}
    for index, (name, options) in enumerate(ways.items()):
        solution = solve_unlocated(scan, part_of(progress, index / 4, (index + 1) / 4, f"{name}: "), **options)
        errors[name] = error_db(cut_of(solution, _ANGLES), exact)
    rows = {
        f"error_{index}": (f"Median error in the cut: {name.lower()}", "dB", np.median(error), None)
        for index, (name, error) in enumerate(errors.items())
    }
    return xr.Dataset(scalar_results(**rows) | {"error": curves(_ANGLES, errors, "Error level", "dB", -120)})


register(
    "qureshi-echo",
    _echo,
    (
        "Taking an echo out",
        SOURCE + "section 3.5.4.",
        "A small scatterer in front of a horn, inside the scan's sphere, radiates 20 dB below the horn's peak. It is "
        "filtered out of the modes, or fitted by sources of its own that are then left out.",
        "The paper describes the method, and this experiment is ours: a horn of 1.5 wavelengths, or 4 at the full size. "
        "On the line through the horn and the scatterer, no filter of modes can tell the two apart.",
    ),
    Curves("Error against the horn alone", "error", "angle"),
)
