"""A solution as named datasets, which are the groups of its NetCDF file.

The coefficients are at the root. `report` has the report and the caps outside the valid region. Equivalent sources are in
`sources_0`, `sources_1` and so on, one for each frequency, and error estimates likewise in `errors_0`.
"""

import json
from collections.abc import Callable

import numpy as np
import xarray as xr

from nfff_core.error_budget import Errors
from nfff_core.expansions import EXPANSIONS
from nfff_core.geometry.regions import Region
from nfff_core.report import report_from_dataset
from nfff_core.settings import Settings
from nfff_core.solution import Fit, Solution, parts_of
from nfff_core.sources import Sources


def solution_groups(solution: Solution) -> dict[str, xr.Dataset]:
    fits, settings = parts_of(solution)
    caps = np.full((len(fits), max(1, *(len(fit.region.caps) for fit in fits)), 4), np.nan)
    for row, fit in zip(caps, fits):
        row[: len(fit.region.caps)] = fit.region.caps
    about = {"long_name": "unit axis and cosine of the half-angle of each cap of directions that is not valid"}
    groups = {
        "": solution.coefficients.assign_attrs(settings=settings.to_json()),
        "report": solution.report.assign(invalid_caps=(("frequency", "cap", "cap_part"), caps, about)),
    }
    for index, fit in enumerate(fits):
        for name, part in (("sources", fit.sources), ("errors", fit.errors)):
            groups |= {} if part is None else {f"{name}_{index}": part.to_dataset()}
    return groups


def solution_of_groups(group: Callable[[str], xr.Dataset]) -> Solution:
    coefficients, reports, fits = group(""), group("report"), []
    for index in range(coefficients.sizes["frequency"]):
        expansion, values = EXPANSIONS[coefficients.attrs["expansion"]].from_dataset(coefficients.isel(frequency=index))
        figures = reports.isel(frequency=index)
        region, report = Region(figures.invalid_caps.dropna("cap").values), report_from_dataset(figures)
        sources = Sources.from_dataset(group(f"sources_{index}")) if report.geometry == "sources" else None
        errors = Errors.from_dataset(group(f"errors_{index}")) if report.error_bars else None
        fits.append(Fit(expansion, values, region, report, sources, errors))
    return Solution(fits, Settings.from_options(json.loads(coefficients.attrs["settings"])))
