"""A pattern between its samples. Cartesian components are interpolated, since those alone are smooth at the poles.

The directions may make a grid, lie along cuts, or be scattered. Cuts that are close enough together become a grid.
"""

import numpy as np
import xarray as xr

from nfff_core.analysis.interpolation.carrier import centre_of, without_carrier
from nfff_core.analysis.interpolation.cuts import Cuts
from nfff_core.analysis.interpolation.gridded import Gridded
from nfff_core.analysis.interpolation.lines import lines_among
from nfff_core.analysis.interpolation.sampler import Sampler
from nfff_core.analysis.interpolation.scattered import Scattered
from nfff_core.analysis.interpolation.turned import SIDEWAYS, Turned, turned
from nfff_core.fields.samples import Samples
from nfff_core.fields.solution import Solution, fitting_step
from nfff_core.model.pattern import check_pattern

__all__ = ["Cuts", "Sampler", "as_pattern", "samplers"]
_EXACT = 1e-7
"""A roughness at which interpolation loses nothing that a figure shows."""
_SLOW_CARRIER = 0.05
"""Radians of phase in a step that cost an interpolation nothing."""


def as_pattern(source: xr.Dataset | Solution) -> xr.Dataset:
    """A checked pattern; a solution gives one that is fine enough for its antenna."""
    return source.far_field(fitting_step(source)) if isinstance(source, Solution) else check_pattern(source)


def samplers(pattern: xr.Dataset) -> list[Sampler]:
    """One for each frequency."""
    return [_sampler(Samples.of(pattern.isel(frequency=[index]))) for index in range(pattern.sizes["frequency"])]


def _sampler(samples: Samples) -> Sampler:
    """The interpolation about the antenna's own centre, or about the origin if the field is clearly smoother so."""
    plain = _interpolation(samples)
    if not samples.has_phase or (plain.resolves_field and plain.roughness < _EXACT):
        return plain
    centre = centre_of(samples)
    if np.linalg.norm(centre) * plain.coarsest < _SLOW_CARRIER:
        return plain
    centred = _interpolation(without_carrier(samples, centre))
    if not centred.resolves_field or (plain.resolves_field and plain.roughness < centred.roughness / 2):
        return plain
    centred.centre = centre
    return centred


def _interpolation(samples: Samples) -> Sampler:
    """A grid where the directions cover an area, and else the cuts that they lie along."""
    if (grid := samples.as_grid()) is not None:
        gridded = Gridded(*grid, samples.has_phase)
        return gridded if gridded.fills_area or not (lines := lines_among(samples)) else Cuts(samples, lines)
    for rotation in SIDEWAYS:
        grid = turned(samples, rotation).as_grid()
        if grid is not None and (gridded := Gridded(*grid, samples.has_phase)).fills_area:
            return Turned(samples, gridded, rotation)
    if not (lines := lines_among(samples)):
        return Scattered(samples)
    cuts = Cuts(samples, lines)
    if (grid := cuts.as_grid()) is None or not (gridded := Gridded(*grid, samples.has_phase)).fills_area:
        return cuts
    return gridded.no_better_than(cuts)
