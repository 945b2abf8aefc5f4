"""A pattern between its samples. Cartesian components are interpolated, since those alone are smooth at the poles.

The directions may make a grid, lie along cuts, or be scattered. Cuts that are close enough together become a grid.

Read `sampler` for the interface, and then its kinds: `gridded`, `turned`, `cuts` (with `lines`, which finds them) and
`scattered`. This module chooses among them. `smoothness` judges whether the step resolves the pattern; `carrier`, `ground` and
`noise` remove what would spoil an interpolation.
"""

from functools import wraps
from typing import Any, cast

import numpy as np
import xarray as xr

from nfff_core.analysis.interpolation.carrier import centre_of, without_carrier
from nfff_core.analysis.interpolation.cuts import CutSampler
from nfff_core.analysis.interpolation.gridded import GridSampler
from nfff_core.analysis.interpolation.ground import above_the_horizon, ends_at_the_horizon
from nfff_core.analysis.interpolation.lines import lines_among
from nfff_core.analysis.interpolation.noise import Noise, smoothed
from nfff_core.analysis.interpolation.sampler import Sampler
from nfff_core.analysis.interpolation.scattered import ScatteredSampler
from nfff_core.analysis.interpolation.turned import SIDEWAYS, RotatedGridSampler, turned
from nfff_core.fields.samples import Samples
from nfff_core.model.basics import Array
from nfff_core.model.beams import Function, beam_names, for_each_beam, require_one_beam
from nfff_core.model.pattern import check_pattern
from nfff_core.results.solution import Solution, pattern_step_for

__all__ = ["CutSampler", "Sampler", "as_pattern", "centred_sampler", "for_each_pattern", "samplers", "without_noise"]
_EXACT = 1e-5
"""A roughness at which interpolation loses nothing that a figure shows."""
_QUIET = 1e-3
"""Below this roughness a pattern has no noise that is worth smoothing."""
_SLOW_CARRIER = 0.05
"""A carrier whose phase turns by fewer radians than this in a step costs an interpolation nothing."""


def as_pattern(source: xr.Dataset | Solution) -> xr.Dataset:
    """A checked pattern; a solution gives one that is fine enough for its antenna."""
    return source.far_field(pattern_step_for(source)) if isinstance(source, Solution) else check_pattern(source)


def for_each_pattern(function: Function) -> Function:
    """`for_each_beam` for a function whose first argument is `pattern`. The beams of a solution get one grid, and so do the results."""
    over_beams = for_each_beam(function)

    @wraps(function)
    def on_one_grid(pattern: Any, *arguments: Any, **keywords: Any) -> Any:
        has_beams = isinstance(pattern, Solution) and beam_names(pattern)
        return over_beams(as_pattern(pattern) if has_beams else pattern, *arguments, **keywords)

    return cast(Function, on_one_grid)


def samplers(pattern: xr.Dataset) -> list[Sampler]:
    """A sampler for each frequency of a `pattern`. It passes through the samples, noise and all."""
    require_one_beam(pattern, "This")
    return [_sampler(Samples.of(pattern.isel(frequency=[index]))) for index in range(pattern.sizes["frequency"])]


def _sampler(samples: Samples) -> Sampler:
    """The sampler of noisy or clean `samples`, which ends at any ground and is centred on the antenna."""
    over_ground = ends_at_the_horizon(samples)
    samples = above_the_horizon(samples) if over_ground else samples
    sampler = centred_sampler(samples)
    is_resolved = sampler.resolves_field if samples.has_phase else sampler.resolves_power
    if not is_resolved and (denoised := without_noise(samples, sampler)):
        _, smooth, _ = denoised
        sampler = _interpolation(without_carrier(samples, smooth.centre), smooth)
        sampler.centre = smooth.centre
    return sampler.on_ground() if over_ground else sampler


def without_noise(samples: Samples, sampler: Sampler) -> tuple[Samples, Sampler, Noise] | None:
    """If the `samples` of that `sampler` are noisy: the same smoothed, the sampler of those, and their noise."""
    if sampler.roughness < _QUIET and sampler.resolves_field == samples.has_phase:
        return None
    centre = centre_of(samples) if samples.has_phase else np.zeros(3)
    denoised = smoothed(without_carrier(samples, centre))
    if not denoised and isinstance(sampler, ScatteredSampler):
        denoised = smoothed(without_carrier(sampler.in_lines(), centre))
    if not denoised:
        return None
    smooth_samples, noise = denoised
    smooth = _interpolation(smooth_samples)
    smooth.centre = centre
    return (without_carrier(smooth_samples, -centre), smooth, noise) if smooth.resolves_power else None


def centred_sampler(samples: Samples) -> Sampler:
    """The interpolation about the antenna's centre, or about the origin if the field is clearly smoother so."""
    about_origin = _interpolation(samples)
    if not samples.has_phase or (about_origin.resolves_field and about_origin.roughness < _EXACT):
        return about_origin
    centre = centre_of(samples)
    if np.linalg.norm(centre) * about_origin.coarsest < _SLOW_CARRIER:
        return about_origin
    centred = _interpolation(without_carrier(samples, centre))
    if not centred.resolves_field or (about_origin.resolves_field and about_origin.roughness < centred.roughness / 2):
        return about_origin
    centred.centre = centre
    return centred


def _interpolation(samples: Samples, smooth: Sampler | None = None) -> Sampler:
    """A grid where the directions cover an area, and else the cuts that they lie along.

    Noisy samples are judged by the `smooth` sampler of the same directions.
    """

    def sampler_on(grid: tuple[Array, Array, Array, Array]) -> GridSampler:
        return GridSampler(*grid, samples.has_phase).judged_like(smooth)

    if (grid := samples.as_grid()) is not None:
        gridded = sampler_on(grid)
        if gridded.fills_area:
            return gridded
        lines = lines_among(samples)
        return CutSampler(samples, lines).judged_like(smooth) if lines else gridded
    for rotation in SIDEWAYS:
        if (grid := turned(samples, rotation).as_grid()) is not None:
            gridded = sampler_on(grid)
            if gridded.fills_area:
                return RotatedGridSampler(samples, gridded, rotation)
    if not (lines := lines_among(samples)):
        return ScatteredSampler(samples).judged_like(smooth)
    cuts = CutSampler(samples, lines).judged_like(smooth)
    if (grid := cuts.as_grid()) is None:
        return cuts
    gridded = sampler_on(grid)
    return gridded.no_better_than(cuts) if gridded.fills_area else cuts
