"""A solution as named datasets, which are the groups of its NetCDF file.

The coefficients are at the root. `report` has the report's figures, its findings and lines as JSON, the caps outside the
valid region, and the map of the estimated error. Equivalent sources are in `sources_0`, `sources_1` and so on, one for each
frequency; stated errors likewise in `errors_0`, the sources of a located antenna in `located_0`, and a posterior's draws in
`posterior_0`.

With beams, the root holds their names alone. Each has all of those groups, whose names then begin with `beam_0`, `beam_1` and so on.
"""

import json
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import xarray as xr

from nfff_core.fields.error_map import STEP
from nfff_core.fields.expansions import EXPANSIONS
from nfff_core.fields.fitted import FittedField
from nfff_core.fields.located import LocatedField
from nfff_core.fields.sources import Sources
from nfff_core.formats.native.version1 import findings_in
from nfff_core.geometry.regions import Region
from nfff_core.methods import METHODS
from nfff_core.model.beams import BEAM, beam_names, beams_of, joined
from nfff_core.model.budget import ErrorFields
from nfff_core.model.findings import findings_from_json, findings_to_json
from nfff_core.model.options import Settings
from nfff_core.model.report import Report, figures_from_dataset
from nfff_core.model.summary import gigahertz
from nfff_core.results.solution import Solution, fits_and_settings


def solution_groups(solution: Solution) -> dict[str, xr.Dataset]:
    """The datasets by the name of their group, which is empty for the root."""
    if not (names := beam_names(solution)):
        return _groups_of_a_beam(solution)
    groups = {"": xr.Dataset(coords={BEAM: np.array(names, object)})}
    for index, beam in enumerate(beams_of(solution).values()):
        groups |= {_group_name(index, name): data for name, data in _groups_of_a_beam(beam).items()}
    return groups


def solution_of_groups(group: Callable[[str], xr.Dataset]) -> Solution:
    """The inverse of `solution_groups`, from a function that fetches a group by its name."""

    def beam_at(index: int) -> Solution:
        return _beam_of_groups(lambda name: group(_group_name(index, name)))

    names = beam_names(group(""))
    return joined({name: beam_at(index) for index, name in enumerate(names)}) if names else _beam_of_groups(group)


def _group_name(beam_index: int, name: str) -> str:
    return f"beam_{beam_index}_{name}".rstrip("_")


def _groups_of_a_beam(solution: Solution) -> dict[str, xr.Dataset]:
    fits, settings = fits_and_settings(solution)
    caps = np.full((len(fits), max(1, *(len(fit.region.caps) for fit in fits)), 4), np.nan)
    for row, fit in zip(caps, fits):
        row[: len(fit.region.caps)] = fit.region.caps
    about = {"long_name": "unit axis and cosine of the half-angle of each cap of directions that is not valid"}
    report = solution.report.assign(
        invalid_caps=(("frequency", "cap", "cap_part"), caps, about),
        findings=("frequency", [findings_to_json(fit.report.findings) for fit in fits]),
        details=("frequency", [json.dumps(fit.report.details) for fit in fits]),
        has_sources=("frequency", [fit.sources is not None for fit in fits]),
        has_posterior=("frequency", [fit.draws is not None for fit in fits]),
        has_located=("frequency", [fit.located is not None for fit in fits]),
    )
    if all(fit.error_map is not None for fit in fits):
        about = {"units": "V", "long_name": f"estimated error, in steps of {STEP:g} degrees"}
        report["error_map"] = ("frequency", "theta", "phi"), np.array([fit.error_map for fit in fits]), about
    groups = {"": solution.coefficients.assign_attrs(settings=settings.to_json()), "report": report}
    for index, fit in enumerate(fits):
        if fit.sources is not None:
            groups[f"sources_{index}"] = fit.sources.to_dataset()
        if fit.errors is not None:
            groups[f"errors_{index}"] = fit.errors.to_dataset()
        if fit.located is not None:
            groups[f"located_{index}"] = fit.located.to_dataset(fit.coefficients)
        if fit.draws is not None:
            groups[f"posterior_{index}"] = xr.Dataset({"draws": (("draw", "kind", "mode"), fit.draws)})
    return groups


def _beam_of_groups(group: Callable[[str], xr.Dataset]) -> Solution:
    coefficients, reports = group(""), group("report")
    fits = []
    for index in range(coefficients.sizes["frequency"]):
        expansion, values = EXPANSIONS[coefficients.attrs["expansion"]].from_dataset(coefficients.isel(frequency=index))
        figures = reports.isel(frequency=index)
        region = Region(figures.invalid_caps.dropna("cap").values)
        report = _report(figures)
        has_sources = figures.get("has_sources", report.geometry == "sources")
        sources = Sources.from_dataset(group(f"sources_{index}")) if has_sources else None
        errors = ErrorFields.from_dataset(group(f"errors_{index}")) if report.error_bars else None
        error_map = figures.error_map.values if "error_map" in figures else None
        located = None
        if figures.get("has_located", False):
            located, values = LocatedField.from_dataset(group(f"located_{index}"), values)
        draws = group(f"posterior_{index}").draws.values if figures.get("has_posterior", False) else None
        fits.append(
            FittedField(
                expansion,
                values,
                region,
                report,
                sources=sources,
                errors=errors,
                located=located,
                error_map=error_map,
                draws=draws,
            )
        )
    return Solution(fits, Settings(json.loads(coefficients.attrs["settings"])))


def coefficients_line(report: Report) -> tuple[str, str]:
    """The summary's line for coefficients that came from another tool's file."""
    return "Modes", f"{report.modes} spherical ones at {gigahertz(report.frequency)}, from a file"


def _report(figures: xr.Dataset) -> Report:
    """One frequency's report. Version 1 kept neither the method's name nor its lines, and warnings only as sentences."""
    report = figures_from_dataset(figures)
    if "details" in figures:
        details = tuple((label, text) for label, text in json.loads(figures.details.item()))
        return replace(report, findings=findings_from_json(figures.findings.item()), details=details)
    report = replace(report, findings=tuple(findings_in(figures.warnings.item())))
    if report.route == "file":
        return replace(report, details=(coefficients_line(report),))
    report = replace(report, method="equivalence" if report.route == "equivalence" else report.geometry)
    return replace(report, details=tuple(METHODS["phaseless" if report.retrieval else report.method].describe(report)))
