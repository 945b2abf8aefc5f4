"""Measuring fits against a model antenna's exact pattern.

The percentages are Farouq's (2015, eq. 24), of the whole complex vector. The levels are `error_level`'s: the mean is
that of the error's length over solid angle. Where the readings have no fixed phase reference, a phase that is common to all
directions is no error, and is removed first.
"""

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


class Yardstick:
    """The exact pattern on the two principal cuts and on a grid."""

    def __init__(self, antenna: Antenna, facing: str, half: bool) -> None:
        """The yardstick of an `antenna` that is `facing` along that axis. `half` keeps to the front half of the sphere."""
        step = 180 / np.ceil(180 / np.clip(20 * antenna.wavelength / max(antenna.radius, 1e-9), 1, 4))
        self._theta, self._phi = np.arange(step / 2, 90 if half else 180, step), np.arange(0, 360 - step / 2, step)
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
        (present, valid), (field, known) = (fitted.far_field(*self._cut_directions, True) for fitted in (fit, other))
        present, field = present / self._peak, field / other_yardstick._peak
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
        on_sphere = (regular.far_field(self._theta, self._phi, False)[1] | everywhere) & self._known_on_grid
        area = on_sphere * np.sin(np.radians(self._theta))[:, None]
        exact = _length(self._on_cuts)
        counted = on_cuts & ((exact * on_cuts).max(axis=1, keepdims=True) > _NULL_CUT * self._peak)
        levels, cut_errors, estimates, bars, rows = [], [], [], [], []
        for fit in fits.values():
            field, is_valid = fit.far_field(*self._cut_directions, True)
            on_grid = fit.far_field(self._theta, self._phi, False)[0]
            if free_phase or fit.report.retrieval:
                phasor = np.exp(1j * np.angle(np.vdot(on_grid * area, self._on_grid)))
                field, on_grid = phasor * field, phasor * on_grid
            sigma, has_bars = np.nan * area, fit.errors is not None
            bars.append(
                fit.error_bars(field, *self._cut_directions, True) if has_bars else np.full((3, valid.size), np.nan)
            )
            if has_bars:
                sigma = fit.error_bars(on_grid, self._theta, self._phi, False)[0]
            estimate = (
                np.nan if fit.error_map is None else fit.estimated_error(field, is_valid, *self._cut_directions, True)
            )
            estimates.append(np.where(is_valid, estimate, np.nan))
            field = field.reshape(2, 2, -1)
            error, grid_error = _length(field - self._on_cuts), _length(on_grid - self._on_grid)
            rms = [np.sqrt(np.sum(lengths**2 * area) / (area.sum() or np.nan)) for lengths in (grid_error, sigma)]
            levels.append(_length(field))
            cut_errors.append(error)
            in_cuts = [_percent(error[cut], exact[cut], counted[cut]) for cut in (0, 1)]
            mean = np.sum(grid_error * area) / area.sum() if area.any() else np.nan
            largest = max((grid_error * (area > 0)).max(), (error * on_cuts).max()) if area.any() else np.nan
            report = fit.report
            rows.append(
                (
                    _percent(grid_error, _length(self._on_grid), area),
                    *in_cuts,
                    *amplitude_db(np.array([mean, largest, *rms]) / self._peak),
                    *(report.error_db, report.held_out_db, report.iterations, report.condition),
                )
            )
        dims, decibels = ("approach", "cut", "angle"), {"units": "dB"}
        cuts = xr.Dataset(
            {
                "level": (dims, amplitude_db(np.array(levels) / self._peak), decibels | {"long_name": "Level"}),
                "error": (
                    dims,
                    amplitude_db(np.array(cut_errors) / self._peak),
                    decibels | {"long_name": "Error level"},
                ),
                "estimate": (dims, amplitude_db(np.reshape(estimates, (len(fits), 2, -1)) / self._peak), decibels),
                "reference": (dims[1:], amplitude_db(exact / self._peak), decibels),
                "valid": (dims[1:], valid),
            },
            {
                "approach": list(fits),
                "cut": self._names,
                "along": ("cut", self._along),
                "angle": ("angle", self._angle, {"units": "degree"}),
            },
        )
        if any(fit.errors for fit in fits.values()):
            shaped = amplitude_db(np.stack(bars, axis=1).reshape(3, len(fits), 2, -1) / self._peak)
            cuts = cuts.assign({name: (dims, level, decibels) for name, level in zip(ERROR_BARS, shaped)})
        errors = {
            name: ("approach", column, {"long_name": title, "units": unit})
            for (name, (title, unit)), column in zip(MEASURES.items(), np.array(rows, float).T)
        }
        return cuts, xr.Dataset(errors, {"approach": list(fits)})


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
