"""A simulated experiment's result in charts and sentences, alone or beside results that were kept."""

from collections.abc import Iterator
from weakref import WeakKeyDictionary

import xarray as xr

from nfff_core.analysis.inspection import distance_offsets, near_field_map, surface_of
from nfff_core.plot.chart import Chart
from nfff_core.plot.maps import level_map, level_maps, with_ka
from nfff_core.plot.scans import offsets_chart
from nfff_core.plot.scenes import scene_chart
from nfff_core.plot.studies import comparison_charts
from nfff_core.results.solution import Solution
from nfff_core.studies import Comparison
from nfff_core.studies.comparison import beside, facing_of, ka_of
from nfff_core.studies.published import coefficient_maps
from nfff_core.studies.registry import METHODS

_COEFFICIENT_FLOOR_DB, _NEAR_FIELD_FLOOR_DB = -60, -50
_COEFFICIENTS = WeakKeyDictionary[Comparison, dict[str, dict[str, xr.DataArray]]]()
"""Each comparison's maps, which go when it does."""


def chosen_solution(comparison: Comparison) -> Solution:
    """The solution by the experiment's method. The others in a `comparison` are its baselines."""
    return comparison.solutions[comparison.experiment.method]


def method_labels(comparison: Comparison) -> dict[str, str]:
    """The label of each method that was compared, by its name."""
    return {name: METHODS[name].label for name in comparison.solutions}


def has_the_same_cuts(present: Comparison, kept: Comparison) -> bool:
    """Whether two results' patterns can be laid over each other, for which both antennas have to face along one axis."""
    return facing_of(present.experiment) == facing_of(kept.experiment)


def overlaid_cuts(present: Comparison, kept: dict[str, Comparison], floor: float) -> list[Chart]:
    """The cuts of the `present` result, with those of the `kept` ones that can be laid over them."""
    aligned = {name: beside(present, other) for name, other in kept.items() if has_the_same_cuts(present, other)}
    by_cut = {cut: {name: cuts[cut] for name, cuts in aligned.items()} for cut in present.cuts.cut.values}
    return comparison_charts(present.cuts, floor, kept=by_cut)


def notes_on_turning(present: Comparison, kept: dict[str, Comparison]) -> Iterator[str]:
    """Notes on an antenna that the geometry has turned, and on the kept results whose antenna faces another way."""
    facing = facing_of(present.experiment)
    if facing != present.experiment.antenna_model.facing:
        yield f"The antenna is turned to face along {_signed(facing)}, as this geometry needs."
    for name, other in kept.items():
        if not has_the_same_cuts(present, other):
            yield (
                f"“{name}” is not drawn or subtracted: its antenna faces along {_signed(facing_of(other.experiment))} and this one "
                f"along {_signed(facing)}, so their cuts differ."
            )


def coefficient_kinds(comparison: Comparison) -> list[str]:
    """The titles of the kinds of mode coefficient that `coefficient_charts` can map."""
    return list(_coefficients(comparison))


def coefficient_charts(comparison: Comparison, kind: str) -> list[Chart]:
    """For each method a map of the mode coefficients of that `kind`, with the antenna's ka marked."""
    maps = {METHODS[name].label: levels for name, levels in _coefficients(comparison)[kind].items()}
    return [with_ka(chart, ka_of(comparison.experiment)) for chart in level_maps(maps, _COEFFICIENT_FLOOR_DB)]


def simulated_scan_charts(comparison: Comparison) -> list[Chart]:
    """The samples' offsets from their surface in wavelengths, the near field, and the antenna inside its scan."""
    scan, wavelength = comparison.scan, comparison.experiment.wavelength
    surface = surface_of(scan, comparison.solutions["regular"])
    return [
        offsets_chart(scan.position.values, distance_offsets(scan, surface) / wavelength),
        level_map(near_field_map(scan, surface, "λ", wavelength), "Near field", _NEAR_FIELD_FLOOR_DB),
        scene_chart(comparison.experiment, title="The antenna inside its scan"),
    ]


def _coefficients(comparison: Comparison) -> dict[str, dict[str, xr.DataArray]]:
    if comparison not in _COEFFICIENTS:
        _COEFFICIENTS[comparison] = coefficient_maps(comparison.solutions)
    return _COEFFICIENTS[comparison]


def _signed(axis: str) -> str:
    return axis.replace("-", "−") if "-" in axis else f"+{axis}"
