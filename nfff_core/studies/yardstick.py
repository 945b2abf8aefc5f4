"""Measuring fits against a model antenna's exact pattern.

The percentages are Farouq's (2015, eq. 24), of the whole complex vector. The levels are `error_level`'s: the mean is
that of the error's length over solid angle. Where the readings have no fixed phase reference, a phase that is common to all
directions is no error, and is removed first.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr

from nfff_core.analysis.cuts import SphericalCut
from nfff_core.fields.fitted import FittedField
from nfff_core.geometry.regions import Region
from nfff_core.geometry.surfaces import direction
from nfff_core.model.basics import Array, amplitude_db
from nfff_core.model.pattern import ERROR_BARS
from nfff_core.simulation import Antenna
from nfff_core.simulation.equivalent import EquivalentAntenna

MEASURES = {
    "percent_error": ("Error over the sphere", "%"),
    "percent_error_cut1": ("Error in the first cut", "%"),
    "percent_error_cut2": ("Error in the second cut", "%"),
    "mean_error_db": ("Mean error level", "dB"),
    "max_error_db": ("Largest error level", "dB"),
    "rms_error_db": ("RMS error level", "dB"),
    "sigma_db": ("Its estimate, from the error bars", "dB"),
    "estimate_db": ("Estimate of the largest error", "dB"),
    "held_out_db": ("Cross-validation residual", "dB"),
    "iterations": ("Iterations", ""),
    "condition": ("Condition number", ""),
}
"""What a comparison gives for each method: a title and a unit."""
_NULL_CUT = 0.01
"""A cut that stays below this share of the peak runs along a null of the pattern, and an error has no percentage of it."""


class _Directions(NamedTuple):
    """Where errors count."""

    on_cuts: Array
    """Whether each direction counts, on (cut, angle)."""
    in_percentages: Array
    """The same as `on_cuts`, but false throughout a cut that runs along a null."""
    area: Array
    """The weight sin θ of each direction of the grid that counts, and 0 elsewhere, on (theta, phi)."""


class _Measured(NamedTuple):
    """A fit against the exact pattern: its curves along the cuts in volts, and its value of each of the `MEASURES`."""

    level: Array
    error: Array
    estimate: Array
    error_bars: Array
    measures: tuple[float, ...]


class Yardstick:
    """The exact pattern on the two principal cuts and on a grid."""

    def __init__(self, antenna: Antenna, facing: str, half: bool) -> None:
        """The yardstick of an `antenna` that is `facing` along that axis. `half` keeps to the front half of the sphere."""
        # A larger antenna has narrower lobes, and gets a finer grid. The step in degrees divides 180.
        wanted_step = np.clip(20 * antenna.wavelength / max(antenna.radius, 1e-9), 1, 4)
        step = 180 / np.ceil(180 / wanted_step)
        self._theta = np.arange(step / 2, 90 if half else 180, step)
        self._phi = np.arange(0, 360 - step / 2, step)
        count = int(180 / min(0.5, step / 6))
        self._angle = np.linspace(-1, 1, 2 * count + 1) * (90 if half else 180)
        if facing.endswith("z"):
            cuts = [SphericalCut.plane(0), SphericalCut.plane(90)]
        else:
            cuts = [SphericalCut.cone(90), SphericalCut.plane(90 if facing.endswith("y") else 0)]
        self._names = [f"{'φ' if cut.along == 'θ' else 'θ'} = {cut.constant:g}°" for cut in cuts]
        self._along = [cut.along for cut in cuts]
        theta, phi = np.concatenate([cut.theta_phi(self._angle) for cut in cuts], axis=1)
        self._cut_directions = theta, phi
        # The exact fields are on (component, cut, angle) and on (component, theta, phi).
        self._on_cuts = _field(antenna.far_field(theta=theta, phi=phi, listed=True)).reshape(2, 2, -1)
        self._on_grid = _field(antenna.far_field(theta=self._theta, phi=self._phi))
        self._peak = max(_length(self._on_cuts).max(), _length(self._on_grid).max())
        known = antenna.region if isinstance(antenna, EquivalentAntenna) else Region()
        self._known_on_cuts = known.contains(direction(*np.radians(self._cut_directions))).reshape(2, -1)
        self._known_on_grid = known.contains(direction(np.radians(self._theta)[:, None], np.radians(self._phi)))

    def beside(
        self, fit: FittedField, other: FittedField, other_yardstick: "Yardstick", free_phase: bool
    ) -> dict[str, tuple[Array, Array]]:
        """Along each of these cuts, the level of an `other` fit and of its difference from `fit`, in dB.

        Each is taken over the peak of its own exact pattern, and is NaN where it is not valid. `free_phase` is as in `measure`.
        """
        present, valid = fit.far_field(*self._cut_directions, listed=True)
        field, known = other.far_field(*self._cut_directions, listed=True)
        present = present / self._peak
        field = field / other_yardstick._peak
        if free_phase or fit.report.retrieval or other.report.retrieval:
            field = field * np.exp(1j * np.angle(np.vdot(field * (valid & known), present)))
        level = np.where(known, amplitude_db(_length(field)), np.nan).reshape(2, -1)
        difference = np.where(valid & known, amplitude_db(_length(present - field)), np.nan).reshape(2, -1)
        return dict(zip(self._names, zip(level, difference)))

    def measure(
        self, fits: dict[str, FittedField], regular: FittedField, everywhere: bool, free_phase: bool
    ) -> tuple[xr.Dataset, xr.Dataset]:
        """The `cuts` and the `errors` of a `Comparison`, from each method's fit.

        All methods are judged over the same directions: the valid region of the `regular` scan, or `everywhere`, as far as the
        antenna is known. With `free_phase`, as after a phase retrieval, each fit is first given the common phase that suits it best.
        """
        valid = regular.far_field(*self._cut_directions, listed=True)[1].reshape(2, -1) & self._known_on_cuts
        on_cuts = (valid | everywhere) & self._known_on_cuts
        on_sphere = (regular.far_field(self._theta, self._phi, listed=False)[1] | everywhere) & self._known_on_grid
        area = on_sphere * np.sin(np.radians(self._theta))[:, None]
        is_above_null = (_length(self._on_cuts) * on_cuts).max(axis=1, keepdims=True) > _NULL_CUT * self._peak
        counted = _Directions(on_cuts, on_cuts & is_above_null, area)
        measured = {name: self._measure_fit(fit, counted, free_phase) for name, fit in fits.items()}
        cuts = self._cuts_dataset(measured, valid, with_error_bars=any(fit.errors for fit in fits.values()))
        rows = np.array([outcome.measures for outcome in measured.values()], float)
        errors = {
            name: ("approach", column, {"long_name": title, "units": unit})
            for (name, (title, unit)), column in zip(MEASURES.items(), rows.T)
        }
        return cuts, xr.Dataset(errors, {"approach": list(fits)})

    def _measure_fit(self, fit: FittedField, counted: _Directions, free_phase: bool) -> _Measured:
        """A `fit` against the exact pattern, over the `counted` directions."""
        area = counted.area
        field, is_valid = fit.far_field(*self._cut_directions, listed=True)
        on_grid, _ = fit.far_field(self._theta, self._phi, listed=False)
        if free_phase or fit.report.retrieval:
            phasor = np.exp(1j * np.angle(np.vdot(on_grid * area, self._on_grid)))
            field, on_grid = phasor * field, phasor * on_grid
        if fit.errors is not None:
            error_bars = fit.error_bars(field, *self._cut_directions, listed=True)
            sigma = fit.error_bars(on_grid, self._theta, self._phi, listed=False)[0]
        else:
            error_bars = np.full((3, counted.on_cuts.size), np.nan)
            sigma = np.full(area.shape, np.nan)
        estimate = (
            np.nan
            if fit.error_map is None
            else fit.estimated_error(field, is_valid, *self._cut_directions, listed=True)
        )
        field = field.reshape(2, 2, -1)
        cut_error = _length(field - self._on_cuts)
        grid_error = _length(on_grid - self._on_grid)
        rms, rms_sigma = (
            np.sqrt(np.sum(lengths**2 * area) / (area.sum() or np.nan)) for lengths in (grid_error, sigma)
        )
        exact = _length(self._on_cuts)
        cut_percentages = [_percent(cut_error[cut], exact[cut], counted.in_percentages[cut]) for cut in (0, 1)]
        mean = np.sum(grid_error * area) / area.sum() if area.any() else np.nan
        largest = max((grid_error * (area > 0)).max(), (cut_error * counted.on_cuts).max()) if area.any() else np.nan
        measures = (
            _percent(grid_error, _length(self._on_grid), area),
            *cut_percentages,
            *amplitude_db(np.array([mean, largest, rms, rms_sigma]) / self._peak),
            fit.report.error_db,
            fit.report.held_out_db,
            fit.report.iterations,
            fit.report.condition,
        )
        return _Measured(_length(field), cut_error, np.where(is_valid, estimate, np.nan), error_bars, measures)

    def _cuts_dataset(self, measured: dict[str, _Measured], valid: Array, with_error_bars: bool) -> xr.Dataset:
        """The `cuts` of a `Comparison`, in dB below the exact pattern's peak."""
        outcomes = list(measured.values())
        levels = np.array([outcome.level for outcome in outcomes])
        errors = np.array([outcome.error for outcome in outcomes])
        estimates = np.reshape([outcome.estimate for outcome in outcomes], (len(outcomes), 2, -1))
        dims = ("approach", "cut", "angle")
        decibels = {"units": "dB"}
        cuts = xr.Dataset(
            {
                "level": (dims, amplitude_db(levels / self._peak), decibels | {"long_name": "Level"}),
                "error": (dims, amplitude_db(errors / self._peak), decibels | {"long_name": "Error level"}),
                "estimate": (dims, amplitude_db(estimates / self._peak), decibels),
                "reference": (dims[1:], amplitude_db(_length(self._on_cuts) / self._peak), decibels),
                "valid": (dims[1:], valid),
            },
            {
                "approach": list(measured),
                "cut": self._names,
                "along": ("cut", self._along),
                "angle": ("angle", self._angle, {"units": "degree"}),
            },
        )
        if not with_error_bars:
            return cuts
        bars = np.stack([outcome.error_bars for outcome in outcomes], axis=1).reshape(3, len(outcomes), 2, -1)
        bars_db = amplitude_db(bars / self._peak)
        return cuts.assign({name: (dims, level, decibels) for name, level in zip(ERROR_BARS, bars_db)})


def _field(pattern: xr.Dataset) -> Array:
    """The first frequency's e_theta and e_phi, stacked."""
    return np.stack([pattern.e_theta.values[0], pattern.e_phi.values[0]])


def _length(field: Array) -> Array:
    """The length of each complex vector, whose components lie along the first axis."""
    return np.sqrt((np.abs(field) ** 2).sum(axis=0))


def _percent(error: Array, reference: Array, weights: Array) -> float:
    """100 √(Σ weights error² / Σ weights reference²), or NaN where nothing counts."""
    total = np.sum(weights * reference**2)
    return float(100 * np.sqrt(np.sum(weights * error**2) / total)) if total else np.nan
