"""The charts of a unit that need more than its pattern: those of its scan, its probe, its marker and its currents."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from nfff_core.analysis.currents import strength_db
from nfff_core.analysis.inspection import distance_offsets, near_field_map, surface_of
from nfff_core.analysis.pattern_levels import (
    QUANTITIES,
    PatternLevels,
    chosen_basis,
    comparisons_along_cuts,
    grid_map,
    reading_at,
)
from nfff_core.analysis.uncertainty import budget_rows, first_budget
from nfff_core.analysis.views import GRIDS
from nfff_core.corrections.gating import FEWEST_FREQUENCIES
from nfff_core.jobs.frontend.unit import InteractiveUnit
from nfff_core.jobs.options import MATCH, REFERENCE, transforming
from nfff_core.model.basics import SPEED_OF_LIGHT
from nfff_core.model.budget import Row
from nfff_core.model.scan import pick_frequency
from nfff_core.plot.chart import Chart, Line
from nfff_core.plot.curves import budget_charts, probe_chart
from nfff_core.plot.cuts import cut_charts, invalid_shade, level_chart, with_marker
from nfff_core.plot.faults import delay_chart
from nfff_core.plot.html import budget_table
from nfff_core.plot.maps import coefficient_chart, level_map
from nfff_core.plot.scans import offsets_chart
from nfff_core.plot.solids import Solid, mesh_solid
from nfff_core.plot.studies import colour_of
from nfff_core.results.solution import Solution

MAP_GRIDS = list(GRIDS[1:])
"""The grids that `grid_chart` offers. That of theta and phi has its map beside the cuts already."""
MAP_QUANTITIES = QUANTITIES
"""The components that `grid_chart` can show, by their labels."""
_STRONG_DB = -30
"""The effect of the probe correction is quoted for levels above this, in dB from the peak."""


def marked_cuts(
    unit: InteractiveUnit,
    levels: PatternLevels,
    others: dict[str, xr.Dataset],
    floor: float,
    marker: tuple[float, float] | None,
) -> tuple[list[Chart], str]:
    """The cuts of a unit's `levels` with the `others` over them, and a sentence with the level at any `marker` (theta, phi)."""
    compared = comparisons_along_cuts(levels, unit.gridded(), others, unit.job[MATCH] == "scaled")
    charts = cut_charts(levels, floor, compared)
    if marker is None:
        return charts, ""
    level, is_valid = reading_at(unit.gridded(), levels.peak, *marker)
    reading = f"θ = {marker[0]:g}°, φ = {marker[1]:g}°: {level:.2f} dB".replace("-", "−")
    marked = [with_marker(chart, cut, *marker, level) for chart, cut in zip(charts, levels.cuts.values())]
    return marked, f"{reading}." if is_valid else f"{reading}, not valid."


def grid_chart(unit: InteractiveUnit, grid: str, quantity: str, basis: str, peak: float, floor: float) -> Chart:
    """The map of one of the `MAP_QUANTITIES` on one of the `MAP_GRIDS`, in dB from the `peak` field."""
    pattern = unit.gridded()
    polarization = chosen_basis(pattern, unit.figures(), basis, unit.job[REFERENCE])
    level, veiled = grid_map(pattern, grid, quantity, *polarization, peak)
    title = next(label for label, name in QUANTITIES.items() if name == quantity)
    return level_map(level, title, floor, square=True, veiled=veiled)


def scan_charts(unit: InteractiveUnit, frequency: float, floor: float) -> list[Chart]:
    """The samples' offsets from their surface in wavelengths, the near field, and the mode coefficients."""
    scan, solution = pick_frequency(unit.scan, frequency), unit.solution()
    surface = surface_of(scan, solution)
    return [
        offsets_chart(scan.position.values, distance_offsets(scan, surface) * frequency / SPEED_OF_LIGHT),
        level_map(near_field_map(scan, surface), "Near field", floor),
        coefficient_chart(solution, floor),
    ]


def delay_charts(unit: InteractiveUnit) -> list[Chart]:
    """The scan's response against the delay, with any time gate; none if it has too few frequencies for that."""
    if len(unit.frequencies) < FEWEST_FREQUENCIES:
        return []
    return [delay_chart(unit.scan, unit.job.keywords(option for option in transforming() if not option.kind.is_file))]


def probe_charts(unit: InteractiveUnit, frequency: float) -> list[Chart]:
    """The pattern of the first channel's probe; none if every probe is an ideal dipole, so that nothing is corrected."""
    models = unit.probe.values() if isinstance(unit.probe, dict) else [unit.probe]
    probes = [model.at(frequency) for model in models if model]
    return [] if all(probe.is_ideal for probe in probes) else [probe_chart(probes[0])]


def probe_correction_cuts(
    corrected: PatternLevels, uncorrected: PatternLevels, floor: float
) -> tuple[list[Chart], str]:
    """Each cut with and without the probe correction, and a sentence on the most that this changes."""
    charts = []
    for (title, cut), ignored in zip(corrected.cuts.items(), uncorrected.cuts.values()):
        angle = cut.angle.values
        lines = [
            Line("Corrected", angle, cut["Total"].values, colour_of("corrected")),
            Line("Probe ignored", angle, ignored["Total"].values, colour_of("probe-ignored"), "dashed"),
        ]
        charts.append(
            level_chart(title, cut.along, angle, [*lines, *invalid_shade(angle, cut.valid.values, floor)], floor)
        )
    is_strong = corrected.valid & (corrected.grid.values > _STRONG_DB)
    change = np.abs(corrected.grid.values - uncorrected.grid.values)[is_strong].max(initial=0)
    return charts, f"The correction changes levels within {-_STRONG_DB} dB of the peak by up to {change:.2f} dB."


def currents_solid(currents: xr.Dataset, kind: str, floor: float) -> Solid:
    """The antenna's surface, coloured by the strength of the `currents` of that `kind`: "j", "m" or "both"."""
    return mesh_solid(currents, strength_db(currents, kind), floor)


class BudgetPicture(NamedTuple):
    """An error budget as charts of bars, and as a table in HTML."""

    charts: list[Chart]
    table: str


def budget_picture(uncertainty: xr.Dataset) -> BudgetPicture:
    """The budget in what `nfff.uncertainty` gives at one frequency."""
    return _drawn_budget(budget_rows(uncertainty), uncertainty.level_db)


def quick_budget_picture(solution: Solution) -> BudgetPicture | None:
    """The budget that a `solution` holds already, which needs no figures; None if no error was stated."""
    budget = first_budget(solution)
    return None if budget is None else _drawn_budget(*budget)


def _drawn_budget(rows: list[Row], level: float) -> BudgetPicture:
    return BudgetPicture(budget_charts(rows, level), budget_table(rows, level))
