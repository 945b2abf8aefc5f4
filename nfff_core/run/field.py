"""E, H and the power density of a result: at points, on a line or on a plane."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from nfff_core.fields.error_map import AREAS, bound_of, uniform_map
from nfff_core.fields.expansions.radiation import waves_of
from nfff_core.fields.fitted import FittedField
from nfff_core.fields.peak import with_peak
from nfff_core.fields.sources import Sources
from nfff_core.formats.files import is_file
from nfff_core.formats.opening import frequencies_of
from nfff_core.formats.points import read_points
from nfff_core.geometry.places import Places, PlaneDefaults
from nfff_core.geometry.shapes import box_mesh
from nfff_core.geometry.surfaces import direction
from nfff_core.model.basics import Array, Progress, no_progress, part_of
from nfff_core.model.beams import beams_of, joined
from nfff_core.model.checks import checked_numbers
from nfff_core.model.errors import InputError, TrustWarning
from nfff_core.model.report import Report
from nfff_core.model.scan import pick_frequency
from nfff_core.model.terms import ENTERED_TERMS
from nfff_core.results.near_error import NearError
from nfff_core.results.near_values import checked_points, checked_power, invalid_warning, near_values
from nfff_core.results.solution import Solution, fits_and_settings
from nfff_core.simulation.equivalent import Result, doubt_about, open_result, quietly_as_antenna

_SIDE_IN_RADII, _SIDE_IN_WAVELENGTHS = 8, 6
"""A plane's default side in radii of the antenna, and its least side in wavelengths. That shows the beam forming."""
_BOX_MARGIN_WAVELENGTHS = 0.01
"""The margin in wavelengths of the box round a pattern's dipoles, which gives a flat antenna some thickness."""


def field(
    result: Any,
    points: Any = None,
    *,
    line: ArrayLike | None = None,
    plane: str | None = None,
    size: ArrayLike | None = None,
    step: float | None = None,
    radiated_power: float | None = None,
    progress: Progress = no_progress,
) -> xr.Dataset:
    """electric_field in V/m and magnetic_field in A/m on axis, and power_density in W/m^2, each with its `*_plus_minus`, and valid.

    They are on frequency and on point, on distance along a line, or on a plane's two axes, with x, y and z as coordinates. E and H
    are peak amplitudes in exp(+jwt), 1.414 times their RMS values. The ± is at 95 % and holds where valid is True. Inside the
    antenna all is NaN. Give one of `points`, `line` and `plane`, or none for a plane through the antenna and its beam.

    Args:
        result: a solution, a pattern with phase on the whole sphere, or a file of either.
        points: rows of x, y, z in metres, or a table with those columns.
        line: its two ends.
        plane: as "z=0.5", or as "phi=45" for an upright one through the antenna.
        size: a plane's side, its width and height, or the limits (from, to, from, to) of its two axes, in metres.
        step: the most between the points of a line or a plane, in metres. By default they have 200 and 100 steps.
        radiated_power: in watts, to which each beam and frequency is scaled. Power that a partial pattern misses
            makes the values too high. By default the values have the result's own scale.
    """
    values = quiet_field(
        result,
        points,
        line=line,
        plane=plane,
        size=size,
        step=step,
        radiated_power=radiated_power,
        progress=progress,
        power_name="radiated_power",
    )
    for text in values.attrs.get("warnings", "").splitlines():
        warnings.warn(text, TrustWarning, stacklevel=2)
    return values


def quiet_field(
    result: Any,
    points: Any = None,
    line: ArrayLike | None = None,
    plane: str | None = None,
    size: ArrayLike | None = None,
    step: float | None = None,
    radiated_power: float | None = None,
    progress: Progress = no_progress,
    *,
    power_name: str = "--radiated-power",
) -> xr.Dataset:
    """The result of `field` with its warnings in the attribute `warnings` alone, for the command and for a page.

    `power_name` is what a refusal calls the `radiated_power`.
    """
    watts = checked_power(radiated_power, power_name)
    beams = beams_of(open_result(result))
    by_beam = {}
    places = listed_places(points, line, plane, size, step)
    for index, (name, beam) in enumerate(beams.items()):
        beam_progress = part_of(progress, index / len(beams), (index + 1) / len(beams), name and f"beam {name}: ")
        fits, entered, warning_lines = _fits_of(beam, part_of(beam_progress, 0, 0.3))
        places = places or Places.on_plane(plane, size, step, _plane_defaults(fits[0]))
        values = near_values(fits, places.points.reshape(-1, 3), watts, entered, part_of(beam_progress, 0.3, 1))
        # A plane is expected to reach past what is valid, and its picture shows where.
        if not (places.name and values.valid.any()):
            warning_lines.append(invalid_warning(values.valid))
        by_beam[name] = _on_places(places, values, fits[0], warning_lines)
    return joined(by_beam)


