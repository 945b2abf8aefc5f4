"""Over-the-air figures of several beams together: their spherical coverage, and their envelope correlation."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from nfff_core.analysis.gains.calibration import Calibrator, Result
from nfff_core.analysis.interpolation import Sampler, as_pattern
from nfff_core.analysis.interpolation.sampler import power_of
from nfff_core.analysis.main_beam.base import UndefinedError
from nfff_core.analysis.main_beam.conditioning import ConditionedPattern
from nfff_core.analysis.shape_figures import main_beam
from nfff_core.fields.peak import MOST_UNSEEN_DB, unseen_db
from nfff_core.model.basics import Array, Progress, no_progress
from nfff_core.model.beams import BEAM, abridged_list, beam_names, beams_of
from nfff_core.model.errors import InputError, TrustWarning
from nfff_core.model.pattern import require_phase

PERCENTILES = np.arange(101.0)
_COARSEST, _FINEST = np.radians(2.0), np.radians(0.5)
"""The step of the grids whose levels are ranked is the pattern's step, kept within these."""
_INTERLEAVED = 8
"""So many such grids are shifted against each other, which resolves a null along a ring or a meridian that much finer."""
_PHI_SHIFTS = (3 * np.arange(_INTERLEAVED) % _INTERLEAVED + 0.3) / _INTERLEAVED
"""The grids' shifts in phi, in steps. Neighbouring rings get unlike shifts, and none is symmetric about a principal plane."""
_MOST_VALUES = 4_000_000
"""The most values of all beams' fields that are held at once."""
_NO_GAP = 1e-6
"""A share of the sphere that is only rounding."""


def coverage(
    result: Result, *, standard: Result | None = None, progress: Progress | None = None, **feed: Any
) -> xr.DataArray:
    """As `nfff.coverage`, once each file is open and a standard's scan is transformed."""
    calibrator = Calibrator(beam_names(result), standard, feed)
    patterns = {name: as_pattern(beam) for name, beam in beams_of(result).items()}
    calibrations = [calibrator.of(name, pattern) for name, pattern in patterns.items()]
    frequency = next(iter(patterns.values())).frequency
    rows = []
    for index in range(frequency.size):
        (progress or no_progress)(index / frequency.size, "finding the coverage")
        beams = [ConditionedPattern.of(pattern.isel(frequency=[index])) for pattern in patterns.values()]
        rows.append(_percentiles(beams, [calibration.eirp[index] for calibration in calibrations]))
    watts, is_partial = (np.array(column) for column in zip(*rows))
    with np.errstate(divide="ignore"):
        levels = 10 * np.log10(watts) + 30
    coordinates = {
        "frequency": frequency.variable,
        "percentile": ("percentile", PERCENTILES, {"units": "%", "long_name": "share of the sphere"}),
        "partial": ("frequency", is_partial, {"long_name": "a lower limit, since some directions are not valid"}),
        "calibrated": (
            "frequency",
            np.full(frequency.size, all(calibration.is_absolute for calibration in calibrations)),
        ),
    }
    attributes = {"units": "dBm", "long_name": "EIRP of the best beam"}
    return xr.DataArray(levels, coordinates, ("frequency", "percentile"), "eirp_dbm", attributes)


def _percentiles(beams: Sequence[ConditionedPattern], eirp: Sequence[float]) -> tuple[Array, bool]:
    """The best beam's watts at the `PERCENTILES`, from each beam's `eirp` for 1 V^2, and whether any has a gap."""
    samplers = [beam.completed if beam.images_count else beam.measured for beam in beams]
    _require_areas(samplers, "The coverage", needs_field=False)
    count = int(np.ceil(np.pi / np.clip(min(sampler.step for sampler in samplers), _FINEST, _COARSEST)))
    edges = np.linspace(0, np.pi, _INTERLEAVED * count + 1)
    theta, areas = (
        values.reshape(count, _INTERLEAVED).T for values in ((edges[1:] + edges[:-1]) / 2, -np.diff(np.cos(edges)))
    )
    phi = (np.arange(2 * count) + _PHI_SHIFTS[:, None]) * np.pi / count
    shares = np.broadcast_to(areas[..., None] / (4 * count), (*theta.shape, 2 * count))
    best = np.full(shares.shape, -1.0)  # It stays -1 where no beam is valid.
    tops = []
    is_partial = False
    for sampler, scale in zip(samplers, eirp):
        field, valid = map(np.array, zip(*map(sampler.on_grid, theta, phi)))
        watts = np.where(valid, scale * power_of(field)[..., 0], -1)
        best = np.maximum(best, watts)
        is_partial = is_partial or shares[~valid].sum() > _NO_GAP
        tops.append(watts.max())
    order = np.argsort(best, axis=None)
    ranked, weights = best.ravel()[order], shares.ravel()[order]
    is_known = ranked >= 0
    below = np.cumsum(weights) - weights / 2
    if not is_known.any():
        return np.full(PERCENTILES.size, np.nan), True
    levels = np.interp(PERCENTILES / 100, below[is_known], ranked[is_known])
    levels[weights[~is_known].sum() - _NO_GAP > PERCENTILES / 100] = np.nan
    strongest = int(np.argmax(tops))
    with suppress(UndefinedError):
        levels[-1] = max(levels[-1], eirp[strongest] * main_beam(beams[strongest]).power)
    return levels, bool(is_partial)


def correlation(result: Result) -> xr.DataArray:
    """The envelope correlation coefficient of each two beams or ports in a uniform field, on (beam, other_beam, frequency).

    It is |∮ E1·E2* dΩ|² / (∮ |E1|² dΩ ∮ |E2|² dΩ) over the directions that are valid for all beams; the coordinate `partial`
    says if those are not the whole sphere. It is NaN, with a `TrustWarning`, for a beam that is still strong where they end.
    """
    names = beam_names(result)
    if len(names) < 2:
        raise InputError(
            "The correlation needs two beams or ports. Join their files with --beams, or xr.concat on 'beam'."
        )
    patterns = [require_phase(as_pattern(beam), "The correlation") for beam in beams_of(result).values()]
    frequency = patterns[0].frequency
    rows = [
        _correlations([ConditionedPattern.of(pattern.isel(frequency=[index])).measured for pattern in patterns])
        for index in range(frequency.size)
    ]
    matrices, is_partial = (np.array(column) for column in zip(*rows))
    if undefined := [name for name, diagonal in zip(names, matrices.diagonal(0, 1, 2).T) if np.isnan(diagonal).any()]:
        warnings.warn(
            f"The correlation of {abridged_list(undefined)} is undefined, since the field is zero, or still strong where the valid "
            "directions end. Scan more of the sphere.",
            TrustWarning,
            stacklevel=2,
        )
    coordinates = {
        **{dim: np.array(names, object) for dim in (BEAM, "other_beam")},
        "frequency": frequency.variable,
        "partial": ("frequency", is_partial, {"long_name": "only the valid directions count"}),
    }
    attributes = {"long_name": "envelope correlation coefficient"}
    return xr.DataArray(
        np.moveaxis(matrices, 0, -1), coordinates, (BEAM, "other_beam", "frequency"), "correlation", attributes
    )


def _correlations(samplers: Sequence[Sampler]) -> tuple[Array, bool]:
    """The matrix of correlations at one frequency, and whether some directions are missing."""
    _require_areas(samplers, "The correlation", needs_field=True)
    # Each field is smooth about its centre, so the product of two turns as fast as their centres are apart.
    rate = float(np.linalg.norm(np.ptp([sampler.centre for sampler in samplers], axis=0)))
    theta, phi, areas = min(samplers, key=lambda sampler: sampler.step).quadrature(rates=(rate, rate))
    count = len(samplers)
    products = np.zeros((count, count), complex)
    valid = np.zeros(areas.shape, bool)
    intensities = np.zeros((count, *areas.shape))
    for rings in np.array_split(np.arange(theta.size), min(theta.size, 1 + 3 * count * areas.size // _MOST_VALUES)):
        fields, flags = map(np.array, zip(*(sampler.on_grid(theta[rings], phi) for sampler in samplers)))
        valid[rings] = flags.all(axis=0)
        intensities[:, rings] = power_of(fields)[..., 0]
        weighted = (fields * np.sqrt(areas[rings] * valid[rings])[..., None]).reshape(count, -1)
        products += weighted @ weighted.conj().T
    is_defined = np.array([unseen_db(intensity, valid, areas) <= MOST_UNSEEN_DB for intensity in intensities])
    powers = np.where(is_defined & (products.diagonal().real > 0), products.diagonal().real, np.nan)
    matrix = np.minimum(np.abs(products) ** 2 / np.outer(powers, powers), 1)
    return matrix, bool(areas[~valid].sum() > 4 * np.pi * _NO_GAP)


def _require_areas(samplers: Sequence[Sampler], purpose: str, needs_field: bool) -> None:
    """Refuse patterns that are a few cuts, or too coarse to interpolate their field or, if that is enough, their power."""
    if not all(sampler.fills_area for sampler in samplers):
        raise InputError(f"{purpose} needs a pattern over an area, and this is a few cuts. Give one on a grid.")
    if not all(sampler.resolves_field if needs_field else sampler.resolves_power for sampler in samplers):
        raise InputError(
            f"{purpose} needs the pattern between its samples, and its step is too coarse. Use a finer one."
        )