def listed_places(points: Any, line: Any, plane: Any, size: Any, step: float | None) -> Places | None:
    """The points or the line; None for a plane, whose defaults depend on the antenna. Options that do not go together are refused."""
    given = [flag for flag, value in (("--points", points), ("--line", line), ("--plane", plane)) if value is not None]
    if len(given) > 1:
        raise InputError(f"Give only one of {' and '.join(given)}.")
    for flag, value, needless in (("--size", size, ("--points", "--line")), ("--step", step, ("--points",))):
        if value is not None and given and given[0] in needless:
            raise InputError(f"{flag} does not apply to {given[0]}. Leave it out.")
    if step is not None:
        checked_numbers("--step", step, (1,), "a length above 0", 0)
    if is_file(points):
        return Places(read_points(points))
    if points is not None:
        return Places(checked_points(points))
    return None if line is None else Places.on_line(line, step)


def _fits_of(result: Result, progress: Progress) -> tuple[list[FittedField], dict[str, float], list[str]]:
    """Each frequency of one beam as a fitted field, with the terms of the budget that were entered, and any warnings."""
    if isinstance(result, Solution):
        fits, settings = fits_and_settings(result)
        return list(fits), dict(settings[ENTERED_TERMS] or ()), []
    frequencies = frequencies_of(result)
    pattern_fits = []
    first_warning = ""
    for index, frequency in enumerate(frequencies):
        frequency_progress = part_of(progress, index / len(frequencies), (index + 1) / len(frequencies))
        fit, warning = _fit_of_pattern(pick_frequency(result, frequency), frequency_progress)
        pattern_fits.append(fit)
        first_warning = first_warning or warning
    return pattern_fits, {}, [first_warning] if first_warning else []


def _fit_of_pattern(pattern: xr.Dataset, progress: Progress) -> tuple[FittedField, str]:
    """A pattern's field as equivalent dipoles, and any warning about those. Its error is their misfit and the pattern's estimate."""
    dipoles: Any = quietly_as_antenna(pattern, progress=progress)
    margin = _BOX_MARGIN_WAVELENGTHS * dipoles.wavelength
    low, high = dipoles.positions.min(axis=0) - margin, dipoles.positions.max(axis=0) + margin
    box = box_mesh(low, high, 2 * float(np.max(high - low)))
    sources = Sources(dipoles, box, part=np.zeros(len(box.triangles), int), names=("antenna",), on_mesh=False)
    report = Report(dipoles.frequency, route="" if "error" in pattern else "file")
    fit = with_peak(FittedField.of_waves(*waves_of(dipoles), report))
    bound = bound_of({"misfit": uniform_map(fit.report.peak_field**2 * 10 ** (dipoles.misfit_db / 10))})
    stated = float(pattern.error.max()) if "error" in pattern else 0.0
    return replace(fit, sources=sources, error_map=np.hypot(bound, np.full(AREAS.shape, stated))), doubt_about(dipoles)


def _plane_defaults(fit: FittedField) -> PlaneDefaults:
    """The antenna's centre and beam direction, and the default side, which place a plane."""
    report = with_peak(fit).report
    wavelength = 2 * np.pi / fit.expansion.wavenumber
    error = NearError(fit)
    side = np.fmax(_SIDE_IN_RADII * np.fmax(report.antenna_radius, error.radius), _SIDE_IN_WAVELENGTHS * wavelength)
    beam = direction(*np.radians(np.nan_to_num([report.peak_theta, report.peak_phi])))
    return PlaneDefaults(error.bounds.mean(axis=0), beam, float(f"{side:.2g}"))


def _on_places(places: Places, values: xr.Dataset, fit: FittedField, warning_lines: list[str]) -> xr.Dataset:
    """The flat `values` on the dimensions of the `places`. A plane has the antenna's outline, as pairs of its coordinates."""
    data = {
        name: (
            ("frequency", *places.dims, *variable.dims[2:]),
            variable.values.reshape(-1, *places.points.shape[:-1], *variable.shape[2:]),
            variable.attrs,
        )
        for name, variable in values.items()
    }
    attributes = {name: value for name, value in values.attrs.items() if name != "unconverged_db"}
    attributes["warnings"] = "\n".join(filter(None, [*warning_lines, values.warnings]))
    if places.name:
        attributes |= {"plane": places.name, "outline": _outline(fit, places).ravel()}
    return xr.Dataset(data, {**values.coords, **places.coordinates}, attributes)


def _outline(fit: FittedField, places: Places) -> Array:
    """The antenna as it is seen square to the plane: a closed line (n, 2). Modes alone give its minimum sphere or cylinder."""
    assert places.origin is not None and places.axes is not None
    error = NearError(fit)
    # Half a step keeps the directions off the plane's axes, so that each points to a corner of the bounds.
    angles = np.radians(np.arange(0, 361, 5) + 2.5)
    outward = np.c_[np.cos(angles), np.sin(angles)] @ places.axes
    rim = np.where(outward > 0, error.bounds[1], error.bounds[0])
    if error.radius:
        is_sphere = all(fit.expansion.surface.angular)
        radial = outward * (1, 1, 1 if is_sphere else 0)
        rim = rim + error.radius * radial / np.linalg.norm(radial, axis=1, keepdims=True)
    return (rim - places.origin) @ places.axes.T
